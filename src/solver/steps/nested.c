#include "nested.h"
#include "../../linalg/vector.h"

/* A sample is slower to read than all the rows in place, so one past this share is not worth it. */
static const double LARGEST_SAMPLE = 0.25, LARGEST_CURVATURE_SHARE = 0.4;

point point_new(const run *r) {
  return (point){.par = new_copy(r->n_par, r->par),
                 .gradient = new_vector(r->n_par),
                 .curvature = new_vector(curvature_length(&r->problem->shape))};
}

void point_evaluate(const sirtr_state *s, point *p, int64_t from, request wanted) {
  problem *const terms = s->run->problem;
  const int n_par = s->run->n_par;
  const double size = (double)s->size, kept = (double)from / size;
  const ptrdiff_t length = wanted.share > 0 ? curvature_length(&terms->shape) : 0;
  wanted.par = p->par;
  wanted.rows = (sample){from, s->size, 0};
  wanted.gradient = from > 0 ? new_vector(n_par) : p->gradient;
  wanted.curvature = length == 0 ? NULL : from > 0 ? new_vector(length) : p->curvature;

  const totals sums = terms->evaluate(terms, &wanted);
  p->value = (from > 0 ? kept * p->value : 0) + sums.value / size;
  p->dispersion = (from > 0 ? kept * p->dispersion : 0) + sums.dispersion / size;
  p->exact = from == 0 && wanted.share >= 1;
  scale(n_par, from > 0 ? kept : 1 / size, p->gradient);
  scale(length, from > 0 ? kept : 1 / size, p->curvature);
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

double curvature_share(const sirtr_state *s, int64_t rows) {
  const double share = s->settings->curvature_rows / (double)rows;
  return share > LARGEST_CURVATURE_SHARE ? 1 : share;
}
