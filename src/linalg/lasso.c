/* Two methods share the work. The active-set method of active_set.c is the faster wherever a
 * Cholesky factor of the face is affordable. Sweeps are used until they have cost as much as that
 * factor and its solves would, and for a face that is too large for one.
 *
 * Coordinate descent soon finds which parameters are zero, but it crawls where columns are
 * correlated. So sweeps alternate with conjugate gradients on the face that they have found, where
 * the signs are fixed and the problem is smooth. See Wen, Yin, Goldfarb and Zhang (2010). */
#include "lasso.h"
#include "../kernels/interrupt.h"
#include "../kernels/scratch.h"
#include "active_set.h"
#include "vector.h"

enum { MOST_ROUNDS = 200, STEPS_BETWEEN_INTERRUPTS = 16 };

/* Sweeps go on while each leaves less than this share of the residual. */
static const double GOOD_SWEEP = 0.3;
/* A change of less than this share of a parameter is rounding. */
static const double ROUNDING = 4e-15;

/* Each vector has a number for each member of the face. */
struct lasso_work {
  active_set *factored;
  double spent, budget; /* multiplications that the sweeps have used, and may use */
  bool crawled;         /* whether they have used more than even a dear factor would */
  index_set face;
  double *value, *residual, *direction, *product;
  double *extra;   /* what the ridge and the damping add to the diagonal */
  double *inverse; /* of the diagonal, as a preconditioner; zero once the member has left */
  double *sign;    /* that the member must keep, or zero if it has no lasso penalty */
};

lasso_work *lasso_work_new(int size) {
  lasso_work *const w = NEW(lasso_work);
  *w = (lasso_work){.factored = active_set_new(size),
                    .face = {SCRATCH(int, size), 0},
                    .value = new_vector(size),
                    .residual = new_vector(size),
                    .direction = new_vector(size),
                    .product = new_vector(size),
                    .extra = new_vector(size),
                    .inverse = new_vector(size),
                    .sign = new_vector(size)};
  return w;
}

void scale_net(int size, const double *lasso, const double *ridge, double penalty,
               elastic_net out) {
  for (int j = 0; j < size; j++) {
    out.lasso[j] = isinf(lasso[j]) ? INFINITY : penalty * lasso[j];
    out.ridge[j] = isinf(lasso[j]) ? 0 : penalty * ridge[j];
  }
}

double net_change(elastic_net net, index_set set, const double *from, const double *to) {
  double sum = 0;
  for (int a = 0; a < set.count; a++) {
    const int j = set.index[a];
    if (to[j] == from[j] || isinf(net.lasso[j])) continue;
    sum += net.lasso[j] * (fabs(to[j]) - fabs(from[j])) +
           0.5 * net.ridge[j] * (to[j] - from[j]) * (to[j] + from[j]);
  }
  return sum;
}

static double soft_threshold(double x, double by) { return x > by ? x - by : x < -by ? x + by : 0; }

double violation(elastic_net net, int j, double par, double gradient) {
  if (par == 0) return soft_threshold(gradient, net.lasso[j]);
  return gradient + net.ridge[j] * par + copysign(net.lasso[j], par);
}

static double smooth_slope(const subproblem *q, int j, double z) {
  return q->gradient[j] + q->h->slope(q->h, j) + q->net.ridge[j] * z +
         q->damping * (z - q->centre[j]);
}

static double product_cost(const subproblem *q, index_set set) {
  double cost = 0;
  for (int a = 0; a < set.count; a++) cost += q->h->cost(q->h, set.index[a]);
  return cost;
}

/* Returns the residual, as it was when each parameter's turn came. */
static double sweep(const subproblem *q, double *z) {
  double residual = 0;
  for (int a = 0; a < q->set.count; a++) {
    const int j = q->set.index[a];
    const double curvature = model_diagonal(q, j);
    const double pull =
        soft_threshold(curvature * z[j] - smooth_slope(q, j, z[j]), q->net.lasso[j]);
    if (pull != 0 && !(curvature > 0)) continue;
    const double next = pull == 0 ? 0 : pull / curvature, change = next - z[j];
    if (fabs(change) <= ROUNDING * fabs(z[j])) continue;
    q->h->move(q->h, j, change);
    z[j] = next;
    residual += curvature * change * change;
  }
  return residual;
}

/* The diagonal over the ridge, on average. */
static double ridge_scale(const subproblem *q) {
  double sum = 0;
  int count = 0;
  for (int a = 0; a < q->set.count; a++) {
    const int j = q->set.index[a];
    if (q->net.ridge[j] > 0) sum += model_diagonal(q, j) / q->net.ridge[j];
    count += q->net.ridge[j] > 0;
  }
  return sum / count;
}

/* Returns the residual on the face. */
static double open_face(const subproblem *q, lasso_work *w, const double *z) {
  const double by_ridge = q->keeps_to_range ? ridge_scale(q) : 0;
  double residual = 0;
  int count = 0;
  for (int a = 0; a < q->set.count; a++) {
    const int j = q->set.index[a];
    if ((z[j] == 0 && q->net.lasso[j] > 0) || !(model_diagonal(q, j) > 0)) continue;
    w->face.index[count] = j;
    w->value[count] = z[j];
    w->sign[count] = q->net.lasso[j] > 0 ? copysign(1, z[j]) : 0;
    w->extra[count] = q->net.ridge[j] + q->damping;
    const double scaled = by_ridge * q->net.ridge[j];
    w->inverse[count] = 1 / (scaled > 0 ? scaled : model_diagonal(q, j));
    w->residual[count] = -smooth_slope(q, j, z[j]) - w->sign[count] * q->net.lasso[j];
    w->direction[count] = w->inverse[count] * w->residual[count];
    residual += w->direction[count] * w->residual[count];
    count++;
  }
  w->face.count = count;
  return residual;
}

/* Shortens a step to end where the first member reaches zero, and returns that member, or -1. */
static int first_zero(const lasso_work *w, double *length) {
  int first = -1;
  for (int a = 0; a < w->face.count; a++) {
    if (w->sign[a] * (w->value[a] + *length * w->direction[a]) < 0) {
      *length = -w->value[a] / w->direction[a];
      first = a;
    }
  }
  return first;
}

/* One step of preconditioned conjugate gradients. A member that reaches zero leaves the face.
 * Polak and Ribiere's formula lets the others keep their momentum. Returns the new residual. */
static double conjugate_step(const subproblem *q, lasso_work *w, double residual) {
  const int count = w->face.count;
  q->h->times(q->h, w->face, w->direction, w->face, w->product);
  for (int a = 0; a < count; a++) w->product[a] += w->extra[a] * w->direction[a];
  const double curvature = dot(count, w->direction, w->product);
  double length = dot(count, w->direction, w->residual) / curvature;
  if (!(curvature > 0) || !isfinite(length)) return 0;
  const int left = first_zero(w, &length);
  add_scaled(count, w->value, length, w->direction, w->value);
  add_scaled(count, w->residual, -length, w->product, w->residual);
  if (left >= 0) w->value[left] = w->direction[left] = w->inverse[left] = 0;

  double next = 0, turn = 0;
  for (int a = 0; a < count; a++) {
    next += w->inverse[a] * w->residual[a] * w->residual[a];
    turn -= w->inverse[a] * w->residual[a] * w->product[a];
  }
  const double momentum = fmax(length * turn / residual, 0);
  for (int a = 0; a < count; a++) {
    w->direction[a] = w->inverse[a] * w->residual[a] + momentum * w->direction[a];
  }
  return next;
}

/* Returns whether the residual fell to `enough`, or to a share `forcing` of what it was. */
static bool descend_face(const subproblem *q, lasso_work *w, double enough, double forcing,
                         double *z) {
  double residual = open_face(q, w, z);
  const double goal = fmax(enough, forcing * residual);
  /* Without rounding, there would be no more steps than members. */
  const int most = 20 + 10 * w->face.count;
  const double cost = product_cost(q, w->face);
  for (int k = 1; k <= most && residual > goal && w->spent < w->budget; k++) {
    w->spent += cost;
    residual = conjugate_step(q, w, residual);
    if (k % STEPS_BETWEEN_INTERRUPTS == 0) check_interrupt();
  }
  for (int a = 0; a < w->face.count; a++) {
    const int j = w->face.index[a];
    q->h->move(q->h, j, w->value[a] - z[j]);
    z[j] = w->value[a];
  }
  return residual <= goal;
}

static double reduction(const subproblem *q, const double *z) {
  double change = net_change(q->net, q->set, q->centre, z);
  for (int a = 0; a < q->set.count; a++) {
    const int j = q->set.index[a];
    const double step = z[j] - q->centre[j];
    if (step != 0) change += step * (q->gradient[j] + 0.5 * q->h->slope(q->h, j));
  }
  return -change;
}

static bool alternate(const subproblem *q, lasso_work *work, double *z) {
  double residual = sweep(q, z), before = INFINITY;
  const double goal = fmax(q->enough, q->forcing * residual);
  const double cost = product_cost(q, q->set);
  for (int round = 0; round < MOST_ROUNDS && residual > goal && work->spent < work->budget;
       round++) {
    work->spent += cost;
    const bool crawls = residual > GOOD_SWEEP * before;
    if (crawls) descend_face(q, work, goal / 2, 0, z);
    before = crawls ? 0 : residual;
    residual = sweep(q, z);
    check_interrupt();
  }
  return residual <= goal;
}

static lasso_result solve_by_sweeps(const subproblem *q, lasso_work *work, double budget,
                                    double *z) {
  work->budget = budget;
  q->h->reset(q->h);
  for (int a = 0; a < q->set.count; a++) {
    const int j = q->set.index[a];
    if (z[j] != q->centre[j]) q->h->move(q->h, j, z[j] - q->centre[j]);
  }
  const bool solved =
      q->keeps_to_range ? descend_face(q, work, q->enough, q->forcing, z) : alternate(q, work, z);
  return (lasso_result){reduction(q, z), solved};
}

lasso_result lasso_solve(const subproblem *q, lasso_work *work, double *z) {
  if (q->keeps_to_range) return solve_by_sweeps(q, work, INFINITY, z);
  active_set_costs price = active_set_price(q, work->factored, z);
  const bool stays = work->crawled && price.each > 0;
  if (!stays) work->spent = fmax(work->spent, 0) - price.each;
  if (!stays && price.start > work->spent) {
    const lasso_result swept = solve_by_sweeps(q, work, price.start, z);
    if (swept.solved || isinf(price.start)) return swept;
    work->crawled = price.each > 0;
    price = active_set_price(q, work->factored, z);
  }
  if (isfinite(price.start)) {
    const lasso_result factored = active_set_solve(q, work->factored, z);
    work->spent = 0;
    if (factored.solved) return factored;
  }
  work->crawled = false;
  return solve_by_sweeps(q, work, INFINITY, z);
}
