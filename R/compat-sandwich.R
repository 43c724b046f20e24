#' Robust covariances
#'
#' With these methods the sandwich package's estimators, such as `vcovHC()` and `vcovCL()`, work on
#' any fit that has standard errors.
#'
#' @param x A fit from [sirtr()].
#' @param data The training data. By default they are found through the fit's call.
#' @param ... Not used.
#' @return `estfun()` gives each row's score, and `bread()` the inverse of the mean information.
#' @examplesIf requireNamespace("sandwich", quietly = TRUE)
#' fit <- sirtr(breaks ~ wool + tension, warpbreaks, family = poisson)
#' sqrt(diag(sandwich::vcovHC(fit)))
#' @name sirtr-sandwich
NULL

working_scores <- function(fit) row_scores(kept_rows(fit), fit)

# The scale that sandwich gives a glm()'s scores. It cancels between the two methods.
score_dispersion <- function(fit) {
  if (!is.na(fit$family$dispersion)) return(1)
  sum(working_scores(fit)^2) / sum(working_weights(kept_rows(fit), fit))
}

#' @rdname sirtr-sandwich
#' @exportS3Method sandwich::estfun
estfun.sirtr <- function(x, data = NULL, ...) { # nolint: object_name_linter.
  require_inference(x)
  inputs <- model.matrix(x, data = data)
  scores <- as.matrix(working_scores(x) / score_dispersion(x))
  terms <- do.call(cbind, lapply(seq_len(ncol(scores)), function(k) inputs * scores[, k]))
  estimates <- flat_coefficients(x)
  colnames(terms) <- names(estimates)
  stats::naresid(x$na.action, terms[, !is.na(estimates), drop = FALSE])
}

#' @rdname sirtr-sandwich
#' @exportS3Method sandwich::bread
bread.sirtr <- function(x, data = NULL, ...) { # nolint: object_name_linter.
  known <- !is.na(flat_coefficients(x))
  covariance <- unscaled_covariance(x, fit_covariance(x, data))[known, known, drop = FALSE]
  covariance * x$training$rows * score_dispersion(x)
}
