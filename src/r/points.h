/* The points of a path, as R/fit-points.R describes them. */
#ifndef SIRTR_R_POINTS_H
#define SIRTR_R_POINTS_H

#include "arguments.h"

/* A new, unprotected point. */
SEXP new_point(const double *par, int n_par, double loss, bool converged);

#endif
