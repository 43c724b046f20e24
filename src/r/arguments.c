#include "arguments.h"
#include "../kernels/scratch.h"

#include <limits.h>
#include <math.h>
#include <string.h>

void refuse(const char *name) {
  SEXP package = PROTECT(Rf_mkString("sirtr"));
  SEXP home = PROTECT(R_FindNamespace(package));
  SEXP what = PROTECT(Rf_mkString(name));
  SEXP call = PROTECT(Rf_lang2(Rf_install("stop_malformed"), what));
  Rf_eval(call, home);
  UNPROTECT(4);
  Rf_error("malformed %s", name);
}

SEXP field(SEXP list, const char *name) {
  require(TYPEOF(list) == VECSXP, name);
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t k = 0; k < Rf_xlength(names); k++) {
    if (strcmp(CHAR(STRING_ELT(names, k)), name) == 0) return VECTOR_ELT(list, k);
  }
  return R_NilValue;
}

static void check(SEXP x, int type, R_xlen_t length, const char *name) {
  require(TYPEOF(x) == type && (length == ANY_LENGTH || XLENGTH(x) == length), name);
}

const double *as_doubles(SEXP x, R_xlen_t length, const char *name) {
  check(x, REALSXP, length, name);
  return REAL_RO(x);
}

const int *as_integers(SEXP x, R_xlen_t length, const char *name) {
  check(x, TYPEOF(x) == LGLSXP ? LGLSXP : INTSXP, length, name);
  return TYPEOF(x) == LGLSXP ? LOGICAL_RO(x) : INTEGER_RO(x);
}

double as_number(SEXP x, const char *name) {
  if (Rf_isNull(x)) return NAN;
  require(Rf_isNumeric(x) && XLENGTH(x) == 1, name);
  return Rf_asReal(x);
}

int as_count(SEXP x, int least, const char *name) {
  const double value = as_number(x, name);
  require(value >= least && value < INT_MAX, name);
  return (int)value;
}

const double *get_doubles(SEXP list, const char *name, R_xlen_t length) {
  return as_doubles(field(list, name), length, name);
}

const int *get_integers(SEXP list, const char *name, R_xlen_t length) {
  return as_integers(field(list, name), length, name);
}

SEXP get_list(SEXP list, const char *name, R_xlen_t length) {
  SEXP x = field(list, name);
  check(x, VECSXP, length, name);
  return x;
}

double get_number(SEXP list, const char *name) { return as_number(field(list, name), name); }

int get_count(SEXP list, const char *name, int least) {
  return as_count(field(list, name), least, name);
}

bool get_flag(SEXP list, const char *name) { return get_number(list, name) > 0; }

const char *get_string(SEXP list, const char *name) {
  SEXP x = field(list, name);
  check(x, STRSXP, 1, name);
  return CHAR(STRING_ELT(x, 0));
}

int get_choice(SEXP list, const char *name, const char *const *choices) {
  const char *const given = get_string(list, name);
  for (int k = 0; choices[k]; k++) {
    if (strcmp(given, choices[k]) == 0) return k;
  }
  refuse(name);
}

SEXP new_element(SEXP list, int position, SEXPTYPE type, R_xlen_t length) {
  SEXP x = Rf_allocVector(type, length);
  SET_VECTOR_ELT(list, position, x);
  if (type == REALSXP) prefer_large_pages(REAL(x), (size_t)length * sizeof(double));
  if (type == INTSXP) prefer_large_pages(INTEGER(x), (size_t)length * sizeof(int));
  return x;
}

SEXP copy_to_r(const double *values, R_xlen_t length) {
  if (!values) return R_NilValue;
  SEXP x = Rf_allocVector(REALSXP, length);
  if (length > 0) memcpy(REAL(x), values, (size_t)length * sizeof(double));
  return x;
}
