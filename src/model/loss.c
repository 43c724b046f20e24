#include "loss.h"
#include "links.h"
#include "parameter_terms.h"

#include <stddef.h>

typedef struct {
  const char *name;
  loss_function *run;
  int least_parameters;
} named_loss;

typedef double bound_loop(const loss_tile *t, double bound, double side, double width,
                          double barrier);

typedef void logistic_loop(int count, double *x, double *chance, double *density);

#define SIMD_BODY "../model/loss_loops.h"
#include "../kernels/simd_variants.h"

loss_function *find_loss(const char *name, int n_parameters) {
  for (const named_loss *loss = *SIMD_PICK(losses); loss->name; loss++) {
    if (strcmp(name, loss->name) == 0 && n_parameters >= loss->least_parameters) return loss->run;
  }
  return NULL;
}

double confine(const loss_tile *rows, const domain *allowed, double barrier) {
  double value = 0;
  if (isfinite(allowed->low)) {
    value += (*SIMD_PICK(confiner))(rows, allowed->low, 1, allowed->width, barrier);
  }
  if (isfinite(allowed->high)) {
    value += (*SIMD_PICK(confiner))(rows, allowed->high, -1, allowed->width, barrier);
  }
  return value;
}

void logistic_values(int count, double *x, double *chance, double *density) {
  (*SIMD_PICK(logistic_runner))(count, x, chance, density);
}

const activation_loops *current_activations(void) { return SIMD_PICK(activations); }
