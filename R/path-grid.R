# A whole path: its grid, the way that suits the problem, and cross-validation along it.

# A lasso's grid falls ten thousandfold from largest_penalty(), or further if its ridge part would
# still outweigh the curvature there. A ridge's has four penalties to a factor of ten.
default_grid <- function(problem, null) {
  top <- largest_penalty(problem, null)
  if (top == 0) return(1)
  ridge <- problem$penalty$ridge
  curvature <- (null$curvature / ridge)[ridge > 0]
  if (problem$spec$mixture == 0) return(top * 10^-seq(0, log10(1e9 * length(curvature)), by = 0.25))
  bottom <- min(1e-4 * top, if (any(curvature > 0)) 1e-4 * mean(curvature))
  top * (bottom / top)^seq(0, 1, length.out = 100L)
}

# Returns a test of the losses so far: whether the last still improves on the one before, which lies
# `steps` places back in the grid. Where the model can fit every row, a thousandth of the null
# model's loss is far enough.
improvement_test <- function(problem, null) {
  saturates <- problem$stats$nobs <= problem$model$inputs || problem$spec$response$type == "classes"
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

solve_grid <- function(problem, penalties, start, goes_on = function(losses, steps) TRUE) {
  solver <- if (suits_row_space(problem)) follow_in_row_space else follow_penalties
  solver(problem, penalties, start, goes_on)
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

# Solves the problem at `penalties`, in falling order, or on a grid of its own. With `folds`, it
# cross-validates too. A path that runs out of time ends where it is, and is not cross-validated.
trace_path <- function(problem, penalties, folds) {
  validated <- (length(folds) > 1L || folds > 0) && problem$stats$nobs > 1
  labels <- if (validated) fold_labels(folds, problem$source, problem$spec)
  if (!is_tall(problem)) problem <- gather_rows(problem)
  problem <- with_control(problem, tick = path_ticker(problem$control, environment()))
  if (validated) problem$source$map(part_set_folds, labels)
  folds <- if (validated) describe_folds(problem, max(labels))

  null <- null_point(problem)
  goes_on <- function(losses, steps) TRUE
  if (is.null(penalties)) goes_on <- improvement_test(problem, null)
  penalties <- penalties %||% default_grid(problem, null)
  in_time <- function(expr) by_deadline(problem$control, expr, grace = 0.5)
  path <- if (suits_gram(problem, folds)) {
    in_time(least_squares_path(problem, penalties, null, goes_on, folds))
  } else if (is_tall(problem) && length(penalties) > 2L) {
    in_time(tall_path(problem, penalties, null, goes_on, folds))
  } else {
    list(points = solve_grid(problem, penalties, null$par, goes_on))
  }
  late <- length(path$points) == 0L || time_left(problem$control) <= 0
  points <- if (length(path$points)) path$points else as_points(cbind(null$par), null$value, FALSE)
  result <- list(
    penalty = penalties[seq_along(points)], points = points, null_loss = null$value,
    nonzero = count_nonzero(points, problem$model)
  )
  losses <- if (validated && !late) {
    by_deadline(problem$control, {
      cross_validate(problem, folds, result$penalty, null$par, path$losses)
    })
  }
  if (late || (validated && is.null(losses))) return(c(result, out_of_time = TRUE))
  signal_unconverged(points, result$penalty)
  if (!validated) return(c(result, if (problem$stats$nobs == 1) list(best = penalties[[1L]])))
  cv <- error_curve(losses, folds$share, result$penalty, result$nonzero)
  c(result, choose_from_curve(cv), list(cv = cv, folds = labels, approximated = path$approximated))
}

# Fills in the folds whose `losses` are not yet known.
cross_validate <- function(problem, folds, penalties, start, losses) {
  losses <- losses %||% matrix(NA_real_, length(penalties), folds$count)
  for (fold in which(is.na(colSums(losses)))) {
    tick(problem, paste("fold", fold, "of", folds$count))
    losses[, fold] <- exact_fold_losses(problem, folds, fold, penalties, start)
    check_deadline()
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
