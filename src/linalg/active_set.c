/* On a face, where the signs are fixed and the other parameters are zero, the subproblem is the
 * linear system H step = pull, where `pull` is minus the violation of the optimality conditions.
 * Each round takes one product with H:
 *
 *   1. The zeros that are pulled harder than any member join the face, all at once.
 *   2. The factor of face_factor.h gives a step that keeps the signs. Members may leave on the way.
 *   3. The step's length minimises the subproblem itself, so every round lowers it.
 *
 * Where the factor is exact, a round solves its face. Where H has moved since, the rounds on one
 * face are those of preconditioned conjugate gradients. The factor is kept from one subproblem to
 * the next, and is renewed once such rounds have cost as much as a new one. */
#include "active_set.h"
#include "../kernels/interrupt.h"
#include "../kernels/scratch.h"
#include "face_factor.h"
#include "vector.h"

enum { LARGEST_FACE = 4000, MOST_ROUNDS = 300 };

/* A subproblem takes the time of about so many solves with the factor, with its updates. */
static const double SOLVES_A_SUBPROBLEM = 25;
/* A matrix product does so many multiplications in the time that a product with a vector does one.
 */
static const double MATRIX_SPEED = 4;
/* A zero whose gradient passes its penalty by less than this share is a tie, and stays zero. So
 * does the copy of a column that is in the model. */
static const double TIE = 1e-10;
/* The residual can understate what is left to gain, by as much as the condition number. So one
 * round is always taken, unless the residual is below this share of what is enough. */
static const double NOTHING_LEFT = 1e-8;

struct active_set {
  face_factor factor;
  double wasted; /* multiplications that a fresh factor would have saved */
  index_set moving;
  double *packed; /* the step, for each member of `moving` */
  /* For each member of the set: H (z - centre), H times the step, and the same for the last step.
   */
  double *moved, *product, *last_product;
  /* For each parameter. `sign` is NaN off the face, and zero where there is no lasso penalty. */
  double *pull, *sign, *step, *last_step;
  bool conjugate; /* whether the last step ended at the minimum along it, inside its face */
};

active_set *active_set_new(int n_par) {
  active_set *const w = NEW(active_set);
  *w = (active_set){.factor = face_factor_new(n_par, n_par < LARGEST_FACE ? n_par : LARGEST_FACE),
                    .moving = {SCRATCH(int, n_par), 0},
                    .packed = new_vector(n_par),
                    .moved = new_vector(n_par),
                    .product = new_vector(n_par),
                    .last_product = new_vector(n_par),
                    .pull = new_vector(n_par),
                    .sign = new_vector(n_par),
                    .step = new_vector(n_par),
                    .last_step = new_vector(n_par)};
  return w;
}

/* A factor of `size` rows, whose columns take `cost` multiplications in a product. */
static double factor_cost(const subproblem *q, double size, double cost) {
  return size * cost * q->h->block_share / 2 + size * size * size / (6 * MATRIX_SPEED);
}

active_set_costs active_set_price(const subproblem *q, const active_set *w, const double *z) {
  const bool under_way = w->factor.l.size > 0;
  double size = 0, cost = 0;
  for (int a = 0; a < q->set.count; a++) {
    const int j = q->set.index[a];
    const bool enters = !under_way && fabs(q->gradient[j]) > q->net.lasso[j];
    if (z[j] == 0 && q->net.lasso[j] > 0 && !enters) continue;
    size++;
    cost += q->h->cost(q->h, j);
  }
  if (size > w->factor.l.most) return (active_set_costs){INFINITY, 0};
  const double start = fmax(factor_cost(q, size, cost) - cost, 0);
  if (size * size > cost) return (active_set_costs){start, SOLVES_A_SUBPROBLEM * size * size};
  return (active_set_costs){under_way ? 0 : start, 0};
}

/* out = H step, on the set. */
static void multiply(const subproblem *q, active_set *w, double *out) {
  w->moving.count = 0;
  for (int a = 0; a < q->set.count; a++) {
    const int j = q->set.index[a];
    if (w->step[j] == 0) continue;
    w->moving.index[w->moving.count] = j;
    w->packed[w->moving.count++] = w->step[j];
  }
  if (w->moving.count > 0) q->h->times(q->h, w->moving, w->packed, q->set, out);
  if (w->moving.count == 0) clear(q->set.count, out);
}

/* Sets `pull`, and returns the residual. A parameter without curvature is left to the sweeps. */
static double find_pulls(const subproblem *q, active_set *w, const double *z) {
  double residual = 0;
  for (int a = 0; a < q->set.count; a++) {
    const int j = q->set.index[a];
    const double slope = q->gradient[j] + w->moved[a] + q->damping * (z[j] - q->centre[j]);
    const double pull = -violation(q->net, j, z[j], slope), diagonal = model_diagonal(q, j);
    const bool stays = z[j] == 0 && (fabs(pull) <= TIE * q->net.lasso[j] || diagonal == 0);
    w->pull[j] = stays ? 0 : pull;
    if (w->pull[j] != 0) residual += pull * pull / diagonal;
  }
  return residual;
}

/* Sets `sign`, and returns the size of the face. */
static int choose_face(const subproblem *q, active_set *w, const double *z) {
  double hardest = 0;
  for (int a = 0; a < q->set.count; a++) {
    const int j = q->set.index[a];
    if (z[j] != 0 && fabs(w->pull[j]) > hardest) hardest = fabs(w->pull[j]);
  }
  for (int i = 0; i < w->factor.l.size; i++) w->sign[w->factor.member[i]] = NAN;
  int size = 0;
  for (int a = 0; a < q->set.count; a++) {
    const int j = q->set.index[a];
    const double lasso = q->net.lasso[j];
    const bool joins = z[j] != 0 || lasso == 0 || fabs(w->pull[j]) > hardest + TIE * lasso;
    const double sign = lasso == 0 ? 0 : copysign(1, z[j] != 0 ? z[j] : w->pull[j]);
    w->sign[j] = joins && model_diagonal(q, j) > 0 ? sign : NAN;
    size += !isnan(w->sign[j]);
  }
  return size;
}

/* u'(H + ridge + damping)v, given Hv. The factor's jitter is counted too, or else a step along
 * collinear columns would have no end. */
static double inner_product(const subproblem *q, const double *u, const double *v,
                            const double *product) {
  double sum = 0;
  for (int a = 0; a < q->set.count; a++) {
    const int j = q->set.index[a];
    const double extra = q->net.ridge[j] + q->damping + FACE_JITTER * q->h->diagonal[j];
    sum += u[j] * (product[a] + extra * v[j]);
  }
  return sum;
}

static void make_conjugate(const subproblem *q, active_set *w) {
  const double share = inner_product(q, w->step, w->last_step, w->last_product) /
                       inner_product(q, w->last_step, w->last_step, w->last_product);
  add_scaled(q->set.count, w->product, -share, w->last_product, w->product);
  for (int a = 0; a < q->set.count; a++) {
    w->step[q->set.index[a]] -= share * w->last_step[q->set.index[a]];
  }
}

static double best_length(const subproblem *q, const active_set *w) {
  double slope = 0;
  for (int a = 0; a < q->set.count; a++)
    slope += w->pull[q->set.index[a]] * w->step[q->set.index[a]];
  return slope / inner_product(q, w->step, w->step, w->product);
}

/* The length at which a parameter reaches zero, if the step takes it that way. */
static double length_to_zero(const active_set *w, int j, const double *z) {
  return w->sign[j] * w->step[j] < 0 ? -z[j] / w->step[j] : INFINITY;
}

/* Goes no further than the first zero, and returns the length that it took. */
static double advance(const subproblem *q, active_set *w, double length, double *z) {
  for (int a = 0; a < q->set.count; a++) {
    const double own = length_to_zero(w, q->set.index[a], z);
    if (own < length) length = own;
  }
  for (int a = 0; a < q->set.count; a++) {
    const int j = q->set.index[a];
    z[j] = length_to_zero(w, j, z) <= length ? 0 : z[j] + length * w->step[j];
  }
  add_scaled(q->set.count, w->moved, length, w->product, w->moved);
  swap(&w->step, &w->last_step);
  swap(&w->product, &w->last_product);
  return length;
}

/* Counts a round that an exact factor would not have needed. */
static void count_waste(const subproblem *q, active_set *w) {
  const double size = w->factor.l.size;
  double cost = 0;
  for (int i = 0; i < w->factor.l.size; i++) cost += q->h->cost(q->h, w->factor.member[i]);
  w->wasted += cost + size * size;
  if (w->wasted < factor_cost(q, size, cost)) return;
  face_factor_clear(&w->factor);
  w->wasted = 0;
  w->conjugate = false;
}

/* Returns false if it could not go on. */
static bool take_round(const subproblem *q, active_set *w, bool first, double *z) {
  if (choose_face(q, w, z) > w->factor.l.most) return false;
  const int changes = face_factor_set(&w->factor, q, w->sign);
  for (int a = 0; a < q->set.count; a++) w->step[q->set.index[a]] = 0;
  const int left = face_factor_step(&w->factor, z, w->sign, w->pull, w->step);
  multiply(q, w, w->product);
  if (w->conjugate && left == 0) make_conjugate(q, w);
  const double best = best_length(q, w);
  if (!(best > 0 && isfinite(best))) return false;
  /* Only a whole step puts those that left at zero. It descends if the best is over half of it. */
  const bool poor = left > 0 && best < 0.6;
  w->conjugate = advance(q, w, left > 0 && !poor ? 1 : best, z) == best && left == 0;
  if (poor || (!first && changes == 0)) count_waste(q, w);
  return true;
}

static double reduction(const subproblem *q, const active_set *w, const double *z) {
  double change = net_change(q->net, q->set, q->centre, z);
  for (int a = 0; a < q->set.count; a++) {
    const int j = q->set.index[a];
    change += (z[j] - q->centre[j]) * (q->gradient[j] + 0.5 * w->moved[a]);
  }
  return -change;
}

lasso_result active_set_solve(const subproblem *q, active_set *w, double *z) {
  for (int a = 0; a < q->set.count; a++) {
    const int j = q->set.index[a];
    if (isinf(q->net.lasso[j])) z[j] = 0;
    w->step[j] = z[j] - q->centre[j];
  }
  multiply(q, w, w->moved);
  w->conjugate = false;
  double residual = find_pulls(q, w, z);
  const double goal = fmax(q->enough, q->forcing * residual);
  for (int round = 0; round < MOST_ROUNDS && isfinite(residual); round++) {
    if (residual <= (round == 0 ? NOTHING_LEFT * goal : goal)) break;
    if (!take_round(q, w, round == 0, z)) break;
    residual = find_pulls(q, w, z);
    check_interrupt();
  }
  const bool solved = isfinite(residual) && residual <= goal;
  if (!solved) face_factor_clear(&w->factor);
  return (lasso_result){reduction(q, w, z), solved};
}
