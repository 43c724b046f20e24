/* One pass that evaluates a linear model at many points, with separate sums for each fold.
 *
 * A pass for one point waits on memory. Here a tile serves all the points in two matrix products.
 */
#ifndef SIRTR_MODEL_PATH_PASS_H
#define SIRTR_MODEL_PATH_PASS_H

#include "model.h"

typedef struct {
  int points, folds;
  const int *fold;   /* each row's, from one, or zero to skip it. NULL puts all in the first */
  const double *par; /* one point after another */
  bool par_by_fold;  /* whether each fold has points of its own, after the last one's */
  /* NULL, or the least and greatest linear predictor. Several outputs have only the least, which is
   * measured from their greatest. */
  const double *limits;
  /* The sums for each point of each fold, in that order. The last two may be NULL. */
  double *value, *gradient, *curvature;
} path_request;

void run_path_pass(const model *m, const path_request *wanted);

#endif
