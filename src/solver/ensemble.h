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
  double selectivity; /* 1 or more: how sharply a member tells useful inputs from the others */
  /* The run is given up if after so many steps its mean held-out loss is far above this one. */
  struct {
    double steps, loss;
  } rival;
} ensemble;

/* The first member's run gives the limits, the penalty factors and the observer for all. The first
 * input must be the intercept's. `held_out_loss` is set to the mean at the parameters kept. */
stop_reason train_ensemble(const ensemble *e, double *held_out_loss);

#endif
