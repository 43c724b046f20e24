# Checks that some data are a fit's training data.

# A fingerprint has the sketch (see src/data/sketch.h) of each column, and the `slack` that rounding
# may give it when the same values are stored, split or computed in another way.
new_fingerprint <- function(stats) {
  parts <- stats[c("columns", "y", "weights", "offset")]
  names(parts) <- c("predictors", "responses", "weights", "offsets")
  parts$`absorbed levels` <- stats[["absorbed"]]
  for (k in seq_along(parts)[lengths(parts) > 0L]) {
    x <- parts[[k]]
    sizes <- pmax.int(abs(x$low), abs(x$high))[seq_along(x$sketch)]
    parts[[k]] <- list(sketch = x$sketch, slack = 1e-12 * sqrt(stats$rows) * sizes)
  }
  parts
}

# A row of weight zero may hold a value that is not finite.
same_numbers <- function(a, b, slack) {
  length(a) == length(b) && isTRUE(all(abs(a - b) <= slack | !(is.finite(a) | is.finite(b))))
}

check_training <- function(fit, source, stats) {
  refuse <- function(...) stop_sirtr("they are not the training data, as ", ..., ".")
  rows <- fit$training$rows
  if (stats$rows != rows) refuse("they have ", stats$rows, " rows and not ", rows)
  known <- fit$training$fingerprint
  if (is.null(known)) return(check_without_fingerprint(fit, source, stats, refuse))
  seen <- new_fingerprint(stats)
  for (name in names(known)) {
    if (!same_numbers(seen[[name]]$sketch, known[[name]]$sketch, known[[name]]$slack %||% 0)) {
      refuse("the ", name, " differ in value or in order")
    }
  }
}

# A fit in format 1 is checked by its columns' moments, its deviance, and any rows that it kept.
check_without_fingerprint <- function(fit, source, stats, refuse) {
  known <- fit$training
  close <- function(a, b, scale) same_numbers(a, b, 1e-8 * scale)
  if (!close(stats$weight, known$weight, known$weight)) refuse("the weights differ")
  scale <- known$sd + 1e-6 * abs(known$mean)
  if (!close(unlist(stats$columns[c("mean", "sd")]), c(known$mean, known$sd), scale)) {
    refuse("the predictors differ")
  }
  problem <- assemble_problem(source, fit_spec(fit), stats, list(threads = default_threads()))
  model <- problem$model
  loss <- evaluate_source(source, model, as_parameters(problem, fit$coefficients))$value
  deviance <- 2 * loss * loss_unit(model, fit$family) / model$weight_scale
  if (!close(deviance, fit$deviance, fit$deviance + 1e-6 * known$weight * known$y$sd^2)) {
    refuse("the response, or its match to the predictors, differs")
  }
  if (is.null(fit[["rows"]])) return(invisible())
  kept <- kept_rows(fit)
  rows <- training_rows(problem, fit)[c("eta", "y")]
  if (!isTRUE(all.equal(rows, kept[names(rows)], 1e-6))) refuse("their rows are in another order")
}
