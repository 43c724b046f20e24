# The check loss of Koenker and Bassett (1978), whose minimum is the quantile `tau`.
record_quantile <- function(tau = 0.5, estimates = NULL) {
  tau <- check_number(tau, "tau", "open_fraction", optional = FALSE)
  scale <- estimates$scale %||% 1
  location_record(
    loss = "quantile", title = paste("quantile", format(tau)), degree = 1, kinked = TRUE,
    loss_parameters = function(unit) c(tau, scale / unit), noise = 4 * tau * (1 - tau) * scale,
    first_estimates = first_scale,
    # The scale only says how precise the fit must be, so its order of magnitude is enough.
    update = function(sums) {
      found <- residual_scale(sums)
      list(
        estimates = list(scale = if (found < scale / 30) found else scale), information = scale^-2
      )
    },
    information = function(sums, robust) powell_information(sums, tau)
  )
}

kernel_weights <- function(rows, width) {
  rows$weights * exp(-((rows$y - rows$eta) / width)^2 / 2) / (width * sqrt(2 * pi))
}

score_variances <- function(rows, tau) tau * (1 - tau) * rows$weights^2

# The fit passes through some rows, and a residual within `rounding` of zero counts as zero.
quantile_scores <- function(rows, tau, rounding) {
  rows$weights * (tau - (rows$y - rows$eta < -rounding))
}

residual_moments <- function(rows) {
  residuals <- rows$y - rows$eta
  c(sum(rows$weights * residuals), sum(rows$weights * residuals^2))
}

# Powell's (1991) sandwich, with a normal kernel and Hall and Sheather's bandwidth.
powell_information <- function(sums, tau) {
  n <- sums$stats$nobs
  z <- stats::qnorm(tau)
  h <- (1.5 * stats::qnorm(0.975)^2 * stats::dnorm(z)^2 / (2 * z^2 + 1) / n)^(1 / 3)
  while (tau - h <= 0 || tau + h >= 1) h <- h / 2
  moments <- sums$sum(residual_moments) / sums$stats$weight
  spreads <- c(
    sqrt(max(moments[[2L]] - moments[[1L]]^2, 0) * n / max(n - 1, 1)),
    diff(residual_quantiles(sums, c(0.25, 0.75))) / 1.34
  )
  # Ties can make the quartiles equal.
  spread <- if (spreads[[2L]] > 1e4 * least_scale(sums$stats)) min(spreads) else spreads[[1L]]
  width <- diff(stats::qnorm(tau + c(-h, h))) * max(spread, least_scale(sums$stats))
  list(
    weights = row_function(kernel_weights, width), meat = row_function(score_variances, tau),
    scores = row_function(quantile_scores, tau, 1e-3 * width)
  )
}
