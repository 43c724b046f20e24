# Each row's residuals, working weight and score, from its linear predictor.

# Calls value(weights, ...) on the rows that have weight. The others get zero, whatever they hold.
where_weighted <- function(rows, value, ...) {
  weights <- prior_weights(rows)
  if (min(weights) > 0) return(value(weights, ...))
  used <- weights > 0
  if (any(used)) weights[used] <- do.call(value, lapply(list(weights, ...), `[`, used))
  weights
}

row_residuals <- function(rows, fit, type) {
  if (is.null(fit$family$glm) && type != "response") {
    stop_sirtr("The ", fit$family$family, " family has only `type = \"response\"`.")
  }
  y <- as.double(rows$y)
  mu <- inverse_link(fit$family, rows$eta)
  if (is.matrix(mu)) {
    colnames(mu) <- as.character(fit$response$classes[fit$response$fitted])
    return(-(mu - if (is.matrix(rows$y)) y else col(mu) == y + 1))
  }
  family <- fit$family
  y <- family$target(y)
  switch(type,
    deviance = where_weighted(rows, y = y, mu = mu, function(weights, y, mu) {
      sign(y - mu) * sqrt(pmax(family$dev.resids(y, mu, weights), 0))
    }),
    pearson = where_weighted(rows, y = y, mu = mu, function(weights, y, mu) {
      (y - mu) * sqrt(weights / family$variance(mu))
    }),
    working = (y - mu) / link_slope(family, rows$eta),
    response = y - mu
  )
}

# The mean's derivative by the linear predictor. Some links of stats refuse an empty vector.
link_slope <- function(family, eta) {
  known <- !is.na(eta)
  if (any(known)) eta[known] <- family$mu.eta(eta[known])
  eta
}

working_weights <- function(rows, fit) {
  if (is.null(fit$family$glm)) {
    stop_sirtr("The ", fit$family$family, " family has no working weights.")
  }
  family <- fit$family
  where_weighted(rows, eta = rows$eta, function(weights, eta) {
    weights * family$mu.eta(eta)^2 / family$variance(family$linkinv(eta))
  })
}

# With these links the working weight times the working residual is the weight times y - mu.
has_plain_scores <- function(family) {
  is.character(family$loss) && family$loss %in% c("gaussian", "logit", "poisson")
}

# The slope of each row's log-likelihood in its outputs, less that of a reference class.
row_scores <- function(rows, fit) {
  if (has_plain_scores(fit$family)) {
    scores <- (rows$y - fit$family$linkinv(rows$eta)) * (rows$weights %||% 1)
    if (anyNA(scores)) scores[rows$weights == 0] <- 0
    dim(scores) <- c(length(scores), 1L)
    return(scores)
  }
  scores <- if (fit$family$per_class) {
    row_residuals(rows, fit, "response")[, -1L, drop = FALSE] * prior_weights(rows)
  } else {
    as.matrix(row_residuals(rows, fit, "working") * working_weights(rows, fit))
  }
  scores[rows$weights == 0, ] <- 0
  scores
}

# What a covariance is made of. A family gives values for rows, as row functions (see
# row_function()), and never a finished matrix. This is the list for a likelihood, and a record's
# `information` returns the like for any other loss.
#
#   weights   the W of the bread X'WX. `fused` says that C's pass sums the same
#   variance  NULL, or a number by which the inverse of the bread is multiplied
#   meat      NULL, or the W of a meat X'WX that the model's own covariance has
#   border    NULL, or the bread's `cross` and `block` for thresholds; see gram-border.R
#   scores    the slopes of each row's log-likelihood, in its outputs and then in any thresholds
likelihood_information <- function(family) {
  spec <- list(family = family)
  list(
    weights = row_function(fisher_weights, spec), fused = TRUE,
    scores = row_function(row_scores, spec)
  )
}

fisher_weights <- function(rows, fit) {
  if (fit$family$per_class) rows$weights * softmax(rows$eta) else working_weights(rows, fit)
}
