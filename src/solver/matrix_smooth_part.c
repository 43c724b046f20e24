/* The Hessian is a matrix, which may cost many gradients. So it is estimated from rows picked by
 * their leverage, kept until it goes stale, and corrected meanwhile by the BFGS formula. */
#include "../kernels/coordinate.h"
#include "../kernels/scratch.h"
#include "../linalg/cholesky.h"
#include "../linalg/vector.h"
#include "smooth_part.h"
#include "steps/nested.h"

#include <R_ext/Random.h>

/* A matrix is stale once a parameter has moved a linear predictor by this many units. */
static const double LONG_DRIFT = 0.7;
/* Costs are in evaluations of the sample. A slight one is always paid. One that would only speed
 * the steps up is paid once a step has been taken for each PAID_BY_A_STEP of it. */
static const double SLIGHT_COST = 0.1, PAID_BY_A_STEP = 3;

typedef struct {
  problem *terms;
  int size;
  const double *max_abs;
  double unit;
  double *matrix, *offered; /* in use; and the last evaluation's, if `renewed` */
  double *origin;           /* where the matrix in use was computed */
  double *probes, *step, *change, *product;
  const double **columns;
  cholesky factor;
  int64_t rows;   /* of the sample that the matrix belongs to; zero before there is one */
  int steps;      /* since then */
  double barrier; /* at the last evaluation */
  bool renewed;
} state;

static double drift(const state *m, const double *par) {
  double most = 0;
  for (int j = 0; j < m->size; j++) most = fmax(most, fabs(par[j] - m->origin[j]) * m->max_abs[j]);
  return most / m->unit;
}

static bool is_due(const state *m, const sirtr_state *s, const double *par, verdict last) {
  if (m->rows != s->size || last == HESSIAN_MISLED || drift(m, par) > LONG_DRIFT) return true;
  if (s->run->barrier > 0 || m->barrier > 0) return true;
  const int64_t all = m->terms->n_terms;
  const double share = fmax((double)s->size / (double)all, curvature_share(s, all));
  const double cost = s->settings->curvature_cost / share;
  return cost <= SLIGHT_COST || (last == HESSIAN_IS_SLOW && PAID_BY_A_STEP * m->steps >= cost);
}

/* Random vectors u for which u'Hu is about one. The diagonal is raised by a thousandth of one
 * row's curvature, so that a column which the matrix has missed gets its rows picked. */
static const double *draw_probes(state *m) {
  for (int j = 0; j < m->size; j++) m->step[j] = 1e-3 * m->matrix[0] / (double)m->rows;
  cholesky_factor(&m->factor, m->matrix, m->step);
  const double entry = 1 / sqrt(m->size);
  GetRNGstate();
  for (int k = 0; k < N_PROBES * m->size; k++) m->probes[k] = unif_rand() < 0.5 ? entry : -entry;
  PutRNGstate();
  for (ptrdiff_t u = 0; u < N_PROBES; u++) cholesky_colour(&m->factor, m->probes + u * m->size);
  return m->probes;
}

static void evaluate(smooth_part *self, const sirtr_state *s, location *at, verdict last) {
  state *const m = self->data;
  request wanted = {.par = at->par, .rows = {0, s->size, 0}, .gradient = at->gradient};
  wanted.barrier = s->run->barrier;
  m->renewed = is_due(m, s, at->par, last);
  if (m->renewed) {
    wanted.curvature = m->offered;
    wanted.hessian_share = m->rows == 0 || last == HESSIAN_MISLED ? 1 : curvature_share(s, s->size);
    if (wanted.hessian_share < 1) wanted.probes = draw_probes(m);
  }
  const totals sums = m->terms->evaluate(m->terms, &wanted);
  const double size = (double)s->size;
  at->mean = (totals){.value = sums.value / size, .dispersion = sums.dispersion / size};
  scale(m->size, 1 / size, at->gradient);
  if (m->renewed) scale((ptrdiff_t)m->size * m->size, 1 / size, m->offered);
  m->rows = s->size;
  m->barrier = wanted.barrier;
}

/* A pair is left out if it disagrees with the matrix a hundredfold, as then it is rounding. */
static void update_bfgs(state *m, const location *from, const location *to) {
  const ptrdiff_t size = m->size;
  add_scaled(size, to->par, -1, from->par, m->step);
  add_scaled(size, to->gradient, -1, from->gradient, m->change);
  const coordinate_loops *const loops = current_coordinate_loops();
  for (ptrdiff_t j = 0; j < size; j++) m->columns[j] = m->matrix + j * size;
  loops->dot_many(m->size, m->size, m->columns, m->step, m->product);
  const double seen = dot(size, m->step, m->change), expected = dot(size, m->step, m->product);
  if (!(seen > 0.01 * expected && seen < 100 * expected)) return;
  const double *const both[] = {m->change, m->product};
  for (ptrdiff_t j = 0; j < size; j++) {
    const double by[] = {m->change[j] / seen, -m->product[j] / expected};
    loops->add_many(m->size, 2, both, by, m->matrix + j * size);
  }
}

static void accept(smooth_part *self, const location *from, const location *to) {
  state *const m = self->data;
  if (m->renewed) {
    swap(&m->matrix, &m->offered);
    copy(m->size, to->par, m->origin);
    m->steps = 0;
  } else if (from) {
    update_bfgs(m, from, to);
    m->steps++;
  }
  hessian_read(&self->h, m->matrix);
}

smooth_part matrix_smooth_part(problem *terms, const double *max_abs, double unit) {
  const int size = terms->shape.n_par;
  state *const m = NEW(state);
  *m = (state){.terms = terms,
               .size = size,
               .max_abs = max_abs,
               .unit = unit,
               .matrix = new_vector((ptrdiff_t)size * size),
               .offered = new_vector((ptrdiff_t)size * size),
               .origin = new_vector(size),
               .probes = new_vector((ptrdiff_t)N_PROBES * size),
               .step = new_vector(size),
               .change = new_vector(size),
               .product = new_vector(size),
               .columns = SCRATCH(const double *, size),
               .factor = cholesky_new((matrix_shape){size, false})};
  return (smooth_part){
      .h = matrix_hessian(size), .evaluate = evaluate, .accept = accept, .data = m};
}
