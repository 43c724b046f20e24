# The model with no predictors.

# With an offset it needs a fit of its own, for which the rows must have been kept. That fit holds
# the family's parameters at the whole model's, except for thresholds, which are its intercepts.
null_deviance <- function(fit) {
  rows <- fit[["rows"]]
  classes <- fit$training[["class_weights"]]
  if (!is.null(classes) && !fit$has_offset) {
    shares <- if (fit$intercept) classes / sum(classes) else 1 / length(classes)
    return(-2 * sum(classes * log(shares)))
  }
  thresholds <- !is.null(fit$family$thresholds)
  if (!fit$has_offset || is.null(rows) || is.null(fit$family$glm) && !thresholds) {
    return(fit_sums(fit)[["null_deviance"]])
  }
  source <- open_source(reader = list(), list(
    x = matrix(0, length(rows$y), 0L), y = as.double(rows$y), weights = rows$weights,
    offset = rows$offset
  ))
  options <- list(
    method = "second_order", hidden_units = integer(), activation = "linear", standardize = TRUE,
    family = fit$family, intercept = fit$intercept, penalty = 0
  )
  control <- list(threads = default_threads(), keep_fitted = TRUE, progress = FALSE)
  solve <- function() {
    spec <- new_spec(describe_source(source, fit$family), list(), options)
    problem <- search_columns(new_problem(source, spec, control))
    solution <- if (thresholds) minimise(problem) else minimise_at_family(problem)
    finish_fit(problem, solution, list(hold_data = FALSE))$deviance
  }
  # Without the predictors, no mean may be able to stay in the family's range.
  tryCatch(keeping_random_state(suppressWarnings(solve())), sirtr_error = function(e) NA_real_)
}
