# Methods for performance. Its measures need only what a fit answers to. Its checks need the QR
# decomposition of a real glm. See ?`sirtr-packages`.

# Calls the method that performance has for the usual fit of this model.
usual_measure <- function(generic, fit, ...) {
  if (absorbs(fit)) stop_absorbed("This measure needs a column for each level")
  class <- usual_class(fit)
  if (class == "default") stop_sirtr("The ", fit$family$family, " loss is not a likelihood.")
  if (fit$family$response == "two_classes" && !model_info.sirtr(fit)$is_bernoulli) {
    warn_sirtr("There is no R-squared for a response of counts or proportions.")
    return(NULL)
  }
  # A fit to shards with an offset has not fitted its null model.
  if (class == "glm" && is.na(fit$null.deviance)) {
    require_deviance_test(fit)
    fit$null.deviance <- without_terms(fit)$deviance
  }
  borrowed("performance", generic, class)(fit, ...)
}

without_terms <- function(fit) fits_without(fit, list(seq_along(fit$encoding$columns)))[[1L]]

# fixest's four: against a constant and against the absorbed effects alone, each also adjusted.
# They are shares of the sum of squares, or else McFadden's shares of the log-likelihood.
absorbed_r2 <- function(fit) {
  require_deviance_test(fit)
  alone <- without_terms(fit)
  deviances <- c(fit$null.deviance, alone$deviance)
  ranks <- c(1, alone$rank)
  if (fit$family$least_squares) {
    plain <- fit$deviance / deviances
    adjusted <- plain * (nobs(fit) - ranks) / fit$df.residual
  } else {
    if (is.na(fit$family$dispersion) || has_estimates(fit$family)) {
      stop_sirtr("With absorbed effects, the ", fit$family$family, " family has no R-squared.")
    }
    own <- as.double(logLik(fit))
    others <- own - (deviances - fit$deviance) / 2
    plain <- own / others
    adjusted <- (own - fit$rank + ranks) / others
  }
  values <- as.list(1 - rbind(plain, adjusted))
  names(values) <- c("R2", "R2_adjusted", "R2_within", "R2_within_adjusted")
  structure(values, model_type = "Fixed Effects", class = "r2_generic")
}

# nolint start: object_name_linter, object_length_linter. The generics are performance's.

#' @exportS3Method performance::model_performance
model_performance.sirtr <- function(model, ...) {
  table <- borrowed("performance", "model_performance", "lm")(model, ...)
  # A measure of the residuals means nothing where the response is a class.
  if (has_classes(model)) table[c("Sigma", "Log_loss", if (has_thresholds(model)) "RMSE")] <- NULL
  table
}

#' @exportS3Method performance::r2
r2.sirtr <- function(model, ...) {
  if (absorbs(check_fit(model))) return(absorbed_r2(model))
  if (!model_info.sirtr(model)$is_linear) return(usual_measure("r2", model, ...))
  # performance would compare a response such as log(y) with its predictions untransformed.
  if (!is.null(list(...)[["ci"]])) stop_sirtr("For an interval of R-squared, use `as_glm()`.")
  y <- model$y
  value <- 1 - sum((y - model$fitted.values)^2) / sum((y - mean(y))^2)
  structure(list(R2 = c(R2 = value)), class = c("r2_generic", "list"))
}

#' @exportS3Method performance::r2_coxsnell
r2_coxsnell.sirtr <- function(model, ...) usual_measure("r2_coxsnell", model, ...)

#' @exportS3Method performance::r2_nagelkerke
r2_nagelkerke.sirtr <- function(model, ...) usual_measure("r2_nagelkerke", model, ...)

#' @exportS3Method performance::r2_mcfadden
r2_mcfadden.sirtr <- function(model, ...) usual_measure("r2_mcfadden", model, ...)

#' @exportS3Method performance::r2_tjur
r2_tjur.sirtr <- function(model, ...) {
  if (!model_info.sirtr(model)$is_bernoulli) stop_sirtr("Tjur's R-squared needs two classes.")
  check_type(model, "prob")
  means <- tapply(model$fitted.values, model$y, mean)
  c(`Tjur's R2` = abs(means[[2L]] - means[[1L]]))
}

#' @exportS3Method performance::check_collinearity
check_collinearity.sirtr <- function(x, ...) performance::check_collinearity(small_glm(x), ...)

#' @exportS3Method performance::check_overdispersion
check_overdispersion.sirtr <- function(x, ...) performance::check_overdispersion(small_glm(x), ...)

#' @exportS3Method performance::check_zeroinflation
check_zeroinflation.sirtr <- function(x, ...) performance::check_zeroinflation(small_glm(x), ...)

#' @exportS3Method performance::check_heteroscedasticity
check_heteroscedasticity.sirtr <- function(x, ...) {
  performance::check_heteroscedasticity(small_glm(x), ...)
}

#' @exportS3Method performance::check_normality
check_normality.sirtr <- function(x, ...) performance::check_normality(small_glm(x), ...)

#' @exportS3Method performance::check_outliers
check_outliers.sirtr <- function(x, ...) performance::check_outliers(small_glm(x), ...)

#' @exportS3Method performance::check_residuals
check_residuals.sirtr <- function(x, ...) performance::check_residuals(small_glm(x), ...)

#' @exportS3Method performance::check_model
check_model.sirtr <- function(model, ...) performance::check_model(small_glm(model), ...)

# nolint end
