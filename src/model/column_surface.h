/* A linear model in memory whose Hessian is too large to form. It is applied through the columns.
 */
#ifndef SIRTR_MODEL_COLUMN_SURFACE_H
#define SIRTR_MODEL_COLUMN_SURFACE_H

#include "../solver/surface.h"
#include "model.h"

/* It always reads all the rows, and counts them in `terms`. */
surface column_surface(const model *m, problem *terms);

#endif
