/* Directions for losses whose curvature changes like exp(-x), such as the logistic.
 *
 * A quadratic model of such a loss holds only while no term's input x moves by more than a few
 * units. B's norm cannot see that: along a rare column it allows huge moves. So a step also has a
 * swing, the most that one parameter's part in it can move a term's input.
 */
#ifndef SIRTR_SOLVER_SWING_H
#define SIRTR_SOLVER_SWING_H

#include "../../linalg/metric.h"

double swing_of(const metric *b, const double *step);

/* Damps B until direction = B^-1 gradient has about `most` swing or less. */
void limit_swing(metric *b, const double *gradient, double most, double *direction);

/* Where classes separate, the loss falls like exp(-x) without end, and each Newton step adds only
 * one to x. This finds the part of the step whose curvature lies between `spent` and `faint`, which
 * is such a slide, and lengthens it. Returns whether there was one. */
bool find_leap(metric *b, const double *gradient, double spent, double faint, double *leap);

/* Stretches the probes along the faint directions, whose curvature a leap is about to cut. */
void stretch_probes(metric *b, double faint, double *probes, double *work);

#endif
