/* The deadline of R/utils-time.R, which check_interrupt() enforces. */
#include "../kernels/interrupt.h"
#include "arguments.h"
#include "entries.h"

static void signal_deadline(void) {
  SEXP package = PROTECT(Rf_mkString("sirtr"));
  SEXP home = PROTECT(R_FindNamespace(package));
  SEXP call = PROTECT(Rf_lang1(Rf_install("signal_deadline")));
  Rf_eval(call, home);
  UNPROTECT(3);
}

/* Sets it so many seconds from now, and returns the one before, for restore_deadline(). */
SEXP set_deadline(SEXP seconds) {
  const double time = clock_seconds() + as_number(seconds, "seconds");
  return Rf_ScalarReal(swap_deadline(time, signal_deadline));
}

SEXP restore_deadline(SEXP time) {
  swap_deadline(as_number(time, "time"), signal_deadline);
  return R_NilValue;
}

SEXP check_deadline(void) {
  check_interrupt();
  return R_NilValue;
}
