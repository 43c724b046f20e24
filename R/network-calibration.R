# Calibrates an automatic network, so that on new rows its totals and rates are those of the data.
#
# A GLM's fitted means add up to the observed total. A network's need not: it stops early, a mean
# taken on the scale of the link is too low under a convex inverse link, and the rows that it has
# learnt by heart hide what it lacks elsewhere. So the blend's intercepts are shifted until
#
#   observed mean = mean fitted on all the rows + (held-out mean - trained mean).
#
# The last two are taken on the held-out rows, from a member that has not seen the row and from one
# that has. This is the difference estimator of survey sampling. It uses every response, where the
# held-out rows alone may have only a handful of rare events.
#
# A `blend` has the three sets of outputs, each as rows with their `eta`, `y`, `weights` and
# `offset`. A calibration is the `slope` and the `shift` of the outputs, any `limits` to them, and
# the `family`, which has any thresholds.

calibrated_eta <- function(eta, calibration, offset = NULL) {
  if (!is.null(calibration)) {
    eta <- calibration$slope * eta + rep(calibration$shift, each = NROW(eta))
  }
  if (!is.null(offset)) eta <- eta + offset
  limits <- calibration$limits
  if (is.null(limits)) eta else pmin(pmax(eta, limits[[1L]]), limits[[2L]])
}

# Under a link with a pole, such as 1 / mu, an ordinary row can reach an infinite mean. The linear
# predictor stops short of that, at the greatest response. NULL for any other link.
pole_limits <- function(family, stats) {
  ends <- family$domain
  pole <- if (!is.null(ends)) is.finite(ends) & !is.finite(family$linkinv(ends))
  if (any(pole)) ifelse(pole, family$linkfun(stats$y$high), c(-Inf, Inf))
}

calibrated_loss <- function(rows, calibration, outline) {
  rows$eta <- calibrated_eta(rows$eta, calibration, rows$offset)
  outline$family <- calibration$family %||% outline$family
  summed_loss(rows, outline) / sum(prior_weights(rows))
}

# The weighted mean of the predictions, each held within `limits`: a number, or one for each class.
mean_prediction <- function(rows, calibration, limits = NULL) {
  eta <- calibrated_eta(rows$eta, calibration, rows$offset)
  means <- inverse_link(calibration$family, if (ncol(eta) == 1L) eta[, 1L] else eta)
  if (!is.null(limits)) means <- pmin(pmax(means, limits[[1L]]), limits[[2L]])
  weights <- prior_weights(rows)
  drop(weights %*% means) / sum(weights)
}

# In the correction a prediction counts only as far as the responses go. Else one held-out row near
# the pole of a link would decide it.
expected_mean <- function(blend, calibration) {
  limits <- if (calibration$family$response == "numbers") range(blend$all$y)
  means <- lapply(blend[c("held_out", "trained")], mean_prediction, calibration, limits)
  mean_prediction(blend$all, calibration) + (means$held_out - means$trained)
}

# Takes mean predictions to the scale on which the intercepts or the thresholds move.
intercept_scale <- function(family) {
  if (family$per_class) return(log)
  if (is.null(family$thresholds)) return(family$linkfun)
  function(shares) stats::qlogis(cumsum(shares)[-length(shares)])
}

moved <- function(calibration, step) {
  zeta <- calibration$family$thresholds
  if (is.null(zeta)) return(replace(calibration, "shift", list(calibration$shift + step)))
  zeta <- zeta + step
  if (all(diff(zeta) > 0)) {
    calibration$family <- with_estimates(calibration$family, list(zeta = zeta))
  }
  calibration
}

# Iterative proportional fitting, which under a log or an identity link needs one step. A step that
# does not narrow the gap is halved.
match_means <- function(calibration, blend, observed, most_steps = 12L, tolerance = 1e-3) {
  scale <- intercept_scale(calibration$family)
  gap_of <- function(calibration) {
    expected <- expected_mean(blend, calibration)
    gap <- suppressWarnings(scale(observed) - scale(expected))
    list(step = replace(gap, !is.finite(gap), 0), size = sum(abs(expected - observed)))
  }
  gap <- gap_of(calibration)
  least <- tolerance * gap$size
  for (step in seq_len(most_steps)) {
    if (!isTRUE(gap$size > least)) break
    trial <- moved(calibration, gap$step)
    after <- gap_of(trial)
    if (isTRUE(after$size < gap$size)) {
      calibration <- trial
      gap <- after
    } else {
      gap$step <- gap$step / 2
    }
  }
  calibration
}

# The members train with the thresholds of a linear fit, which lie too close together if the
# networks explain much more. So the outputs and the thresholds are stretched alike.
stretch_thresholds <- function(calibration, loss) {
  zeta <- calibration$family$thresholds
  stretched <- function(log_slope) {
    slope <- exp(log_slope)
    family <- with_estimates(calibration$family, list(zeta = slope * zeta))
    list(slope = slope, shift = 0, family = family)
  }
  stretched(argmin(function(log_slope) loss(stretched(log_slope)), log(c(0.5, 5)), 0.01))
}

# A quantile, a robust centre or a margin is no mean. Its shift minimises the held-out loss.
least_loss_shift <- function(calibration, rows, loss) {
  eta <- calibrated_eta(rows$eta, NULL, rows$offset)
  width <- stats::median(abs(calibration$family$target(rows$y) - eta))
  if (width == 0) return(calibration)
  along <- function(step) loss(moved(calibration, step))
  moved(calibration, argmin(along, c(-width, width), 1e-3 * width))
}

calibrate <- function(blend, outline) {
  family <- outline$family
  stats <- outline$training
  calibration <- list(slope = 1, shift = numeric(ncol(blend$all$eta)), family = family)
  calibration$limits <- pole_limits(family, stats)
  loss <- function(calibration) calibrated_loss(blend$held_out, calibration, outline)
  if (is.null(family$glm) && !family$probabilities) {
    return(least_loss_shift(calibration, blend$held_out, loss))
  }
  observed <- if (family$response == "classes") stats$class_weights / stats$weight else stats$y$mean
  if (!is.null(family$thresholds)) {
    calibration <- stretch_thresholds(match_means(calibration, blend, observed), loss)
  }
  match_means(calibration, blend, observed)
}
