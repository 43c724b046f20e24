/* A row's loss with its derivatives in the family's own parameters: an ordinal model's thresholds,
 * and the negative binomial's theta. */
#ifndef SIRTR_MODEL_PARAMETER_TERMS_H
#define SIRTR_MODEL_PARAMETER_TERMS_H

/* The loss -log(F(upper) - F(lower)), where each end is a threshold less eta, and its derivatives
 * in the two ends. Since eta lowers both, the derivative in eta and one end is minus that end's
 * `shift`. The second derivative in one end is its `shift` plus the `coupling`, and that in both
 * ends is minus the `coupling`. */
typedef struct {
  double value, lower, upper, lower_shift, upper_shift, coupling;
} interval_terms;

/* What the rows of one class share: its thresholds, which may be infinite, and for their gap g,
 * log(1 - exp(-g)) and 1 / (exp(g) - 1). */
typedef struct {
  double low, high, log_share, odds;
} class_interval;

class_interval class_interval_new(double low, double high);

/* These take up to INTERVAL_ROWS rows, each with its `own` class. */
enum { INTERVAL_ROWS = 128 };
void logit_interval_terms(int count, const class_interval *const *own, const double *eta,
                          interval_terms *out);
void probit_interval_terms(int count, const class_interval *const *own, const double *eta,
                           interval_terms *out);

/* Beyond this log mean, the negative binomial's loss is a straight line to the last digit. */
enum { LARGEST_LOG_MEAN = 300 };

/* A value with its first two derivatives in theta. */
typedef struct {
  double value, slope, curvature;
} theta_terms;

/* The negative binomial's negative log-likelihood, plus the log-likelihood of a Poisson with the
 * mean y, is the sum of these two parts. The second is half the deviance. The first has no mean in
 * it, and vanishes as theta grows. Both keep their digits on the way to the Poisson. */
theta_terms count_terms(double y, double theta);
theta_terms deviance_terms(double y, double eta, double theta);

#endif
