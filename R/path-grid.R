# The default grid of penalties: where it starts, where it ends, and when it goes on.

# A lasso's grid falls ten thousandfold from largest_penalty(), or further if its ridge part would
# still outweigh the curvature there. A ridge's has four penalties to a factor of ten.
default_grid <- function(problem, null) {
  top <- largest_penalty(problem, null)
  if (top == 0) return(1)
  ridge <- problem$penalty$ridge
  curvature <- (null$curvature / ridge)[ridge > 0]
  if (problem$spec$mixture == 0) return(top * 10^-seq(0, log10(1e9 * length(curvature)), by = 0.25))
  if (problem$family$kinked) top <- clear_of_ties(problem, top, null)
  bottom <- min(1e-4 * top, if (any(curvature > 0)) 1e-4 * mean(curvature))
  top * (bottom / top)^((0:99) / 99)
}

# Rows that lie on a kink have no one slope, so the gradient only suggests the largest penalty. It
# is raised until the fit shows that it is large enough.
clear_of_ties <- function(problem, top, null) {
  penalised <- which(problem$penalty$lasso > 0)
  for (attempt in 1:20) {
    top <- top * if (attempt == 1L) 1.01 else 1.3
    point <- follow_penalties(problem, top, null$par)
    if (!any(point_field(point, "index") %in% penalised)) break
  }
  top
}

# Returns a test of the losses so far: whether the last still improves on the one before, which lies
# `steps` places back in the grid. Where the model can fit every row, a thousandth of the null
# model's loss is far enough.
improvement_test <- function(problem, null) {
  saturates <- problem$stats$nobs <= problem$model$inputs || problem$spec$response$type == "classes"
  least <- if (saturates) 1e-3 * null$misfit else 0
  function(losses, steps = 1) {
    k <- length(losses)
    if (k < 2L) return(TRUE)
    loss <- losses[[k]]
    gain <- (losses[[k - 1L]] - loss) / steps
    improves <- loss > least && gain >= 1e-5 * min(loss, null$misfit - loss)
    !is.na(improves) && improves
  }
}

# For the ways that solve a grid all at once.
cut_short <- function(points, goes_on) {
  if (identical(goes_on, always)) return(points)
  losses <- point_field(points, "loss")
  for (k in seq_along(losses)) if (!goes_on(losses[seq_len(k)])) return(points[seq_len(k)])
  points
}

# A path can be flat for a while and then fall again: between a quantile's kinks, or before a column
# with a large factor enters. So it goes on down to the penalty that can hide nothing of note. A
# lasso hides a gradient up to its own size g, and with it a gain of g^2 / h in the deviance, where
# h is the column's curvature. That should be below a tenth of what noise would gain, or below 1e-5
# of the dispersion. A ridge should be well below h.
harmless_penalty <- function(problem, null, point) {
  factors <- problem$penalty
  family <- family_at(problem$spec$family, point)
  dispersion <- family$noise %||% family$dispersion
  if (is.na(dispersion)) dispersion <- 2 * point$loss
  gain <- dispersion * max(0.1 / problem$stats$nobs, 1e-5)
  live <- is.finite(factors$lasso) & null$curvature > 0
  curvature <- null$curvature[live]
  for_lasso <- sqrt(gain * curvature) / factors$lasso[live]
  min(Inf, for_lasso, 0.01 * curvature / factors$ridge[live], na.rm = TRUE)
}

# Whether the fit has next to no loss left, or columns enough to fit the noise.
is_saturated <- function(problem, null, point) {
  share <- if (problem$spec$response$type == "classes") 1e-3 else 1e-14
  crowded <- count_nonzero(list(point), problem) >= problem$stats$nobs / 4
  crowded || !isTRUE(point_misfits(list(point)) > share * null$misfit)
}

# Whether the last penalty is the best, and has gained more than a thousandth since the penalty was
# twice as large.
still_falls <- function(cv) {
  last <- nrow(cv)
  earlier <- max(1L, which(cv$penalty >= 2 * cv$penalty[[last]]))
  loss <- cv$loss
  isTRUE(which.min(loss) == last && loss[[earlier]] - loss[[last]] > 1e-3 * loss[[last]]) &&
    loss[[last]] > 1e-12 * loss[[1L]]
}

# The next penalties at the grid's own spacing: down to `bottom`, and for at most two decades. A
# grid spans at most 24 decades.
further_penalties <- function(grid, count, bottom) {
  if (length(grid) < 2L) return(numeric())
  ratio <- grid[[2L]] / grid[[1L]]
  last <- grid[[1L]] * ratio^(count - 1L)
  bottom <- max(bottom, last / 100, 1e-24 * grid[[1L]])
  if (bottom >= last) numeric() else last * ratio^seq_len(ceiling(log(bottom / last, ratio)))
}
