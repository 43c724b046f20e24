/* Follows the elastic net along a falling series of penalties. */
#ifndef SIRTR_SOLVER_SCREENING_H
#define SIRTR_SOLVER_SCREENING_H

#include "steps/proximal.h"

typedef struct {
  const double *penalties;
  int count;
  /* NULL, or it is told each penalty's result in turn, and returns whether to go on. */
  bool (*reached)(void *context, const run *r, bool converged);
  void *context;
} penalty_path;

/* Ends early at a limit. The run keeps the last result. */
stop_reason follow_path(run *r, const sirtr_settings *loop, smooth_part loss,
                        proximal_settings settings, penalty_path path);

#endif
