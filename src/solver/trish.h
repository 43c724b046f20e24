/* TRish: the trust-region-ish method of Curtis, Scheinberg and Shi (2019). */
#ifndef SIRTR_SOLVER_TRISH_H
#define SIRTR_SOLVER_TRISH_H

#include "run.h"

typedef struct {
  double alpha, gamma1, gamma2; /* NaN gammas are set by a pilot run */
  int64_t batch_size;
  double pilot_step; /* set to the step length of the pilot run that held */
} trish_settings;

stop_reason trish(run *r, trish_settings *settings);

#endif
