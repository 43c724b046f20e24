# The check loss of Koenker and Bassett (1978), whose minimum is the quantile `tau`.
record_quantile <- function(tau = 0.5, estimates = NULL) {
  tau <- check_number(tau, "tau", "open_fraction", optional = FALSE)
  scale <- estimates$scale %||% 1
  location_record(
    loss = "quantile", title = paste("quantile", format(tau)), degree = 1, kinked = TRUE,
    loss_parameters = function(unit) c(tau, scale / unit), noise = 4 * tau * (1 - tau) * scale,
    first_estimates = first_scale,
    # The scale only says how precise the fit must be, so its order of magnitude is enough.
    update = function(survey) {
      found <- residual_scale(survey)
      list(
        estimates = list(scale = if (found < scale / 30) found else scale), information = scale^-2
      )
    },
    information = function(survey) powell_information(survey, tau)
  )
}

kernel_weights <- function(rows, width) {
  rows$weights * exp(-((rows$y - rows$eta) / width)^2 / 2) / (width * sqrt(2 * pi))
}

squared_weights <- function(rows) rows$weights^2

residual_moments <- function(rows) {
  residuals <- rows$y - rows$eta
  c(sum(rows$weights * residuals), sum(rows$weights * residuals^2))
}

# The inverse of Powell's (1991) sandwich, with a normal kernel and Hall and Sheather's bandwidth.
powell_information <- function(survey, tau) {
  n <- survey$stats$nobs
  z <- stats::qnorm(tau)
  h <- (1.5 * stats::qnorm(0.975)^2 * stats::dnorm(z)^2 / (2 * z^2 + 1) / n)^(1 / 3)
  while (tau - h <= 0 || tau + h >= 1) h <- h / 2
  moments <- survey$sum(residual_moments) / survey$stats$weight
  spreads <- c(
    sqrt(max(moments[[2L]] - moments[[1L]]^2, 0) * n / max(n - 1, 1)),
    diff(residual_quantiles(survey, c(0.25, 0.75))) / 1.34
  )
  # Ties can make the quartiles equal.
  spread <- if (spreads[[2L]] > 1e4 * least_scale(survey$stats)) min(spreads) else spreads[[1L]]
  width <- diff(stats::qnorm(tau + c(-h, h))) * max(spread, least_scale(survey$stats))
  density <- survey$gram(kernel_weights, width)
  crossprod(crossprod(inverse_root(survey$gram(squared_weights)), density)) / (tau * (1 - tau))
}
