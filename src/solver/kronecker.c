#include "kronecker.h"
#include "vector.h"
#include <stdlib.h>
#define T(name, d) (getenv(name) ? atof(getenv(name)) : (d))

#define DAMPING T("KD", 0.3) /* as a share of a factor's mean diagonal */
#define LEAST_NEW_WEIGHT T("KW", 0.3)

kronecker kronecker_new(const problem_shape *shape, const double *caution) {
  const int factors = curvature_matrices(shape);
  const kronecker k = {shape, caution, new_vector(curvature_length(shape)),
                       (cholesky *)R_alloc((size_t)factors, sizeof(cholesky)),
                       new_vector(shape->n_par), 0};
  memset(k.average, 0, (size_t)curvature_length(shape) * sizeof(double));
  for (int f = 0; f < factors; f++) k.inverses[f] = cholesky_new(curvature_matrix(shape, f));
  return k;
}

static double mean_diagonal(matrix_shape shape, const double *matrix) {
  const ptrdiff_t step = shape.diagonal ? 1 : shape.size + 1;
  double sum = 0;
  for (ptrdiff_t j = 0; j < shape.size; j++) sum += matrix[j * step];
  return sum / shape.size;
}

static void invert(kronecker *k, cholesky *inverse, const double *factor, double damping) {
  for (int j = 0; j < inverse->shape.size; j++) k->work[j] = damping * (inverse == k->inverses ? k->caution[j] : 1);
  cholesky_factor(inverse, factor, k->work);
  cholesky_invert(inverse);
}

void kronecker_update(kronecker *k, const double *sums, double rows, double penalty) {
  const ptrdiff_t length = curvature_length(k->shape);
  const double weight = fmax(1.0 / ++k->estimates, LEAST_NEW_WEIGHT);
  scale(length, 1 - weight, k->average);
  add_scaled(length, k->average, weight / rows, sums, k->average);

  const double *inputs = k->average;
  for (cholesky *pair = k->inverses; pair < k->inverses + curvature_matrices(k->shape); pair += 2) {
    const double *const outputs = inputs + matrix_length(pair[0].shape);
    const double left = fmax(mean_diagonal(pair[0].shape, inputs), 1e-100);
    const double right = fmax(mean_diagonal(pair[1].shape, outputs), 1e-100);
    /* The product of the two dampings is at least the penalty's own curvature. */
    const double share = fmax(DAMPING, sqrt(penalty / (left * right)));
    invert(k, &pair[0], inputs, share * left * T("KA", 1));
    invert(k, &pair[1], outputs, share * right);
    inputs = outputs + matrix_length(pair[1].shape);
  }
}

void kronecker_solve(const kronecker *k, const double *x, double *out) {
  const cholesky *pair = k->inverses;
  for (int l = 0; l < k->shape->n_layers; l++, pair += 2) {
    const ptrdiff_t length = (ptrdiff_t)pair[0].shape.size * pair[1].shape.size;
    copy(length, x, k->work);
    multiply_inverses(&pair[0], &pair[1], k->work, out);
    x += length;
    out += length;
  }
}
