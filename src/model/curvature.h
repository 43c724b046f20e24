/* A model's curvature, summed tile by tile in the form that its shape names. */
#ifndef SIRTR_MODEL_CURVATURE_H
#define SIRTR_MODEL_CURVATURE_H

#include "network.h"

typedef struct {
  ptrdiff_t (*sums_length)(const model *m);
  ptrdiff_t (*work_columns)(const model *m);
  double (*row_cost)(const model *m); /* in multiplications */
  /* Follows network_loss() on the same rows, and may overwrite the slopes. */
  void (*add)(network *net, const batch *rows, uint64_t seed, double *work, double *sums);
  /* May overwrite the sums. */
  void (*finish)(const model *m, double *sums, double *curvature);
} curvature_rule;

extern const curvature_rule linear_curvature, sparse_curvature, gauss_newton_curvature,
    kronecker_curvature;

/* For a linear model, after network_loss(): each row's mean u'Hu over the probes u. */
void linear_leverage(const network *net, const batch *rows, const input_weights *probes,
                     double *work, double *leverage);

/* The multiplications that a row's inputs take in a product with one vector. */
static inline double input_cost(const design *x) {
  enum { SPARSE_SLOWDOWN = 8 };
  return dense_inputs(x) + SPARSE_SLOWDOWN * sparse_entries_a_row(x);
}

/* A number in [0, 1) that depends on the seed and the key alone, so threads cannot change it.
 * The mixing function is SplitMix64's. */
static inline double keyed_uniform(uint64_t seed, uint64_t key) {
  uint64_t z = seed + key * UINT64_C(0x9e3779b97f4a7c15);
  z = (z ^ (z >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
  z = (z ^ (z >> 27)) * UINT64_C(0x94d049bb133111eb);
  return (double)(int64_t)((z ^ (z >> 31)) >> 11) * 0x1p-53;
}

#endif
