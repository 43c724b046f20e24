#' Tidy a fit
#'
#' Methods for the generics of the broom and generics packages, with broom's column names. What a
#' fit lacks, such as a penalised fit's standard errors, is `NA`.
#'
#' @param x A fit from [sirtr()] or [trish()].
#' @param conf.int,conf.level Whether to add Wald intervals, and their level.
#' @param exponentiate Whether to exponentiate the estimates and the intervals.
#' @param data The training data. By default, those that the fit holds.
#' @param type,cluster Robust and clustered standard errors; see [sirtr-robust].
#' @param newdata Other rows to predict.
#' @param type.predict,type.residuals,se_fit Passed to [predict.sirtr()] and [residuals.sirtr()].
#' @param ... Not used.
#' @return A tibble if that package is installed, else a data frame: `tidy()` has a row for each
#'   coefficient, `glance()` has one row, and `augment()` has one for each row of the data.
#' @examplesIf requireNamespace("generics", quietly = TRUE)
#' fit <- sirtr(am ~ wt, mtcars, family = binomial)
#' generics::tidy(fit, conf.int = TRUE)
#' generics::glance(fit)
#' generics::augment(fit, type.predict = "response")
#' @name sirtr-tidiers
NULL

# nolint start: object_name_linter. The arguments are broom's.

#' @rdname sirtr-tidiers
#' @exportS3Method generics::tidy
tidy.sirtr <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, data = NULL,
                       ..., type = c("model", "HC0", "HC1"), cluster = NULL) {
  robust <- robust_request(type, cluster)
  values <- coef(x)
  estimates <- flat_coefficients(x)
  known <- is.null(inference_obstacle(x)) &&
    tryCatch(is.numeric(chosen_places(x)), sirtr_error_inference = function(e) FALSE)
  table <- if (known) coefficient_table(x, data, robust) else cbind(estimates, NA, NA, NA)
  if (conf.int) {
    limits <- if (known) wald_limits(x, table, conf.level) else table[, 2:3, drop = FALSE]
    table <- cbind(table, limits)
  }
  names <- c("estimate", "std.error", "statistic", "p.value", "conf.low", "conf.high")
  columns <- stats::setNames(split(table, col(table)), names[seq_len(ncol(table))])
  scaled <- intersect(names(columns), c("estimate", "conf.low", "conf.high"))
  if (exponentiate) columns[scaled] <- lapply(columns[scaled], exp)
  labels <- if (is.matrix(values)) {
    list(y.level = rownames(values)[t(row(values))], term = colnames(values)[t(col(values))])
  } else {
    list(term = names(estimates))
  }
  as_tidy(c(labels, columns))
}

#' @rdname sirtr-tidiers
#' @exportS3Method generics::glance
glance.sirtr <- function(x, ...) {
  likelihood <- if (!is.null(check_fit(x)$family$likelihood)) logLik(x)
  measure <- function(f) if (is.null(likelihood)) NA_real_ else as.double(f(likelihood))
  counted <- !is_network(x) && x$penalty == 0
  as_tidy(list(
    null.deviance = null_deviance(x), df.null = if (counted) null_freedom(x) else NA_real_,
    logLik = measure(identity), AIC = measure(stats::AIC), BIC = measure(stats::BIC),
    deviance = x$deviance, df.residual = if (counted) x$df.residual else NA_real_, nobs = nobs(x),
    penalty = x$penalty, converged = x$converged, passes = x$passes
  ))
}

#' @rdname sirtr-tidiers
#' @exportS3Method generics::augment
augment.sirtr <- function(x, data = NULL, newdata = NULL, type.predict = NULL,
                          type.residuals = NULL, se_fit = FALSE, ...) {
  multinomial <- check_fit(x)$family$response == "classes"
  type <- type.predict %||% if (multinomial) "class" else "link"
  predicted <- predict(x, newdata, type, se.fit = se_fit, data = data)
  added <- if (se_fit) list(.fitted = predicted$fit, .se.fit = predicted$se.fit)
  added <- added %||% list(.fitted = predicted)
  if (is.null(newdata) && !multinomial) {
    added$.resid <- if (is.null(type.residuals)) residuals(x) else residuals(x, type.residuals)
  }
  table <- newdata %||% training_table(x, data, NROW(added$.fitted))
  table <- as.data.frame(if (isS4(table)) as.matrix(table) else table)
  named <- is.character(attr(table, "row.names"))
  as_tidy(c(if (named) list(.rownames = rownames(table)), table, added))
}

# nolint end

# The training data, with a row for each fitted value.
training_table <- function(fit, data, rows) {
  if (is.null(data)) {
    data <- if (is.null(fit$recipe$formula)) model.matrix(fit) else model.frame(fit)
    if (nrow(data) < rows) return(data[stats::naresid(fit$na.action, seq_len(nrow(data))), ])
  }
  if (NROW(data) == rows + length(fit$na.action) && NROW(data) > rows) {
    data <- data[-fit$na.action, , drop = FALSE]
  }
  if (NROW(data) != rows) stop_rows("data", NROW(data), rows)
  data
}
