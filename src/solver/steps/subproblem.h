/* The trust-region subproblem, for losses whose curvature changes like exp(-x), as the logistic's.
 *
 * A quadratic model of such a loss holds only while no term's input x moves by more than a few
 * units. B's own norm cannot see that: along a rare column it allows huge moves. So the region is
 * a box, max |D s| <= radius, where the scaling D is the most that each parameter moves an input.
 */
#ifndef SIRTR_SOLVER_SUBPROBLEM_H
#define SIRTR_SOLVER_SUBPROBLEM_H

#include "../../linalg/metric.h"

/* max |D step| */
double scaled_length(const metric *b, const double *step);

/* direction = (B + damping D^2)^-1 gradient */
void solve_damped(metric *b, double damping, const double *gradient, double *direction);

/* Levenberg-Marquardt: replaces direction = B^-1 gradient by (B + damping D^2)^-1 gradient, with
 * enough damping to bring it near the radius. Returns whether any was needed. */
bool damp_to_radius(metric *b, const double *gradient, double radius, double *direction);

/* Where a term's loss falls like exp(-x), a Newton step adds only one to x, however far away the
 * minimum is. Such directions have little curvature. This finds the part of the Newton direction
 * whose curvature lies between `least` and `most` times D^2, and gives a multiple of it to
 * extrapolate by. Returns whether there is such a part. */
bool find_extrapolation(metric *b, const double *gradient, double least, double most, double *out);

#endif
