# The two ways in which a path of penalties ends: as a path, or as one fit at its best penalty.

# The path's `fit` is an outline for fit_at() to fill in, and holds the data.
fit_path <- function(problem, options) {
  traced <- trace_path(problem, options$path$penalties, options$path$folds, options$path$measure)
  points <- user_points(traced$points, problem)
  shown <- points[[match(traced[["best"]] %||% min(traced$penalty), traced$penalty)]]
  family <- family_at(problem$spec$family, shown)
  outline <- list(
    outline = TRUE, par = numeric(problem_size(problem)), penalty = Inf, family = family, read = 0,
    stop = "converged", hit_limit = FALSE, on_boundary = isTRUE(attr(traced$points, "boundary"))
  )
  if (isTRUE(traced$out_of_time)) outline <- out_of_time(outline, problem$control)
  fit <- finish_fit(problem, outline, options)
  if (min(traced$penalty) == 0) signal_zero_penalty(problem)
  weight <- problem$stats$weight
  chosen <- c("best", "one_se", "cv", "folds", "measure")
  path <- c(
    traced[c("penalty", "nonzero")],
    `names<-`(traced[chosen], chosen),
    list(
      approximated = if (!is.null(traced$cv)) traced$approximated %||% 0L,
      deviance = 2 * weight * point_field(traced$points, "loss"),
      null_deviance = 2 * weight * traced$null$value,
      explained = 1 - point_misfits(traced$points) / traced$null$misfit,
      parameters = if (has_estimates(problem$family)) path_parameters(points),
      converged = point_field(traced$points, "converged"), mixture = fit$mixture,
      call = fit$call, coefficients = points, fit = fit,
      control = with_control(problem, monitor = NULL, deadline = NULL)$control,
      format_version = format_version
    ),
    fit$family$shown
  )
  with_class(path, "sirtr_path")
}

# What sirtr() would say of a path's fit at the penalty zero.
signal_zero_penalty <- function(problem) {
  spec <- problem$spec
  varying <- which(!constant_columns(problem$stats$columns, spec$intercept))
  kept <- setdiff(varying, excluded_columns(spec))
  if (length(kept) == 0L) return(invisible())
  wide <- length(kept) + spec$intercept > problem$stats$nobs
  free <- if (!wide) by_deadline(problem$control, unpenalised_findings(problem, kept))
  if (wide || length(free$aliased)) {
    warn_sirtr(
      "At the penalty 0 the coefficients are not unique: ",
      if (wide) "there are more of them than rows." else c(enumerate(free$aliased), " is aliased."),
      class = "sirtr_warning_aliased"
    )
  }
  if (length(free$separated)) {
    warn_sirtr(
      "Separation: at the penalty 0, the coefficient of ", enumerate(free$separated), " has no ",
      "finite best value.",
      class = "sirtr_warning_separation"
    )
  }
}

# minimise() at the penalty that ten folds choose. If they run out of time, the last one that the
# path reached stands.
minimise_cross_validated <- function(problem) {
  path <- trace_path(problem, NULL, 10L)
  best <- match(path$best %||% min(path$penalty), path$penalty)
  start <- drop(dense_points(path$points[max(best - 1L, 1L)], problem_size(problem)))
  problem <- with_family(problem, family_at(problem$spec$family, path$points[[best]]))
  solution <- minimise(with_penalty(problem, path$penalty[[best]]), start)
  solution$cv <- path$cv
  if (isTRUE(path$out_of_time)) out_of_time(solution, problem$control) else solution
}

# The points on the user's scale, still without their zeros. Any thresholds take the intercept in.
user_points <- function(points, problem) {
  unscaled <- unscale_points(points, problem)
  if (!moves_on_path(problem$family) && is.null(problem$family$thresholds)) return(unscaled)
  Map(unscaled, points, f = function(own, point) {
    own$estimates <- point[["estimates"]]
    if (!has_thresholds(problem$spec)) return(own)
    first <- own$index == 1L
    estimates <- user_thresholds(point, sum(own$value[first]), problem$spec)
    list(index = own$index[!first], value = own$value[!first], estimates = estimates)
  })
}

path_parameters <- function(points) {
  estimates <- compact(lapply(points, `[[`, "estimates"))
  do.call(rbind, lapply(estimates, function(own) own[["zeta"]] %||% unlist(own[1L])))
}

user_thresholds <- function(point, intercept, spec) {
  named_thresholds(family_at(spec$family, point), spec, -intercept)[["estimates"]]
}

# The length of a point that is on the user's scale.
point_size <- function(fit) length(from_coefficients(fit$coefficients, fit))

check_penalties <- function(penalty, wanted = "numbers of at least 0") {
  if (!is.numeric(penalty) || length(penalty) == 0L) stop_argument("penalty", wanted, penalty)
  wrong <- penalty[!is.finite(penalty) | penalty < 0]
  if (length(wrong)) stop_argument("penalty", wanted, wrong[[1L]])
  as.double(penalty)
}

falling <- function(penalties) {
  if (all(penalties[-1L] < penalties[-length(penalties)])) return(penalties)
  sort(unique(penalties), decreasing = TRUE)
}
