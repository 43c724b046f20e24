# A whole path: its grid, the way that suits the task, and cross-validation along it.

# The best fit in which every penalised parameter is zero, with its gradient and the diagonal of its
# Hessian.
null_point <- function(task) {
  free <- task$factors$lasso + task$factors$ridge == 0
  model <- replace(task$model, "form", "diagonal")
  evaluate <- function(par) {
    sums <- evaluate_source(task$source, model, par, list(gradient = TRUE, hessian = TRUE))
    c(lapply(sums[c("value", "gradient", "curvature")], `/`, task$stats$rows), list(par = par))
  }
  point <- evaluate(default_start(task$spec, task$model, task$stats))
  if (isTRUE(all(abs(point$gradient[free]) <= 1e-10 * max(abs(point$gradient))))) {
    if (is.finite(point$value)) return(point)
  }
  task$factors$lasso[!free] <- Inf
  task$looseness <- 1e-4
  evaluate(drop(dense_points(follow_penalties(task, 0, point$par), task$n_par)))
}

# A lasso's grid starts at the least penalty that zeroes everything, and falls ten thousandfold. A
# ridge zeroes nothing, and is measured against the curvature, whose trace bounds each direction's.
default_grid <- function(task, null) {
  lasso <- task$factors$lasso
  ridge <- task$factors$ridge
  curvature <- (null$curvature / ridge)[ridge > 0]
  if (task$spec$mixture == 0) {
    top <- 10 * sum(curvature)
    if (!isTRUE(top > 0)) return(1)
    return(top * 10^-seq(0, log10(1e9 * length(curvature)), by = 0.25))
  }
  # The margin keeps rounding from letting a column in.
  top <- (1 + 1e-9) * max(0, (abs(null$gradient) / lasso)[lasso > 0])
  if (!isTRUE(top > 0)) return(1)
  bottom <- min(1e-4 * top, if (any(curvature > 0)) 1e-4 * mean(curvature))
  top * (bottom / top)^seq(0, 1, length.out = 100L)
}

# Returns a test of the losses so far: whether the last still improves on the one before, which lies
# `steps` places back in the grid. Where the model can fit every row, a thousandth of the null
# model's loss is far enough.
improvement_test <- function(task, null) {
  saturates <- task$stats$nobs <= task$model$inputs || task$spec$response$type == "classes"
  least <- if (saturates) 1e-3 * null$value else 0
  function(losses, steps = 1) {
    k <- length(losses)
    if (k < 2L) return(TRUE)
    loss <- losses[[k]]
    gain <- (losses[[k - 1L]] - loss) / steps
    loss > least && gain >= 1e-5 * min(loss, null$value - loss)
  }
}

# For the ways that solve a grid all at once.
cut_short <- function(points, goes_on) {
  losses <- point_field(points, "loss")
  last <- Position(function(k) !goes_on(losses[seq_len(k)]), seq_along(losses))
  points[seq_len(min(last, length(points), na.rm = TRUE))]
}

solve_grid <- function(task, penalties, start, goes_on = function(losses, steps) TRUE) {
  solver <- if (suits_row_space(task)) follow_in_row_space else follow_penalties
  solver(task, penalties, start, goes_on)
}

# cli shows the bar only after its usual delay, and removes it when `frame` ends.
path_ticker <- function(control, frame) {
  if (!(control$progress %||% interactive())) return(NULL)
  format <- "{cli::pb_spin} Fitting the path: {cli::pb_status} [{cli::pb_elapsed}]"
  bar <- cli::cli_progress_bar(format = format, .envir = frame)
  status <- "all the rows"
  function(text = status) {
    status <<- text
    cli::cli_progress_update(status = text, id = bar, .envir = frame)
  }
}

# Solves the task at `penalties`, in falling order, or on a grid of its own. With `folds`, it
# cross-validates too.
trace_path <- function(task, penalties, folds) {
  validated <- (length(folds) > 1L || folds > 0) && task$stats$nobs > 1
  labels <- if (validated) fold_labels(folds, task$given, task$spec)
  if (is.null(task$source$part) && !is_tall(task)) task$source <- gather_rows(task)
  task$tick <- path_ticker(task$control, environment())
  if (validated) task$source$map(part_set_folds, labels)
  folds <- if (validated) describe_folds(task, max(labels))

  null <- null_point(task)
  goes_on <- if (is.null(penalties)) improvement_test(task, null) else function(losses, steps) TRUE
  penalties <- penalties %||% default_grid(task, null)
  path <- if (suits_gram(task, folds)) {
    least_squares_path(task, penalties, null, goes_on, folds)
  } else if (is_tall(task) && length(penalties) > 2L) {
    tall_path(task, penalties, null, goes_on, folds)
  } else {
    list(points = solve_grid(task, penalties, null$par, goes_on))
  }
  points <- path$points
  result <- list(
    penalty = penalties[seq_along(points)], points = points, null_loss = null$value,
    nonzero = count_nonzero(points, task$model)
  )
  signal_unconverged(points, result$penalty)
  if (!validated) return(c(result, if (task$stats$nobs == 1) list(best = penalties[[1L]])))
  losses <- cross_validate(task, folds, result$penalty, null$par, path$losses)
  cv <- error_curve(losses, folds$share, result$penalty, result$nonzero)
  c(result, choose_from_curve(cv), list(cv = cv, folds = labels, approximated = path$approximated))
}

# Fills in the folds whose `losses` are not yet known.
cross_validate <- function(task, folds, penalties, start, losses) {
  losses <- losses %||% matrix(NA_real_, length(penalties), folds$count)
  for (fold in which(is.na(colSums(losses)))) {
    if (!is.null(task$tick)) task$tick(paste("fold", fold, "of", folds$count))
    losses[, fold] <- exact_fold_losses(task, folds, fold, penalties, start)
  }
  losses
}

# The columns that enter, in any class.
count_nonzero <- function(points, model) {
  vapply(points, function(point) {
    inputs <- unique((point$index - 1L) %% model$inputs)
    sum(inputs >= model$intercept)
  }, 0L)
}

signal_unconverged <- function(points, penalties) {
  failed <- !point_field(points, "converged")
  if (!any(failed)) return(invisible())
  warn_sirtr(
    "The path did not converge at the penalty ", enumerate(signif(penalties[failed], 3L), ""), ": ",
    attr(points, "status") %||% "no step could lower the objective further", ".",
    class = "sirtr_warning_convergence"
  )
}
