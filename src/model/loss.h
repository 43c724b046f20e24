/* Losses and activations, a tile at a time. */
#ifndef SIRTR_MODEL_LOSS_H
#define SIRTR_MODEL_LOSS_H

#include <stdbool.h>

typedef struct {
  int rows, stride, outputs;
  const double *eta, *y, *weight; /* with several outputs, y numbers the class from zero */
  /* The weighted first and second derivatives in eta. With several outputs, `curvature` gets the
   * class probabilities, from which the second derivatives follow. */
  double *slope, *curvature;
  bool expected; /* whether to average the curvature over y, which gives Fisher's information */
} loss_tile;

/* Returns the weighted sum of the losses. A row of weight zero adds nothing, whatever it holds. */
typedef double loss_function(const loss_tile *rows, void *context);

/* NULL for an unknown name. */
loss_function *find_loss(const char *name);

typedef enum { ACTIVATION_LINEAR, ACTIVATION_TANH, ACTIVATION_RELU, ACTIVATION_SIGMOID } activation;

typedef struct {
  void (*apply)(activation kind, int rows, double *values);
  /* Multiplies `slope` by the derivative at the points where the activation gave `values`. */
  void (*chain)(activation kind, int rows, const double *values, double *slope);
} activation_loops;

const activation_loops *current_activations(void);

#endif
