# Solves an elastic net at given penalties by SIRTR's loop (see src/solver/steps/proximal.c).

proximal_settings <- function(problem, resumed = TRUE, repeated = FALSE) {
  model <- problem$model
  settings <- model_settings(problem, resumed, repeated)
  if (is.null(problem$source$part)) settings$initial_sample <- 1
  # A standard error is large where rows are few, and the objective is wanted to nine digits too.
  # The last step gains less with an older Hessian, whose model is not worth solving precisely.
  tolerance <- min(settings$tolerance, 1e-9 * problem$stats$rows) *
    (problem$control$looseness %||% if (settings$reuses_hessian) 0.01 else 1)
  own <- c(problem$penalty[c("lasso", "ridge")], list(
    solver = "proximal", by_columns = problem$plan$by_columns, tolerance = tolerance,
    largest = per_parameter(model, column_max_abs(model, problem$stats), 1),
    unit = if (problem$family$steady) Inf else eta_unit(problem$family, problem$stats),
    precision = if (problem$plan$by_columns || settings$reuses_hessian) 1e-2 else 1e-6,
    keeps_to_range = problem$spec$mixture == 0 && model$inputs > 2 * problem$stats$rows,
    penalty = 0, penalty_factor = numeric(problem_size(problem))
  ))
  replace(settings, names(own), own)
}

# Proximal steps are slow to leave a far start, and cannot leave one outside the link's domain.
is_better_start <- function(problem, start, origin) {
  loss <- function(par) evaluate_source(problem$source, problem$model, par)$value
  own <- loss(start)
  is.finite(own) && !isTRUE(own > loss(origin))
}

# One fit at the problem's penalty, with all that its `control` asks for.
solve_proximal <- function(problem, start) {
  in_memory <- !is.null(problem$source$part)
  if (problem$plan$by_columns) problem <- gather_rows(problem)
  penalty <- problem$spec$penalty
  settings <- proximal_settings(problem, !is.null(start))
  direct <- !is.null(start) || !problem$plan$by_columns || settings$bounded || penalty == 0
  settings$penalties <- if (direct) penalty else continuation(problem, penalty)
  origin <- default_start(problem)
  if (!is.null(start) && !is_better_start(problem, start, origin)) start <- NULL
  solution <- run_from(problem, settings, start, origin)
  solution$par <- centre_classes(solution$par, problem)
  if (problem$model$outputs > 1L || !in_memory) solution$eta <- NULL
  replace(solution, "penalty", penalty)
}

# On wide data a small penalty leaves Newton's model good for only tiny steps. So the run passes
# through larger penalties, two to a decade, each of which starts the next close to its answer.
continuation <- function(problem, penalty) {
  top <- largest_penalty(problem, null_point(problem))
  penalty * sqrt(10)^(max(floor(2 * log10(top / penalty)), 0):0)
}

# Adding one number to a parameter in every class changes no probability. Where it changes no
# penalty either, the parameters are made to sum to zero.
centre_classes <- function(par, problem) {
  if (problem$model$outputs == 1L) return(par)
  par <- matrix(par, problem$model$inputs)
  free <- (problem$penalty$lasso + problem$penalty$ridge == 0)[seq_len(nrow(par))]
  as.vector(par - free * rowMeans(par))
}

always <- function(losses, steps) TRUE

# Solves at each penalty from the last one's answer, for as long as goes_on(losses) holds.
follow_penalties <- function(problem, penalties, start, goes_on = always,
                             objective = problem$source$problem(problem$model)) {
  points <- vector("list", length(penalties))
  losses <- numeric()
  count <- 0L
  ticks <- !is.null(problem$control$tick)
  settings <- proximal_settings(problem, repeated = length(penalties) > 1L)
  settings <- c(settings, list(penalties = penalties, reached = function(point) {
    count <<- count + 1L
    points[[count]] <<- point
    losses[[count]] <<- point$loss
    if (ticks) tick(problem)
    goes_on(losses)
  }))
  settings$max_iter <- settings$max_iter + 500 * length(penalties)
  control <- replace(problem$control, c("progress", "keep_fitted"), FALSE)
  present <- function(par) user_coefficients(problem, par)
  result <- run_solver(objective, start, settings, control, problem$stats$rows, present)
  if (result$stop == "bad_start") stop_sirtr("Cannot fit the path: ", result$status, ".")
  status <- if (!result$converged) result$status
  structure(points[seq_len(count)], status = status, boundary = result$on_boundary)
}

# The best fit in which every penalised parameter is zero, with its gradient and the diagonal of its
# Hessian.
null_point <- function(problem) {
  free <- problem$penalty$lasso + problem$penalty$ridge == 0
  model <- replace(problem$model, "form", "diagonal")
  evaluate <- function(par) {
    sums <- evaluate_source(problem$source, model, par, list(gradient = TRUE, hessian = TRUE))
    c(lapply(sums[c("value", "gradient", "curvature")], `/`, problem$stats$rows), list(par = par))
  }
  point <- evaluate(default_start(problem))
  if (isTRUE(all(abs(point$gradient[free]) <= 1e-10 * max(abs(point$gradient))))) {
    if (is.finite(point$value)) return(point)
  }
  factors <- problem$penalty
  factors$lasso[!free] <- Inf
  null <- with_control(with_penalty(problem, factors = factors), looseness = 1e-4)
  points <- follow_penalties(null, 0, point$par)
  if (length(points)) evaluate(drop(dense_points(points, length(free)))) else point
}

# For a lasso, the least penalty that zeroes every penalised parameter, with a margin for rounding.
# A ridge zeroes nothing, and gets ten times the trace of the Hessian, which bounds its eigenvalues.
# The result is zero if no penalty makes a difference.
largest_penalty <- function(problem, null) {
  factors <- problem$penalty
  top <- if (problem$spec$mixture == 0) {
    10 * sum((null$curvature / factors$ridge)[factors$ridge > 0])
  } else {
    (1 + 1e-9) * max(0, (abs(null$gradient) / factors$lasso)[factors$lasso > 0])
  }
  if (isTRUE(top > 0)) top else 0
}

# Moves a path's progress bar, if it has one.
tick <- function(problem, ...) if (!is.null(problem$control$tick)) problem$control$tick(...)
