/* Checked access to what R hands over. Whatever does not fit is an R error, never a crash. */
#ifndef SIRTR_R_ARGUMENTS_H
#define SIRTR_R_ARGUMENTS_H

#include <Rinternals.h>

#include <stdbool.h>

/* Raises a sirtr_error saying that the thing named is malformed. */
__attribute__((noreturn)) void refuse(const char *name);

static inline void require(bool holds, const char *name) {
  if (!holds) refuse(name);
}

/* NULL (R's) if the list has no such element. */
SEXP field(SEXP list, const char *name);

enum { ANY_LENGTH = -1 };

/* These take a value, and name it only in the error. */
const double *as_doubles(SEXP x, R_xlen_t length, const char *name);
const int *as_integers(SEXP x, R_xlen_t length, const char *name);
double as_number(SEXP x, const char *name); /* NaN for NULL */
int as_count(SEXP x, int least, const char *name);

/* These look the name up in a list. */
const double *get_doubles(SEXP list, const char *name, R_xlen_t length);
const int *get_integers(SEXP list, const char *name, R_xlen_t length);
SEXP get_list(SEXP list, const char *name, R_xlen_t length);
double get_number(SEXP list, const char *name);
int get_count(SEXP list, const char *name, int least);
bool get_flag(SEXP list, const char *name);
const char *get_string(SEXP list, const char *name);
/* The position of the string among `choices`, which ends with NULL. */
int get_choice(SEXP list, const char *name, const char *const *choices);

/* Puts a new vector in a list, which protects it. */
SEXP new_element(SEXP list, int position, SEXPTYPE type, R_xlen_t length);

/* A new, unprotected vector; NULL (R's) if `values` is NULL. */
SEXP copy_to_r(const double *values, R_xlen_t length);

#endif
