# What a path does with the rows: passes at many points, samples, and folds.

part_path_sums <- function(part, model, par, wanted) {
  if (wanted$folds > 1L) wanted$fold <- part$fold
  if (!is.null(wanted$only)) wanted$fold <- part$fold == wanted$only
  .Call(C_evaluate_path, bind_table(model, part$table), par, wanted)
}

# Evaluates each column of `par`. The results are sums over the number of all the rows, with a
# column for each fold. With `only`, just that fold is read.
path_sums <- function(problem, par, gradient = FALSE, curvature = FALSE, folds = 1L, only = NULL,
                      points = NCOL(par), limits = NULL) {
  wanted <- list(
    points = points, folds = folds, only = only, gradient = gradient, curvature = curvature,
    limits = limits
  )
  model <- problem$model
  model$weight_scale <- model$weight_scale / problem$stats$rows
  compact(add_sums(problem$source$map(part_path_sums, model, par, wanted)))
}

# The mean loss, in which a probability counts as no less than `least`.
held_out_losses <- function(problem, par, ..., least = least_held_out_chance) {
  family <- problem$spec$family
  limits <- if (family$per_class) {
    c(log(least), 0)
  } else if (family$probabilities && !is.null(family$linkfun)) {
    range(family$linkfun(c(least, 1 - least)))
  }
  path_sums(problem, par, ..., limits = limits)$value
}

# A row's chance of joining a sample rises with its weight, its distance from the other rows and the
# rarity of its response. So no rare level or class is missed.
row_chances <- function(table, plan) {
  response <- if (is.null(plan$classes)) {
    (table$y - plan$y$mean)^2 / max(plan$y$sd^2, .Machine$double.xmin)
  } else if (is.matrix(table$y)) {
    drop(table$y %*% (mean(plan$classes) / plan$classes))
  } else {
    (mean(plan$classes) / plan$classes)[table$y + 1L]
  }
  far <- sum(plan$model$multiplier != 0)
  sizes <- if (far > 0L) .Call(C_row_sizes, bind_table(plan$model, table)) / far else 1
  chances <- plan$share * (table$weights %||% 1) * (1 + response + sizes) / 3
  replace(pmin(chances, 1), table$weights == 0, 0)
}

sample_problem <- function(problem, size) {
  model <- problem$model
  stats <- problem$stats
  # Only a column with values many standard deviations out makes some rows matter more than others.
  far <- column_max_abs(model, stats) > 8 * problem$penalty$spread * model$multiplier
  model$multiplier <- ifelse(far, 1 / problem$penalty$spread, 0)
  model$centre <- stats$columns$mean[model$position]
  plan <- list(
    model = model, share = size / stats$weight, y = stats$y, classes = stats$class_weights
  )
  gather_rows(problem, list(f = row_chances, arguments = list(plan)))
}
