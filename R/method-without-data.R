#' Where a fit finds its data
#'
#' Some results need the predictors again: [model.matrix()], [drop1()], measures of influence,
#' robust covariances, and the standard errors of a large fit. In the R process that made it, a fit
#' holds its own data for these, with no copy. `without_data()` lets the data go, so that R can free
#' their memory. `model = FALSE` in [sirtr()] does so from the start.
#'
#' A fit that was saved or has let go uses the `data` that you pass to the method: a data frame or
#' shards, or for the matrix interface `x` or `list(x, y, weights, offset)`. Without that it
#' evaluates what its call names, in the place from which you call the method.
#'
#' Wherever the data come from, they must match the fit's fingerprint, which sees the order of the
#' rows and a change in one cell beyond rounding. So after data.table has sorted or changed a column
#' in place, what needs that column is an error. In a data.table, this covers the columns that the
#' model does not use too. Shards are read again each time.
#'
#' @section Sharing a fit:
#' [saveRDS()] writes no predictors, but it does write each row's response, name, weight, offset and
#' linear predictor. `rows = FALSE` drops those, and a path's folds. The fit then still predicts,
#' and keeps its `summary()` and likelihood. It has no fitted values or residuals.
#'
#' What remains describes the data as a whole: names, factor levels, knots, each column's mean and
#' spread, and the response's least and greatest values. An automatic network keeps up to 1,999
#' sorted residuals, for its intervals. The formula stays as it was written, with any values in it.
#' Coefficients can disclose a row too, as one for a level with a single row does. So this is no
#' guarantee of privacy.
#'
#' @param fit A fit from [sirtr()] or [trish()], or a path.
#' @param rows Whether to keep what has a value for each row.
#' @return The fit. The data are freed once no other copy of the fit holds them.
#' @examples
#' fits <- lapply(split(mtcars, mtcars$am), function(part) sirtr(mpg ~ wt, part))
#' hatvalues(fits[[2]])
#'
#' light <- without_data(fits[[2]])
#' hatvalues(light, data = mtcars[mtcars$am == 1, ])
#' summary(without_data(light, rows = FALSE))
#' @export
without_data <- function(fit, rows = TRUE) {
  check_flag(rows, "rows")
  if (inherits(fit, "sirtr_path")) {
    fit$fit <- without_data(check_path_object(fit)$fit, rows)
    if (!rows) fit[c("call", "folds")] <- list(fit$fit$call, NULL)
    return(fit)
  }
  check_fit(fit)
  if (!rows) fit <- without_rows(fit)
  fit$holder <- NULL
  fit
}

# What summary() would need the rows for is computed first.
without_rows <- function(fit) {
  if (!is.null(fit[["rows"]])) {
    fit$sums <- replace(fit_sums(fit), "null_deviance", null_deviance(fit))
  }
  if (is.null(fit[["covariance"]])) {
    fit$covariance <- tryCatch(kept_covariance(fit), sirtr_error_inference = function(e) NULL)
  }
  # do.call() puts the values of a few rows in the call itself.
  by_row <- c("x", "y", "weights", "offset", "subset", "folds", "groups")
  for (name in intersect(names(fit$call), by_row)) {
    value <- fit$call[[name]]
    if (!is.language(value) && length(value) > 1L) fit$call[[name]] <- as.name("<values>")
  }
  # A small sample may be a single row.
  sampled <- fit$trace$sample_size < fit$training$rows
  if (any(sampled)) fit$trace[sampled, c("loss", "gradient_norm")] <- NA
  replace(fit, c("rows", "na.action"), NULL)
}

# Two fits are equal whether or not they still hold their data.
#' @method all.equal sirtr
#' @export
all.equal.sirtr <- function(target, current, ...) {
  if (!inherits(current, "sirtr")) return("'current' is not a fit of sirtr")
  stored <- function(fit) .subset(fit, names(fit) != "holder")
  all.equal(stored(target), stored(current), ...)
}
