/* A linear model's products with its columns, and its Hessian applied through them.
 *
 * With one output the Hessian is X' diag(w) X. With several, a row's curvature in its outputs is
 * diag(w) - w p', where p holds the class probabilities and w is p times the row's weight. A matrix
 * of rows has a column for each output, and they lie `stride` apart. */
#ifndef SIRTR_MODEL_COLUMN_HESSIAN_H
#define SIRTR_MODEL_COLUMN_HESSIAN_H

#include "../data/columns.h"
#include "../linalg/hessian.h"

typedef struct {
  column_store x;
  int inputs, outputs, stride;
} column_model;

/* eta = X v and out = X' rows, where v and out have a number for each member of the set. */
void columns_forward(const column_model *c, index_set set, const double *v, double *eta);
void columns_backward(const column_model *c, index_set set, const double *rows, double *out);

hessian column_hessian(const column_model *c);

/* Sets the rows' curvature: w for one output, and else p, with the rows' weights. p is not copied.
 */
void column_hessian_read(hessian *h, const double *curvature, const double *weight);

/* Brings the diagonal up to date on a set. */
void column_hessian_diagonal(hessian *h, index_set set);

/* A matrix of zeros, of any length. */
double *new_zeros(ptrdiff_t length);

#endif
