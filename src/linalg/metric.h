/* The matrix B of a quadratic model: block-diagonal curvature, corrected by secant pairs as in
 * limited-memory BFGS. */
#ifndef SIRTR_SOLVER_METRIC_H
#define SIRTR_SOLVER_METRIC_H

#include "elimination.h"

enum { MOST_PAIRS = 20 };

typedef struct {
  double *step, *change; /* in the parameters, and in the gradient */
  double product;
} secant_pair;

typedef struct {
  int n_par, n_blocks;
  const double *curvature, *scaling;
  bool scaled; /* whether the scaling is not all zero */
  double *extra, damping;
  cholesky *blocks;    /* of curvature + diag(extra + damping * scaling^2) */
  elimination *sparse; /* NULL, or what stands in place of the blocks */
  int centred_outputs; /* above one, directions are kept at a sum of zero over so many outputs */
  bool rough;          /* the blocks leave out so much that the pairs must set their scale */
  double scale;
  secant_pair pairs[MOST_PAIRS]; /* the oldest first */
  int n_pairs, room;
  double *work, *damped_change;
} metric;

metric metric_new(const problem *p, bool shift_invariant, const double *scaling);

/* Sets the blocks, and goes on reading `curvature`. The pairs stay. */
void metric_set(metric *b, const double *curvature, const double *extra);

/* Factors the blocks again if the damping changes. */
void metric_damp(metric *b, double damping);

/* A pair that shows no positive curvature is left out. */
void metric_add_pair(metric *b, const double *step, const double *change);

/* x = B^-1 x */
void metric_solve(const metric *b, double *x);

/* N_PROBES random vectors u for which u'Bu is about one. */
void metric_probes(const metric *b, double *probes);

#endif
