/* A libFuzzer harness for the LIBSVM parser. From the project's root:
 *
 *   clang -g -O1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
 *     tools/fuzz_libsvm.c src/data/libsvm.c -o /tmp/fuzz_libsvm
 *   /tmp/fuzz_libsvm -max_total_time=600 -max_len=2000
 *
 * Every buffer has exactly the size that the parser asks for, so any overrun is caught.
 */
#include "../src/data/libsvm.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void check_rows(const libsvm_parser *p) {
  int first = 0;
  for (int i = 0; i < p->rows; first += p->row_length[i++]) {
    assert(isfinite(p->label[i]));
    for (int e = first; e < first + p->row_length[i]; e++) {
      assert(p->column[e] >= 0 && p->column[e] < p->columns && isfinite(p->value[e]));
      for (int f = first; f < e; f++) assert(p->column[f] != p->column[e]);
    }
  }
  assert(first == p->entries && p->columns <= p->most_columns);
}

/* Past 800 digits the parser may round the other way. */
static void check_first_label(const libsvm_parser *p, const char *text, size_t length) {
  if (p->rows == 0 || length > 800 || !strchr("+-.0123456789", text[0])) return;
  assert(p->label[0] == strtod(text, NULL));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  const size_t length = libsvm_whole_lines((const char *)data, size);
  if (length == 0) return 0;
  char *const text = memcpy(malloc(length), data, length);
  const libsvm_bounds room = libsvm_measure(text, length);
  libsvm_parser p = {.zero_based = size % 2 == 0,
                     .most_columns = 1 << 26,
                     .label = malloc(room.lines * sizeof(double)),
                     .qid = malloc(room.lines * sizeof(double)),
                     .row_length = malloc(room.lines * sizeof(int)),
                     .column = malloc(room.colons * sizeof(int)),
                     .value = malloc(room.colons * sizeof(double)),
                     .sorted = malloc(room.colons * sizeof(int))};
  if (libsvm_parse(&p, text, length) == LIBSVM_OK) {
    check_rows(&p);
    check_first_label(&p, text, length);
  } else {
    assert(!p.offender || (p.offender >= text && p.offender < text + length));
  }
  assert(p.lines >= 1 && (size_t)p.lines <= room.lines);

  void *const owned[] = {text, p.label, p.qid, p.row_length, p.column, p.value, p.sorted};
  for (size_t k = 0; k < sizeof owned / sizeof *owned; k++) free(owned[k]);
  return 0;
}
