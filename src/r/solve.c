/* Runs a solver on a model or on R callbacks. */
#include "../linalg/vector.h"
#include "../model/member.h"
#include "../model/sampled_model.h"
#include "../solver/ensemble.h"
#include "../solver/sirtr.h"
#include "../solver/trish.h"
#include "callbacks.h"
#include "entries.h"
#include "path.h"
#include "unpack.h"

typedef enum { FIRST_ORDER, NEWTON, GAUSS_NEWTON, MINIBATCH, TRISH, PROXIMAL } solver;

static solver get_solver(SEXP settings) {
  static const char *const names[] = {"first_order", "newton", "gauss_newton", "minibatch", "trish",
                                      "proximal",    NULL};
  return (solver)get_choice(settings, "solver", names);
}

static sirtr_settings get_sirtr_settings(SEXP from, solver kind, const problem_shape *shape) {
  const sirtr_settings s = {
      .radius = get_number(from, "radius"),
      .max_radius = get_number(from, "max_radius"),
      .gamma = get_number(from, "gamma"),
      .eta1 = get_number(from, "eta1"),
      .eta2 = get_number(from, "eta2"),
      .theta = get_number(from, "theta"),
      .initial_size = get_number(from, "initial_size"),
      .growth = get_number(from, "growth"),
      .tolerance = get_number(from, "tolerance"),
      .gradient_fraction = get_number(from, "gradient_fraction"),
      .mu = get_number(from, "mu"),
      .patience = get_number(from, "patience"),
      .fresh_samples = get_flag(from, "fresh_samples"),
      .curvature_rows = get_number(from, "curvature_rows"),
      .curvature_cost = get_number(from, "curvature_cost"),
      .resolution = get_number(from, "resolution"),
      .origin = kind == NEWTON ? get_doubles(from, "origin", shape->n_par) : NULL,
      .prior = kind == NEWTON ? get_doubles(from, "prior", shape->n_par) : NULL,
      .step_scale = kind == NEWTON || kind == MINIBATCH
                        ? get_doubles(from, "step_scale", shape->n_par)
                        : NULL,
      .stiffness =
          Rf_isNull(field(from, "stiffness")) ? NULL : get_doubles(from, "stiffness", shape->n_par),
      .shift_invariant = get_flag(from, "shift_invariant"),
      .true_hessian = get_flag(from, "true_hessian"),
      .negligible = fmax(get_number(from, "negligible"), 0),
      .bounded = get_flag(from, "bounded"),
      .kinked = get_flag(from, "kinked"),
      .slopes_only = get_flag(from, "slopes_only"),
      .quadratic = get_flag(from, "quadratic"),
      .ends_exact = get_flag(from, "ends_exact"),
      .choose_penalty = get_flag(from, "choose_penalty")};
  require(s.initial_size >= 1 && s.growth > 1, "sample sizes");
  require(kind != FIRST_ORDER || (s.gradient_fraction > 0 && s.gradient_fraction <= 1 && s.mu >= 0),
          "sample sizes");
  require(kind != NEWTON || (shape->n_layers == 1 && shape->form != CURVATURE_KRONECKER), "form");
  require(kind != GAUSS_NEWTON || shape->form == CURVATURE_FULL, "form");
  require(kind != MINIBATCH || shape->form == CURVATURE_KRONECKER, "form");
  return s;
}

static stop_reason run_sirtr(run *r, solver kind, SEXP spec, SEXP settings) {
  static const step_model *const models[] = {&first_order_model, &newton_model, &gauss_newton_model,
                                             &minibatch_model};
  const sirtr_settings own = get_sirtr_settings(settings, kind, &r->problem->shape);
  if (kind == PROXIMAL) return run_penalties(r, own, spec, settings);
  return sirtr(r, &own, models[kind]);
}

/* Leaves the two gammas and the pilot run's step in `pilot`. */
static stop_reason run_trish(run *r, SEXP settings, double pilot[3]) {
  trish_settings own = {get_number(settings, "alpha"), get_number(settings, "gamma1"),
                        get_number(settings, "gamma2"), get_count(settings, "batch_size", 1), NAN};
  require(own.batch_size <= r->problem->n_terms, "batch_size");
  const stop_reason stop = trish(r, &own);
  copy(3, (const double[]){own.gamma1, own.gamma2, own.pilot_step}, pilot);
  return stop;
}

enum { PAR, STOP, TRACE, READ, PENALTY, MEAN_LOSS, CURVATURE, EXACT, PILOT, ETA, BOUNDARY };

static problem get_problem(SEXP spec, SEXP settings, solver kind, SEXP result) {
  enum { LONGEST_RUN_SHIFT = 8 };
  if (!Rf_isNull(field(spec, "evaluate"))) return callback_problem(spec);
  const model *const m = unpack_model(spec);
  require(m->loss && m->x.rows > 0, "model");
  const bool nested = kind == FIRST_ORDER && !get_flag(settings, "fresh_samples");
  sampling_plan plan = {.pack = nested              ? PACK_PREFIX
                                : kind == MINIBATCH ? PACK_BATCH
                                                    : PACK_NOTHING};
  if (kind != FIRST_ORDER && kind != TRISH) plan.run_shift = get_count(settings, "run_shift", 0);
  require(plan.run_shift <= LONGEST_RUN_SHIFT, "run_shift");
  if (get_flag(settings, "keep_fitted")) {
    plan.eta = REAL(new_element(result, ETA, REALSXP, (R_xlen_t)m->x.rows * model_outputs(m)));
  }
  return model_problem(m, plan);
}

static run get_run(problem *p, const double *start, SEXP settings, observer *watcher) {
  const int n_par = p->shape.n_par;
  return (run){.problem = p,
               .n_par = n_par,
               .par = new_copy(n_par, start),
               .penalty = get_number(settings, "penalty"),
               .penalty_factor = get_doubles(settings, "penalty_factor", n_par),
               .max_cost = get_number(settings, "max_cost"),
               .max_iter = get_number(settings, "max_iter"),
               .max_time = get_number(settings, "max_time"),
               .observe = Rf_isNull(watcher->function) ? NULL : callback_observe,
               .observer_context = watcher,
               .observe_every = get_number(settings, "observe_every")};
}

SEXP solve(SEXP spec, SEXP start, SEXP settings) {
  const char *names[] = {"par",       "stop",  "trace", "read", "penalty",     "mean_loss",
                         "curvature", "exact", "pilot", "eta",  "on_boundary", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  const solver kind = get_solver(settings);
  problem p = get_problem(spec, settings, kind, result);
  const int n_par = p.shape.n_par;
  require(n_par > 0, "start");
  observer watcher = {field(settings, "observe"), n_par};
  run r = get_run(&p, as_doubles(start, n_par, "start"), settings, &watcher);

  double pilot[3] = {NAN, NAN, NAN};
  run_begin(&r);
  const stop_reason stop =
      kind == TRISH ? run_trish(&r, settings, pilot) : run_sirtr(&r, kind, spec, settings);
  if (!Rf_isNull(VECTOR_ELT(result, ETA))) problem_write_eta(&p, r.par);

  SET_VECTOR_ELT(result, PAR, copy_to_r(r.par, n_par));
  SET_VECTOR_ELT(result, STOP, Rf_mkString(stop_name(stop)));
  SET_VECTOR_ELT(result, TRACE, copy_to_r(r.trace, (R_xlen_t)r.iterations * TRACE_COLUMNS));
  SET_VECTOR_ELT(result, READ, Rf_ScalarReal(p.terms_read));
  SET_VECTOR_ELT(result, PENALTY, Rf_ScalarReal(r.penalty));
  SET_VECTOR_ELT(result, MEAN_LOSS, Rf_ScalarReal(r.mean_loss));
  SET_VECTOR_ELT(result, CURVATURE, copy_to_r(r.curvature, curvature_length(&p.shape)));
  SET_VECTOR_ELT(result, EXACT, Rf_ScalarLogical(r.curvature_exact));
  SET_VECTOR_ELT(result, BOUNDARY, Rf_ScalarLogical(r.on_boundary));
  SET_VECTOR_ELT(result, PILOT, copy_to_r(pilot, 3));
  UNPROTECT(1);
  return result;
}

/* `starts` has a column for each member, and so has the `par` that comes back. The trace is the
 * first member's, and the mean loss is that of the held-out rows. */
SEXP solve_ensemble(SEXP spec, SEXP starts, SEXP settings) {
  const char *names[] = {"par", "stop", "trace", "read", "penalty", "mean_loss", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  const model *const m = unpack_model(spec);
  require(m->loss && m->x.intercept && Rf_isMatrix(starts) && Rf_ncols(starts) > 0, "model");
  const sirtr_settings own = get_sirtr_settings(settings, MINIBATCH, &m->shape);
  const int count = Rf_ncols(starts), *const fold = get_integers(settings, "fold", m->x.rows);
  const R_xlen_t n_par = m->shape.n_par;
  const double *const start = as_doubles(starts, n_par * count, "start");
  observer watcher = {field(settings, "observe"), m->shape.n_par};
  SEXP baselines = field(settings, "baselines");
  if (!Rf_isNull(baselines)) get_list(settings, "baselines", count);
  const R_xlen_t cells = (R_xlen_t)m->x.rows * model_outputs(m);
  member *const members = (member *)R_alloc((size_t)count, sizeof(member));
  for (int k = 0; k < count; k++) {
    const double *const baseline =
        Rf_isNull(baselines) ? NULL : as_doubles(VECTOR_ELT(baselines, k), cells, "baselines");
    members[k].problem = member_problem(m, fold, k + 1, baseline, &members[k].held_out);
    require(members[k].problem.n_terms > 0 && sample_size(members[k].held_out) > 0, "fold");
    members[k].run = get_run(&members[k].problem, start + k * n_par, settings, &watcher);
  }
  const ensemble e = {
      .n_members = count,
      .threads = m->threads,
      .members = members,
      .settings = &own,
      .precision = get_number(settings, "precision"),
      .selectivity = get_number(settings, "selectivity"),
      .rival = {get_number(settings, "rival_steps"), get_number(settings, "rival_loss")}};
  double held_out_loss = NAN;
  const stop_reason stop = train_ensemble(&e, &held_out_loss);

  double *const par = REAL(new_element(result, PAR, REALSXP, n_par * count)), read = 0;
  for (int k = 0; k < count; k++) {
    copy(n_par, members[k].run.par, par + k * n_par);
    read += members[k].problem.terms_read;
  }
  const run *const r = &members->run;
  SET_VECTOR_ELT(result, STOP, Rf_mkString(stop_name(stop)));
  SET_VECTOR_ELT(result, TRACE, copy_to_r(r->trace, (R_xlen_t)r->iterations * TRACE_COLUMNS));
  SET_VECTOR_ELT(result, READ, Rf_ScalarReal(read));
  SET_VECTOR_ELT(result, PENALTY, Rf_ScalarReal(r->penalty));
  SET_VECTOR_ELT(result, MEAN_LOSS, Rf_ScalarReal(held_out_loss));
  UNPROTECT(1);
  return result;
}
