# Cross-validation: the folds, and the fits that leave each one out.

check_folds <- function(folds) {
  if (is.numeric(folds) && length(folds) == 1L) {
    if (isTRUE(folds == round(folds) && (folds == 0 || folds >= 2))) return(folds)
  } else if (is.atomic(folds) && length(folds) > 1L && !anyNA(folds)) {
    return(folds)
  }
  stop_argument("folds", "a count of at least 2, a label for each row, or 0", folds)
}

# A row's class, or one for all. Rows of weight zero get zero.
part_strata <- function(part, by_class) {
  table <- part$table
  strata <- if (by_class) as.integer(table$y) + 1L else rep(1L, table$design$rows)
  replace(strata, table$weights == 0, 0L)
}

part_dropped <- function(part) {
  dropped <- part$frame$na_action
  replace(logical(part$frame$rows + length(dropped)), dropped, TRUE)
}

# Deals each class's rows out in order. A whole round starts at a fold that a hash picks, so that no
# period in the data lines up with the folds. Nothing is random, so the data alone fix the result.
deal_folds <- function(strata, count) {
  labels <- integer(length(strata))
  dealt <- 0L
  for (stratum in seq_len(max(strata))) {
    rows <- which(strata == stratum)
    rounds <- seq_len(length(rows) %/% count) %% 46337L
    turns <- c(((rounds * rounds) %% 46337L * 40503L + rounds) %% 46337L %% count, 0L)
    places <- seq_along(rows) + rep(turns + dealt - 1L, each = count, length.out = length(rows))
    labels[rows] <- places %% count + 1L
    dealt <- (dealt + length(rows)) %% count
  }
  labels
}

# Numbers the user's labels. Those of rows that were dropped for missing values may be there or not.
number_folds <- function(labels, strata, source) {
  if (length(labels) != length(strata)) {
    dropped <- unlist(source$map(part_dropped))
    if (length(labels) != length(dropped)) stop_rows("folds", length(labels), length(strata))
    labels <- labels[!dropped]
  }
  match(labels, unique(labels[strata > 0L]), 0L)
}

# Each row's fold, from one. Zero is for a row without weight.
fold_labels <- function(folds, source, spec) {
  strata <- unlist(source$map(part_strata, spec$response$type == "classes"))
  if (length(folds) == 1L) return(deal_folds(strata, as.integer(min(folds, sum(strata > 0L)))))
  labels <- number_folds(folds, strata, source)
  if (max(labels) < 2L) stop_sirtr("`folds` puts all the rows in one fold.")
  labels
}

part_set_folds <- function(part, labels) {
  part$table$fold <- part$fold <- labels[(part$before %||% 0L) + seq_len(part$table$design$rows)]
  NULL
}

part_unit_sums <- function(part, model, par, wanted) {
  table <- list(design = part$table$design, weights = part$table$weights)
  wanted$fold <- part$fold
  .Call(C_evaluate_path, c(model, table), par, wanted)
}

# Each fold's `share` of the weight, and the columns' `spread` on the other rows, by which that
# fold's fit scales its penalty. They come from sum(w), sum(w x) and sum(w x^2) for each fold, which
# are the gradient and the diagonal curvature of least squares where every residual is one.
describe_folds <- function(problem, count) {
  model <- gram_model(problem$model)
  inputs <- length(model$position) + 1L
  model[c("intercept", "inputs", "form")] <- list(TRUE, inputs, "diagonal")
  model$centre <- problem$stats$columns$centre[model$position]
  wanted <- list(points = 1L, folds = count, gradient = TRUE, curvature = TRUE)
  sums <- add_sums(problem$source$map(part_unit_sums, model, c(1, numeric(inputs - 1L)), wanted))
  first <- sums$gradient
  second <- sums$curvature
  flat <- constant_columns(problem$stats$columns, TRUE)[model$position]
  spread <- function(fold) {
    weight <- sum(first[1L, -fold])
    squares <- other_folds(second, fold)[-1L] / weight
    variance <- squares - (other_folds(first, fold)[-1L] / weight)^2
    uncentred <- if (problem$stats$entries > 0) (model$centre * model$multiplier)^2 else 0
    rounding <- 1e-13 * squares + 1e-15 * uncentred
    variance[variance <= rounding] <- 0
    ifelse(flat, problem$penalty$spread, sqrt(variance) / model$multiplier)
  }
  list(count = count, share = first[1L, ] / sum(first[1L, ]), spread = spread)
}

# The sum of a matrix's columns but one. Taking that one from the total could lose every digit.
other_folds <- function(sums, fold) rowSums(sums[, -fold, drop = FALSE])

fold_factors <- function(problem, folds, fold) {
  penalty_factors(problem$spec, problem$model, folds$spread(fold))
}

# The other folds' rows as an objective for the solver (see fit-run.R), wherever they lie.
fold_objective <- function(problem, folds, fold) {
  rows <- problem$stats$rows
  evaluate <- function(par, sample, wanted) {
    sums <- path_sums(problem, par, wanted$gradient, !is.null(wanted$hessian), folds$count)
    sums <- lapply(sums, function(x) other_folds(x, fold) * rows / (1 - folds$share[[fold]]))
    dispersion <- problem$model$dispersion %||% (2 * sums$value / rows)
    c(sums, read = rows, dispersion = dispersion * rows)
  }
  c(problem$model[c("inputs", "outputs", "form")], list(terms = rows, evaluate = evaluate))
}

# The points of the fit to all the folds but one, at the `path`'s penalties from the `first` on. It
# starts from the path's point before those, or else from the null model.
fold_points <- function(problem, folds, fold, path, first, null) {
  own <- with_penalty(problem, factors = fold_factors(problem, folds, fold))
  # A held-out loss is wanted to a few digits only.
  own <- with_control(own, looseness = 1e3)
  places <- first:length(path$penalty)
  penalties <- path$penalty[places]
  from <- if (first > 1L) path$points[[first - 1L]] else null
  start <- if (first > 1L) drop(dense_points(list(from), problem_size(problem))) else null$par
  part <- problem$source$part
  if (is.null(part)) {
    objective <- fold_objective(problem, folds, fold)
    return(follow_penalties(own, penalties, start, objective = objective))
  }
  weights <- prior_weights(part$table) * (part$fold != fold)
  if (has_thresholds(problem$spec)) {
    own <- with_weights(own, keep_every_class(weights, part$table))
    solve_grid(own, penalties, start, estimates = from$estimates)
  } else if (moves_on_path(problem$spec$family)) {
    follow_at_estimates(with_weights(own, weights), penalties, start, path$points[places])
  } else {
    solve_grid(with_weights(own, weights), penalties, start)
  }
}

# The error curve, from a matrix of losses with a column for each fold. A fold whose rows are all of
# one class has no AUC, and is left out.
error_curve <- function(losses, folds, penalties, nonzero) {
  scored <- folds$measure != "auc" | colSums(is.nan(losses)) < nrow(losses)
  if (!any(scored)) {
    stop_sirtr("No fold has rows of both classes, so there is no AUC. Use fewer `folds`.")
  }
  losses <- losses[, scored, drop = FALSE]
  share <- folds$share[scored] / sum(folds$share[scored])
  mean <- drop(losses %*% share)
  se <- sqrt(drop((losses - mean)^2 %*% share) / max(length(share) - 1, 1))
  curve <- list(penalty = penalties, loss = mean, se = se, nonzero = nonzero)
  as_data_frame(c(curve, if (folds$measure == "auc") list(auc = 1 - mean)))
}

# The penalty with the least loss, and the largest whose loss is within a standard error of that.
choose_from_curve <- function(cv, paired = NULL) {
  if (!any(is.finite(cv$loss))) {
    stop_sirtr("Cross-validation gave no finite loss. Give a `penalty`, or other `folds`.")
  }
  best <- which.min(cv$loss)
  error <- cv$se[[best]]
  # A far response adds the same to a robust loss at every penalty, and can swamp its error. The
  # `paired` error, of the difference from the first penalty, is free of that.
  gain <- cv$loss[[1L]] - cv$loss[[best]]
  if (isTRUE(error > 10 * paired[best] && gain > 2 * paired[best])) error <- paired[[best]]
  near <- which(cv$loss <= cv$loss[[best]] + error)
  list(best = cv$penalty[[best]], one_se = cv$penalty[[min(near, best)]])
}
