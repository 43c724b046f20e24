/* The entry point of the LIBSVM parser. Fresh memory costs more than parsing does, so the text is
 * read where it lies and the numbers are written where they will stay. */
#include "../data/libsvm.h"
#include "../kernels/scratch.h"
#include "arguments.h"
#include "entries.h"

#include <limits.h>
#include <string.h>

enum { FAULT, LINES, COLUMNS, DUPLICATE, REST, LABEL, QID, LENGTHS, INDEX, VALUE };

typedef struct {
  const char *text;
  size_t length, whole; /* `whole` leaves out an unfinished last line */
} piece;

static piece new_piece(const char *text, size_t length) {
  return (piece){text, length, libsvm_whole_lines(text, length)};
}

/* The carried bytes with the fresh ones up to the first line feed, and then the others. */
static void split_text(SEXP carried, SEXP fresh, piece pieces[2]) {
  require(TYPEOF(carried) == RAWSXP && TYPEOF(fresh) == RAWSXP, "text");
  const size_t old = (size_t)XLENGTH(carried), length = (size_t)XLENGTH(fresh);
  require(length > 0 && old + length < INT_MAX, "text");
  const char *const text = (const char *)RAW(fresh), *const feed = memchr(text, '\n', length);
  const size_t head = feed ? (size_t)(feed - text) + 1 : length;
  char *const joined = SCRATCH(char, old + head);
  if (old > 0) memcpy(joined, RAW(carried), old);
  memcpy(joined + old, text, head);
  pieces[0] = new_piece(joined, old + head);
  pieces[1] = new_piece(text + head, length - head);
}

static void shorten(SEXP list, int position, int length) {
  SEXP x = VECTOR_ELT(list, position);
  if (XLENGTH(x) > length) SET_VECTOR_ELT(list, position, Rf_xlengthgets(x, length));
}

static void set_rest(SEXP result, const char *from, size_t length) {
  SEXP rest = new_element(result, REST, RAWSXP, (R_xlen_t)length);
  if (length > 0) memcpy(RAW(rest), from, length);
}

static void trim(SEXP result, const libsvm_parser *p) {
  bool ones = true;
  for (int e = 0; e < p->entries && ones; e++) ones = p->value[e] == 1;
  for (int k = LABEL; k <= VALUE; k++) shorten(result, k, k < INDEX ? p->rows : p->entries);
  if (ones) SET_VECTOR_ELT(result, VALUE, R_NilValue);
}

/* Parses the whole lines of the two raw vectors, joined. `rest` gets the unfinished last line, or
 * after a fault the first bytes of the offending token. Values that are all ones are left out. */
SEXP parse_libsvm(SEXP carried, SEXP fresh, SEXP options) {
  enum { SHOWN = 40 };
  piece pieces[2];
  split_text(carried, fresh, pieces);
  const libsvm_bounds first = libsvm_measure(pieces[0].text, pieces[0].whole);
  const libsvm_bounds second = libsvm_measure(pieces[1].text, pieces[1].whole);
  const R_xlen_t lines = (R_xlen_t)(first.lines + second.lines);
  const R_xlen_t colons = (R_xlen_t)(first.colons + second.colons);

  const char *names[] = {"fault", "lines",   "columns", "duplicate", "rest", "label",
                         "qid",   "lengths", "index",   "value",     ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  libsvm_parser p = {.zero_based = get_flag(options, "zero_based"),
                     .most_columns = get_count(options, "most_columns", 1),
                     .label = REAL(new_element(result, LABEL, REALSXP, lines)),
                     .qid = REAL(new_element(result, QID, REALSXP, lines)),
                     .row_length = INTEGER(new_element(result, LENGTHS, INTSXP, lines)),
                     .column = INTEGER(new_element(result, INDEX, INTSXP, colons)),
                     .value = REAL(new_element(result, VALUE, REALSXP, colons)),
                     .sorted = SCRATCH(int, colons)};
  const piece *last = pieces;
  libsvm_fault fault = libsvm_parse(&p, last->text, last->whole);
  if (fault == LIBSVM_OK && pieces[1].length > 0) {
    last++;
    fault = libsvm_parse(&p, last->text, last->whole);
  }

  SET_VECTOR_ELT(result, FAULT, Rf_ScalarInteger((int)fault));
  SET_VECTOR_ELT(result, LINES, Rf_ScalarReal((double)p.lines));
  SET_VECTOR_ELT(result, COLUMNS, Rf_ScalarInteger(p.columns));
  SET_VECTOR_ELT(result, DUPLICATE, Rf_ScalarInteger(p.duplicate));
  if (fault == LIBSVM_OK) {
    set_rest(result, last->text + last->whole, last->length - last->whole);
    trim(result, &p);
  } else if (p.offender) {
    const size_t left = last->whole - (size_t)(p.offender - last->text);
    set_rest(result, p.offender, left < SHOWN ? left : SHOWN);
  }
  UNPROTECT(1);
  return result;
}
