/* A feed-forward network with a loss on its outputs. With one layer it is a linear model. */
#ifndef SIRTR_MODEL_MODEL_H
#define SIRTR_MODEL_MODEL_H

#include "../data/design.h"
#include "../solver/problem.h"
#include "loss.h"

typedef struct {
  design x;
  const column *y; /* one column, or the share of each class */
  int responses;
  column weights, offset;
  const column
      *baseline;       /* NULL, or an offset for each output, which takes the place of `offset` */
  double weight_scale; /* brings the mean weight to one */
  problem_shape shape; /* with an intercept, every layer's first input is a one */
  activation hidden;
  loss_function *loss;
  void *loss_context; /* a loss that has one calls R, and so runs on the main thread */
  glm_parts glm;
  const double *loss_parameters;
  int n_loss_parameters;
  domain allowed;
  bool expected;
  double dispersion; /* NaN if it is estimated, as twice the mean loss */
  kernel_set kernels;
  int threads;
} model;

static inline int model_outputs(const model *m) {
  return m->shape.layers[m->shape.n_layers - 1].outputs;
}

#endif
