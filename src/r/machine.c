/* What the choice of a back end rests on. */
#include "../kernels/blas_library.h"
#include "../kernels/simd.h"
#include "entries.h"

SEXP describe_machine(void) {
  enum { BLAS, TUNED, SHAREABLE, VECTORS };
  static const char *const vectors[] = {"portable", "AVX2", "AVX-512"};
  const char *names[] = {"blas", "tuned", "shareable", "vectors", ""};
  const blas_library library = loaded_blas();
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  SET_VECTOR_ELT(result, BLAS, Rf_mkString(library.name));
  SET_VECTOR_ELT(result, TUNED, Rf_ScalarLogical(library.tuned));
  SET_VECTOR_ELT(result, SHAREABLE, Rf_ScalarLogical(library.shareable));
  SET_VECTOR_ELT(result, VECTORS, Rf_mkString(vectors[simd_current()]));
  UNPROTECT(1);
  return result;
}
