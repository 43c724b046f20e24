# Counts with the variance mu + mu^2 / theta.

record_negative_binomial <- function(theta = NULL, estimates = NULL) {
  given <- check_number(theta, "theta", "positive")
  theta <- given %||% estimates$theta %||% 1
  poisson <- as.list(family_fields(new_family("poisson", "log")))
  changes <- negative_binomial_functions(theta)
  own <- c(changes, list(
    glm = replace(poisson$glm, names(changes), changes),
    loss = "negative_binomial", glm_parts = NULL, loss_parameters = function(unit) theta,
    title = paste("negative binomial of theta", format(theta, digits = 4L)), canonical = FALSE,
    likelihood = list(
      constant = function(y, trials, mu, weights) {
        sum(weights * by_count(y, function(y) count_loglik(y, y, theta)))
      },
      value = deviance_loglik, parameters = as.integer(is.null(given))
    ),
    shown = list(theta = theta, SE.theta = estimates$error),
    first_estimates = if (is.null(given)) function(stats) list(theta = moment_theta(stats$y)),
    update = function(sums) update_theta(sums, theta),
    held_out = function(rows) theta_sums(rows, theta)[[1L]],
    remark = if (is.null(given) && identical(estimates$error, NA_real_)) {
      "The counts are not overdispersed, so `theta` is infinite. This is the Poisson fit."
    }
  ))
  replace(poisson, names(own), own)
}

# Those in which the family differs from stats::poisson().
negative_binomial_functions <- function(theta) {
  list(
    family = "negative_binomial", variance = function(mu) mu + mu^2 / theta,
    dev.resids = function(y, mu, wt) {
      2 * wt * (y * (log(y + (y == 0)) - log(mu)) + (y + theta) * log1p((mu - y) / (y + theta)))
    },
    aic = function(y, n, mu, wt, dev) -2 * sum(wt * count_loglik(y, mu, theta)),
    simulate = function(object, nsim) {
      stats::rnbinom(nsim * length(object$fitted.values), theta, mu = object$fitted.values)
    }
  )
}

# What dnbinom() gives, for counts that need not be whole.
count_loglik <- function(y, mu, theta) {
  ifelse(y > 0, -lbeta(theta, y) - log(y) - y * log1p(theta / mu), 0) - theta * log1p(mu / theta)
}

# f(y), computed once for each count.
by_count <- function(y, f) {
  if (max(y) < length(y) && all(y == floor(y))) f(0:max(y))[y + 1L] else f(y)
}

moment_theta <- function(y) min(max(y$mean^2 / max(y$sd^2 - y$mean, 0), 0.1, na.rm = TRUE), 100)

# The negative log-likelihood, less a saturated Poisson's, with its first two derivatives in theta.
theta_sums <- function(rows, theta) .Call(C_theta_sums, rows, theta)

# The likeliest theta for the present means, by Newton's method with backtracking. At the upper
# limit theta makes no difference to any count, and stands for the Poisson. It then has no standard
# error.
update_theta <- function(sums, theta, most_steps = 40L) {
  limits <- c(1e-10, max(1e10, 1e6 * sums$stats$y$high))
  at <- sums$sum(theta_sums, theta)
  misfit <- at[[1L]]
  for (step in seq_len(most_steps)) {
    change <- theta_change(theta * at[[2L]], theta^2 * at[[3L]])
    repeat {
      trial <- min(max(theta * exp(change), limits[[1L]]), limits[[2L]])
      # After so short a step, the error that is left is its square.
      arrived <- abs(log(trial / theta)) < 1e-3
      found <- if (!arrived) sums$sum(theta_sums, trial)
      if (arrived || isTRUE(found[[1L]] <= at[[1L]] + 1e-12 * abs(at[[1L]]))) break
      change <- change / 2
    }
    if (arrived) break
    theta <- trial
    at <- found
  }
  error <- if (trial < limits[[2L]]) 1 / sqrt(abs(at[[3L]])) else NA_real_
  list(
    estimates = list(theta = trial, error = error), information = theta^2 * at[[3L]],
    limits = limits, misfit = misfit, loss = at[[1L]]
  )
}

# A move of log(theta), from the loss's derivatives times theta and its square. It is Newton's in
# 1 / theta, in which the loss is smooth at the Poisson. Where that has no minimum, it is a fixed
# stride downhill.
theta_change <- function(slope, curvature, stride = 2) {
  if (!is.finite(slope + curvature)) return(0)
  bend <- curvature + 2 * slope
  if (bend <= 0) return(-stride * sign(slope))
  min(-log(max(1 + slope / bend, 0)), stride)
}
