/* A preconditioner M = S L L' S for the Hessian of the face: the parameters that are free to move.
 *
 * L L' is that Hessian as it was at an earlier point, the anchor. The diagonal matrix S gives M the
 * present diagonal. For least squares with a lasso alone, M is the Hessian itself. */
#ifndef SIRTR_LINALG_FACE_FACTOR_H
#define SIRTR_LINALG_FACE_FACTOR_H

#include "lasso.h"
#include "updatable.h"

/* The share by which M's diagonal is raised, so that columns may be collinear. */
static const double FACE_JITTER = 1e-10;

typedef struct {
  double time; /* at which the row's parameter reaches zero */
  int row;
} breakpoint;

typedef struct {
  updatable l;
  int *row_of;              /* for each parameter: its row, or -1 */
  int *member, *listed;     /* for each row from here on: its parameter */
  double *anchored, *scale; /* the diagonal of L L', and S */
  double *y, *direction, *image, *block;
  ptrdiff_t block_room;
  breakpoint *breakpoints;
} face_factor;

face_factor face_factor_new(int n_par, int most);

/* Empties the factor, so that the next one is anchored at the present Hessian. */
void face_factor_clear(face_factor *f);

/* Makes the face those parameters of the set whose `sign` is not NaN, and returns how many came or
 * went. They must be no more than `most`. Any other parameter's sign must be NaN. */
int face_factor_set(face_factor *f, const subproblem *q, const double *sign);

/* Lowers step'M step / 2 - pull'step, while no z + step takes the opposite of its `sign`. Those
 * that reach zero get a step of exactly -z, and leave the face. Returns how many did. All the
 * vectors have a number for every parameter, and `step` starts at zero. */
int face_factor_step(face_factor *f, const double *z, const double *sign, const double *pull,
                     double *step);

#endif
