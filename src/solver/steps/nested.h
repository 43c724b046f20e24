/* The sample schedule of the second-order models: the first n terms of one random order.
 *
 * The sample grows before a step is tried, and the growth is kept whether or not the step is. So
 * the three sizes of an iteration are equal, and the merit test becomes the usual ratio test.
 */
#ifndef SIRTR_SOLVER_NESTED_H
#define SIRTR_SOLVER_NESTED_H

#include "../sirtr.h"

/* Means over the sample, without the penalty. */
typedef struct {
  double *par, *gradient, *curvature;
  double value, dispersion, curvature_fall;
  bool exact; /* whether the curvature used every term */
} point;

point point_new(const run *r);

/* Evaluates a point on the places [from, size), and merges that with what it holds for the earlier
 * ones. `wanted` gives the share, probes and anchor; a share of zero asks for no curvature. */
void point_evaluate(const sirtr_state *s, point *p, int64_t from, request wanted);

bool point_is_finite(const sirtr_state *s, const point *p);

/* Shuffles the terms unless the first sample is all of them. */
void nested_start(sirtr_state *s);

/* Moves to the next size, and returns the first place that must be evaluated. */
int64_t nested_grow(sirtr_state *s);

static inline bool sample_is_whole(const sirtr_state *s) {
  return s->size == s->run->problem->n_terms;
}

/* A small sample can be separable, or lack a column. A prior keeps its minimum finite. */
double prior_curvature(const sirtr_state *s, int j);
double prior_value(const sirtr_state *s, const double *par);
void add_prior_gradient(const sirtr_state *s, const double *par, double *gradient);

/* Evaluates the start, with its curvature, and finds the value at the origin. A start that is worse
 * than the origin goes back towards it. Returns whether the point is finite. */
bool nested_first_point(const sirtr_state *s, point *p, double *origin_value);

/* New terms can show that the sample misled: the point may be outside their domain, or far worse
 * than the origin. Then it goes back too. */
bool retreat_if_misled(const sirtr_state *s, point *p, double *origin_value);

/* The share of `rows` terms that a curvature estimate should use. */
double curvature_share(const sirtr_state *s, int64_t rows);

#endif
