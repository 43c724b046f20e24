/* What R/path*.R asks of the solver and of the rows. */
#include "path.h"
#include "../linalg/lasso.h"
#include "../linalg/vector.h"
#include "../model/column_smooth_part.h"
#include "../model/path_pass.h"
#include "../solver/screening.h"
#include "entries.h"
#include "points.h"
#include "unpack.h"

#include <limits.h>

static const double *get_sizes(SEXP list, const char *name, R_xlen_t length) {
  const double *const values = get_doubles(list, name, length);
  for (R_xlen_t k = 0; k < XLENGTH(field(list, name)); k++) require(values[k] >= 0, name);
  return values;
}

static smooth_part get_smooth_part(const run *r, SEXP spec, SEXP settings, proximal_settings own) {
  if (!get_flag(settings, "by_columns")) {
    require(r->problem->shape.form == CURVATURE_FULL, "form");
    return matrix_smooth_part(r->problem, own.max_abs, own.unit);
  }
  const model *const m = unpack_model(spec);
  require(m->shape.n_par == model_outputs(m) * design_inputs(&m->x), "layers");
  return column_smooth_part(m, r->problem);
}

static bool report(void *function, const run *r, bool converged) {
  SEXP point = PROTECT(new_point(r->par, r->n_par, r->mean_loss, converged));
  SEXP call = PROTECT(Rf_lang2(function, point));
  SEXP answer = PROTECT(Rf_eval(call, R_BaseEnv));
  const bool go_on = as_number(answer, "reached") > 0;
  UNPROTECT(3);
  return go_on;
}

stop_reason run_penalties(run *r, sirtr_settings loop, SEXP spec, SEXP settings) {
  const proximal_settings own = {.lasso = get_sizes(settings, "lasso", r->n_par),
                                 .ridge = get_sizes(settings, "ridge", r->n_par),
                                 .prior = get_sizes(settings, "prior", r->n_par),
                                 .max_abs = get_sizes(settings, "largest", r->n_par),
                                 .unit = get_number(settings, "unit"),
                                 .precision = get_number(settings, "precision"),
                                 .keeps_to_range = get_flag(settings, "keeps_to_range")};
  const double *const penalties = get_sizes(settings, "penalties", ANY_LENGTH);
  const R_xlen_t count = XLENGTH(field(settings, "penalties"));
  SEXP reached = field(settings, "reached");
  require(r->problem->shape.n_layers == 1, "layers");
  require(count > 0 && count < INT_MAX && (Rf_isFunction(reached) || Rf_isNull(reached)),
          "penalties");
  const smooth_part loss = get_smooth_part(r, spec, settings, own);
  if (count > 1 || loss.complete || loop.bounded) loop.initial_size = (double)r->problem->n_terms;
  const penalty_path path = {penalties, (int)count, Rf_isNull(reached) ? NULL : report, reached};
  return follow_path(r, &loop, loss, own, path);
}

/* Puts a matrix in a list, with a column for each fold and `length` numbers for each point. */
static double *new_sums(SEXP list, int position, const path_request *r, R_xlen_t length) {
  require((double)length * r->points < INT_MAX, "points");
  SET_VECTOR_ELT(list, position, Rf_allocMatrix(REALSXP, (int)length * r->points, r->folds));
  return REAL(VECTOR_ELT(list, position));
}

/* `wanted` holds the numbers of points and folds, and may hold the rest of a path_request. */
SEXP evaluate_path(SEXP spec, SEXP par, SEXP wanted) {
  const char *names[] = {"value", "gradient", "curvature", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  const model *const m = unpack_model(spec);
  require(m->loss && m->shape.n_layers == 1 && m->shape.form < CURVATURE_KRONECKER, "model");
  path_request r = {.points = get_count(wanted, "points", 1),
                    .folds = get_count(wanted, "folds", 1),
                    .par = as_doubles(par, ANY_LENGTH, "par")};
  require((double)r.points * r.folds < INT_MAX, "points");
  const R_xlen_t sums = (R_xlen_t)r.points * r.folds, n_par = m->shape.n_par;
  r.par_by_fold = XLENGTH(par) != r.points * n_par;
  require(!r.par_by_fold || XLENGTH(par) == sums * n_par, "par");
  if (!Rf_isNull(field(wanted, "fold"))) r.fold = get_integers(wanted, "fold", m->x.rows);
  if (!Rf_isNull(field(wanted, "limits"))) r.limits = get_doubles(wanted, "limits", 2);

  r.value = new_sums(result, 0, &r, 1);
  if (get_flag(wanted, "gradient")) r.gradient = new_sums(result, 1, &r, n_par);
  if (get_flag(wanted, "curvature"))
    r.curvature = new_sums(result, 2, &r, curvature_length(&m->shape));
  run_path_pass(m, &r);
  UNPROTECT(1);
  return result;
}

/* The mean of two in a list of Hessians, with a share for the second. It may be put in `room`. */
static const double *blend_hessians(SEXP hessians, const int pair[2], double share,
                                    ptrdiff_t length, double **room) {
  const double *both[2];
  for (int k = 0; k < 2; k++) {
    require(pair[k] >= 1 && pair[k] <= XLENGTH(hessians), "hessians");
    both[k] = as_doubles(VECTOR_ELT(hessians, pair[k] - 1), length, "hessians");
  }
  if (pair[0] == pair[1] || share == 0) return both[0];
  if (!*room) *room = new_vector(length);
  copy(length, both[0], *room);
  blend(length, *room, share, both[1]);
  return *room;
}

/* A proximal Newton step for each of the penalties. `models` has the factors of the penalty, and
 * each one's centre, gradient, pair of Hessians and share. Where the centre is the last one's too,
 * the search starts from that one's answer. */
SEXP proximal_steps(SEXP models, SEXP penalties, SEXP enough) {
  const char *names[] = {"par", "decrement", "change", "solved", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  const double *const penalty = as_doubles(penalties, ANY_LENGTH, "penalties");
  const double *const lasso = get_sizes(models, "lasso", ANY_LENGTH);
  const int size = LENGTH(field(models, "lasso"));
  const R_xlen_t count = XLENGTH(penalties);
  const double *const ridge = get_sizes(models, "ridge", size);
  const double *const centre = get_doubles(models, "centre", count * size);
  const double *const gradient = get_doubles(models, "gradient", count * size);
  const int *const pairs = get_integers(models, "pairs", 2 * count);
  const double *const shares = get_doubles(models, "shares", count);
  const double *const small = as_doubles(enough, count, "enough");
  double *const par = REAL(new_element(result, 0, REALSXP, count * size));
  double *const decrement = REAL(new_element(result, 1, REALSXP, count));
  double *const change = REAL(new_element(result, 2, REALSXP, count));
  int *const solved = LOGICAL(new_element(result, 3, LGLSXP, count));

  hessian h = matrix_hessian(size);
  lasso_work *const work = lasso_work_new(size);
  double *blended = NULL;
  subproblem q = {.h = &h,
                  .set = {(int *)R_alloc((size_t)size + 1, sizeof(int)), size},
                  .net = {new_vector(size), new_vector(size)}};
  for (int j = 0; j < size; j++) q.set.index[j] = j;
  for (R_xlen_t k = 0; k < count; k++) {
    double *const z = par + k * size;
    q.centre = centre + k * size;
    q.gradient = gradient + k * size;
    q.enough = small[k];
    const size_t bytes = (size_t)size * sizeof(double);
    copy(size, k > 0 && memcmp(q.centre, q.centre - size, bytes) == 0 ? z - size : q.centre, z);
    if (k == 0 || shares[k] != shares[k - 1] || pairs[2 * k] != pairs[2 * k - 2] ||
        pairs[2 * k + 1] != pairs[2 * k - 1]) {
      hessian_read(&h, blend_hessians(get_list(models, "hessians", ANY_LENGTH), pairs + 2 * k,
                                      shares[k], (ptrdiff_t)size * size, &blended));
    }
    scale_net(size, lasso, ridge, penalty[k], q.net);
    const lasso_result own = lasso_solve(&q, work, z);
    decrement[k] = 2 * own.reduction;
    change[k] = -own.reduction - net_change(q.net, q.set, q.centre, z);
    solved[k] = own.solved;
  }
  UNPROTECT(1);
  return result;
}
