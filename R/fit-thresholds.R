# Newton's method in an ordinal model's coefficients and thresholds together. The objective is
# convex in both, and its Hessian is the coefficients' Gram matrix H with a border (see
# gram-border.R):
#
#   | H   B | | db |     | gradient in the coefficients |
#   | B'  C | | dz | = - | gradient in the thresholds   |
#
# The intercept stands in for the first threshold, which stays where it is. A line search makes
# every step lower the objective.
#
# Under the lasso, or with very many columns, db is confined to a few directions. They are the
# intercept, the coefficients themselves, which stretch along with the thresholds, and the solver's
# last moves. Those moves were its answers to the earlier dz, and so they come to span H^-1 B.

# See fit-family-parameters.R for what a step returns.
threshold_step <- function(problem, par, last, tolerance) {
  whole <- takes_whole_steps(problem)
  moves <- if (!whole && !is.null(last$par)) cbind(par - last$par, last$moves)
  if (NCOL(moves) > 6L) moves <- moves[, 1:6]
  penalty <- lapply(penalty_terms(problem), `*`, problem$stats$rows / problem$model$weight_scale)
  point <- threshold_point(problem, par, problem$spec$family$thresholds, penalty)
  newton <- confirm_arrival(point, last$operator, tolerance) %||%
    threshold_newton(point, penalty, moves)
  step <- list(moves = moves, misfit = point$value, distance = newton$distance)
  moved <- if (step$distance > tolerance) search_line(point, newton, penalty)
  if (is.null(moved)) {
    # If no step gains anything from so near, only rounding is left.
    if (step$distance < 1e-4) step$distance <- 0
    if (whole && problem$plan$exact) step$recession <- threshold_recession(point, newton$operator)
  } else {
    point <- if (whole) newton_to_the_end(moved, newton, penalty, tolerance) else moved
  }
  c(step, list(estimates = list(zeta = point$zeta), par = point$par, operator = point$operator))
}

takes_whole_steps <- function(problem) {
  !is.null(problem$spec$family$thresholds) && is_linear(problem$model) && !problem$plan$proximal &&
    keeps_whole_hessian(problem$model)
}

# Goes on from the step `newton`. A step takes a small distance d to about d^2 over the loss, which
# says when the last one has been taken. The point then keeps that step's `operator`.
newton_to_the_end <- function(point, newton, penalty, tolerance, most_steps = 50L) {
  for (step in seq_len(most_steps)) {
    loss <- point$value * point$problem$model$weight_scale
    if (newton$distance^2 / loss <= tolerance) return(c(point, newton["operator"]))
    newton <- threshold_newton(point, penalty)
    moved <- if (newton$distance > tolerance) search_line(point, newton, penalty)
    if (is.null(moved)) break
    point <- moved
  }
  point
}

# The solver has left no gradient in the coefficients. So an operator from nearby gives the distance
# without reading the columns. Returns NULL unless that is within the tolerance.
confirm_arrival <- function(point, operator, tolerance) {
  if (is.null(operator)) return(NULL)
  gradient <- c(0 * point$par, point$gradient[-1L])
  decrement <- sum(gradient * or_missing(operator$size, operator$solve(cbind(gradient))))
  distance <- decrement * point$problem$model$weight_scale
  if (isTRUE(distance <= tolerance)) list(distance = distance, operator = operator)
}

# The summed objective at some parameters, with the loss's derivatives in the thresholds.
threshold_point <- function(problem, par, zeta, penalty) {
  problem <- with_family(problem, with_estimates(problem$spec$family, list(zeta = zeta)))
  of_rows <- row_function(threshold_sums, zeta, problem$spec$family$link)
  parts <- map_rows(problem, par, of_rows)
  sums <- Reduce(function(a, b) Map(`+`, a, b), parts)
  objective <- sums$value + penalty_value(penalty, par)
  c(sums, list(problem = problem, par = par, zeta = zeta, objective = objective))
}

# Returns the step, in `par` and `zeta`. Its `decrement` is for the summed objective, and its
# `distance` for weights whose mean is one. A network's weights stay where they are.
threshold_newton <- function(point, penalty, moves = NULL) {
  problem <- point$problem
  par <- point$par
  gradient <- 0
  step <- list(par = 0, zeta = -solve_positive(point$hessian, point$gradient))
  if (is_linear(problem$model)) {
    link <- problem$spec$family$link
    sums <- cross(problem, par, row_function(threshold_slopes, point$zeta, link))
    gradient <- sums[, 1L] + penalty$lasso * sign(par) + penalty$ridge * par
    curvature <- row_function(threshold_curvature, point$zeta, link)
    system <- list(
      gram = gram(problem, par, curvature, fused = TRUE)$add_diagonal(penalty$ridge),
      border = sums[, -1L, drop = FALSE], corner = point$hessian[-1L, -1L, drop = FALSE],
      gradient = gradient, own_gradient = point$gradient[-1L]
    )
    span <- cbind(seq_along(par) == 1L, replace(par, 1L, 0), moves, deparse.level = 0L)
    in_play <- par != 0 | penalty$lasso == 0
    whole <- takes_whole_steps(problem)
    step <- if (whole) solve_whole(system) else solve_in_span(system, span * in_play)
  }
  decrement <- abs(sum(step$par * gradient) + sum(step$zeta * point$gradient))
  if (is.na(decrement)) decrement <- Inf
  c(step, decrement = decrement, distance = decrement * problem$model$weight_scale)
}

solve_whole <- function(system) {
  operator <- with_border(system$gram, system$border, system$corner)
  step <- -or_missing(operator$size, operator$solve(cbind(c(system$gradient, system$own_gradient))))
  inner <- seq_along(system$gradient)
  list(par = step[inner], zeta = c(0, step[-inner]), operator = operator)
}

solve_in_span <- function(system, span) {
  border <- crossprod(span, system$border)
  inner <- crossprod(span, system$gram$times(span))
  hessian <- rbind(cbind(inner, border), cbind(t(border), system$corner))
  step <- -solve_positive(hessian, c(crossprod(span, system$gradient), system$own_gradient))
  shares <- seq_len(ncol(span))
  list(par = drop(span %*% step[shares]), zeta = c(0, step[-shares]))
}

solve_positive <- function(matrix, b) {
  or_missing(length(b), {
    root <- inverse_root(matrix)
    root %*% crossprod(root, b)
  })
}

# A system that cannot be solved gives no step.
or_missing <- function(size, solution) {
  drop(tryCatch(solution, sirtr_error_inference = function(e) rep(NA_real_, size)))
}

# Backtracks until Armijo's condition holds, from the longest step that leaves each gap between
# thresholds a tenth of its width. A lasso's parameter stops at zero. Returns the new point, or
# NULL.
search_line <- function(point, step, penalty, most_halvings = 30L) {
  if (!is.finite(step$decrement)) return(NULL)
  share <- 1 / max(1, -diff(step$zeta) / diff(point$zeta) / 0.9)
  for (k in seq_len(most_halvings)) {
    par <- point$par + share * step$par
    par[penalty$lasso > 0 & par * point$par < 0] <- 0
    trial <- threshold_point(point$problem, par, point$zeta + share * step$zeta, penalty)
    if (isTRUE(point$objective - trial$objective > 1e-4 * share * step$decrement)) return(trial)
    if (share * step$decrement < 1e-14 * point$objective) break
    share <- share / 2
  }
  NULL
}

# Classes can also separate along a direction that takes the thresholds with it. The candidate is
# found as in fit-separation.R, but from the bordered Hessian. It separates if its moves of eta put
# the classes in order. Returns the direction in the model's parameters, or NULL.
threshold_recession <- function(point, operator) {
  problem <- point$problem
  model <- problem$model
  inner <- seq_along(point$par)
  if (length(point$zeta) == 1L) return(NULL)
  # The gap between the outer thresholds must have a large variance.
  size <- operator$size
  variance <- or_missing(size, operator$solve(cbind(replace(numeric(size), size, 1))))[[size]]
  if (isTRUE(variance < 10 * model$weight_scale)) return(NULL)
  units <- per_parameter(model, 1 / column_typical(model, problem$stats), 1)
  units <- c(units, rep(1, length(point$zeta) - 1L))
  for (slight in 10^c(-2, -4, -6)) {
    damping <- slight / units^2 / model$weight_scale
    damped <- operator$add_diagonal(damping)
    part <- c(point$par - (inner == 1L) * point$zeta[[1L]], point$zeta[-1L] - point$zeta[[1L]])
    for (round in 1:8) part <- or_missing(size, damped$solve(cbind(damping * part)))
    length <- max(abs(part / units))
    direction <- part[inner] / length
    if (isTRUE(length > 0.01) && orders_classes(problem, direction)) return(direction)
  }
  NULL
}

orders_classes <- function(problem, direction, tolerance = 1e-7) {
  classes <- length(problem$spec$family$thresholds) + 1L
  at <- function(par) join_rows(map_rows(problem, par, row_function(identity)), c("eta", "y"))
  rows <- at(direction)
  moves <- rows$eta - at(0 * direction)$eta
  ranges <- vapply(split(moves, rows$y), range, numeric(2L))
  diff(range(ranges)) > 1e3 * tolerance && all(ranges[2L, -classes] <= ranges[1L, -1L] + tolerance)
}
