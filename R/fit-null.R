# The model with no predictors.

# With an offset it needs a fit of its own, for which the rows must have been kept.
null_deviance <- function(fit) {
  rows <- fit[["rows"]]
  if (!fit$has_offset || is.null(rows) || is.null(fit$family$glm)) {
    return(fit_sums(fit)[["null_deviance"]])
  }
  data <- list(
    x = matrix(0, length(rows$y), 0L), y = as.double(rows$y), weights = rows$weights,
    offset = rows$offset
  )
  options <- match_options("sirtr", family = fit$family, intercept = fit$intercept)
  # Without the predictors, no mean may be able to stay in the family's range.
  tryCatch(
    keeping_random_state(suppressWarnings(fit_model(data, list(), options, NULL))$deviance),
    sirtr_error = function(e) NA_real_
  )
}
