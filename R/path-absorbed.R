# Cross-validation with absorbed effects.
#
# Without one fold, a level may have no rows left, or only rows at one end of the family's range.
# Its effect is then unknown or infinite, and the loss of its held-out rows would swamp the others'.
# So the rows of such a level get the weight zero, both in that fold's fit and in its score.

# The `problem` and its `folds` for one fold. The rows are in memory, as the Hessian of absorbed
# effects is applied by columns.
informative_fold <- function(problem, folds, fold) {
  if (!absorbs_intercept(problem$spec)) return(list(problem = problem, folds = folds))
  part <- problem$source$part
  held_out <- part$fold == fold
  weights <- informative_weights(problem, prior_weights(part$table), held_out)
  folds$share[[fold]] <- sum(weights[held_out]) / sum(weights)
  if (!isTRUE(folds$share[[fold]] > 0)) {
    stop_sirtr(
      "Fold ", fold, " cannot be scored, as the other folds do not fit the absorbed effects of ",
      "its rows. Give `folds` that divide each level's rows, or fewer of them."
    )
  }
  problem <- with_weights(problem, weights)
  problem$source$map(part_set_folds, part$fold)
  list(problem = problem, folds = folds)
}

informative_weights <- function(problem, weights, held_out) {
  family <- problem$spec$family
  model <- problem$model
  table <- problem$source$part$table
  inputs <- unlist(lapply(indicator_terms(problem), `[[`, "inputs"))
  raw <- model$multiplier[inputs - model$intercept]
  sides <- if (family$separates) family$side(table$y) else 0
  repeat {
    training <- weights > 0 & !held_out
    sums <- cross_inputs(table$design, model, cbind(training + 0, training * sides))
    lost <- abs(round(sums[inputs, 2L] / raw)) == round(sums[inputs, 1L] / raw)
    marks <- combined_inputs(table$design, model, scatter_rows(lost / raw, inputs, model$inputs))
    if (!any(marks > 0.5 & weights > 0)) return(weights)
    weights[marks > 0.5] <- 0
  }
}
