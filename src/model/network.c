#include "network.h"
#include "../kernels/blas_library.h"
#include "../kernels/scratch.h"

#include <string.h>

/* A loss that calls R may not return, and would leave the BLAS held. It runs on one thread. */
void run_model_tasks(const model *m, int tasks, task_function *run, void *context) {
  const bool holds = m->kernels.calls_blas && loaded_blas().shareable && !m->loss_context;
  const int blas_threads = holds ? blas_hold() : 1;
  run_tasks(tasks, m->threads, run, context);
  blas_release(blas_threads);
}

batch batch_new(const model *m, int capacity) {
  tile x = tile_new(&m->x, capacity);
  x.kernels = &m->kernels;
  return (batch){x, tile_matrix(&x, m->responses), tile_matrix(&x, 1),
                 tile_matrix(&x, offset_columns(m))};
}

network network_new(const model *m, const tile *shape) {
  const int depth = m->shape.n_layers;
  const network net = {.m = m,
                       .activations = current_activations(),
                       .input = SCRATCH(double *, depth),
                       .slope = SCRATCH(double *, depth),
                       .eta = tile_matrix(shape, model_outputs(m)),
                       .curvature = tile_matrix(shape, model_outputs(m))};
  for (int l = 0; l < depth; l++) {
    net.slope[l] = tile_matrix(shape, m->shape.layers[l].outputs);
    net.input[l] = l > 0 ? tile_matrix(shape, m->shape.layers[l].inputs) : NULL;
    for (int i = 0; l > 0 && i < shape->capacity; i++) net.input[l][i] = 1;
  }
  return net;
}

/* Where the units of the layer before `l` lie among its inputs. */
static double *units_before(const network *net, const tile *rows, int l) {
  return net->input[l] + (net->m->x.intercept ? rows->stride : 0);
}

void network_forward(network *net, const batch *rows) {
  const tile *const t = &rows->x;
  const problem_shape *const shape = &net->m->shape;
  const double *weights = net->par;
  for (int l = 0; l < shape->n_layers; l++) {
    const layer_shape layer = shape->layers[l];
    const bool hidden = l + 1 < shape->n_layers;
    double *const out = hidden ? units_before(net, t, l + 1) : net->eta;
    if (l == 0) {
      tile_product(t, net->first, out);
    } else {
      t->kernels->product(t->padded, t->stride, (operand){net->input[l], layer.inputs},
                          (weight_view){weights, 1, layer.inputs}, layer.outputs, out);
    }
    for (ptrdiff_t k = 0; hidden && k < layer.outputs; k++) {
      net->activations->apply(net->m->hidden, t->padded, out + k * t->stride);
    }
    weights += layer_length(layer);
  }
  if (!net->m->baseline && !column_present(&net->m->offset)) return;
  for (ptrdiff_t k = 0; k < offset_columns(net->m); k++) {
    for (int i = 0; i < t->count; i++)
      net->eta[k * t->stride + i] += rows->offset[k * t->stride + i];
  }
}

double network_loss(network *net, const batch *rows) {
  const model *const m = net->m;
  const loss_tile t = {.rows = rows->x.padded,
                       .stride = rows->x.stride,
                       .outputs = model_outputs(m),
                       .eta = net->eta,
                       .y = rows->y,
                       .weight = rows->weight,
                       .shares = m->responses > 1,
                       .glm = &m->glm,
                       .parameters = m->loss_parameters,
                       .n_parameters = m->n_loss_parameters,
                       .barrier = net->barrier,
                       .slope = net->slope[m->shape.n_layers - 1],
                       .curvature = net->curvature,
                       .expected = m->expected};
  const double value = m->loss(&t, m->loss_context);
  return value + confine(&t, &m->allowed, net->barrier);
}

void network_backward(network *net, const tile *rows) {
  const problem_shape *const shape = &net->m->shape;
  const double *weights = net->par + shape->n_par;
  for (int l = shape->n_layers - 1; l > 0; l--) {
    const layer_shape layer = shape->layers[l];
    const int units = shape->layers[l - 1].outputs;
    weights -= layer_length(layer);
    const weight_view transposed = {weights + net->m->x.intercept, layer.inputs, 1};
    rows->kernels->product(rows->padded, rows->stride, (operand){net->slope[l], layer.outputs},
                           transposed, units, net->slope[l - 1]);
    for (ptrdiff_t k = 0; k < units; k++) {
      net->activations->chain(net->m->hidden, rows->padded,
                              units_before(net, rows, l) + k * rows->stride,
                              net->slope[l - 1] + k * rows->stride);
    }
  }
}

static ptrdiff_t first_sums_length(const model *m) {
  return cross_length(&m->x, m->shape.layers[0].outputs);
}

ptrdiff_t gradient_sums_length(const model *m) {
  return first_sums_length(m) + m->shape.n_par - layer_length(m->shape.layers[0]);
}

void add_gradient(const network *net, const tile *rows, double *sums) {
  const problem_shape *const shape = &net->m->shape;
  tile_cross(rows, net->slope[0], shape->layers[0].outputs, sums);
  sums += first_sums_length(net->m);
  for (int l = 1; l < shape->n_layers; l++) {
    const layer_shape layer = shape->layers[l];
    rows->kernels->cross(rows->padded, rows->stride, (operand){net->input[l], layer.inputs},
                         (operand){net->slope[l], layer.outputs}, false, sums, layer.inputs);
    sums += layer_length(layer);
  }
}

void gradient_finish(const model *m, const double *sums, double *gradient) {
  const ptrdiff_t first = layer_length(m->shape.layers[0]);
  cross_finish(&m->x, m->shape.layers[0].outputs, sums, gradient);
  memcpy(gradient + first, sums + first_sums_length(m),
         (size_t)(m->shape.n_par - first) * sizeof(double));
}
