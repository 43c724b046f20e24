# What a path does with the rows: passes at many points, samples, and folds.

# A source whose one part is a table that is already coded.
table_source <- function(table) {
  source <- frame_source(list(rows = table$design$rows))
  source$part$table <- table
  source
}

matrix_table <- function(x, table) {
  columns <- seq_len(ncol(x))
  design <- list(
    rows = nrow(x), sources = list(x), tables = list(NULL), source = rep(1L, ncol(x)),
    within = columns
  )
  c(list(design = design), table[intersect(c("y", "weights", "offset"), names(table))])
}

part_path_sums <- function(part, model, par, wanted) {
  if (wanted$folds > 1L) wanted$fold <- part$fold
  if (!is.null(wanted$only)) wanted$fold <- part$fold == wanted$only
  .Call(C_evaluate_path, bind_table(model, part$table), par, wanted)
}

add_sums <- function(parts) {
  lapply(stats::setNames(nm = names(parts[[1L]])), add_parts, results = parts)
}

# Evaluates each column of `par`. The results are sums over the number of all the rows, with a
# column for each fold. With `only`, just that fold is read.
path_sums <- function(task, par, gradient = FALSE, curvature = FALSE, folds = 1L, only = NULL,
                      points = NCOL(par), limits = NULL) {
  wanted <- list(
    points = points, folds = folds, only = only, gradient = gradient, curvature = curvature,
    limits = limits
  )
  sums <- add_sums(task$source$map(part_path_sums, task$model, par, wanted))
  lapply(sums[lengths(sums) > 0L], function(x) {
    dim(x) <- c(length(x) / folds, folds)
    x / task$stats$rows
  })
}

# A held-out probability counts as no less than `least`, so that one row cannot decide the penalty.
held_out_losses <- function(task, par, ..., least = 1e-5) {
  family <- task$spec$family
  limits <- if (family$per_class) {
    c(log(least), 0)
  } else if (family$probabilities && !is.null(family$linkfun)) {
    range(family$linkfun(c(least, 1 - least)))
  }
  path_sums(task, par, ..., limits = limits)$value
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

# The sample is systematic, and each row's weight is divided by its chance.
part_sample <- function(part, plan) {
  table <- part$table
  rows <- seq_len(table$design$rows)
  weights <- table$weights %||% rep(1, length(rows))
  if (!is.null(plan)) {
    chances <- row_chances(table, plan)
    reached <- floor(cumsum(chances) + 0.5)
    rows <- findInterval(seq_len(reached[[length(reached)]]) - 0.5, reached) + 1L
    weights <- weights[rows] / chances[rows]
  }
  c(
    .Call(C_copy_rows, table$design, rows),
    list(y = take_rows(table$y, rows), weights = as.double(weights), offset = table$offset[rows])
  )
}

# A source in memory, with all the task's rows or the sample that `plan` describes.
gather_rows <- function(task, plan = NULL) {
  parts <- task$source$map(part_sample, plan)
  names <- c("dense", "counts", "index", "value", "y", "weights", "offset")
  rows <- if (length(parts) == 1L) parts[[1L]] else join_rows(parts, names)
  table <- matrix_table(rows$dense, rows)
  columns <- length(task$model$position) - ncol(rows$dense)
  if (columns > 0L) {
    check_limit(length(rows$index), "entries", "sparse entries")
    start <- c(0L, cumsum(rows$counts))
    table$design$sparse <- c(rows[c("index", "value")], list(start = start, columns = columns))
  }
  table_source(table)
}

# The same task on a table of other rows or weights.
with_table <- function(task, table) {
  task$source <- table_source(table)
  task$stats$entries <- task$stats$entries * table$design$rows / task$stats$rows
  task$stats$rows <- table$design$rows
  task$model$weight_scale <- table$design$rows / sum(table$weights)
  task
}

sample_task <- function(task, size) {
  model <- task$model
  stats <- task$stats
  # Only a column with values many standard deviations out makes some rows matter more than others.
  far <- column_max_abs(model, stats) > 8 * task$spread * model$multiplier
  model$multiplier <- ifelse(far, 1 / task$spread, 0)
  model$centre <- stats$columns$mean[model$position]
  plan <- list(
    model = model, share = size / stats$weight, y = stats$y, classes = stats$class_weights
  )
  with_table(task, gather_rows(task, plan)$part$table)
}
