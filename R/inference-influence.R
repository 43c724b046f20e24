#' Measures of influence
#'
#' These give what they give for [glm()], for any fit that has standard errors and working weights.
#' As there, rows of weight zero are left out, and a row that `na.exclude` set aside has no
#' leverage. Only `dfbeta()`, `dfbetas()` and `influence()` make a model matrix.
#'
#' @param model A fit from [sirtr()].
#' @param data The training data, if the fit does not hold them; see [without_data()].
#' @param type The kind of residual to standardise. The default is that of the running R's [glm()]:
#'   Pearson's from R 4.6 on. The other measures follow it too.
#' @param do.coef Whether to include the changes in the coefficients.
#' @param ... Not used.
#' @return A vector with a value for each row, or a matrix with a column for each coefficient.
#'   `influence()` gives the list that [influence()] describes.
#' @examples
#' fit <- sirtr(breaks ~ wool + tension, warpbreaks, family = poisson)
#' head(sort(cooks.distance(fit), decreasing = TRUE))
#' head(dfbeta(fit))
#' @importFrom stats cooks.distance dfbeta dfbetas influence rstandard rstudent
#' @name sirtr-influence
NULL

# From R 4.6 on, glm()'s measures are built on Pearson residuals, and before that on deviance ones.
influence_type <- function() if (getRversion() >= "4.6.0") "pearson" else "deviance"

# The leverage of each of the fit's rows. One that is fitted exactly has 1, to rounding.
leverages <- function(fit, data) {
  weights <- working_weights(kept_rows(fit), fit)
  errors <- list(covariance = fit_covariance(fit, data), dispersion = 1)
  hat <- replace(training_eta(fit, errors, data)$se^2 * weights, weights == 0, 0)
  replace(hat, hat > 1 - 1e-10, 1)
}

# Names and pads values as `na.action` asks, with `fill`, and leaves out the rows of weight zero.
by_weighted_row <- function(values, fit, fill = NA) {
  weighted <- stats::naresid(fit$na.action, prior_weights(kept_rows(fit)) > 0)
  values <- by_training_row(values, fit)
  values[is.na(weighted)] <- fill # recycled over the columns of a matrix
  take_rows(values, is.na(weighted) | weighted)
}

#' @rdname sirtr-influence
#' @export
hatvalues.sirtr <- function(model, data = NULL, ...) {
  by_weighted_row(leverages(model, data), model, 0)
}

#' @rdname sirtr-influence
#' @export
influence.sirtr <- function(model, do.coef = TRUE, data = NULL, ...) { # nolint: object_name_linter.
  hat <- leverages(model, data)
  rows <- kept_rows(model)
  residuals <- row_residuals(rows, model, influence_type())
  total <- sum(residuals^2)
  left_out <- ifelse(hat < 1, residuals / (1 - hat), 0)
  sigma <- sqrt(pmax(total - residuals * left_out, 0) / (model$df.residual - 1))
  by_type <- function(type) by_weighted_row(row_residuals(rows, model, type), model)
  residual_fields <- if (influence_type() == "pearson") {
    c(wt.res = "pearson", pear.res = "pearson", dev.res = "deviance")
  } else {
    c(dev.res = "deviance", pear.res = "pearson")
  }
  changes <- if (check_flag(do.coef, "do.coef")) {
    x <- training_model_matrix(model, data)[, !is.na(model$coefficients), drop = FALSE]
    x %*% cov_unscaled(model, data) * (left_out * sqrt(working_weights(rows, model)))
  }
  c(
    list(hat = by_weighted_row(hat, model, 0)),
    if (do.coef) list(coefficients = by_weighted_row(changes, model, 0)),
    list(sigma = by_weighted_row(sigma, model, sqrt(total / model$df.residual))),
    lapply(residual_fields, by_type)
  )
}

# A row with a leverage of 1 has no residual to judge it by.
unless_exact <- function(values, hat) replace(values, hat == 1, NaN)

#' @rdname sirtr-influence
#' @export
rstandard.sirtr <- function(model, type = c("deviance", "pearson"), data = NULL, ...) {
  if (missing(type)) type <- influence_type()
  type <- check_choice(type, "type", c("deviance", "pearson"))
  hat <- leverages(model, data)
  values <- row_residuals(kept_rows(model), model, type) / sqrt(fit_dispersion(model) * (1 - hat))
  by_weighted_row(unless_exact(values, hat), model)
}

#' @rdname sirtr-influence
#' @export
rstudent.sirtr <- function(model, data = NULL, ...) {
  parts <- influence(model, FALSE, data)
  hat <- parts$hat
  values <- if (influence_type() == "pearson") {
    parts$pear.res / sqrt(1 - hat)
  } else {
    sign(parts$dev.res) * sqrt(parts$dev.res^2 + parts$pear.res^2 * hat / (1 - hat))
  }
  unless_exact(values / if (is.na(model$family$dispersion)) parts$sigma else 1, hat)
}

#' @rdname sirtr-influence
#' @export
cooks.distance.sirtr <- function(model, data = NULL, ...) {
  hat <- leverages(model, data)
  values <- (row_residuals(kept_rows(model), model, "pearson") / (1 - hat))^2 * hat
  by_weighted_row(unless_exact(values / (fit_dispersion(model) * model$rank), hat), model)
}

#' @rdname sirtr-influence
#' @export
dfbeta.sirtr <- function(model, data = NULL, ...) influence(model, TRUE, data)$coefficients

#' @rdname sirtr-influence
#' @export
dfbetas.sirtr <- function(model, data = NULL, ...) {
  parts <- influence(model, TRUE, data)
  if (influence_type() == "pearson" && !is.na(model$family$dispersion)) parts$sigma[] <- 1
  parts$coefficients / outer(parts$sigma, sqrt(diag(cov_unscaled(model, data))))
}
