#include "kronecker.h"
#include "vector.h"

/* A factor is damped by a share of its mean diagonal. A larger one is noisier, so the share rises
 * with its size, and is one from these sizes on. The outputs' factor rests on drawn classes. */
static const double FULLY_DAMPED_INPUTS = 500, FULLY_DAMPED_OUTPUTS = 50;
static const double LEAST_NEW_WEIGHT = 0.3;

kronecker kronecker_new(const problem *p, const double *step_scale) {
  const problem_shape *const shape = &p->shape;
  const int factors = curvature_matrices(shape);
  const kronecker k = {.shape = shape,
                       .step_scale = step_scale,
                       .threads = p->threads,
                       .average = new_vector(curvature_length(shape)),
                       .inverses = (cholesky *)R_alloc((size_t)factors, sizeof(cholesky)),
                       .work = new_vector(shape->n_par)};
  clear(curvature_length(shape), k.average);
  for (int f = 0; f < factors; f++) k.inverses[f] = cholesky_new(curvature_matrix(shape, f));
  return k;
}

static double mean_diagonal(matrix_shape shape, const double *matrix) {
  const ptrdiff_t step = shape.diagonal ? 1 : shape.size + 1;
  double sum = 0;
  for (ptrdiff_t j = 0; j < shape.size; j++) sum += matrix[j * step];
  return fmax(sum / shape.size, 1e-100);
}

static void invert(kronecker *k, cholesky *inverse, const double *factor, double damping,
                   double *room) {
  const bool first = inverse == k->inverses;
  for (int j = 0; j < inverse->shape.size; j++) {
    k->work[j] = first ? damping * k->step_scale[j] * k->step_scale[j] : damping;
  }
  cholesky_factor(inverse, factor, k->work);
  cholesky_invert(inverse, room);
}

double kronecker_weight(const kronecker *k) {
  return fmax(1.0 / (k->estimates + 1), LEAST_NEW_WEIGHT);
}

void kronecker_update(kronecker *k, double *sums, double rows, double penalty) {
  scale(curvature_length(k->shape), 1 / rows, sums);
  blend(curvature_length(k->shape), k->average, kronecker_weight(k), sums);
  k->estimates++;

  const double *inputs = k->average;
  for (cholesky *pair = k->inverses; pair < k->inverses + curvature_matrices(k->shape); pair += 2) {
    const matrix_shape in = pair[0].shape, out = pair[1].shape;
    const double *const outputs = inputs + matrix_length(in);
    const double left = mean_diagonal(in, inputs), right = mean_diagonal(out, outputs);
    /* The product of the two dampings is at least the penalty's own curvature. */
    const double least = sqrt(penalty / (left * right));
    invert(k, &pair[0], inputs, fmax(least, fmin(1, in.size / FULLY_DAMPED_INPUTS)) * left, sums);
    invert(k, &pair[1], outputs, fmax(least, fmin(1, out.size / FULLY_DAMPED_OUTPUTS)) * right,
           sums);
    inputs = outputs + matrix_length(out);
  }
}

void kronecker_solve(const kronecker *k, const double *x, double *out) {
  copy(k->shape->n_par, x, out);
  const cholesky *pair = k->inverses;
  for (int l = 0; l < k->shape->n_layers; l++, pair += 2) {
    multiply_inverses(&pair[0], &pair[1], out, k->work, k->threads);
    out += (ptrdiff_t)pair[0].shape.size * pair[1].shape.size;
  }
}
