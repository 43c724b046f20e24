/* A linear model in memory whose Hessian is too large to form. It is applied through the columns.
 */
#ifndef SIRTR_MODEL_COLUMN_SMOOTH_PART_H
#define SIRTR_MODEL_COLUMN_SMOOTH_PART_H

#include "../solver/smooth_part.h"
#include "model.h"

/* It always reads all the rows, and counts them in `terms`. */
smooth_part column_smooth_part(const model *m, problem *terms);

#endif
