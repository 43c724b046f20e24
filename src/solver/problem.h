/* A finite sum, as the solvers see it: f(x) = (1/N) sum_i phi_i(x).
 *
 * The problem keeps its terms in a random order, and a solver names a sample by places in that
 * order. Everything that comes back is a sum over the sample, so parts of a problem can be added.
 */
#ifndef SIRTR_SOLVER_PROBLEM_H
#define SIRTR_SOLVER_PROBLEM_H

#include "../linalg/sparsity.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The places [from, to); or, if `drawn` is positive, that many of [0, to), drawn afresh. */
typedef struct {
  int64_t from, to, drawn;
} sample;

static inline int64_t sample_size(sample s) { return s.drawn > 0 ? s.drawn : s.to - s.from; }

/* Parameters come in layers, and within a layer one output's weights follow another's. */
typedef struct {
  int inputs, outputs;
} layer_shape;

/* Curvature is a series of symmetric matrices. */
typedef enum {
  CURVATURE_FULL,      /* one, for all the parameters */
  CURVATURE_BY_OUTPUT, /* one for each output of a single layer */
  CURVATURE_DIAGONAL,  /* one, of which only the diagonal is kept */
  CURVATURE_KRONECKER, /* two for each layer: its inputs' and its outputs' */
  CURVATURE_SPARSE     /* one, with the pattern of linalg/sparsity.h */
} curvature_form;

typedef struct {
  int n_par, n_layers;
  const layer_shape *layers;
  curvature_form form;
  sparsity pattern;
} problem_shape;

typedef struct {
  int size;
  bool diagonal;
} matrix_shape;

enum {
  LARGEST_KRONECKER_FACTOR = 1500, /* a larger one is diagonal */
  N_PROBES = 8
};

/* Those that are whole or diagonal. */
static inline int curvature_matrices(const problem_shape *s) {
  if (s->form == CURVATURE_SPARSE) return 0;
  if (s->form == CURVATURE_KRONECKER) return 2 * s->n_layers;
  return s->form == CURVATURE_BY_OUTPUT ? s->layers[0].outputs : 1;
}

static inline matrix_shape curvature_matrix(const problem_shape *s, int which) {
  if (s->form == CURVATURE_BY_OUTPUT) return (matrix_shape){s->layers[0].inputs, false};
  if (s->form != CURVATURE_KRONECKER) return (matrix_shape){s->n_par, s->form != CURVATURE_FULL};
  const int size = which % 2 == 0 ? s->layers[which / 2].inputs : s->layers[which / 2].outputs;
  return (matrix_shape){size, size > LARGEST_KRONECKER_FACTOR};
}

static inline ptrdiff_t matrix_length(matrix_shape m) {
  return m.diagonal ? m.size : (ptrdiff_t)m.size * m.size;
}

static inline ptrdiff_t curvature_length(const problem_shape *s) {
  ptrdiff_t length = s->form == CURVATURE_SPARSE ? sparse_length(&s->pattern) : 0;
  for (int k = 0; k < curvature_matrices(s); k++) length += matrix_length(curvature_matrix(s, k));
  return length;
}

typedef struct {
  const double *par;
  sample rows;
  double *gradient, *curvature; /* where to write each; NULL if it is not wanted */
  /* Below 1, the curvature may be estimated from about this share of the sample. */
  double hessian_share;
  /* NULL, or N_PROBES parameter vectors u. A term with curvature H then enters the estimate with
   * probability hessian_share * mean(u'Hu), so that terms with high leverage are not missed. */
  const double *probes;
  /* NULL, or other parameters of a linear model, with which each term's curvature is compared.
   * Curvature well below `negligible` does not count. */
  const double *anchor;
  double negligible;
  double barrier; /* the weight of a barrier on each term's domain, if that is bounded */
} request;

typedef struct {
  double value;
  /* The terms' noise: value / dispersion is a negative log-likelihood, or stands in for one. */
  double dispersion;
  /* The largest factor by which a term's curvature is below its curvature at the anchor. Parts
   * combine it by their maximum. */
  double curvature_fall;
} totals;

typedef struct problem problem;
struct problem {
  int64_t n_terms;
  problem_shape shape;
  /* Puts new random terms in the first `count` places. Only those may be used afterwards, or all.
   */
  void (*shuffle)(problem *self, int64_t count);
  totals (*evaluate)(problem *self, const request *wanted);
  void *data;
  double terms_read;
  int threads; /* that a solver may use between evaluations */
};

#endif
