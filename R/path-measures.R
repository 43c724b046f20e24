# What the folds compare. A measure is a loss on held-out rows, so less is always better.

measure_labels <- c(
  deviance = "Mean deviance", auc = "1 - AUC", class = "Error rate", mse = "Mean squared error",
  mae = "Mean absolute error"
)

measure_label <- function(path) measure_labels[[path[["measure"]] %||% "deviance"]]

# The measure that will be used. A loss whose scale is estimated changes its unit along the path,
# and the absolute error then stands in for its deviance.
choose_measure <- function(measure, spec) {
  family <- spec$family
  classes <- if (family$response != "numbers") length(spec$response$fitted) else 0L
  if (measure == "class" && classes == 0L || measure == "auc" && classes != 2L) {
    has <- if (classes > 0L) c("this one has ", classes) else "the family fits numbers"
    stop_sirtr(
      "`measure = \"", measure, "\"` needs a response of ", if (measure == "auc") "two ",
      "classes, and ", has, "."
    )
  }
  if (measure == "deviance" && moves_on_path(family) && is.null(family$held_out)) "mae" else measure
}

# Whether C can sum the measure, for many points at once.
is_plain_deviance <- function(measure, family) {
  !moves_on_path(family) && (measure == "deviance" || measure == "mse" && family$least_squares)
}

# The measure on one fold's rows, for each point.
score_points <- function(problem, points, folds, fold) {
  family <- problem$spec$family
  model <- problem$model
  size <- problem_size(problem)
  if (is_plain_deviance(folds$measure, family)) {
    losses <- lapply(column_chunks(length(points), size), function(some) {
      held_out_losses(problem, dense_points(points[some], size), only = fold)
    })
    return(2 * unlist(losses) / folds$share[[fold]])
  }
  sampling <- list(f = rows_in_fold, arguments = list(fold))
  rows <- gather_rows(problem, sampling)$source$part$table
  cells <- max(size, rows$design$rows * model$outputs)
  unlist(lapply(column_chunks(length(points), cells), function(some) {
    par <- matrix(dense_points(points[some], size), model$inputs)
    etas <- combined_inputs(rows$design, model, par) + (rows$offset %||% 0)
    unlist(Map(function(point, outputs) {
      rows$eta <- etas[, outputs, drop = model$outputs == 1L]
      score_rows(rows, family_at(family, point), folds$measure)
    }, points[some], chunks(ncol(etas), model$outputs)))
  }), use.names = FALSE)
}

rows_in_fold <- function(table, fold) as.double(table$fold == fold)

# As in glmnet, the errors of probabilities are added over the classes.
score_rows <- function(rows, family, measure) {
  weights <- rows$weights / sum(rows$weights)
  if (measure == "deviance") return(2 * family$held_out(rows) / sum(rows$weights))
  mu <- inverse_link(family, rows$eta)
  y <- rows$y
  if (is.matrix(mu) && !is.matrix(y)) y <- col(mu) == y + 1
  two <- family$response == "two_classes"
  switch(measure,
    auc = {
      score <- if (is.matrix(rows$eta)) rows$eta[, 2L] - rows$eta[, 1L] else rows$eta
      1 - area_under_curve(score, if (two) y else y[, 2L], weights)
    },
    class = {
      right <- if (two) {
        ifelse(mu > 0.5 * family$probabilities, y, 1 - y)
      } else {
        y[cbind(seq_along(weights), max.col(mu, "first"))]
      }
      sum(weights * (1 - right))
    },
    {
      errors <- abs(family$target(y) - mu)^(if (measure == "mse") 2 else 1)
      sum(weights * errors) * (1 + (two && family$probabilities))
    }
  )
}

# The chance that a positive case outscores a negative one, where a tie counts as a half. A row's
# `share` of its weight is positive. Without both kinds the result is NaN.
area_under_curve <- function(score, share, weights) {
  order <- order(score)
  last <- c(diff(score[order]) != 0, TRUE)
  positive <- c(0, cumsum((weights * share)[order])[last])
  negative <- c(0, cumsum((weights * (1 - share))[order])[last])
  sum(diff(positive) * (negative[-1L] - diff(negative) / 2)) / (max(positive) * max(negative))
}
