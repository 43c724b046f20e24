/* The proximal model at the present point: its subproblem, its working set, and the point's moves.
 *
 * Where a gradient can be had column by column, steps keep to a working set. It is chosen by the
 * strong rule (Tibshirani and others, 2012), and grows until no column outside it is in violation.
 */
#include "../../linalg/vector.h"
#include "nested.h"
#include "proximal_state.h"

double proximal_noise(const sirtr_state *s) {
  const proximal *const m = s->model;
  return m->here.mean.dispersion / (double)s->size;
}

double proximal_enough(const sirtr_state *s) {
  return fmax(s->settings->tolerance * proximal_noise(s), s->settings->resolution);
}

double proximal_objective(proximal *m, const location *at) {
  for (int a = 0; a < at->set.count; a++) m->step[at->set.index[a]] = 0;
  return at->mean.value + net_change(m->net, at->set, m->step, at->par);
}

double proximal_violation(const proximal *m) {
  double squares = 0;
  for (int a = 0; a < m->here.set.count; a++) {
    const int j = m->here.set.index[a];
    const double own = violation(m->net, j, m->here.par[j], m->here.gradient[j]);
    squares += own * own;
  }
  return sqrt(squares);
}

double proximal_step_to(proximal *m, const double *par) {
  double squares = 0;
  for (int a = 0; a < m->here.set.count; a++) {
    const int j = m->here.set.index[a];
    m->step[j] = par[j] - m->here.par[j];
    squares += m->step[j] * m->step[j];
  }
  return sqrt(squares);
}

/* A loss without curvature would give an endless step. One with a slope g cannot fall for further
 * than value / g, so a curvature far below g^2 / value is harmless. */
static double least_damping(const sirtr_state *s) {
  if (s->settings->quadratic) return 0;
  const double slope = proximal_violation(s->model);
  return s->value > 0 ? 1e-6 * slope * slope / s->value : 0;
}

/* The residual at which a member's violation would be a twentieth of its penalty. Where columns
 * outnumber rows only the penalty picks the answer, so a tiny one needs a residual below this. */
static double penalty_residual(const sirtr_state *s) {
  const proximal *const m = s->model;
  double least = INFINITY;
  for (int a = 0; a < m->here.set.count && !s->settings->kinked; a++) {
    const int j = m->here.set.index[a];
    const double slack = m->net.lasso[j] / 20, own = slack * slack / m->loss.h.diagonal[j];
    if (slack > 0 && m->here.par[j] != 0 && own < least) least = own;
  }
  return fmax(least, s->settings->resolution);
}

lasso_result proximal_minimise(const sirtr_state *s, double damping, double *par) {
  proximal *const m = s->model;
  const double precision = m->settings.precision;
  const double wanted =
      s->settings->kinked ? s->run->barrier / (double)s->size : proximal_enough(s);
  const double enough = fmin(precision * wanted, penalty_residual(s));
  const bool in_full = s->settings->quadratic || enough < 1e-3 * precision * wanted;
  const subproblem q = {.h = &m->loss.h,
                        .set = m->here.set,
                        .centre = m->here.par,
                        .gradient = m->here.gradient,
                        .net = m->net,
                        .damping = damping,
                        .enough = enough,
                        .forcing = in_full ? 0 : 0.01 * precision,
                        .keeps_to_range = m->settings.keeps_to_range};
  return lasso_solve(&q, m->work, par);
}

void proximal_settle(sirtr_state *s) {
  proximal *const m = s->model;
  s->value = proximal_objective(m, &m->here);
  copy_on(m->here.set, m->here.par, m->target);
  const lasso_result model = proximal_minimise(s, least_damping(s), m->target);
  m->decrement = fmax(2 * model.reduction, 0);
  m->solved = model.solved;
  copy_on(m->here.set, m->here.par, s->run->par);
  s->run->mean_loss = sample_is_whole(s) && s->run->barrier == 0 ? m->here.mean.value : NAN;
}

bool proximal_admit(proximal *m, double share) {
  if (!m->complete) m->loss.complete(&m->loss, &m->here, m->candidates);
  m->complete = true;
  if (!working_set_grow(&m->active, m->candidates, m->net.lasso, m->here.gradient, share))
    return false;
  m->here.set = m->trial.set = m->active.set;
  m->loss.widen(&m->loss, m->here.set);
  return true;
}

bool proximal_evaluate(sirtr_state *s) {
  proximal *const m = s->model;
  m->loss.evaluate(&m->loss, s, &m->here, HESSIAN_SERVES);
  m->evaluated = is_finite(&m->here);
  m->complete = false;
  if (m->evaluated) m->loss.accept(&m->loss, NULL, &m->here);
  return m->evaluated;
}

void proximal_accept(proximal *m) {
  m->loss.accept(&m->loss, &m->here, &m->trial);
  const location left = m->here;
  m->here = m->trial;
  m->trial = left;
  m->complete = false;
}

/* The predictor of a continuation method: the line through the last two answers, with zeros where
 * it changes a sign. Least squares is linear in the penalty between changes of the active set. Near
 * separation, a logit is linear in its logarithm. So other losses take the square root. */
void proximal_extrapolate(sirtr_state *s) {
  proximal *const m = s->model;
  const double power = s->settings->quadratic ? 1 : 0.5, last = pow(m->answered[0], power);
  const double share = (last - pow(s->run->penalty, power)) / (pow(m->answered[1], power) - last);
  if (!(m->answered[1] > 0 && share > 0 && share < 2) || s->settings->bounded ||
      s->settings->kinked)
    return;
  for (int a = 0; a < m->here.set.count; a++) {
    const int j = m->here.set.index[a];
    const double own = m->answers[0][j], next = own + share * (own - m->answers[1][j]);
    m->trial.par[j] = next * own > 0 || m->net.lasso[j] == 0 ? next : 0;
  }
  m->loss.evaluate(&m->loss, s, &m->trial, HESSIAN_SERVES);
  if (is_finite(&m->trial) && proximal_objective(m, &m->trial) < proximal_objective(m, &m->here))
    proximal_accept(m);
}
