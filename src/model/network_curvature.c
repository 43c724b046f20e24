/* A network's Gauss-Newton matrix, J'HJ, whole or as a Kronecker product for each layer.
 *
 * H, the loss's curvature in the outputs, is a sum of squares vv'. Sending a root v backwards
 * through the network, as if it were the loss's slope, gives J'v.
 */
#include "curvature.h"

#include <math.h>
#include <string.h>

static int draw_class(const double *p, int classes, ptrdiff_t stride, double uniform) {
  int k = 0;
  while (k < classes - 1 && (uniform -= p[k * stride]) >= 0) k++;
  return k;
}

enum { DRAWN_ROOT = -1 };

/* Propagates one root. The softmax loss has a root sqrt(p_c) (e_c - p) for each class c; a class
 * drawn for each row with probability p_c stands for them all. */
static void propagate_root(network *net, const batch *rows, int root, uint64_t seed) {
  const int classes = model_outputs(net->m);
  const ptrdiff_t stride = rows->x.stride;
  double *const slope = net->slope[net->m->shape.n_layers - 1];
  for (int i = 0; i < rows->x.padded; i++) {
    const double *const p = net->curvature + i;
    if (classes == 1) {
      slope[i] = sqrt(*p);
      continue;
    }
    uint64_t key = 0;
    memcpy(&key, p, sizeof key);
    const int c =
        root == DRAWN_ROOT ? draw_class(p, classes, stride, keyed_uniform(seed, key + i)) : root;
    const double size = sqrt(rows->weight[i] * (root == DRAWN_ROOT ? 1 : p[c * stride]));
    for (int k = 0; k < classes; k++) slope[k * stride + i] = size * ((k == c) - p[k * stride]);
  }
  network_backward(net, &rows->x);
}

/* The whole matrix ---------------------------------------------------------------------------- */

static ptrdiff_t whole_length(const model *m) { return curvature_length(&m->shape); }

static ptrdiff_t whole_columns(const model *m) {
  return (ptrdiff_t)m->shape.n_par + design_inputs(&m->x);
}

static double whole_cost(const model *m) {
  return 0.5 * (double)whole_length(m) * model_outputs(m);
}

static void whole_add(network *net, const batch *rows, uint64_t seed, double *work, double *sums) {
  const tile *const t = &rows->x;
  const problem_shape *const shape = &net->m->shape;
  const ptrdiff_t stride = t->stride;
  double *const inputs = work + shape->n_par * stride;
  tile_expand(t, inputs);
  for (int root = 0; root < model_outputs(net->m); root++) {
    propagate_root(net, rows, root, seed);
    double *out = work;
    for (int l = 0; l < shape->n_layers; l++) {
      const double *const input = l == 0 ? inputs : net->input[l];
      for (int k = 0; k < shape->layers[l].outputs; k++) {
        for (int j = 0; j < shape->layers[l].inputs; j++, out += stride) {
          t->kernels->weigh(t->padded, input + j * stride, net->slope[l] + k * stride, out);
        }
      }
    }
    const operand jacobian = {work, shape->n_par};
    t->kernels->cross(t->padded, t->stride, jacobian, jacobian, true, sums, shape->n_par);
  }
}

static void whole_finish(const model *m, double *sums, double *curvature) {
  mirror_upper(m->shape.n_par, sums);
  memcpy(curvature, sums, (size_t)whole_length(m) * sizeof(double));
}

const curvature_rule gauss_newton_curvature = {whole_length, whole_columns, whole_cost, whole_add,
                                               whole_finish};

/* Kronecker factors --------------------------------------------------------------------------- */

/* A diagonal factor of the design is summed in two numbers an input; see tile.h. */
static ptrdiff_t first_factor_length(const model *m) {
  const matrix_shape first = curvature_matrix(&m->shape, 0);
  return matrix_length(first) * (first.diagonal ? 2 : 1);
}

static ptrdiff_t factors_length(const model *m) {
  return first_factor_length(m) + whole_length(m) - matrix_length(curvature_matrix(&m->shape, 0));
}

static ptrdiff_t factors_columns(const model *m) {
  int most = curvature_matrix(&m->shape, 0).diagonal ? 1 : dense_inputs(&m->x);
  for (int l = 1; l < m->shape.n_layers; l++) {
    if (m->shape.layers[l].inputs > most) most = m->shape.layers[l].inputs;
  }
  return most;
}

static double factors_cost(const model *m) { return 0.5 * (double)whole_length(m); }

/* sums += a' diag(w) a, whole or its diagonal. Without `w` the weights are ones. */
static void add_factor(const tile *t, matrix_shape shape, const double *a, const double *w,
                       double *work, double *sums) {
  const operand whole = {a, shape.size};
  if (shape.diagonal) {
    for (ptrdiff_t j = 0; j < shape.size; j++, a += t->stride) {
      column_sums own = {0, 0, 0, 0};
      t->kernels->summarise(t->padded, a, a, w, 0, &own);
      sums[j] += own.squares;
    }
  } else if (w) {
    t->kernels->gram(t->padded, t->stride, whole, w, (upcoming){0}, work, sums, shape.size);
  } else {
    t->kernels->cross(t->padded, t->stride, whole, whole, true, sums, shape.size);
  }
}

static void factors_add(network *net, const batch *rows, uint64_t seed, double *work,
                        double *sums) {
  const tile *const t = &rows->x;
  const problem_shape *const shape = &net->m->shape;
  propagate_root(net, rows, DRAWN_ROOT, seed);
  if (curvature_matrix(shape, 0).diagonal) {
    tile_gram_diagonal(t, rows->weight, sums);
  } else {
    tile_gram(t, rows->weight, work, sums);
  }
  sums += first_factor_length(net->m);
  for (int which = 1; which < curvature_matrices(shape); which++) {
    const matrix_shape factor = curvature_matrix(shape, which);
    const int l = which / 2;
    if (which % 2 == 1) {
      add_factor(t, factor, net->slope[l], NULL, work, sums);
    } else {
      add_factor(t, factor, net->input[l], rows->weight, work, sums);
    }
    sums += matrix_length(factor);
  }
}

static void factors_finish(const model *m, double *sums, double *curvature) {
  for (int which = 0; which < curvature_matrices(&m->shape); which++) {
    const matrix_shape factor = curvature_matrix(&m->shape, which);
    if (which == 0 && factor.diagonal) {
      gram_diagonal_finish(&m->x, sums, curvature);
    } else {
      if (which == 0) gram_finish(&m->x, sums);
      if (which > 0 && !factor.diagonal) mirror_upper(factor.size, sums);
      memcpy(curvature, sums, (size_t)matrix_length(factor) * sizeof(double));
    }
    sums += which == 0 ? first_factor_length(m) : matrix_length(factor);
    curvature += matrix_length(factor);
  }
}

const curvature_rule kronecker_curvature = {factors_length, factors_columns, factors_cost,
                                            factors_add, factors_finish};
