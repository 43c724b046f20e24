# Minimises a problem by the route that its plan names.
#
# A solution has the parameters `par`, the `family` and `penalty` at which they were found, and what
# run_solver() reports: `stop`, `status`, `converged`, `hit_limit`, `trace`, `cost`, the rows
# `read`, the `mean_loss` (or NA), any `eta` of the rows, and the last `curvature`, which may be
# `exact`.

# `start` is NULL, or parameters.
minimise <- function(problem, start = NULL) {
  estimating <- has_estimates(problem$family) && problem$spec$method == "second_order"
  solve <- if (estimating) estimate_family else minimise_at_family
  solution <- solve(problem, start)
  settle_levels(if (estimating) with_family(problem, solution$family) else problem, solution)
}

# The same with the family's parameters held fixed.
minimise_at_family <- function(problem, start = NULL) {
  model <- problem$model
  rough <- is_linear(model) && !keeps_whole_hessian(model) && problem$spec$method == "second_order"
  solver <- if (problem$plan$proximal) {
    solve_proximal
  } else if (rough && problem$family$kinked) {
    # Beside a kink, a rough Hessian cannot tell how far off the minimum is.
    solve_by_columns
  } else if (rough && problem$spec$penalty > 0 && !is.null(problem$source$part)) {
    solve_wide_ridge
  } else {
    solve_smooth
  }
  solution <- solver(problem, start)
  solution$family <- problem$spec$family
  solution
}

# Any method and model whose penalty is at most a plain ridge.
solve_smooth <- function(problem, start) {
  model <- problem$model
  spec <- problem$spec
  if (count_parameters(model) == 0) return(empty_solution(problem))
  if (is_solved(problem, start)) return(eliminated_solution(problem))
  settings <- model_settings(problem, resumed = !is.null(start))
  if (is.null(problem$source$part)) settings <- shard_settings(settings)
  settings$penalty <- spec$penalty
  settings$penalty_factor <- ridge_factors(problem)
  settings$choose_penalty <- spec$penalty_chosen
  origin <- if (is.null(start) || is_linear(model)) default_start(problem)
  perfect <- problem$columns$perfect
  if (!is.null(perfect)) origin <- origin + perfect_eta * perfect$direction
  if (is.null(start)) origin <- with_level_means(problem, origin)
  run_from(problem, settings, start, origin)
}

ridge_factors <- function(problem) {
  model <- problem$model
  rescaled <- if (problem$spec$standardize) 1 else model$multiplier^2
  penalised <- model$multiplier != 0 & is_named_column(problem$spec, model)
  per_parameter(model, rescaled * penalised, 0, 1)
}

# Runs from `start`, or else from `origin`, which is the safe point that small samples are pulled
# to.
run_from <- function(problem, settings, start, origin) {
  model <- problem$model
  settings$resumable <- is.null(problem$source$part)
  run <- function(origin) {
    settings$origin <- origin
    run_solver(
      problem$source$problem(model), start %||% origin, settings, problem$control,
      problem$stats$rows, function(par) user_coefficients(problem, par),
      loss_unit(model, problem$family)
    )
  }
  solution <- run(origin)
  if (solution$stop == "bad_start" && is.null(start) && is_linear(model) && !model$intercept) {
    solution <- run(projected_start(problem))
  }
  if (solution$stop != "bad_start") return(solution)
  stop_bad_start(solution, problem$spec$family, problem$stats, !is.null(start))
}

# Steps on a rough Hessian are cheap, and most wide problems need few. One that needs more starts
# again with exact Newton steps, by conjugate gradients on the columns.
solve_wide_ridge <- function(problem, start, most_rough_steps = 100) {
  limit <- problem$control$max_iter %||% Inf
  first <- solve_smooth(with_control(problem, max_iter = min(limit, most_rough_steps)), start)
  if (!first$stop %in% c("max_iter", "stalled") || nrow(first$trace) >= limit) return(first)
  join_solutions(first, solve_by_columns(with_limits_after(problem, first), NULL))
}

solve_by_columns <- function(problem, start) {
  own <- with_proximal_steps(problem)
  if (!is.null(start)) start <- to_internal(to_user(start, problem$model), own$model)
  solution <- solve_proximal(own, start)
  replace(solution, "par", list(to_internal(to_user(solution$par, own$model), problem$model)))
}

# A model with no parameters, such as one of an offset alone, has only a deviance.
empty_solution <- function(problem) {
  stats <- problem$stats
  value <- evaluate_source(problem$source, problem$model, numeric())$value
  if (!is.finite(value)) {
    stop_bad_start(list(status = "the loss is not finite"), list(), stats, FALSE)
  }
  list(
    par = numeric(), stop = "converged", status = "the model has no parameters", converged = TRUE,
    cost = 0, trace = as_trace(numeric(), 1), read = stats$rows, penalty = 0, hit_limit = FALSE,
    mean_loss = value / stats$rows, curvature = numeric(), exact = TRUE, on_boundary = FALSE
  )
}

# Whether the search for aliased columns has left the solution, and nobody waits to see iterations.
is_solved <- function(problem, start) {
  watching <- c("monitor", "max_iter", "max_cost", "tolerance")
  !is.null(problem$columns$solution) && is.null(start) && !any(lengths(problem$control[watching]))
}

eliminated_solution <- function(problem) {
  c(problem$columns$solution, list(
    stop = "converged", status = "the normal equations were solved", converged = TRUE, cost = 0,
    trace = as_trace(numeric(), 1), read = 0, penalty = 0, hit_limit = FALSE, exact = TRUE,
    on_boundary = FALSE
  ))
}

# The problem with the limits that are left after a solution, which may be NULL.
with_limits_after <- function(problem, solution) {
  if (is.null(solution)) return(problem)
  left <- function(name, used) if (!is.null(problem$control[[name]])) problem$control[[name]] - used
  with_control(
    problem,
    max_iter = left("max_iter", nrow(solution$trace)), max_cost = left("max_cost", solution$cost)
  )
}

# The solution of a run that went on from an earlier one, which may be NULL.
join_solutions <- function(first, solution) {
  if (is.null(first)) return(solution)
  solution$trace$iteration <- solution$trace$iteration + nrow(first$trace)
  solution$trace$cost <- solution$trace$cost + first$cost
  solution$trace <- as_data_frame(Map(c, first$trace, solution$trace))
  solution[c("cost", "read")] <- Map(`+`, solution[c("cost", "read")], first[c("cost", "read")])
  solution
}

out_of_time <- function(solution, control) {
  fields <- list(stop = "max_time", status = time_status(control), converged = FALSE)
  replace(solution, c(names(fields), "hit_limit"), c(fields, TRUE))
}
