#include "nested.h"
#include "../../linalg/vector.h"

/* A sample is slower to read than all the rows in place, so one past this share is not worth it. */
static const double LARGEST_SAMPLE = 0.25, LARGEST_CURVATURE_SHARE = 0.4;

point point_new(const run *r) {
  return (point){.par = new_copy(r->n_par, r->par),
                 .gradient = new_vector(r->n_par),
                 .curvature = new_vector(curvature_length(&r->problem->shape))};
}

static bool all_finite(ptrdiff_t n, const double *x) {
  bool finite = true;
  for (ptrdiff_t j = 0; j < n; j++) finite &= isfinite(x[j]) != 0;
  return finite;
}

void point_evaluate(const sirtr_state *s, point *p, int64_t from, request wanted) {
  problem *const terms = s->run->problem;
  const int n_par = s->run->n_par;
  const double size = (double)s->size, kept = (double)from / size;
  const ptrdiff_t length = wanted.hessian_share > 0 ? curvature_length(&terms->shape) : 0;
  wanted.par = p->par;
  wanted.barrier = s->run->barrier;
  wanted.rows = (sample){from, s->size, 0};
  wanted.gradient = from > 0 ? new_vector(n_par) : p->gradient;
  wanted.curvature = length == 0 ? NULL : from > 0 ? new_vector(length) : p->curvature;

  const totals sums = terms->evaluate(terms, &wanted);
  p->value = (from > 0 ? kept * p->value : 0) + sums.value / size;
  p->dispersion = (from > 0 ? kept * p->dispersion : 0) + sums.dispersion / size;
  p->curvature_fall = sums.curvature_fall;
  p->exact = from == 0 && wanted.hessian_share >= 1;
  scale(n_par, from > 0 ? kept : 1 / size, p->gradient);
  scale(length, from > 0 ? kept : 1 / size, p->curvature);
  if (length > 0 && !all_finite(length, wanted.curvature)) p->value = NAN;
  if (from == 0) return;
  add_scaled(n_par, p->gradient, 1 / size, wanted.gradient, p->gradient);
  add_scaled(length, p->curvature, 1 / size, wanted.curvature, p->curvature);
}

bool point_is_finite(const sirtr_state *s, const point *p) {
  return isfinite(p->value) && isfinite(norm(s->run->n_par, p->gradient));
}

static void set_size(sirtr_state *s, int64_t size) {
  s->size = s->reference_size = s->trial_size = s->gradient_size = size;
}

void nested_start(sirtr_state *s) {
  set_size(s, s->size);
  if (!sample_is_whole(s)) s->run->problem->shuffle(s->run->problem, s->run->problem->n_terms);
}

int64_t nested_grow(sirtr_state *s) {
  const int64_t old = s->size, all = s->run->problem->n_terms;
  const double next = ceil(s->settings->growth * (double)old);
  set_size(s, next > LARGEST_SAMPLE * (double)all ? all : (int64_t)next);
  return sample_is_whole(s) ? 0 : old;
}

double prior_curvature(const sirtr_state *s, int j) {
  return sample_is_whole(s) ? 0 : s->settings->prior[j] / (double)s->size;
}

double prior_value(const sirtr_state *s, const double *par) {
  double sum = 0;
  for (int j = 0; j < s->run->n_par && !sample_is_whole(s); j++) {
    sum += prior_curvature(s, j) * pow(par[j] - s->settings->origin[j], 2);
  }
  return 0.5 * sum;
}

void add_prior_gradient(const sirtr_state *s, const double *par, double *gradient) {
  for (int j = 0; j < s->run->n_par && !sample_is_whole(s); j++) {
    gradient[j] += prior_curvature(s, j) * (par[j] - s->settings->origin[j]);
  }
}

/* Backtracks until the point is no worse than the origin, which after a few tries it becomes. */
static bool retreat(const sirtr_state *s, point *p, double *origin_value) {
  enum { MOST_RETREATS = 4 };
  const run *const r = s->run;
  const sample rows = {0, s->size, 0};
  const double limit = *origin_value = sample_objective(r, s->settings->origin, rows, NULL);
  double value = point_is_finite(s, p) ? p->value + penalty_value(r, p->par) : NAN;
  if (!isfinite(limit)) *origin_value = value;
  if (!isfinite(limit) || value <= limit) return isfinite(value);
  for (int k = 1; k <= MOST_RETREATS && !(value <= limit); k++) {
    blend(r->n_par, p->par, k < MOST_RETREATS ? 0.5 : 1, s->settings->origin);
    value = k < MOST_RETREATS ? sample_objective(r, p->par, rows, NULL) : limit;
  }
  point_evaluate(s, p, 0, (request){.hessian_share = 1});
  return point_is_finite(s, p);
}

bool nested_first_point(const sirtr_state *s, point *p, double *origin_value) {
  point_evaluate(s, p, 0, (request){.hessian_share = 1});
  *origin_value = p->value;
  const size_t bytes = (size_t)s->run->n_par * sizeof(double);
  const bool at_origin = memcmp(p->par, s->settings->origin, bytes) == 0;
  return at_origin ? point_is_finite(s, p) : retreat(s, p, origin_value);
}

bool retreat_if_misled(const sirtr_state *s, point *p, double *origin_value) {
  const bool sound = point_is_finite(s, p) && p->value <= *origin_value + fabs(*origin_value);
  return sound || retreat(s, p, origin_value);
}

double curvature_share(const sirtr_state *s, int64_t rows) {
  const double share = s->settings->curvature_rows / (double)rows;
  return share > LARGEST_CURVATURE_SHARE ? 1 : share;
}
