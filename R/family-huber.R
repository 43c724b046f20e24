# Huber's loss: half the squared residual up to `k` times the scale, and a straight line beyond.
record_huber <- function(k = 1.345, scale = NULL, estimates = NULL) {
  k <- check_number(k, "k", "positive", optional = FALSE)
  given <- check_number(scale, "scale", "positive")
  scale <- given %||% estimates$scale %||% 1
  collapsed <- isTRUE(estimates$collapsed)
  location_record(
    loss = "huber", title = paste("huber with scale", format(scale, digits = 4L)), degree = 2,
    loss_parameters = function(unit) k * scale / unit, noise = scale^2, shown = list(scale = scale),
    first_estimates = if (is.null(given)) {
      function(stats) first_scale(stats, least_huber_scale(stats))
    },
    update = function(sums) update_scale(sums, scale),
    information = function(sums, robust) {
      if (collapsed) stop_inference("the scale has collapsed to zero")
      huber_information(sums, k * scale, robust)
    },
    remark = if (collapsed) {
      c(
        "Half of the rows or more are fitted exactly, so the scale has collapsed to zero, and ",
        "there are no standard errors. Give a `scale` in `sirtr_family()`."
      )
    }
  )
}

# A scale below this has collapsed.
least_huber_scale <- function(stats) max(1e-8 * stats$y$typical, 100 * least_scale(stats))

# The scale falls by at most a factor of 30, so that the last fit is a good start for the next.
update_scale <- function(sums, scale) {
  least <- least_huber_scale(sums$stats)
  found <- max(residual_scale(sums), scale / 30, least)
  list(
    estimates = list(scale = found, collapsed = found == least), limits = c(least, Inf),
    information = sums$stats$weight, misfit = sums$sum(absolute_error)
  )
}

absolute_error <- function(rows) sum(rows$weights * abs(rows$y - rows$eta))

huber_sums <- function(rows, bend) {
  size <- abs(rows$y - rows$eta)
  c(squares = sum(rows$weights * pmin(size, bend)^2), inside = sum(rows$weights[size <= bend]))
}

huber_scores <- function(rows, bend) rows$weights * pmin(pmax(rows$y - rows$eta, -bend), bend)

# The loss's second derivative, which is zero beyond the bend. A trace is left there, as in the
# solver, so that a level whose rows all lie out there stays identified.
huber_weights <- function(rows, bend) rows$weights * pmax(abs(rows$y - rows$eta) <= bend, 1e-8)

# The model's covariance is that of least squares, times Huber's (1981) estimate of the variance
# with its correction for small samples. The weights count as cases.
huber_information <- function(sums, bend, robust) {
  scores <- row_function(huber_scores, bend)
  if (robust) return(list(weights = row_function(huber_weights, bend), scores = scores))
  totals <- sums$sum(huber_sums, bend)
  n <- sums$stats$weight
  if (n <= sums$rank && sums$stats$nobs > sums$rank) {
    stop_inference(
      "the weights count as cases, and add up to only ", format(n, digits = 3L), ". Scale them to ",
      "a mean of one"
    )
  }
  inside <- totals[["inside"]] / n
  correction <- 1 + sums$rank * (1 - inside) / ((n - 1) * inside)
  variance <- totals[["squares"]] / (n - sums$rank) * (correction / inside)^2
  if (!isTRUE(variance > 0 && variance < Inf)) stop_inference("the rows are too few")
  list(weights = row_function(prior_weights), variance = variance, scores = scores)
}
