/* Trains several networks of one shape side by side, each by SIRTR on its own terms. */
#ifndef SIRTR_SOLVER_ENSEMBLE_H
#define SIRTR_SOLVER_ENSEMBLE_H

#include "sirtr.h"

typedef struct {
  problem problem; /* must not call R if there are several threads */
  sample held_out; /* places that follow the problem's terms */
  run run;         /* its `par` is the start, and then the result */
} member;

typedef struct {
  int n_members, threads;
  member *members;
  const sirtr_settings *settings; /* of the minibatch model */
  /* If the settings say to choose the penalty, it is this, times twice the mean held-out loss,
   * over the number of terms: a normal prior on each weight. */
  double precision;
} ensemble;

/* The first member's run gives the limits, the penalty factors and the observer for all. The first
 * input must be the intercept's. */
stop_reason train_ensemble(const ensemble *e);

#endif
