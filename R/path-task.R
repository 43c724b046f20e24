# A task is an elastic-net problem: a source, its model and stats, and the penalty's factors. This
# file solves one at given penalties by SIRTR's loop (see src/solver/steps/proximal.c).
#
# A solution is a list of points. Each has the `index` and `value` of its parameters that are not
# zero, the mean `loss`, and whether it `converged`.

new_task <- function(source, spec, stats, control) {
  model <- build_model(spec, stats, control$threads)
  by_columns <- !suits_matrix(model, stats, in_memory = !is.null(source$part))
  model$form <- if (by_columns) "diagonal" else "full"
  model <- with_kernels(model, control$kernels, stats, spec$method)
  columns <- stats$columns
  # Centring would fill a sparse column in. It is needed only where the column is mostly full.
  thin <- seq_along(model$centre) > stats$n_dense & abs(model$centre) * model$multiplier < 1
  if (by_columns) model$centre[thin] <- 0
  spread <- ifelse(constant_columns(columns, TRUE), abs(columns$mean), columns$sd)[model$position]
  stats$inflation <- rep(1, model$inputs)
  task <- list(
    source = source, spec = spec, model = model, stats = stats, control = control,
    by_columns = by_columns, spread = spread, factors = penalty_factors(spec, model, spread),
    n_par = count_parameters(model), looseness = 1, given = source
  )
  if (by_columns && is.null(source$part)) task$source <- gather_rows(task)
  task
}

# A product with the Hessian costs its size as a matrix, or about two readings of the data. Shards
# have to be gathered for the second way, so they go further with the first.
suits_matrix <- function(model, stats, in_memory) {
  n_par <- count_parameters(model)
  cells <- stats$rows * (model$intercept + stats$n_dense) + 4 * stats$entries
  n_par <= most_full_parameters && cells * model$outputs >= (if (in_memory) 4 else 1) * n_par^2
}

proximal_settings <- function(task, resumed = TRUE) {
  model <- task$model
  settings <- model_settings(task$spec, model, task$stats, resumed)
  if (is.null(task$source$part)) settings$initial_sample <- 1
  # A standard error is large where rows are few, and the objective is wanted to nine digits too.
  tolerance <- task$looseness * min(settings$tolerance, 1e-9 * task$stats$rows)
  own <- c(task$factors, list(
    solver = "proximal", by_columns = task$by_columns, tolerance = tolerance,
    largest = per_parameter(model, column_max_abs(model, task$stats), 1),
    unit = if (task$spec$family$steady) Inf else eta_unit(task$spec$family, task$stats),
    precision = if (task$by_columns) 1e-2 else 1e-6,
    keeps_to_range = task$spec$mixture == 0 && model$inputs > 2 * task$stats$rows,
    penalty = 0, penalty_factor = numeric(task$n_par)
  ))
  replace(settings, names(own), own)
}

present_task <- function(task) function(par) as_coefficients(to_user(par, task$model), task$spec)

# Proximal steps are slow to leave a far start, and cannot leave one outside the link's domain.
is_better_start <- function(task, start, origin) {
  losses <- drop(path_sums(task, cbind(start, origin))$value)
  is.finite(losses[[1L]]) && !isTRUE(losses[[1L]] > losses[[2L]])
}

# One fit, with all that `control` asks for. `start` is on the task's own scale.
run_task <- function(task, penalty, start = NULL) {
  settings <- proximal_settings(task, !is.null(start))
  direct <- !is.null(start) || !task$by_columns || settings$bounded || penalty == 0
  settings$penalties <- if (direct) penalty else continuation(task, penalty)
  present <- present_task(task)
  last <- NULL
  run <- function(start) {
    last <<- start
    remember <- if (is.null(task$source$part)) function(par) last <<- par
    resumably(function() present(last), run_solver(
      task$source$problem(task$model), start, settings, task$control, task$stats$rows, present,
      remember = remember
    ))
  }
  origin <- default_start(task$spec, task$model, task$stats)
  if (!is.null(start) && !is_better_start(task, start, origin)) start <- NULL
  result <- run(start %||% origin)
  if (result$stop == "bad_start" && is.null(start) && !task$model$intercept) {
    result <- run(projected_start(task$source, task$spec$family, task$model, task$stats))
  }
  if (result$stop == "bad_start") {
    stop_bad_start(result, task$spec$family, task$stats, !is.null(start))
  }
  replace(result, "penalty", penalty)
}

# On wide data a small penalty leaves Newton's model good for only tiny steps. So the run passes
# through larger penalties, two to a decade, each of which starts the next close to its answer.
continuation <- function(task, penalty) {
  top <- default_grid(task, null_point(task))[[1L]]
  penalty * sqrt(10)^(max(floor(2 * log10(top / penalty)), 0):0)
}

# What solve_model() gives, for a spec that needs proximal steps. An infinite penalty is chosen by
# cross-validation first.
solve_elastic_net <- function(source, spec, model, stats, start, control) {
  task <- new_task(source, spec, stats, control)
  if (!is.null(start)) start <- to_internal(to_user(start, model), task$model)
  path <- if (is.infinite(spec$penalty)) trace_path(task, NULL, 10L)
  best <- match(path$best, path$penalty)
  if (length(best)) start <- drop(dense_points(path$points[max(best - 1L, 1L)], task$n_par))
  result <- run_task(task, path$best %||% spec$penalty, start)
  result$par <- to_internal(to_user(centre_classes(result$par, task), task$model), model)
  if (!is.null(result$eta) && !is.null(source$part) && model$outputs > 1L) {
    result$eta <- part_eta(source$part, model, result$par)
  }
  result$cv <- path$cv
  result
}

# Steps on a rough Hessian are cheap, and most wide problems need few. One that needs more starts
# again with exact Newton steps, by conjugate gradients on the columns.
solve_wide_ridge <- function(source, spec, model, stats, start, control, most_rough_steps = 100) {
  limit <- control$max_iter %||% Inf
  rough <- replace(control, "max_iter", min(limit, most_rough_steps))
  first <- solve_model(source, spec, model, stats, start, rough)
  if (!first$stop %in% c("max_iter", "stalled") || nrow(first$trace) >= limit) return(first)
  control <- remaining_control(control, first)
  join_results(first, solve_elastic_net(source, spec, model, stats, NULL, control))
}

# Adding one number to a parameter in every class changes no probability. Where it changes no
# penalty either, the parameters are made to sum to zero.
centre_classes <- function(par, task) {
  if (task$model$outputs == 1L) return(par)
  par <- matrix(par, task$model$inputs)
  free <- (task$factors$lasso + task$factors$ridge == 0)[seq_len(nrow(par))]
  as.vector(par - free * rowMeans(par))
}

# Solves at each penalty from the last one's answer, for as long as goes_on(losses) holds.
follow_penalties <- function(task, penalties, start, goes_on = function(losses) TRUE,
                             problem = task$source$problem(task$model)) {
  points <- list()
  losses <- numeric()
  settings <- c(proximal_settings(task), list(penalties = penalties, reached = function(point) {
    points[[length(points) + 1L]] <<- point
    losses <<- c(losses, point$loss)
    if (!is.null(task$tick)) task$tick()
    goes_on(losses)
  }))
  settings$max_iter <- settings$max_iter + 500 * length(penalties)
  control <- replace(task$control, c("progress", "keep_fitted"), FALSE)
  result <- run_solver(problem, start, settings, control, task$stats$rows, present_task(task))
  if (result$stop == "bad_start") stop_sirtr("Cannot fit the path: ", result$status, ".")
  structure(points, status = if (!result$converged) result$status)
}

# A matrix with a column for each point, and back.
dense_points <- function(points, n_par) {
  par <- matrix(0, n_par, length(points))
  for (k in seq_along(points)) par[points[[k]]$index, k] <- points[[k]]$value
  par
}

as_points <- function(par, loss, converged) {
  lapply(seq_len(ncol(par)), function(k) {
    index <- which(par[, k] != 0)
    list(index = index, value = par[index, k], loss = loss[[k]], converged = converged[[k]])
  })
}

point_field <- function(points, name) unlist(lapply(points, `[[`, name))
