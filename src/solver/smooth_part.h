/* The mean loss as the proximal step model sees it: a value and a gradient at any point, and a
 * Hessian at the last point that was accepted. */
#ifndef SIRTR_SOLVER_SMOOTH_PART_H
#define SIRTR_SOLVER_SMOOTH_PART_H

#include "../linalg/hessian.h"
#include "sirtr.h"

/* The parameters outside `set` are zero. The value and the dispersion are means. */
typedef struct {
  double *par, *gradient;
  index_set set;
  totals mean;
} location;

/* What the last step showed of the Hessian. */
typedef enum { HESSIAN_SERVES, HESSIAN_IS_SLOW, HESSIAN_MISLED } verdict;

enum { MOST_KEPT_POINTS = 9 };

typedef struct smooth_part smooth_part;
struct smooth_part {
  hessian h;
  /* Sets the means on the state's sample, and the gradient at least on the set. */
  void (*evaluate)(smooth_part *self, const sirtr_state *s, location *at, verdict last);
  /* Moves the Hessian to the point that was last evaluated. `from` is NULL if it is the first on
   * this sample. */
  void (*accept)(smooth_part *self, const location *from, const location *to);
  /* NULL if evaluate() gives the whole gradient. Otherwise it fills in the gradient of other
   * parameters at the accepted point, and prepares the Hessian for a set that has grown. */
  void (*complete)(smooth_part *self, const location *at, index_set among);
  void (*widen)(smooth_part *self, index_set set);
  /* NULL, or it keeps the accepted point in one of MOST_KEPT_POINTS places. The whole gradients at
   * the first `count` of those then take one reading of the data. */
  void (*keep)(smooth_part *self, int place);
  void (*kept_gradients)(smooth_part *self, int count, double *out);
  /* NULL, or the most that a step on the set moves any term's linear predictor. */
  double (*largest_move)(smooth_part *self, index_set set, const double *step);
  void *data;
};

/* Any problem whose curvature is one full matrix. `max_abs` is the largest size of each parameter's
 * input, and `unit` is the move in a linear predictor that changes a term's curvature severalfold.
 */
smooth_part matrix_smooth_part(problem *terms, const double *max_abs, double unit);

#endif
