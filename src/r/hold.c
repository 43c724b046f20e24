/* Entry points by which a fit holds its data. */
#include "../data/sketch.h"
#include "arguments.h"
#include "entries.h"

/* The value lives as long as the key does, and serialize() writes neither. */
SEXP new_weak_reference(SEXP key, SEXP value) {
  require(TYPEOF(key) == ENVSXP && TYPEOF(value) == ENVSXP, "weak reference");
  return R_MakeWeakRef(key, value, R_NilValue, FALSE);
}

/* NULL (R's) for a reference that was saved and read back. */
SEXP weak_reference_value(SEXP reference) {
  require(TYPEOF(reference) == WEAKREFSXP, "weak reference");
  return R_WeakRefValue(reference);
}

/* R keeps one copy of each string, so a string's address stands for it. */
static double hash_vector(SEXP x) {
  switch (TYPEOF(x)) {
  case REALSXP:
    return hash_bytes(REAL_RO(x), (size_t)XLENGTH(x) * sizeof(double));
  case INTSXP:
    return hash_bytes(INTEGER_RO(x), (size_t)XLENGTH(x) * sizeof(int));
  case LGLSXP:
    return hash_bytes(LOGICAL_RO(x), (size_t)XLENGTH(x) * sizeof(int));
  case STRSXP:
    return hash_bytes((const void *)STRING_PTR_RO(x), (size_t)XLENGTH(x) * sizeof(void *));
  default:
    return 0;
  }
}

SEXP hash_columns(SEXP columns) {
  require(TYPEOF(columns) == VECSXP, "columns");
  SEXP hashes = PROTECT(Rf_allocVector(REALSXP, XLENGTH(columns)));
  for (R_xlen_t k = 0; k < XLENGTH(columns); k++) {
    const double hash = hash_vector(VECTOR_ELT(columns, k));
    REAL(hashes)[k] = hash;
  }
  UNPROTECT(1);
  return hashes;
}
