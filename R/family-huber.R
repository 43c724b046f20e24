# Huber's loss: half the squared residual up to `k` times the scale, and a straight line beyond.
record_huber <- function(k = 1.345, scale = NULL, estimates = NULL) {
  k <- check_number(k, "k", "positive", optional = FALSE)
  given <- check_number(scale, "scale", "positive")
  scale <- given %||% estimates$scale %||% 1
  location_record(
    loss = "huber", title = paste("huber with scale", format(scale, digits = 4L)), degree = 2,
    loss_parameters = function(unit) k * scale / unit, noise = scale^2, shown = list(scale = scale),
    first_estimates = if (is.null(given)) first_scale,
    update = function(survey) {
      found <- residual_scale(survey)
      list(estimates = list(scale = found), information = survey$stats$nobs / max(found, scale)^2)
    },
    information = function(survey) huber_information(survey, k * scale)
  )
}

huber_sums <- function(rows, bend) {
  size <- abs(rows$y - rows$eta)
  c(squares = sum(rows$weights * pmin(size, bend)^2), inside = sum(rows$weights[size <= bend]))
}

# That of least squares, over Huber's (1981) estimate of the variance with its correction for small
# samples. The weights count as cases.
huber_information <- function(survey, bend) {
  sums <- survey$sum(huber_sums, bend)
  n <- survey$stats$weight
  inside <- sums[["inside"]] / n
  correction <- 1 + survey$rank * (1 - inside) / ((n - 1) * inside)
  variance <- sums[["squares"]] / (n - survey$rank) * (correction / inside)^2
  survey$gram(prior_weights) / variance
}
