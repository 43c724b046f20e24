#include "trish.h"
#include "../linalg/vector.h"

#include <R_ext/Utils.h>

enum { PILOT_ITERATIONS = 100, PILOT_ATTEMPTS = 30 };
static const double PILOT_BLOW_UP = 1e3;

/* The mean gradient norm over a run of plain stochastic gradient, or NaN if the run diverges. */
static double pilot_run(const run *r, sample batch, double step, double *par, double *gradient) {
  double sum = 0, first = 0;
  copy(r->n_par, r->par, par);
  for (int k = 0; k < PILOT_ITERATIONS; k++) {
    const double value = sample_objective(r, par, batch, gradient);
    const double steepness = norm(r->n_par, gradient);
    if (first == 0) first = steepness;
    if (!isfinite(value) || !(steepness <= PILOT_BLOW_UP * first)) return NAN;
    add_scaled(r->n_par, par, -step, gradient, par);
    sum += steepness;
    R_CheckUserInterrupt();
  }
  return sum / PILOT_ITERATIONS;
}

/* gamma1 = 4 / G and gamma2 = 1 / (2 G). A pilot run that diverges is repeated with shorter steps.
 */
static bool choose_gammas(const run *r, trish_settings *settings, sample batch, double *par,
                          double *gradient) {
  for (int attempt = 0; attempt < PILOT_ATTEMPTS; attempt++) {
    settings->pilot_step = pow(10, -attempt);
    const double typical = pilot_run(r, batch, settings->pilot_step, par, gradient);
    if (!isfinite(typical)) continue;
    settings->gamma1 = typical > 0 ? 4 / typical : 4;
    settings->gamma2 = settings->gamma1 / 8;
    return true;
  }
  return false;
}

/* Steps have length alpha while the gradient's norm is within [1 / gamma1, 1 / gamma2]. */
static double gradient_multiplier(const trish_settings *settings, double steepness) {
  if (steepness < 1 / settings->gamma1) return settings->gamma1 * settings->alpha;
  if (steepness <= 1 / settings->gamma2) return settings->alpha / steepness;
  return settings->gamma2 * settings->alpha;
}

stop_reason trish(run *r, trish_settings *settings) {
  const sample batch = {0, r->problem->n_terms, settings->batch_size};
  double *const gradient = new_vector(r->n_par), *const previous = new_vector(r->n_par);
  if (isnan(settings->gamma1) && !choose_gammas(r, settings, batch, previous, gradient)) {
    return STOP_BAD_START;
  }

  stop_reason stop = RUNNING;
  while (stop == RUNNING) {
    const double value = sample_objective(r, r->par, batch, gradient);
    const double steepness = norm(r->n_par, gradient);
    if (!isfinite(value) || !isfinite(steepness)) {
      if (r->iterations == 0) return STOP_BAD_START;
      copy(r->n_par, previous, r->par);
      return STOP_DIVERGED;
    }
    const double multiplier = gradient_multiplier(settings, steepness);
    copy(r->n_par, r->par, previous);
    add_scaled(r->n_par, r->par, -multiplier, gradient, r->par);

    double row[TRACE_COLUMNS] = {[TRACE_LOSS] = value,
                                 [TRACE_GRADIENT_NORM] = steepness,
                                 [TRACE_RADIUS] = multiplier * steepness,
                                 [TRACE_THETA] = NAN,
                                 [TRACE_REFERENCE_SIZE] = (double)batch.drawn,
                                 [TRACE_SAMPLE_SIZE] = (double)batch.drawn,
                                 [TRACE_GRADIENT_SIZE] = (double)batch.drawn,
                                 [TRACE_ACCEPTED] = true};
    stop = run_record(r, row);
  }
  return stop;
}
