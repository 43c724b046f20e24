#include "sirtr.h"

#include <math.h>

/* h(M) = (N - M) / N */
static double infeasibility(const sirtr_state *s, int64_t size) {
  const int64_t all = s->run->problem->n_terms;
  return (double)(all - size) / (double)all;
}

/* A reduction of the merit function, theta f + (1 - theta) h. */
static double merit(double theta, double in_value, double in_infeasibility) {
  return theta * in_value + (1 - theta) * in_infeasibility;
}

/* The largest theta, up to the present one, whose predicted reduction keeps a share eta1 of the
 * restoration. */
static double next_theta(double theta, double eta1, double predicted, double restoration) {
  const bool enough = merit(theta, predicted, restoration) >= eta1 * restoration;
  const double lowered = (1 - eta1) * restoration / (restoration - predicted);
  return !enough && lowered > 0 && lowered < theta ? lowered : theta;
}

sirtr_state sirtr_begin(run *r, const sirtr_settings *settings) {
  return (sirtr_state){.run = r,
                       .settings = settings,
                       .size = (int64_t)fmin(settings->initial_size, (double)r->problem->n_terms),
                       .radius = settings->radius,
                       .theta = settings->theta,
                       .accepted = true};
}

stop_reason sirtr_iterate(sirtr_state *s, const step_model *model) {
  const sirtr_settings *const settings = s->settings;
  stop_reason stop = RUNNING;
  while (stop == RUNNING) {
    /* Steps 1 and 2: the reference and trial sample sizes. */
    stop = model->choose_sizes(s);
    if (stop != RUNNING) break;

    /* Step 3: the model and its minimiser in the trust region. */
    const trial_step step = model->try_step(s);
    const double radius = s->radius;

    /* Step 4: the penalty parameter. */
    const double restoration = infeasibility(s, s->size) - infeasibility(s, s->reference_size);
    s->theta = next_theta(s->theta, settings->eta1, step.predicted, restoration);

    /* Step 5: acceptance. Each test fails on a NaN. */
    const double progress = infeasibility(s, s->size) - infeasibility(s, s->trial_size);
    const double ared = merit(s->theta, step.actual, progress);
    const double pred = merit(s->theta, step.predicted, restoration);
    const bool merit_falls = isfinite(ared) && ared >= settings->eta1 * pred;
    const bool gradient_is_large =
        step.gradient_norm > 0 && step.gradient_norm >= settings->eta2 * step.length;
    s->accepted = merit_falls && gradient_is_large;
    s->radius = s->accepted ? fmin(settings->gamma * radius, settings->max_radius)
                            : fmin(radius, step.length) / settings->gamma;
    if (s->accepted) s->size = s->trial_size;
    stop = model->conclude(s, &step);

    double row[TRACE_COLUMNS] = {[TRACE_LOSS] = s->value,
                                 [TRACE_GRADIENT_NORM] = step.gradient_norm,
                                 [TRACE_RADIUS] = radius,
                                 [TRACE_THETA] = s->theta,
                                 [TRACE_REFERENCE_SIZE] = (double)s->reference_size,
                                 [TRACE_SAMPLE_SIZE] = (double)s->trial_size,
                                 [TRACE_GRADIENT_SIZE] = (double)s->gradient_size,
                                 [TRACE_ACCEPTED] = s->accepted};
    const stop_reason limit = run_record(s->run, row);
    if (stop == RUNNING) stop = limit;
  }
  return stop;
}

stop_reason sirtr(run *r, const sirtr_settings *settings, const step_model *model) {
  sirtr_state s = sirtr_begin(r, settings);
  const stop_reason stop = model->start(&s);
  return stop == RUNNING ? sirtr_iterate(&s, model) : stop;
}
