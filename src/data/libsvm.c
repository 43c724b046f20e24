/* Every scan stops at a line break, and the text ends with one, so no scan needs a bound. */
#include "libsvm.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool is_digit(char c) { return (unsigned char)(c - '0') < 10; }
static bool is_blank(char c) { return c == ' ' || c == '\t'; }
static bool is_break(char c) { return c == '\n' || c == '\r'; }
static bool ends_line(char c) { return is_break(c) || c == '#'; }
static bool ends_token(char c) { return is_blank(c) || ends_line(c); }

static const char *skip_blanks(const char *at) {
  while (is_blank(*at)) at++;
  return at;
}

libsvm_bounds libsvm_measure(const char *text, size_t length) {
  enum { STRIP = 128 }; /* a fixed length and small counters let the compiler use vectors */
  libsvm_bounds bounds = {0, 0};
  size_t at = 0;
  for (; at + STRIP <= length; at += STRIP) {
    unsigned char lines = 0, colons = 0;
    for (size_t k = 0; k < STRIP; k++) {
      lines += (text[at + k] == '\n') | (text[at + k] == '\r');
      colons += text[at + k] == ':';
    }
    bounds.lines += lines;
    bounds.colons += colons;
  }
  for (; at < length; at++) {
    bounds.lines += is_break(text[at]);
    bounds.colons += text[at] == ':';
  }
  return bounds;
}

size_t libsvm_whole_lines(const char *text, size_t length) {
  if (length > 0 && text[length - 1] == '\r') length--;
  while (length > 0 && !is_break(text[length - 1])) length--;
  return length;
}

/* Reads digits into a number that stops growing at 10^17. NULL if there are none. */
static const char *read_whole(const char *at, int64_t *out) {
  if (!is_digit(*at)) return NULL;
  for (*out = 0; is_digit(*at); at++) {
    if (*out < INT64_C(100000000000000000)) *out = *out * 10 + (*at - '0');
  }
  return at;
}

/* strtod() rounds correctly, and without a decimal point it does not depend on the locale. */
static double convert_slowly(const char *digits, const char *end, int64_t exponent) {
  enum { KEPT = 800 };
  char text[KEPT + 32] = "0";
  size_t length = 1;
  for (; digits < end; digits++) {
    if (*digits == '.' || (*digits == '0' && length == 1)) continue;
    if (length < KEPT) {
      text[length++] = *digits;
    } else {
      exponent++;
    }
  }
  const int bounded = exponent > 9999 ? 9999 : exponent < -9999 ? -9999 : (int)exponent;
  (void)snprintf(text + length, sizeof text - length, "e%d", bounded);
  return strtod(text, NULL);
}

/* Reads a finite decimal number that fills its token. NULL if there is none. */
static const char *read_number(const char *at, double *out) {
  static const double tens[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
  const bool negative = *at == '-';
  at += negative || *at == '+';
  const char *const digits = at;
  uint64_t mantissa = 0;
  int64_t exponent = 0;
  for (; is_digit(*at); at++) mantissa = mantissa * 10 + (uint64_t)(*at - '0');
  int64_t count = at - digits;
  if (*at == '.') {
    for (at++; is_digit(*at); at++, exponent--) mantissa = mantissa * 10 + (uint64_t)(*at - '0');
    count -= exponent;
  }
  if (count == 0) return NULL;
  const char *const end = at;
  if (*at == 'e' || *at == 'E') {
    const bool down = at[1] == '-';
    int64_t power = 0;
    at = read_whole(at + 1 + (down || at[1] == '+'), &power);
    if (!at) return NULL;
    exponent += down ? -power : power;
  }
  if (!ends_token(*at)) return NULL;

  /* When the mantissa and the power of ten are both exact, one operation rounds correctly. */
  const bool exact = count <= 19 && mantissa <= UINT64_C(1) << 53 && llabs(exponent) <= 22;
  const double size = !exact          ? convert_slowly(digits, end, exponent)
                      : exponent >= 0 ? (double)(int64_t)mantissa * tens[exponent]
                                      : (double)(int64_t)mantissa / tens[-exponent];
  *out = negative ? -size : size;
  return isfinite(size) ? at : NULL;
}

static int compare_indices(const void *a, const void *b) {
  const int left = *(const int *)a, right = *(const int *)b;
  return (left > right) - (left < right);
}

static libsvm_fault find_duplicate(libsvm_parser *p, int first) {
  const size_t count = (size_t)(p->entries - first);
  memcpy(p->sorted, p->column + first, count * sizeof(int));
  qsort(p->sorted, count, sizeof(int), compare_indices);
  for (size_t k = 1; k < count; k++) {
    if (p->sorted[k] != p->sorted[k - 1]) continue;
    p->duplicate = p->sorted[k] + !p->zero_based;
    p->offender = NULL;
    return LIBSVM_DUPLICATE;
  }
  return LIBSVM_OK;
}

static bool starts_qid(const char *at) {
  return at[0] == 'q' && at[1] == 'i' && at[2] == 'd' && at[3] == ':';
}

/* Parses one row, and leaves the cursor at its comment or line break. */
static libsvm_fault parse_row(libsvm_parser *p, const char **cursor) {
  const char *at = read_number(p->offender = *cursor, &p->label[p->rows]);
  if (!at) return LIBSVM_BAD_LABEL;
  at = skip_blanks(at);
  p->qid[p->rows] = NAN;
  if (starts_qid(at)) {
    int64_t qid = 0;
    at = read_whole((p->offender = at) + 4, &qid);
    if (!at || !ends_token(*at)) return LIBSVM_BAD_QID;
    if (qid > INT64_C(1) << 53) return LIBSVM_QID_TOO_LARGE;
    p->qid[p->rows] = (double)qid;
    at = skip_blanks(at);
  }

  const int first = p->entries;
  bool rising = true;
  for (int64_t last = -1; !ends_line(*at); at = skip_blanks(at)) {
    int64_t index = 0;
    at = read_whole(p->offender = at, &index);
    if (!at || *at != ':') return LIBSVM_BAD_TOKEN;
    index -= !p->zero_based;
    if (index < 0) return LIBSVM_INDEX_ZERO;
    if (index >= p->most_columns) return LIBSVM_INDEX_TOO_LARGE;
    at = read_number(at + 1, &p->value[p->entries]);
    if (!at) return LIBSVM_BAD_VALUE;
    p->column[p->entries++] = (int)index;
    if (index >= p->columns) p->columns = (int)index + 1;
    rising &= index > last;
    last = index;
  }
  p->row_length[p->rows++] = p->entries - first;
  *cursor = at;
  return rising ? LIBSVM_OK : find_duplicate(p, first);
}

libsvm_fault libsvm_parse(libsvm_parser *p, const char *text, size_t length) {
  const char *const end = text + length;
  for (const char *at = text; at < end; at++) {
    p->lines++;
    at = skip_blanks(at);
    const libsvm_fault fault = ends_line(*at) ? LIBSVM_OK : parse_row(p, &at);
    if (fault != LIBSVM_OK) return fault;
    while (!is_break(*at)) at++;
    if (*at == '\r' && at + 1 < end && at[1] == '\n') at++;
  }
  return LIBSVM_OK;
}
