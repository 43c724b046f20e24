/* Forward and backward propagation through one tile of rows. */
#ifndef SIRTR_MODEL_NETWORK_H
#define SIRTR_MODEL_NETWORK_H

#include "../data/tile.h"
#include "../kernels/threads.h"
#include "model.h"

/* Runs tasks that call the model's kernels, on the model's threads or the BLAS's but never both. */
void run_model_tasks(const model *m, int tasks, task_function *run, void *context);

static inline int offset_columns(const model *m) { return m->baseline ? model_outputs(m) : 1; }

/* A tile with its responses. */
typedef struct {
  tile x;
  double *y, *weight, *offset;
} batch;

batch batch_new(const model *m, int capacity);

/* One thread's view of the network. The matrices go with a tile of the capacity given. */
typedef struct {
  const model *m;
  const activation_loops *activations;
  const double *par;
  double barrier;             /* its weight; see confine() */
  const input_weights *first; /* the first layer's part of `par` */
  double **input;             /* input[l] feeds layer l, for l above 0 */
  double **slope;             /* slope[l] is a derivative in the outputs of layer l */
  double *eta, *curvature;    /* the last layer's outputs, and the loss's curvature in them */
} network;

network network_new(const model *m, const tile *shape);

/* Sets `eta`. */
void network_forward(network *net, const batch *rows);

/* Sets the last slope and `curvature` from `eta`, and returns the summed loss. */
double network_loss(network *net, const batch *rows);

/* Sets the earlier slopes from the last one. */
void network_backward(network *net, const tile *rows);

/* Adds the gradient to sums of gradient_sums_length() numbers, which gradient_finish() reads. */
ptrdiff_t gradient_sums_length(const model *m);
void add_gradient(const network *net, const tile *rows, double *sums);
void gradient_finish(const model *m, const double *sums, double *gradient);

static inline ptrdiff_t layer_length(layer_shape layer) {
  return (ptrdiff_t)layer.inputs * layer.outputs;
}

#endif
