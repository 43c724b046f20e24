# Estimates a loss's own parameters. The solver fits the coefficients at fixed parameters, and a
# step then moves the parameters, until that step is too short to matter. Thresholds take the Newton
# step of fit-thresholds.R. One positive number, such as theta or a scale, takes the step below.
#
# A step is a function of the problem, the solver's `par`, the step before, and the tolerance. It
# returns the `distance` that is left, in squared standard errors, and the next `estimates` and
# `par`.

estimate_family <- function(problem, start) {
  family <- problem$spec$family
  # A fit's thresholds hold its intercept, and are no start without its coefficients.
  if (is.null(start) && has_thresholds(problem$spec)) {
    problem <- with_family(problem, with_estimates(family, family$first_estimates(problem$stats)))
  }
  total <- NULL
  limits <- problem$control
  solve <- function(problem, start) {
    if (!is.null(total)) problem <- with_penalty(with_limits_after(problem, total), total$penalty)
    spent <- Filter(function(name) isTRUE(problem$control[[name]] <= 0), c("max_iter", "max_cost"))
    if (length(spent)) return(at_limit(total, start, spent[[1L]], limits))
    # Newton's steps in all the parameters go on from the first fit, which can therefore be rough.
    if (is.null(total) && takes_whole_steps(problem)) {
      problem <- with_control(problem, tolerance = 1e-2 * problem$stats$nobs)
    }
    total <<- join_solutions(total, minimise_at_family(problem, start))
    total$read <<- total$read + problem$stats$rows
    total
  }
  # A network has no exact minimum to wait for.
  if (!is_linear(problem$model)) return(alternate(problem, start, solve, rounds = 3L)$solution)
  settle_family(problem, start, solve)
}

# The solution at `par`, which the family's step reached after the solver had used up a limit.
at_limit <- function(solution, par, name, control) {
  fields <- list(
    par = par, stop = name, status = status_text(list(stop = name), control), converged = FALSE,
    hit_limit = TRUE, mean_loss = NA_real_, eta = NULL, exact = FALSE
  )
  replace(solution, names(fields), fields)
}

# Returns the last result of solve(problem, start), with the `family` at which it was found.
settle_family <- function(problem, start, solve, tolerance = family_tolerance(problem)) {
  found <- alternate(problem, start, solve, tolerance)
  solution <- found$solution
  if (found$settled || is_cut_off(solution)) return(solution)
  status <- paste("the parameters of the", solution$family$family, "family did not settle")
  replace(solution, c("stop", "converged", "status"), list("stalled", FALSE, status))
}

alternate <- function(problem, start, solve, tolerance = family_tolerance(problem), rounds = 100L) {
  take_step <- if (is.null(problem$spec$family$thresholds)) scalar_step else threshold_step
  step <- list(distance = Inf)
  for (round in seq_len(rounds)) {
    family <- problem$spec$family
    solution <- solve(problem, start)
    if (is_cut_off(solution)) break
    step <- take_step(problem, solution$par, step, tolerance)
    if (step$distance <= tolerance || round == rounds) {
      # The other estimates, such as a standard error, describe the values that were used.
      family <- with_estimates(family, replace(step$estimates, 1L, family[["estimates"]][1L]))
      break
    }
    problem <- with_family(problem, with_estimates(family, step$estimates))
    start <- step$par
  }
  solution$family <- family
  solution$recession <- step$recession
  solution$misfit <- step$misfit
  list(solution = solution, settled = step$distance <= tolerance)
}

is_cut_off <- function(solution) solution$hit_limit || solution$stop == "monitor"

# Distances are for weights whose mean is one, so that small weights loosen nothing. Large weights
# count as cases, down to what rounding allows.
family_tolerance <- function(problem) {
  stats <- problem$stats
  tolerance <- min(problem$control$tolerance %||% Inf, if (stats$rows < 1e4) 1e-9 else 1e-4)
  max(tolerance / max(1, stats$weight / stats$rows), 1e-10)
}

# What the objective charges for each parameter's size, and for half its square.
penalty_terms <- function(problem) {
  model <- problem$model
  factors <- problem$penalty %||% list(lasso = 0, ridge = ridge_factors(problem))
  # A column that is kept out has an infinite factor, and a parameter of zero.
  lapply(factors[c("lasso", "ridge")], function(x) problem$spec$penalty * replace(x, x == Inf, 0))
}

penalty_value <- function(terms, par) sum(terms$lasso * abs(par) + terms$ridge * par^2 / 2)

# row_sums() for a family that asks more than once. Rows in memory get their eta only once.
repeated_sums <- function(problem, par) {
  sums <- row_sums(problem, par)
  if (!sums$in_memory) return(sums)
  rows <- sums$map(identity)[[1L]]
  sums$sum <- function(f, ...) f(rows, ...)
  sums$map <- function(f, ...) list(f(rows, ...))
  sums
}

# The family's `update` gives u(t), the best logarithm of the number for the coefficients that were
# fitted at t. The estimate is a root of u(t) - t, found by the secant method inside a bracket, so
# it cannot cycle. For a likelihood, the step to u(t) always gains. Any other step that turns out to
# have gained less is taken back.
scalar_step <- function(problem, par, last, tolerance) {
  family <- problem$spec$family
  unit <- problem$model$weight_scale
  found <- family$update(repeated_sums(problem, par))
  here <- log(family[["estimates"]][[1L]])
  gap <- log(found$estimates[[1L]]) - here
  objective <- if (!is.null(found$loss) && is_linear(problem$model)) {
    unit * found$loss + problem$stats$rows * penalty_value(penalty_terms(problem), par)
  }
  if (isTRUE(objective > last$objective + 1e-3) && !is.null(last$plain)) {
    return(c(last$plain, list(distance = Inf)))
  }
  bracket <- replace(last$bracket %||% c(-Inf, Inf), if (gap > 0) 1L else 2L, here)
  move <- secant_move(here, gap, last, bracket)
  step <- list(
    estimates = found$estimates, par = par, here = here, gap = gap, bracket = bracket,
    distance = max(unit * found$information, 0.01) * min(max(gap^2, move^2), diff(bracket)^2),
    objective = objective, misfit = found$misfit
  )
  if (move == gap) return(step)
  step$plain <- step[c("estimates", "par")]
  step$estimates[[1L]] <- min(max(exp(here + move), found$limits[[1L]]), found$limits[[2L]])
  step
}

# Where the gap does not shrink, the moves double. None goes further than a factor of 30 unless the
# plain step does.
secant_move <- function(here, gap, last, bracket) {
  if (is.null(last$here) || gap == 0) return(gap)
  slope <- (gap - last$gap) / (here - last$here)
  size <- if (isTRUE(slope < 0)) abs(gap / slope) else max(abs(gap), 2 * abs(here - last$here))
  move <- sign(gap) * min(size, max(abs(gap), log(30)))
  # A bracket is halved if the secant would leave it, or has stopped making progress in it.
  slow <- abs(gap) > 0.5 * abs(last$gap) && all(is.finite(last$bracket))
  if (slow || abs(move) >= diff(bracket)) mean(bracket) - here else move
}

# A linear model's intercept moves into the thresholds, if its family has them.
fold_intercept <- function(problem, solution) {
  model <- problem$model
  intercept <- if (absorbs_intercept(problem$spec)) {
    solution$family$thresholds[[1L]]
  } else if (is_linear(model) && is.null(solution$fields)) {
    to_user(solution$par, model)[[1L]]
  } else {
    0
  }
  solution$par[[1L]] <- solution$par[[1L]] - intercept
  if (!is.null(solution$eta)) solution$eta <- solution$eta - intercept
  solution$family <- named_thresholds(solution$family, problem$spec, -intercept)
  solution
}

named_thresholds <- function(family, spec, shift = 0) {
  if (is.null(family$thresholds)) return(family)
  classes <- class_names(spec)
  names <- paste(classes[-length(classes)], classes[-1L], sep = "|")
  with_estimates(family, list(zeta = stats::setNames(family$thresholds + shift, names)))
}
