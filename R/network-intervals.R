# Prediction intervals of an automatic network, by the split conformal method (Lei and others,
# 2018).
#
# A row's score is its Pearson residual from members that have not seen it. A new row's score is as
# likely to fall in one gap between the n sorted scores as in any other. So the k-th least and the
# k-th greatest enclose it with probability 1 - 2k / (n + 1), whatever the errors' distribution.

# A fit keeps at most this many scores, evenly spaced in rank.
most_scores <- 1999L

has_numeric_response <- function(spec) {
  spec$response$type != "classes" && spec$family$response != "classes"
}

response_spread <- function(family, mean) {
  if (is.null(family$glm)) 1 else sqrt(pmax(family$variance(mean), .Machine$double.xmin))
}

# Weights may be precisions, as in glm(), or may only say how much a row matters. They count as
# precisions if that makes the residuals likelier under a normal law.
are_precisions <- function(residuals, weights) {
  scaled <- log(mean(weights * residuals^2)) - mean(log(weights))
  isTRUE(scaled < log(mean(residuals^2)) - 1e-8)
}

# The sorted `scores` of held-out rows, for a weight of one, and whether weights are `precisions`.
# A proportion's weight is its trials. It is left in the score, as one trial has no useful interval.
conformal_scores <- function(rows, family) {
  mean <- inverse_link(family, as.vector(rows$eta))
  scores <- (rows$y - mean) / response_spread(family, mean)
  weighted <- !is.null(rows$weights) && !family$proportions
  precisions <- weighted && are_precisions(scores, rows$weights)
  scores <- sort(if (precisions) scores * sqrt(rows$weights) else scores)
  if (length(scores) > most_scores) {
    scores <- scores[round(seq_len(most_scores) * (length(scores) + 1) / (most_scores + 1))]
  }
  list(scores = scores, precisions = precisions)
}

# The least and the greatest response that the family allows.
response_range <- function(family) {
  allows <- function(y) is.null(family$outside(y))
  c(if (allows(-1)) -Inf else 0, if (allows(2)) Inf else 1)
}

check_conformal <- function(fit, type, interval) {
  if (!has_numeric_response(fit)) {
    stop_sirtr("This `interval` needs a numeric response. For classes, use `type = \"prob\"`.")
  }
  if (type != "response" && !(type == "link" && fit$family$link == "identity")) {
    stop_sirtr("An automatic network's prediction interval needs `type = \"response\"`.")
  }
  if (is.null(fit$ensemble$conformal)) {
    stop_sirtr("This network was saved without its held-out residuals. Fit it again for intervals.")
  }
  interval
}

# A matrix of `fit`, `lwr` and `upr`. New rows have no `weights`, and count as having weight one.
conformal_limits <- function(mean, weights, fit, level) {
  scores <- fit$ensemble$conformal$scores
  n <- length(scores)
  outside <- floor((n + 1) * (1 - level) + 1e-9)
  if (outside < 2) {
    warn_sirtr(
      "The fit has ", n, " held-out residuals, which are too few for `level` = ", format(level),
      ". The interval is unbounded."
    )
  }
  below <- outside %/% 2
  ends <- if (outside < 2) c(-Inf, Inf) else scores[c(below, n + 1 - (outside - below))]
  spread <- response_spread(fit$family, mean)
  if (fit$ensemble$conformal$precisions) spread <- spread / sqrt(weights %||% 1)
  range <- response_range(fit$family)
  limit <- function(side) {
    end <- pmin(pmax(mean + ends[[side]] * spread, range[[1L]]), range[[2L]])
    replace(end, is.infinite(mean), range[[side]])
  }
  cbind(fit = mean, lwr = limit(1L), upr = limit(2L))
}
