# The check loss of Koenker and Bassett (1978), whose minimum is the quantile `tau`.
record_quantile <- function(tau = 0.5, estimates = NULL) {
  tau <- check_number(tau, "tau", "open_fraction", optional = FALSE)
  scale <- estimates$scale %||% 1
  location_record(
    loss = "quantile", title = paste("quantile", format(tau)), degree = 1, kinked = TRUE,
    loss_parameters = function(unit) c(tau, scale / unit), noise = 4 * tau * (1 - tau) * scale,
    first_estimates = function(stats) first_scale(stats, least_quantile_scale(stats)),
    # The scale only says how precise the fit must be, so its order of magnitude is enough.
    update = function(sums) {
      least <- least_quantile_scale(sums$stats)
      found <- max(residual_scale(sums), least)
      list(
        estimates = list(scale = if (found < scale / 30) found else scale), limits = c(least, Inf),
        information = sums$stats$weight
      )
    },
    # That of an asymmetric Laplace law at its best scale. As in quantreg, every row counts once. A
    # fit of format 2 may have only its deviance.
    likelihood = list(
      constant = function(y, trials, mu, weights) sum((y - mu) * (tau - (y < mu))),
      parameters = 0L, working = TRUE,
      value = function(constant, deviance, rows, weight) {
        loss <- if (constant > 0) constant else deviance / 2
        rows * (log(tau * (1 - tau)) - 1 - log(loss / rows))
      }
    ),
    information = function(sums, robust) powell_information(sums, tau),
    tilted = function(by) {
      family <- new_family("quantile", "identity", NULL, list(tau = tau + 4 * by * tau * (1 - tau)))
      with_estimates(family, estimates)
    }
  )
}

# Ties leave no median residual. The barrier, which starts at a tenth of the scale and falls to a
# millionth or less, must stay above the residuals' rounding.
least_quantile_scale <- function(stats) {
  max(1e-6 * stats$y$typical, 1e-8 * abs(stats$y$centre), 1e-100)
}

# A row of weight w is the same as one whose response and inputs are w times as large. As in
# quantreg, the kernel sees those rows.
scaled_residuals <- function(rows) {
  list(values = rows$weights * (rows$y - rows$eta), weights = rep(1, length(rows$y)))
}

kernel_weights <- function(rows, width) {
  rows$weights^2 * stats::dnorm(scaled_residuals(rows)$values, sd = width)
}

score_variances <- function(rows, tau) tau * (1 - tau) * rows$weights^2

# The fit passes through some rows, and a residual within `rounding` of zero counts as zero.
quantile_scores <- function(rows, tau, rounding) {
  rows$weights * (tau - (rows$y - rows$eta < -rounding))
}

residual_moments <- function(rows) {
  residuals <- scaled_residuals(rows)$values
  c(sum(residuals), sum(residuals^2))
}

# Powell's (1991) sandwich, with a normal kernel and Hall and Sheather's bandwidth.
powell_information <- function(sums, tau) {
  n <- sums$stats$nobs
  z <- stats::qnorm(tau)
  h <- (1.5 * stats::qnorm(0.975)^2 * stats::dnorm(z)^2 / (2 * z^2 + 1) / n)^(1 / 3)
  while (tau - h <= 0 || tau + h >= 1) h <- h / 2
  moments <- sums$sum(residual_moments) / n
  spreads <- c(
    sqrt(max(moments[[2L]] - moments[[1L]]^2, 0) * n / max(n - 1, 1)),
    diff(residual_quantiles(sums, c(0.25, 0.75), scaled_residuals)) / 1.34
  )
  # Ties can make the quartiles equal.
  unit <- sums$stats$weight / n
  least <- unit * least_scale(sums$stats)
  spread <- if (spreads[[2L]] > 1e4 * least) min(spreads) else spreads[[1L]]
  width <- diff(stats::qnorm(tau + c(-h, h))) * max(spread, least)
  list(
    weights = row_function(kernel_weights, width), meat = row_function(score_variances, tau),
    scores = row_function(quantile_scores, tau, 1e-3 * width / unit)
  )
}
