#' Summaries and inference
#'
#' A converged, unpenalised linear fit by the default method has standard errors, from the exact
#' information matrix. For any other fit `summary()` says why there are none, and `vcov()` and
#' `confint()` stop with that reason.
#'
#' The matrix is computed during the fit when that is cheap, and always on shards. With a canonical
#' link and up to about 100 dense columns, the solver's last pass gives it. Otherwise it is computed
#' on demand, from the fit's own data.
#'
#' A factor or interaction with more than 100 columns is printed as one line. `coef()` has them all.
#' With more than 3,000 parameters, each standard error takes a solve. Such terms then have none by
#' default, and `vcov()` leaves them out. If the other coefficients are too many as well (over 100
#' in a matrix or a multinomial fit), none has. Name any that you want in `parm`.
#'
#' `confint()` gives Wald intervals, from the t distribution where the dispersion is estimated.
#' `logLik()` has no degrees of freedom (`NA`) for a penalised fit or a network, so neither has an
#' [AIC()].
#'
#' @param object,x A fit from [sirtr()] or [trish()], or its summary.
#' @param data The training data, if the fit does not hold them; see [without_data()].
#' @param type,cluster Robust and clustered standard errors; see [sirtr-robust].
#' @param dispersion A dispersion to take as known, in place of the fit's.
#' @param correlation,symbolic.cor Whether to add the coefficients' correlations, and to print them
#'   as symbols.
#' @param complete Whether aliased coefficients get rows and columns of `NA`.
#' @param parm The coefficients that are wanted, by name or number.
#' @param level The confidence level.
#' @param digits How many significant digits to print.
#' @param ... Passed by a summary's `print()` to [printCoefmat()]. Otherwise not used.
#' @return `summary()` gives a list with the fields of [summary.glm()], some made on demand. For
#'   least squares it has `r.squared`, `adj.r.squared`, `sigma` and `fstatistic` too. Without
#'   standard errors, `coefficients` has one column and `note` gives the reason.
#' @examples
#' fit <- sirtr(breaks ~ wool + tension, warpbreaks, family = poisson)
#' summary(fit)
#' confint(fit)
#' AIC(fit)
#' @export
summary.sirtr <- function(object, data = NULL, dispersion = NULL, correlation = FALSE,
                          symbolic.cor = FALSE, ..., # nolint: object_name_linter.
                          type = c("model", "HC0", "HC1"), cluster = NULL, parm = NULL) {
  check_no_dots(..., known = names(formals()))
  robust <- if (!missing(type) || !is.null(cluster)) robust_request(type, cluster)
  check_fit(object)
  # The model's own errors need only stored fields, which a plain list gives several times as fast.
  fit <- if (is.null(robust)) unclass(object) else object
  estimates <- flat_coefficients(fit)
  dispersion <- check_number(dispersion, "dispersion", "positive")
  note <- NULL
  if (!is.null(data) || !is_whole(fit[["covariance"]]) || !is.null(inference_obstacle(fit))) {
    note <- tryCatch(sirtr_error_inference = conditionMessage, {
      require_inference(fit)
      if (is.null(parm)) object$covariance <- fit$covariance <- kept_covariance(fit, data)
      NULL
    })
  }
  result <- list(call = fit$call, fit = object, aliased = is.na(estimates), deviance = fit$deviance)
  more <- if (is.null(note)) {
    fit$sums <- fit_sums(fit)
    table <- coefficient_table(fit, data, robust, dispersion, parm)
    c(inference_fields(fit, table, dispersion), list(picked = !is.null(parm)))
  } else {
    list(coefficients = cbind(Estimate = estimates[!is.na(estimates)]), note = note)
  }
  if (check_flag(correlation, "correlation") && is.null(note)) {
    more$correlation <- stats::cov2cor(cov_unscaled(fit))
    more$symbolic.cor <- check_flag(symbolic.cor, "symbolic.cor")
  }
  with_class(c(result, more), "summary.sirtr")
}

inference_fields <- function(fit, table, dispersion) {
  family <- family_fields(fit$family)
  fields <- list(
    coefficients = table[!is.na(table[, 1L]), , drop = FALSE], robust = attr(table, "robust"),
    dispersion = dispersion %||% fit_dispersion(fit), null.deviance = null_deviance(fit),
    df.null = null_freedom(fit), df.residual = fit$df.residual,
    aic = if (is.null(family$likelihood)) NA_real_ else akaike(log_likelihood(fit))
  )
  c(fields, if (family$least_squares) least_squares_fields(fit, fields$null.deviance))
}

akaike <- function(likelihood) -2 * likelihood$value + 2 * likelihood$freedom

# As in the summary of an lm().
least_squares_fields <- function(fit, total) {
  variance <- fit$deviance / fit$df.residual
  slopes <- fit$rank - fit$intercept
  explained <- if (slopes > 0) total - fit$deviance else 0
  list(
    sigma = sqrt(variance), r.squared = explained / total,
    adj.r.squared = 1 - (1 - explained / total) * null_freedom(fit) / fit$df.residual,
    fstatistic = if (slopes > 0) {
      c(value = explained / slopes / variance, numdf = slopes, dendf = fit$df.residual)
    }
  )
}

# Infinite where the dispersion is known, which makes the t distribution the normal.
test_freedom <- function(fit) if (!is.na(fit$family$dispersion)) Inf else fit$df.residual

# A row for each coefficient, or for those in `parm`. Without `parm`, the levels of a large factor
# have errors only if the fit's covariance already holds them.
coefficient_table <- function(fit, data, robust = NULL, dispersion = NULL, parm = NULL) {
  estimates <- flat_coefficients(fit)
  places <- chosen_places(fit, parm)
  at_hand <- is.null(robust) && is_whole(fit[["covariance"]])
  if (is.null(parm) && !is.null(fit[["eliminated"]]) && !at_hand) {
    places <- intersect(places, ordinary_places(fit))
  }
  chosen <- if (!is.null(robust)) robust_covariance(fit, robust, data, places)
  variances <- if (is.null(robust)) {
    variances_at(fit, places, data) * (dispersion %||% fit_dispersion(fit))
  } else {
    diag(chosen$covariance)
  }
  if (is.null(parm)) {
    variances <- replace(NA * estimates, places, variances)
  } else {
    estimates <- estimates[places]
  }
  variances[variances < 0] <- NaN
  errors <- sqrt(variances)
  statistic <- estimates / errors
  freedom <- if (is.null(dispersion)) test_freedom(fit) else Inf
  if (is.finite(freedom)) freedom <- chosen$freedom %||% freedom
  p <- if (freedom > 0) 2 * stats::pt(-abs(statistic), freedom) else NaN
  table <- cbind(estimates, errors, statistic, p)
  tests <- if (is.finite(freedom)) c("t value", "Pr(>|t|)") else c("z value", "Pr(>|z|)")
  dimnames(table)[[2L]] <- c("Estimate", "Std. Error", tests)
  attr(table, "robust") <- chosen$text
  attr(table, "freedom") <- freedom
  table
}

wald_limits <- function(fit, table, level) {
  tails <- (1 + c(-1, 1) * check_number(level, "level", "open_fraction", optional = FALSE)) / 2
  freedom <- attr(table, "freedom") %||% test_freedom(fit)
  limits <- table[, 1L] + outer(table[, 2L], stats::qt(tails, freedom))
  dimnames(limits) <- list(rownames(table), paste(format(100 * tails, trim = TRUE), "%"))
  limits
}

null_freedom <- function(fit) {
  family <- family_fields(fit$family)
  intercepts <- max(1L, layer_units(fit) - 1L, length(family$thresholds))
  count_cases(family, fit$nobs, fit$training$weight) - fit$intercept * intercepts
}

#' @rdname summary.sirtr
#' @export
vcov.sirtr <- function(object, data = NULL, complete = TRUE, ..., dispersion = NULL,
                       type = c("model", "HC0", "HC1"), cluster = NULL, parm = NULL) {
  check_not_ignored(..., refused = c("se", "ssc"), known = names(formals()))
  if (is.character(data) && missing(type)) { # as in vcov(fit, "HC1", ~firm)
    if (!isTRUE(complete) && !isFALSE(complete)) cluster <- complete
    return(vcov(object, NULL, !isFALSE(complete), type = data, cluster = cluster, parm = parm))
  }
  dispersion <- check_number(dispersion, "dispersion", "positive")
  robust <- robust_request(type, cluster)
  require_inference(object)
  places <- chosen_places(object, parm)
  if (!check_flag(complete, "complete")) places <- places[!is.na(flat_coefficients(object)[places])]
  if (!is.null(robust)) return(robust_covariance(object, robust, data, places)$covariance)
  covariance_at(object, places, data) * (dispersion %||% fit_dispersion(object))
}

#' @rdname summary.sirtr
#' @export
confint.sirtr <- function(object, parm, level = 0.95, data = NULL, ...,
                          type = c("model", "HC0", "HC1"), cluster = NULL) {
  check_no_dots(..., known = names(formals()))
  require_inference(object)
  robust <- robust_request(type, cluster)
  table <- coefficient_table(object, data, robust, parm = if (!missing(parm)) parm)
  wald_limits(object, table, level)
}

#' @rdname summary.sirtr
#' @export
logLik.sirtr <- function(object, ...) {
  own <- log_likelihood(check_fit(object))
  structure(own$value, nobs = own$cases, df = own$freedom, class = "logLik")
}

log_likelihood <- function(fit) {
  family <- family_fields(fit$family)
  likelihood <- family$likelihood
  if (is.null(likelihood)) stop_sirtr("The ", family$family, " loss is not a likelihood.")
  weight <- fit$training$weight
  cases <- count_cases(family, fit$nobs, weight)
  value <- likelihood$value(fit_sums(fit)[["constant"]], fit$deviance, cases, weight)
  freedom <- if (is_network(fit) || fit$penalty > 0) NA_real_ else fit$rank + likelihood$parameters
  list(value = value, cases = cases, freedom = freedom)
}
