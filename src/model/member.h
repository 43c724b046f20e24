/* One member's share of a model's rows, as a problem. Once it is made it takes nothing from R,
 * neither memory nor random numbers, so that each member can run in a task of its own. */
#ifndef SIRTR_MODEL_MEMBER_H
#define SIRTR_MODEL_MEMBER_H

#include "model.h"

/* `fold` has a number for each row. A negative one leaves the row out. The rows whose number is
 * `own` are held out: `held_out` is set to their places, which follow those of the terms.
 *
 * `baseline` is NULL, or a matrix with a row for each of the model's and a column for each output.
 * It is added to the member's outputs in place of the model's offset. */
problem member_problem(const model *m, const int *fold, int own, const double *baseline,
                       sample *held_out);

#endif
