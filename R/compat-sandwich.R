#' Robust covariances
#'
#' With these methods the sandwich package's estimators, such as `vcovHC()` and `vcovCL()`, work on
#' a fit that has standard errors. A cluster formula, as in `vcovCL(fit, ~id)`, is looked up in
#' the fit's own data.
#'
#' For the multinomial, `vcovHC()` has the types `"HC0"`, `"HC1"`, `"HC3"` and `"const"`. A row's
#' leverage is then a matrix over the classes, and with two classes the result is the binomial's.
#'
#' For the ordinal, Huber and quantile families it needs the type `"HC0"` or `"HC1"`. With absorbed
#' effects only those and resampling work; for clusters, use [vcov()][sirtr-robust].
#'
#' `vcovBS()` and `vcovJK()` fit again to samples of the rows that were fitted, which must be in
#' memory. With the same seed they give what they give for [glm()]. An ordinal fit's thresholds are
#' left out, and a negative binomial keeps its theta. `clubSandwich::vcovCR()` uses [as_glm()].
#'
#' @param x A fit from [sirtr()].
#' @param cluster,R As in `sandwich::vcovBS()`.
#' @param start Not used, since each fit starts from the coefficients of `x`.
#' @param data The training data, if the fit does not hold them; see [without_data()].
#' @param type,omega,sandwich As in `sandwich::vcovHC()` or `vcovBS()`.
#' @param ... Passed on by `vcovBS()`. Otherwise not used.
#' @return `estfun()` gives each row's score, `bread()` the inverse of the mean information, and
#'   the others a covariance matrix.
#' @examplesIf requireNamespace("sandwich", quietly = TRUE)
#' fit <- sirtr(breaks ~ wool + tension, warpbreaks, family = poisson)
#' sqrt(diag(sandwich::vcovHC(fit)))
#' sqrt(diag(sandwich::vcovCL(fit, ~tension)))
#' @name sirtr-sandwich
NULL

require_scores <- function(fit) {
  require_inference(fit)
  if (!absorbs(fit)) return(invisible())
  stop_sirtr(
    "This needs a score for each absorbed effect. The types \"HC0\" and \"HC1\" do not, nor does ",
    "`vcov(fit, cluster = )`.",
    class = "sirtr_error_inference"
  )
}

# The scale that sandwich gives a glm()'s scores. It cancels between the two methods.
score_dispersion <- function(fit) {
  if (!is.na(fit$family$dispersion) || is.null(fit$family$glm)) return(1)
  sum(training_scores(fit)^2) / sum(working_weights(kept_rows(fit), fit))
}

# The derivative of each row's loss by each coefficient, from those by its linear predictors.
coefficient_scores <- function(fit, inputs, scores) {
  inputs[kept_rows(fit)$weights == 0, ] <- 0
  terms <- if (has_thresholds(fit)) {
    cbind(inputs[, -1L, drop = FALSE] * scores[, 1L], scores[, -1L, drop = FALSE])
  } else {
    do.call(cbind, lapply(seq_len(ncol(scores)), function(k) inputs * scores[, k]))
  }
  estimates <- flat_coefficients(fit)
  colnames(terms) <- names(estimates)
  terms[, !is.na(estimates), drop = FALSE]
}

# nolint start: object_name_linter. The generics are sandwich's.

#' @rdname sirtr-sandwich
#' @exportS3Method sandwich::estfun
estfun.sirtr <- function(x, data = NULL, ...) {
  require_scores(x)
  scores <- training_scores(x, data) / score_dispersion(x)
  stats::naresid(x$na.action, coefficient_scores(x, training_model_matrix(x, data), scores))
}

#' @rdname sirtr-sandwich
#' @exportS3Method sandwich::bread
bread.sirtr <- function(x, data = NULL, ...) {
  require_scores(x)
  inverse_bread(x, data) * x$training$rows * score_dispersion(x)
}

#' @rdname sirtr-sandwich
#' @exportS3Method sandwich::vcovHC
vcovHC.sirtr <- function(x, type = "HC3", omega = NULL, sandwich = TRUE, data = NULL, ...) {
  if (absorbs(check_fit(x)) && any(type %in% c("HC0", "HC1")) && is.null(omega) && sandwich) {
    return(vcov(x, data, complete = FALSE, type = type))
  }
  require_scores(x)
  if (!is.null(data)) x <- holding(x, data)
  x$na.action <- NULL
  meat <- if (is.null(x$family$glm)) {
    if (!is.null(omega)) stop_sirtr("The ", x$family$family, " family takes no `omega`.")
    types <- c("HC", "HC0", "HC1", if (x$family$per_class) c("HC3", "const"))
    class_meat(x, check_choice(type, "type", types))
  } else {
    weighted <- structure(list(fit = x), class = "sirtr_weighted_rows")
    sandwich::meatHC(weighted, type, omega) * x$nobs / x$training$rows
  }
  if (!check_flag(sandwich, "sandwich")) return(meat)
  bread <- bread.sirtr(x)
  bread %*% meat %*% bread / x$training$rows
}

# sandwich pairs each score with a leverage, and rows of weight zero have none. So it is shown a fit
# without those rows.
on_weighted_rows <- function(values, x) take_rows(values, prior_weights(kept_rows(x$fit)) > 0)

#' @exportS3Method sandwich::estfun
estfun.sirtr_weighted_rows <- function(x, ...) on_weighted_rows(estfun.sirtr(x$fit), x)

#' @export
model.matrix.sirtr_weighted_rows <- function(object, ...) {
  on_weighted_rows(model.matrix(object$fit), object)
}

#' @export
hatvalues.sirtr_weighted_rows <- function(model, ...) hatvalues(model$fit)

#' @export
coef.sirtr_weighted_rows <- function(object, ...) coef(object$fit)

# nolint end

class_meat <- function(fit, type) {
  rows <- fit$training$rows
  if (type == "const") return(solve(cov_unscaled(fit)) / rows)
  inputs <- training_model_matrix(fit)
  scores <- training_scores(fit)
  if (type == "HC3") scores <- left_out_scores(fit, inputs, scores)
  freedom <- if (type == "HC1") fit$nobs / (fit$nobs - nobs(fit) + fit$df.residual) else 1
  crossprod(coefficient_scores(fit, inputs, scores)) * freedom / rows
}

# Each row's score in the fit without that row, after one Newton step: (I - W V)^-1 times its score,
# where W is its information and V the covariance of its linear predictors.
left_out_scores <- function(fit, inputs, scores) {
  classes <- seq_len(ncol(scores))
  covariance <- unscaled_covariance(fit, fit_covariance(fit))
  covariance[is.na(covariance)] <- 0
  own <- function(k) (k - 1L) * ncol(inputs) + seq_len(ncol(inputs))
  pairs <- expand.grid(j = classes, k = classes)
  variances <- mapply(function(j, k) {
    rowSums(inputs %*% covariance[own(j), own(k), drop = FALSE] * inputs)
  }, pairs$j, pairs$k)
  means <- inverse_link(fit$family, kept_rows(fit)$eta)[, -1L, drop = FALSE]
  weights <- prior_weights(kept_rows(fit))
  for (i in which(weights > 0)) {
    information <- weights[[i]] * (diag(means[i, ], length(classes)) - tcrossprod(means[i, ]))
    leverage <- information %*% matrix(variances[i, ], length(classes))
    scores[i, ] <- solve(diag(length(classes)) - leverage, scores[i, ])
  }
  scores
}
