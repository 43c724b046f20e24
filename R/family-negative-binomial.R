# Counts with the variance mu + mu^2 / theta.

# From here on, theta makes no difference to any count.
poisson_theta <- 1e10

record_negative_binomial <- function(theta = NULL, estimates = NULL) {
  given <- check_number(theta, "theta", "positive")
  theta <- given %||% estimates$theta %||% 1
  object <- negative_binomial_object(theta)
  record <- glm_record(object, NULL, NULL, NULL)
  record$likelihood$parameters <- as.integer(is.null(given))
  own <- list(
    loss = "negative_binomial", loss_parameters = function(unit) theta, dispersion = 1,
    title = paste("negative binomial of theta", format(theta, digits = 4L)),
    outside = outside_interval(0, Inf, "values of at least 0"), natural_unit = TRUE,
    true_hessian = TRUE, canonical = FALSE, shown = list(theta = theta, SE.theta = estimates$error),
    first_estimates = if (is.null(given)) function(stats) list(theta = moment_theta(stats$y)),
    update = function(sums) update_theta(sums, theta),
    remark = if (is.null(given) && theta >= poisson_theta) {
      "The counts are not overdispersed, so `theta` is infinite. This is the Poisson fit."
    }
  )
  replace(record, names(own), own)
}

negative_binomial_object <- function(theta) {
  object <- stats::poisson()
  own <- list(
    family = "negative_binomial", variance = function(mu) mu + mu^2 / theta,
    dev.resids = function(y, mu, wt) {
      2 * wt * (y * log(pmax(y, 1e-300) / mu) + (y + theta) * log1p((mu - y) / (y + theta)))
    },
    aic = function(y, n, mu, wt, dev) {
      ways <- by_count(y, function(y) ifelse(y > 0, -lbeta(theta, y) - log(y), 0))
      -2 * sum(wt * (ways - theta * log1p(mu / theta) + y * log(mu / (mu + theta))))
    },
    simulate = function(object, nsim) {
      stats::rnbinom(nsim * length(object$fitted.values), theta, mu = object$fitted.values)
    }
  )
  replace(object, names(own), own)
}

# f(y), computed once for each count.
by_count <- function(y, f) {
  if (max(y) < length(y) && all(y == floor(y))) f(0:max(y))[y + 1L] else f(y)
}

moment_theta <- function(y) min(max(y$mean^2 / max(y$sd^2 - y$mean, 0), 0.1, na.rm = TRUE), 100)

# The log-likelihood's first two derivatives in theta, and the sums of the method of moments.
theta_sums <- function(rows, theta) {
  y <- rows$y
  mu <- exp(rows$eta)
  inverse <- 1 / (mu + theta)
  weighted <- function(x) sum(rows$weights * x)
  c(
    slope = weighted(by_count(y, function(y) digamma(y + theta) - digamma(theta))) +
      weighted((mu - y) * inverse - log1p(mu / theta)),
    curvature = weighted(by_count(y, function(y) trigamma(theta) - trigamma(y + theta))) +
      weighted(((mu - y) * inverse - mu / theta) * inverse),
    excess = weighted((y - mu)^2 - y), squares = weighted(mu^2), mean = weighted(mu)
  )
}

# Newton's method in log(theta), at the present means. The `excess` is twice the slope in 1 / theta
# at the Poisson, so without any the likelihood is greatest there.
update_theta <- function(sums, theta, most_steps = 30L) {
  for (step in seq_len(most_steps)) {
    totals <- as.list(sums$sum(theta_sums, theta))
    huge <- theta > 1e3 * max(1, totals$squares / totals$mean)
    if (huge && totals$excess <= 1e-6 * totals$mean) {
      return(list(estimates = list(theta = poisson_theta, error = NA_real_), information = 1))
    }
    information <- theta^2 * totals$curvature - theta * totals$slope
    change <- if (information > 0) theta * totals$slope / information else 2 * sign(totals$slope)
    if (theta >= poisson_theta) change <- log(totals$squares / totals$excess / theta)
    theta <- theta * exp(if (theta >= poisson_theta) change else min(max(change, -2), 2))
    if (abs(change) < 0.1) break
  }
  error <- 1 / sqrt(abs(totals$curvature))
  list(estimates = list(theta = theta, error = error), information = 1 / error^2)
}
