# Paths for a family whose parameters are estimated. Each penalty gets its own, just as a fit at
# that penalty would. A point then has its `estimates`, and a `misfit`: a mean loss that can be
# compared with the other points', which the deviance cannot.

# A quantile's scale only sets the precision, so the first guess of it serves the whole path.
moves_on_path <- function(family) has_estimates(family) && !family$kinked

# null_point(), with the `estimates` that belong to it.
null_with_estimates <- function(problem) {
  if (moves_on_path(problem$spec$family)) {
    factors <- problem$penalty
    factors$lasso[factors$lasso + factors$ridge > 0] <- Inf
    point <- settle_point(with_penalty(problem, 0, factors), default_start(problem))
    problem <- with_family(problem, family_at(problem$spec$family, point))
    return(c(null_point(problem), point[c("estimates", "misfit")]))
  }
  null <- null_point(problem)
  c(null, list(misfit = null$value))
}

family_at <- function(family, point) {
  if (is.null(point$estimates)) family else with_estimates(family, point$estimates)
}

point_misfits <- function(points) point_field(points, "misfit") %||% point_field(points, "loss")

# The point at the problem's penalty. Its attribute `status` says why it did not converge.
settle_point <- function(problem, start, tolerance = family_tolerance(problem)) {
  solve <- function(problem, start) {
    points <- follow_penalties(problem, problem$spec$penalty, start)
    list(
      points = points, par = drop(dense_points(points, length(start))), stop = "",
      converged = isTRUE(point_field(points, "converged")), status = attr(points, "status"),
      hit_limit = hit_a_limit(points)
    )
  }
  found <- settle_family(problem, start, solve, tolerance)
  point <- c(found$points, as_points(cbind(start), NA, FALSE))[[1L]]
  point$converged <- found$converged
  point$estimates <- found$family[["estimates"]]
  point$misfit <- (found$misfit %||% NA) * problem$model$weight_scale / problem$stats$rows
  structure(point, status = found$status, cut_off = found$hit_limit)
}

# What follow_penalties() does, from the estimates that the problem's family has.
follow_with_estimates <- function(problem, penalties, start, goes_on) {
  tolerance <- min(family_tolerance(problem) * (problem$control$looseness %||% 1), 1e-4)
  points <- list()
  status <- NULL
  for (k in seq_along(penalties)) {
    points[[k]] <- point <- settle_point(with_penalty(problem, penalties[[k]]), start, tolerance)
    status <- attr(point, "status") %||% status
    if (attr(point, "cut_off") || k == length(penalties) || !goes_on(point_misfits(points))) break
    start <- drop(dense_points(points[k], length(start)))
    estimates <- predict_estimates(points[max(k - 1L, 1L):k], penalties[max(k - 1L, 1L):(k + 1L)])
    problem <- with_family(problem, with_estimates(problem$spec$family, estimates))
  }
  structure(points, status = status)
}

# A fold's points at the estimates of the whole path's `points`. Theta and a scale set the loss's
# slopes, and so how hard a penalty bites. With few rows they can leap, as when theta goes to
# infinity. A fold with estimates of its own would leap at another penalty, and stand for another
# model than the one that is being judged.
follow_at_estimates <- function(problem, penalties, start, points) {
  own <- list()
  for (k in seq_along(penalties)) {
    problem <- with_family(problem, family_at(problem$spec$family, points[[k]]))
    found <- follow_penalties(problem, penalties[[k]], start)
    if (length(found) == 0L) break
    own[[k]] <- c(found[[1L]], points[[k]]["estimates"])
    if (hit_a_limit(found)) break
    start <- drop(dense_points(found, length(start)))
  }
  own
}

hit_a_limit <- function(points) {
  length(points) == 0L || any(grepl("limit|monitor", attr(points, "status")))
}

# Extrapolates the logarithm of a positive number, or of the gaps between thresholds, from two
# points to the next penalty. Nothing is predicted across a jump.
predict_estimates <- function(points, penalties) {
  estimates <- points[[length(points)]]$estimates
  spacing <- diff(log(penalties))
  share <- spacing[2L] / spacing[[1L]]
  if (!isTRUE(share < 2)) return(estimates)
  sizes <- function(values) if (is.null(estimates$zeta)) values else diff(values)
  last <- sizes(estimates[[1L]])
  growth <- last / sizes(points[[1L]]$estimates[[1L]])
  if (any(abs(log(growth)) > 0.5)) return(estimates)
  predicted <- last * growth^share
  if (!is.null(estimates$zeta)) predicted <- cumsum(c(estimates$zeta[[1L]], predicted))
  replace(estimates, 1L, list(predicted))
}

# A class that the other folds lack would close the gap between its thresholds. So its own rows keep
# a trace of their weight.
keep_every_class <- function(weights, table) {
  absent <- !table$y %in% table$y[weights > 0]
  replace(weights, absent, 1e-6 * prior_weights(table)[absent])
}
