#' Summaries and inference
#'
#' A converged, unpenalised linear fit by the default method has standard errors, from the exact
#' information matrix. For any other fit `summary()` says why there are none, and `vcov()` and
#' `confint()` stop with that reason.
#'
#' The matrix is computed during the fit when that is cheap, and always on shards. Otherwise it is
#' computed on demand, from `data` or from the data that the fit's call names. Data that are not the
#' training data are refused.
#'
#' A factor or interaction with more than 100 columns is printed as one line. `coef()` has them all.
#'
#' `confint()` gives Wald intervals, from the t distribution where the dispersion is estimated.
#' `logLik()` has no degrees of freedom (`NA`) for a penalised fit or a network, so neither has an
#' [AIC()].
#'
#' @param object,x A fit from [sirtr()] or [trish()], or its summary.
#' @param data The training data: a data frame or shards, or for the matrix interface `x` or
#'   `list(x, y, weights, offset)`.
#' @param type,cluster Robust and clustered standard errors; see [sirtr-robust].
#' @param complete Whether aliased coefficients get rows and columns of `NA`.
#' @param parm,level The coefficients, by name or number, and the confidence level.
#' @param digits How many significant digits to print.
#' @param ... Passed by a summary's `print()` to [printCoefmat()]. Otherwise not used.
#' @return `summary()` gives a list with `coefficients`, `dispersion`, `deviance`, `null.deviance`,
#'   `df.residual`, `df.null` and `aic`, as for [glm()]. Without standard errors, `coefficients` has
#'   one column and `note` gives the reason.
#' @examples
#' fit <- sirtr(breaks ~ wool + tension, warpbreaks, family = poisson)
#' summary(fit)
#' confint(fit)
#' AIC(fit)
#' @export
summary.sirtr <- function(object, data = NULL, ..., type = c("model", "HC0", "HC1"),
                          cluster = NULL) {
  check_no_dots(..., known = names(formals()))
  robust <- robust_request(type, cluster)
  estimates <- flat_coefficients(check_fit(object))
  table <- tryCatch(
    coefficient_table(object, data, robust),
    sirtr_error_inference = conditionMessage
  )
  result <- list(
    call = object$call, fit = object[setdiff(names(object), c("rows", "covariance"))],
    aliased = is.na(estimates), deviance = object$deviance
  )
  more <- if (is.character(table)) {
    list(coefficients = cbind(Estimate = estimates[!is.na(estimates)]), note = table)
  } else {
    list(
      coefficients = table[!is.na(estimates), , drop = FALSE], dispersion = fit_dispersion(object),
      null.deviance = null_deviance(object), df.null = null_freedom(object),
      df.residual = object$df.residual, aic = stats::AIC(object), robust = attr(table, "robust")
    )
  }
  structure(c(result, more), class = "summary.sirtr")
}

# Infinite where the dispersion is known, which makes the t distribution the normal.
test_freedom <- function(fit) if (!is.na(fit$family$dispersion)) Inf else fit$df.residual

coefficient_table <- function(fit, data, robust = NULL) {
  estimates <- flat_coefficients(fit)
  chosen <- chosen_covariance(fit, data, robust)
  variances <- diag(chosen$covariance)
  errors <- sqrt(replace(variances, variances < 0, NaN))
  statistic <- estimates / errors
  freedom <- test_freedom(fit)
  p <- if (freedom > 0) 2 * stats::pt(-abs(statistic), freedom) else NaN
  table <- cbind(estimates, errors, statistic, p)
  tests <- sprintf(c("%s value", "Pr(>|%s|)"), if (is.finite(freedom)) "t" else "z")
  colnames(table) <- c("Estimate", "Std. Error", tests)
  structure(table, robust = chosen$text)
}

wald_limits <- function(fit, table, level) {
  tails <- (1 + c(-1, 1) * check_number(level, "level", "open_fraction", optional = FALSE)) / 2
  limits <- table[, 1L] + outer(table[, 2L], stats::qt(tails, test_freedom(fit)))
  dimnames(limits) <- list(rownames(table), paste(format(100 * tails, trim = TRUE), "%"))
  limits
}

null_freedom <- function(fit) fit$nobs - fit$intercept * max(1L, layer_units(fit) - 1L)

#' @rdname summary.sirtr
#' @export
vcov.sirtr <- function(object, data = NULL, complete = TRUE, ...,
                       type = c("model", "HC0", "HC1"), cluster = NULL) {
  if (is.character(data) && missing(type)) { # as in vcov(fit, "HC1", ~firm)
    if (!isTRUE(complete) && !isFALSE(complete)) cluster <- complete
    return(vcov(object, NULL, !isFALSE(complete), type = data, cluster = cluster))
  }
  covariance <- chosen_covariance(object, data, robust_request(type, cluster))$covariance
  kept <- check_flag(complete, "complete") | !is.na(flat_coefficients(object))
  covariance[kept, kept, drop = FALSE]
}

#' @rdname summary.sirtr
#' @export
confint.sirtr <- function(object, parm, level = 0.95, data = NULL, ...,
                          type = c("model", "HC0", "HC1"), cluster = NULL) {
  check_no_dots(..., known = names(formals()))
  table <- coefficient_table(object, data, robust_request(type, cluster))
  limits <- wald_limits(object, table, level)
  if (missing(parm)) return(limits)
  explain_error(limits[parm, , drop = FALSE], "`parm` must pick among the coefficients: ")
}

#' @rdname summary.sirtr
#' @export
logLik.sirtr <- function(object, ...) {
  family <- check_fit(object)$family
  likelihood <- family$likelihood
  if (is.null(likelihood)) stop_sirtr("The ", family$family, " loss is not a likelihood.")
  rows <- object$nobs
  constant <- fit_sums(object)[["constant"]]
  value <- likelihood$value(constant, object$deviance, rows, object$training$weight)
  freedom <- object$rank + likelihood$parameters
  if (is_network(object) || object$penalty > 0) freedom <- NA_real_
  structure(value, nobs = rows, df = freedom, class = "logLik")
}
