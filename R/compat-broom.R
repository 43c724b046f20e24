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
#' @param vcov Another covariance: a matrix, a function of the fit, a formula of clusters, or a name
#'   that insight knows, such as `"HC3"`.
#' @param penalty Another penalty, for which the coefficients are fitted again to the same data.
#' @param interval Whether `augment()` adds the limits `.lower` and `.upper`; see [predict.sirtr()].
#' @param newdata Other rows to predict.
#' @param type.predict,type.residuals,se_fit Passed to [predict.sirtr()] and [residuals.sirtr()].
#' @param ... Not used.
#' @return A tibble if that package is installed, else a data frame: `tidy()` has a row for each
#'   coefficient, `glance()` has one row, and `augment()` has one for each row of the data.
#'   For the training rows of a GLM with standard errors, that adds the measures of influence.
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
                       ..., type = c("model", "HC0", "HC1"), cluster = NULL, vcov = NULL,
                       penalty = NULL) {
  check_no_penalty(...)
  robust <- robust_request(type, cluster)
  if (!is.null(penalty)) x <- at_penalty(check_fit(x), penalty, data)
  known <- has_errors(x) || !is.null(vcov)
  table <- if (!is.null(vcov)) {
    if (!is.null(robust)) stop_sirtr("Give `vcov`, or `type` and `cluster`, but not both.")
    wald_table(x, requested_errors(if (is.null(data)) x else holding(x, data), vcov))
  } else if (known) {
    coefficient_table(x, data, robust)
  } else {
    cbind(flat_coefficients(x), NA, NA, NA)
  }
  if (conf.int) {
    limits <- if (known) wald_limits(x, table, conf.level) else table[, 2:3, drop = FALSE]
    table <- cbind(table, limits)
  }
  names <- c("estimate", "std.error", "statistic", "p.value", "conf.low", "conf.high")
  columns <- stats::setNames(split(table, col(table)), names[seq_len(ncol(table))])
  scaled <- intersect(names(columns), c("estimate", "conf.low", "conf.high"))
  if (exponentiate) columns[scaled] <- lapply(columns[scaled], exp)
  labels <- coefficient_labels(x)
  if (has_thresholds(x)) {
    counts <- c(length(x$coefficients), length(x$family$thresholds))
    columns$coef.type <- rep(c("coefficient", "scale"), counts)
  }
  labels <- list(y.level = labels$Response, term = labels$Parameter)
  as_tidy(c(Filter(Negate(is.null), labels), columns))
}

#' @rdname sirtr-tidiers
#' @exportS3Method generics::glance
glance.sirtr <- function(x, ...) {
  check_no_penalty(...)
  likelihood <- if (!is.null(check_fit(x)$family$likelihood)) logLik(x)
  measure <- function(f) if (is.null(likelihood)) NA_real_ else as.double(f(likelihood))
  counted <- has_freedom(x)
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
                          type.residuals = NULL, se_fit = FALSE, ..., interval = "none",
                          conf.level = 0.95) {
  check_no_penalty(...)
  multinomial <- check_fit(x)$family$response == "classes"
  type <- type.predict %||% if (multinomial) "class" else "link"
  # A model frame has the fit's own terms, and not the variables that they are made from.
  frame <- if (!is.null(attr(data, "terms"))) data
  if (!is.null(frame)) data <- NULL
  newdata <- from_arrow(newdata)
  if (inherits(newdata, "sirtr_shards")) stop_sirtr("`newdata` must be in memory. See `predict()`.")
  predicted <- predict(
    x, newdata, type, se.fit = se_fit, data = data, interval = interval, level = conf.level
  )
  fitted <- if (se_fit) predicted$fit else predicted
  added <- if (interval == "none") {
    list(.fitted = fitted)
  } else {
    list(.fitted = fitted[, "fit"], .lower = fitted[, "lwr"], .upper = fitted[, "upr"])
  }
  if (se_fit) added$.se.fit <- predicted$se.fit
  if (is.null(newdata) && !multinomial) {
    added$.resid <- if (is.null(type.residuals)) residuals(x) else residuals(x, type.residuals)
    added <- c(added, influence_columns(x, data, type.residuals))
  }
  table <- newdata %||% training_table(x, data, NROW(added$.fitted), frame)
  table <- as.data.frame(if (isS4(table)) as.matrix(table) else table)
  named <- is.character(attr(table, "row.names"))
  as_tidy(c(if (named) list(.rownames = rownames(table)), table, added))
}

# nolint end

wald_table <- function(fit, errors) {
  estimates <- flat_coefficients(fit)
  statistic <- estimates / errors
  cbind(estimates, errors, statistic, 2 * stats::pt(-abs(statistic), test_freedom(fit)))
}

# The measures of influence, for a fit that has them. As in broom, a row of weight zero has none.
influence_columns <- function(fit, data, type) {
  if (!has_errors(fit) || is.null(fit$family$glm) || has_hidden_effects(fit)) return(NULL)
  parts <- influence(fit, FALSE, data)
  hat <- parts$hat
  dispersion <- fit_dispersion(fit)
  residuals <- if (identical(type, "pearson")) parts$pear.res else parts$dev.res
  distance <- (parts$pear.res / (1 - hat))^2 * hat / (dispersion * fit$rank)
  weights <- weights(fit)
  spread <- function(values, fill) replace(rep(fill, length(weights)), !weights %in% 0, values)
  list(
    .hat = spread(hat, 0), .sigma = spread(parts$sigma, 0),
    .cooksd = spread(unless_exact(distance, hat), 0),
    .std.resid = spread(unless_exact(residuals / sqrt(dispersion * (1 - hat)), hat), NA_real_)
  )
}

# The training data, with a row for each fitted value.
training_table <- function(fit, data, rows, frame = NULL) {
  if (is.null(data)) {
    data <- frame %||% if (is.null(fit$recipe$formula)) model.matrix(fit) else model.frame(fit)
    if (nrow(data) < rows && nrow(data) == fit$training$rows) {
      return(data[stats::naresid(fit$na.action, seq_len(nrow(data))), ])
    }
  }
  if (NROW(data) == rows + length(fit$na.action) && NROW(data) > rows) {
    data <- data[-fit$na.action, , drop = FALSE]
  }
  if (NROW(data) != rows) stop_rows("data", NROW(data), rows)
  data
}
