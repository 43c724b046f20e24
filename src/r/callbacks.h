/* The places where C calls R. An error there unwinds through C, which owns nothing to free. */
#ifndef SIRTR_R_CALLBACKS_H
#define SIRTR_R_CALLBACKS_H

#include "../model/loss.h"
#include "../solver/problem.h"
#include "arguments.h"

/* `function` is an R function of eta, y and the weights, which returns the value, slope and
 * curvature. */
double callback_loss(const loss_tile *rows, void *function);

/* A problem whose `shuffle` and `evaluate` are R functions in the list; see R/solve.R. */
problem callback_problem(SEXP spec);

typedef struct {
  SEXP function;
  int n_par;
} observer;

bool callback_observe(void *context, const double *par, const double *row);

#endif
