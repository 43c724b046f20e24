/* Losses and activations, a tile at a time. */
#ifndef SIRTR_MODEL_LOSS_H
#define SIRTR_MODEL_LOSS_H

#include <stdbool.h>

typedef enum { LINK_POWER, LINK_LOGIT, LINK_PROBIT, LINK_CLOGLOG, LINK_CAUCHIT } link_kind;

/* What the loss "composed" is made of. */
typedef struct {
  link_kind link;
  double link_power;     /* eta = mu^link_power, where zero means log(mu) */
  bool binomial;         /* whether the variance is mu (1 - mu) */
  double variance_power; /* if not, it is mu^variance_power */
  bool scoring;          /* the loss is not convex, so its curvature is always Fisher's */
} glm_parts;

/* The open interval in which a linear predictor must lie, and a typical distance from its ends. */
typedef struct {
  double low, high, width;
} domain;

typedef struct {
  int rows, stride, outputs;
  /* With several outputs, y numbers the class from zero, or with `shares` has a column for each. */
  const double *eta, *y, *weight;
  bool shares;
  const glm_parts *glm;
  const double *parameters; /* the loss's own, in the order that its function states */
  int n_parameters;
  double barrier; /* its weight; a loss with a kink is smoothed by it */
  /* The weighted first and second derivatives in eta. With several outputs, `curvature` gets the
   * class probabilities, from which the second derivatives follow. */
  double *slope, *curvature;
  bool expected; /* whether to average the curvature over y, which gives Fisher's information */
} loss_tile;

/* Returns the weighted sum of the losses. A row of weight zero adds nothing, whatever it holds. */
typedef double loss_function(const loss_tile *rows, void *context);

/* NULL for an unknown name, or for a loss that needs more parameters. */
loss_function *find_loss(const char *name, int n_parameters);

/* Follows a loss. Adds a barrier of the given weight to the derivatives, and returns its sum, which
 * is not finite if a row with weight lies outside the domain. */
double confine(const loss_tile *rows, const domain *allowed, double barrier);

/* Writes the logistic function of x and its density, and turns x into log(1 + exp(x)). The arrays
 * must have room for `count` rounded up to a multiple of eight. */
void logistic_values(int count, double *x, double *chance, double *density);

typedef enum { ACTIVATION_LINEAR, ACTIVATION_TANH, ACTIVATION_RELU, ACTIVATION_SIGMOID } activation;

typedef struct {
  void (*apply)(activation kind, int rows, double *values);
  /* Multiplies `slope` by the derivative at the points where the activation gave `values`. */
  void (*chain)(activation kind, int rows, const double *values, double *slope);
} activation_loops;

const activation_loops *current_activations(void);

#endif
