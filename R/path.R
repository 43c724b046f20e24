# The two ways in which a path of penalties ends: as a path, or as one fit at its best penalty.

# The path's `fit` is an outline for fit_at() to fill in, and holds the data.
fit_path <- function(problem, options) {
  family <- problem$spec$family
  if (has_estimates(family) && !family$kinked) {
    stop_sirtr(
      "A path holds a family's parameters fixed, and those of the ", family$family,
      " family would change along it. Give them in `sirtr_family()`, or use `penalty = \"cv\"` in ",
      "`sirtr()`."
    )
  }
  traced <- trace_path(problem, options$path$penalties, options$path$folds)
  outline <- list(
    outline = TRUE, par = numeric(problem_size(problem)), penalty = Inf, family = family, read = 0,
    stop = "converged", hit_limit = FALSE, on_boundary = isTRUE(attr(traced$points, "boundary"))
  )
  if (isTRUE(traced$out_of_time)) outline <- out_of_time(outline, problem$control)
  fit <- finish_fit(problem, outline, options)
  weight <- problem$stats$weight
  path <- c(
    traced[c("penalty", "nonzero")],
    lapply(stats::setNames(nm = c("best", "one_se", "cv", "folds")), function(name) traced[[name]]),
    list(
      approximated = if (!is.null(traced$cv)) traced$approximated %||% 0L,
      deviance = 2 * weight * point_field(traced$points, "loss"),
      null_deviance = 2 * weight * traced$null_loss,
      converged = point_field(traced$points, "converged"), mixture = fit$mixture,
      call = fit$call, coefficients = user_points(traced$points, problem), fit = fit,
      control = with_control(problem, monitor = NULL, deadline = NULL)$control,
      format_version = format_version
    )
  )
  structure(path, class = "sirtr_path")
}

# minimise() at the penalty that ten folds choose. If they run out of time, the last one that the
# path reached stands.
minimise_cross_validated <- function(problem) {
  path <- trace_path(problem, NULL, 10L)
  best <- match(path$best %||% min(path$penalty), path$penalty)
  start <- drop(dense_points(path$points[max(best - 1L, 1L)], problem_size(problem)))
  solution <- minimise(with_penalty(problem, path$penalty[[best]]), start)
  solution$cv <- path$cv
  if (isTRUE(path$out_of_time)) out_of_time(solution, problem$control) else solution
}

# The points on the user's scale, still without their zeros.
user_points <- function(points, problem) {
  model <- problem$model
  unlist(lapply(column_chunks(length(points), problem_size(problem)), function(some) {
    par <- dense_points(points[some], problem_size(problem))
    if (model$outputs > 1L) par[] <- apply(par, 2L, centre_classes, problem)
    par[] <- unscale_inputs(matrix(par, model$inputs), model)
    lapply(as_points(par, some, some), `[`, c("index", "value"))
  }), recursive = FALSE, use.names = FALSE)
}

check_penalties <- function(penalty, wanted = "numbers of at least 0") {
  if (!is.numeric(penalty) || length(penalty) == 0L || !all(is.finite(penalty) & penalty >= 0)) {
    stop_argument("penalty", wanted, penalty)
  }
  as.double(penalty)
}

falling <- function(penalties) sort(unique(penalties), decreasing = TRUE)
