# The method for multcomp; see ?`sirtr-packages`.

# nolint start: object_name_linter. The generic and its arguments are multcomp's.

#' @exportS3Method multcomp::modelparm
modelparm.sirtr <- function(model, coef., vcov., df = NULL, ...) {
  # The generic is not told of the contrasts. Its caller, glht(), holds them as `linfct`.
  contrasts <- callers_value("linfct", parent.frame())
  if (!is.matrix(contrasts)) contrasts <- NULL
  estimates <- tested_coefficients(check_fit(model), contrasts)
  if (!missing(coef.)) estimates <- if (is.function(coef.)) coef.(model, ...) else coef.
  if (missing(vcov.)) vcov. <- NULL
  if (is.function(vcov.)) vcov. <- vcov.(model, ...)
  estimable <- !is.na(estimates)
  names <- names(estimates)[estimable]
  used <- if (identical(ncol(contrasts), length(estimates))) colSums(contrasts != 0) > 0 else TRUE
  used <- intersect(names(estimates)[estimable & used], names(flat_coefficients(model)))
  covariance <- matrix(0, length(names), length(names), dimnames = list(names, names))
  known <- covariance_for(model, used, vcov.)
  shared <- intersect(names, colnames(known))
  covariance[shared, shared] <- known[shared, shared]
  freedom <- if (absorbs(model)) model$df.residual else 0 # as for fixest and for glm()
  parts <- list(
    coef = estimates[estimable], vcov = covariance,
    df = check_number(df, "df", "not_negative") %||% freedom, estimable = unname(estimable)
  )
  structure(parts, class = "modelparm")
}

# nolint end

# The coefficients that the columns of `contrasts` stand for. As for polr(), those of an ordinal fit
# are its slopes. mcp() has the columns of the model matrix, whose intercept is there zero.
tested_coefficients <- function(fit, contrasts) {
  estimates <- flat_coefficients(fit)
  if (is.null(contrasts)) {
    return(estimates[in_covariance(fit) & seq_along(estimates) <= length(fit$coefficients)])
  }
  by_term <- identical(colnames(contrasts), input_names(fit))
  if (fit$family$per_class && by_term) {
    stop_sirtr("A multinomial fit has a contrast for each class. For those, use emmeans.")
  }
  if (has_thresholds(fit) && by_term) return(c(`(Intercept)` = 0, fit$coefficients))
  if (ncol(contrasts) == length(estimates)) estimates else tested_coefficients(fit, NULL)
}
