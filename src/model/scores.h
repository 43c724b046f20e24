/* The meat of a sandwich covariance: the outer products of each cluster's summed scores. A row's
 * score is its inputs times a number for each output. One pass serves several clusterings. */
#ifndef SIRTR_MODEL_SCORES_H
#define SIRTR_MODEL_SCORES_H

#include "../data/tile.h"

typedef struct {
  const design *x;
  int outputs;
  const double *slopes; /* a matrix with a row for each of the design's, and a column an output */
  /* NULL, or weights on the inputs. These combinations then stand in place of the inputs, so that
   * the work does not grow with the levels of a factor whose own errors are not wanted. */
  const double *directions;
  int n_directions, threads;
} score_source;

/* Clusters are numbered from one, and a row in cluster zero is left out. Without `cluster` each row
 * is its own. The first `n_shared` have rows elsewhere too: their sums go to the columns of
 * `shared`, and not into `meat`. Both start as zeros. */
typedef struct {
  const int *cluster;
  int n_clusters, n_shared;
  double *meat, *shared;
} clustering;

static inline int score_inputs(const score_source *s) {
  return s->directions ? s->n_directions : design_inputs(s->x);
}

static inline int score_length(const score_source *s) { return score_inputs(s) * s->outputs; }

void sum_scores(const score_source *source, const clustering *clusterings, int count);

#endif
