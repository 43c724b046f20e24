/* The links that have no vector loop. */
#ifndef SIRTR_MODEL_LINKS_H
#define SIRTR_MODEL_LINKS_H

/* An outcome's log-probability, with its first two derivatives in eta. */
typedef struct {
  double value, slope, curvature;
} log_probability;

typedef struct {
  log_probability success, failure;
} outcomes;

/* Of a normal variable lying between two ends, with the derivatives as both ends rise. */
log_probability normal_interval(double low, double high);
double normal_log_interval(double low, double high); /* the value alone */

outcomes probit_outcomes(double eta);
outcomes cloglog_outcomes(double eta);
outcomes cauchit_outcomes(double eta);

#endif
