# Where ties leave a quantile fit many minima, the solver ends in the middle of them. Powell's
# sandwich needs a vertex, where the fit passes through a row for each coefficient. Otherwise a
# small level may have no residual near zero, and so no density at all. A slightly higher quantile
# has just one minimum, at such a vertex.

# The parameters at which to estimate the density. For any other family they are `par`.
nearest_vertex <- function(problem, par) {
  family <- problem$family
  if (is.null(family$tilted) || !may_have_small_levels(problem$stats)) return(par)
  # The tilt must outweigh the barrier, whose last weight follows the tolerance.
  few <- problem$stats$rows < 1e4
  problem <- with_control(
    with_family(problem, family$tilted(if (few) 1e-6 else 1e-3)),
    tolerance = if (few) 1e-9, monitor = NULL, max_iter = NULL, max_cost = NULL,
    keep_fitted = FALSE, progress = FALSE
  )
  solution <- keeping_random_state(minimise_at_family(problem, par))
  if (solution$converged) solution$par else par
}

# Whether there are sparse columns, or one with two values of which one has under about 2,500 rows.
may_have_small_levels <- function(stats) {
  columns <- stats$columns
  most <- (columns$high - columns$mean) * (columns$mean - columns$low)
  two_valued <- columns$sd > 0 & most - columns$sd^2 <= 1e-9 * most
  rows <- stats$nobs * (columns$sd / (columns$high - columns$low))^2
  stats$entries > 0 || any(two_valued & rows < 2500)
}
