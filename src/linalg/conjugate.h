/* Preconditioned conjugate gradients for S x = b, where S is a Schur complement that is known by
 * its products. S may be singular, if the equations have a solution.
 *
 * The preconditioner is the diagonal of S at first. When the steps have cost as much as forming S
 * would, it is formed, and partial_cholesky.h takes over. That factor then serves later matrices of
 * the same pattern, until it too is slow. */
#ifndef SIRTR_LINALG_CONJUGATE_H
#define SIRTR_LINALG_CONJUGATE_H

#include "cholesky.h"
#include "partial_cholesky.h"

enum { MOST_SYSTEMS = 4 };

typedef struct {
  /* Each vector interleaves `lanes` systems. The first `leading` unknowns have a preconditioner of
   * their own, and `count` more follow. */
  int lanes, leading, count;
  void (*multiply)(const void *matrix, const double *x, double *out);
  /* Adds the entries of S that lie off the diagonal, among the `count` unknowns. */
  void (*form)(const void *matrix, entry_table *entries);
  /* The work of one product, and the entries that forming S would add, counting repeats. */
  double product_work, forming_work;
  const double *pivot, *scale; /* as partial_cholesky_factor() takes them */
} schur_operator;

typedef struct {
  schur_operator s;
  double *residual, *scaled, *direction, *product;
  entry_table entries;
  partial_cholesky factor;
  bool fresh; /* whether the factor is of the present matrix. Clear it when that changes */
} conjugate;

conjugate *conjugate_new(schur_operator s);

/* Sets `left` to each lane's squared `residual`, in the preconditioner's norm. */
void conjugate_measure(const conjugate *c, const cholesky *leading, double *left);

/* Improves x, whose residual the caller has put in `residual`, until each lane measures no more
 * than its `goal`. Without a `leading` factor those unknowns stay as they are. */
void conjugate_solve(conjugate *c, const void *matrix, const cholesky *leading, const double *goal,
                     double *x);

#endif
