/* The Hessian of a linear model: a weighted Gram matrix of the inputs for each pair of outputs. */
#include "curvature.h"

#include <string.h>

static bool pair_is_kept(const model *m, int k, int l) {
  return k == l || m->shape.form == CURVATURE_FULL;
}

static ptrdiff_t pairs(const model *m) {
  const ptrdiff_t outputs = model_outputs(m);
  return m->shape.form == CURVATURE_FULL ? outputs * (outputs + 1) / 2 : outputs;
}

static ptrdiff_t pair_length(const model *m) {
  const ptrdiff_t inputs = design_inputs(&m->x);
  return inputs * (m->shape.form == CURVATURE_DIAGONAL ? 2 : inputs);
}

static ptrdiff_t sums_length(const model *m) { return pairs(m) * pair_length(m); }

static ptrdiff_t work_columns(const model *m) {
  const ptrdiff_t gram = 1 + (m->shape.form == CURVATURE_DIAGONAL ? 0 : dense_inputs(&m->x));
  const ptrdiff_t probes = (ptrdiff_t)N_PROBES * model_outputs(m);
  return gram > probes ? gram : probes;
}

static double row_cost(const model *m) {
  const double entries = dense_inputs(&m->x) + sparse_entries_a_row(&m->x);
  const double each = m->shape.form == CURVATURE_DIAGONAL ? 2 : entries / 2;
  return (double)pairs(m) * input_cost(&m->x) * each;
}

/* The softmax loss has second derivatives p_k ([k = l] - p_l). */
static const double *pair_weights(const network *net, const batch *rows, ptrdiff_t k, ptrdiff_t l,
                                  double *out) {
  if (model_outputs(net->m) == 1) return net->curvature;
  const double *const p = net->curvature + k * rows->x.stride;
  const double *const q = net->curvature + l * rows->x.stride;
  rows->x.kernels->scale(rows->x.padded, q, q, k == l, -1, out);
  rows->x.kernels->weigh(rows->x.padded, out, p, out);
  rows->x.kernels->weigh(rows->x.padded, out, rows->weight, out);
  return out;
}

static void add(network *net, const batch *rows, uint64_t seed, double *work, double *sums) {
  (void)seed;
  const model *const m = net->m;
  for (int l = 0; l < model_outputs(m); l++) {
    for (int k = 0; k <= l; k++) {
      if (!pair_is_kept(m, k, l)) continue;
      const double *const w = pair_weights(net, rows, k, l, work);
      if (m->shape.form == CURVATURE_DIAGONAL) {
        tile_gram_diagonal(&rows->x, w, sums);
      } else {
        tile_gram(&rows->x, w, work + rows->x.stride, sums);
      }
      sums += pair_length(m);
    }
  }
}

static void finish(const model *m, double *sums, double *curvature) {
  const ptrdiff_t inputs = design_inputs(&m->x), size = m->shape.n_par;
  const size_t line = (size_t)inputs * sizeof(double);
  for (int l = 0; l < model_outputs(m); l++) {
    for (int k = 0; k <= l; k++) {
      if (!pair_is_kept(m, k, l)) continue;
      if (m->shape.form == CURVATURE_DIAGONAL) {
        gram_diagonal_finish(&m->x, sums, curvature + l * inputs);
      } else {
        gram_finish(&m->x, sums);
      }
      if (m->shape.form == CURVATURE_BY_OUTPUT) {
        memcpy(curvature + l * inputs * inputs, sums, line * (size_t)inputs);
      }
      for (ptrdiff_t j = 0; m->shape.form == CURVATURE_FULL && j < inputs; j++) {
        memcpy(curvature + (l * inputs + j) * size + k * inputs, sums + j * inputs, line);
        memcpy(curvature + (k * inputs + j) * size + l * inputs, sums + j * inputs, line);
      }
      sums += pair_length(m);
    }
  }
}

const curvature_rule linear_curvature = {sums_length, work_columns, row_cost, add, finish};

/* The variance of z under the class probabilities p, which is z'Hz for the softmax loss. */
static double class_variance(const double *p, const double *z, int classes, ptrdiff_t stride) {
  double mean = 0, square = 0;
  for (ptrdiff_t k = 0; k < classes * stride; k += stride) {
    mean += p[k] * z[k];
    square += p[k] * z[k] * z[k];
  }
  return square - mean * mean;
}

void linear_leverage(const network *net, const batch *rows, const input_weights *probes,
                     double *work, double *leverage) {
  const tile *const t = &rows->x;
  const int outputs = model_outputs(net->m);
  const ptrdiff_t stride = t->stride;
  tile_product(t, probes, work);
  if (outputs == 1) {
    double mean[N_PROBES];
    for (int u = 0; u < N_PROBES; u++) {
      t->kernels->weigh(t->padded, work + u * stride, work + u * stride, work + u * stride);
      mean[u] = 1.0 / N_PROBES;
    }
    t->kernels->product(t->padded, t->stride, (operand){work, N_PROBES}, (weight_view){mean, 1, 0},
                        1, leverage);
    t->kernels->weigh(t->padded, leverage, net->curvature, leverage);
    return;
  }
  for (int i = 0; i < t->count; i++) {
    double sum = 0;
    for (ptrdiff_t u = 0; u < N_PROBES; u++) {
      sum += class_variance(net->curvature + i, work + u * outputs * stride + i, outputs, stride);
    }
    leverage[i] = rows->weight[i] * sum / N_PROBES;
  }
}
