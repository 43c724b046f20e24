#ifndef SIRTR_R_PATH_H
#define SIRTR_R_PATH_H

#include "../solver/sirtr.h"
#include "arguments.h"

/* Runs the proximal step model at each penalty in `settings`, until the function `reached` there
 * says to stop or a limit is met. The run keeps the last result. */
stop_reason run_penalties(run *r, sirtr_settings loop, SEXP spec, SEXP settings);

#endif
