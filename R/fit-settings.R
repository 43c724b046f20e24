# The solvers' default settings, from a problem's size.

# Settings that need only the number of terms; sirtr_optim() shares them.
common_settings <- function(method, terms) {
  switch(method,
    trish = list(
      solver = "trish", alpha = 0.1, batch_size = ceiling(0.01 * terms), max_cost = 10,
      max_iter = Inf
    ),
    first_order = list(
      solver = "first_order", max_cost = 500, max_iter = 1000, tolerance = 1e-3,
      initial_sample = 0.01, growth = 1.05, gradient_fraction = 0.1, mu = 100 / terms,
      radius = 1, max_radius = 100, gamma = 2, eta1 = 0.1, eta2 = 1e-6, theta = 0.9, patience = 6
    ),
    second_order = list(
      solver = "newton", max_cost = Inf, max_iter = 2000, tolerance = 1e-4, growth = 4,
      max_radius = Inf, gamma = 4, eta1 = 0.1, eta2 = 0, theta = 0.9
    )
  )
}

# The first sample, as a fraction: at least `least` rows, and such that fourfold growth passes
# through an eighth of the rows.
first_fraction <- function(least, terms) {
  if (terms < 8 * least) 1 else 4^-floor(log(terms / (8 * least), 4)) / 8
}

# Whether the Hessian of all the rows costs little: in all, or as part of a pass that is `shared`.
is_cheap_hessian <- function(model, stats, shared = TRUE) {
  work <- row_work(model, stats)
  gram <- work$gram * model$outputs * (model$outputs + 1) / 2
  stats$rows * gram <= threshold("most_covariance_work") ||
    (shared && gram <= threshold("most_gram_passes") * work$pass)
}

# One pass gives X'X and X'y, and with them least squares and its standard errors. A second, which
# the fitted values need anyway, checks the answer. Sampling is quicker only with many columns.
takes_normal_equations <- function(model, stats) {
  identical(model$loss, "gaussian") && model$form == "full" && is_cheap_hessian(model, stats)
}

# Whether a fit finds its information at once: where that is cheap, or cannot be had later.
keeps_information <- function(problem, shared = FALSE) {
  model <- problem$model
  is.null(problem$source$part) || !is.null(model$basis) || is_sparse_form(model) ||
    is_cheap_hessian(model, problem$stats, shared)
}

# With a canonical link the information is the Hessian, so the solver's last pass can give it.
with_last_hessian <- function(problem) {
  family <- problem$family
  wanted <- problem$plan$exact && problem$model$form == "full" && family$canonical &&
    is.null(family$information) && !is.null(family$likelihood) &&
    keeps_information(problem, shared = TRUE)
  if (wanted) with_control(problem, ends_exact = TRUE) else problem
}

# How many rows the curvature uses and what that costs, and whether the whole problem is tiny.
curvature_plan <- function(model, stats) {
  work <- row_work(model, stats)
  rows <- stats$rows
  # Every level needs its own rows. The curvature of least squares never needs renewing.
  if (is_sparse_form(model)) {
    cost <- if (identical(model$loss, "gaussian")) Inf else if (is_implicit(model)) 0 else 2
    return(list(rows = rows, cost = cost, tiny = FALSE))
  }
  outputs <- model$outputs
  n_par <- count_parameters(model)
  size <- if (model$form == "full") n_par else model$inputs
  per_row <- switch(model$form,
    full = work$gram * outputs * (outputs + 1) / 2,
    by_output = work$gram * outputs,
    diagonal = work$pass * outputs / 2
  )
  tiny <- rows * (work$pass + per_row) < threshold("tiny_work")
  used <- max(20 * size, min(500 * size, 0.5 * rows * work$pass / per_row))
  if (!tiny && takes_normal_equations(model, stats)) {
    return(list(rows = rows, cost = Inf, tiny = FALSE))
  }
  if (tiny || model$form == "diagonal") used <- rows
  factorising <- if (model$form == "diagonal") 0 else n_par * size^2 / 3
  cost <- (min(used, rows) * per_row + factorising) / (rows * work$pass)
  list(rows = used, cost = cost, tiny = tiny)
}

# A typical row's working weight: one for a logit or a log, and otherwise that of the null model.
unit_curvature <- function(family, mean) {
  if (family$natural_unit || is.null(family$glm)) return(1)
  unit <- family$mu.eta(family$linkfun(mean))^2 / family$variance(mean)
  if (is.finite(unit)) unit else 1
}

# The decrement that rounding in the fitted means could cause, with a margin.
rounding_decrement <- function(family, y) {
  size <- if (!is.null(family$glm)) (y$mean^2 + y$sd^2) / family$variance(y$mean)
  if (!is.null(family$noise)) size <- min(1, y$typical^family$degree)
  1e-28 * if (isTRUE(is.finite(size) && size > 0)) size else 1
}

# A row adds w x^2 to the Hessian, where w is its curvature over the dispersion. This is the w below
# which that is under a hundredth of an ordinary row's share, even for the largest x of any column.
# The stopping test may ignore changes in such a row's curvature.
negligible_curvature <- function(family, model, stats) {
  if (family$steady) return(0)
  far <- max(1, column_max_abs(model, stats) / column_typical(model, stats))
  max(0.01 / (far * eta_unit(family, stats))^2, 1e-290)
}

# A problem whose passes are cheap gets a tighter tolerance. For least squares, each step after the
# first is one of iterative refinement, and they go on until only rounding is left.
newton_tolerance <- function(family, cheap) {
  if (!cheap) 1e-4 else if (family$least_squares) 1e-26 else 1e-10
}

# A tiny problem renews its Hessian at every step. If it is `repeated` along a path, it does so only
# where that costs no more than the steps that it saves. That of least squares is constant.
newton_settings <- function(problem, repeated = FALSE) {
  family <- problem$family
  model <- problem$model
  stats <- problem$stats
  plan <- curvature_plan(model, stats)
  unit <- unit_curvature(family, stats$y$mean)
  max_abs <- column_max_abs(model, stats)
  # The large coefficients of nearly collinear columns cancel, so their steps may be longer.
  cancelling <- sqrt(pmax.int(1, problem$columns$inflation[column_inputs(model)] / 100))
  whole <- plan$tiny || is_sparse_form(model) || is.infinite(plan$cost)
  least <- if (whole) Inf else max(500, 4 * count_parameters(model))
  cheap <- plan$tiny && model$form == "full"
  constant <- cheap && family$least_squares && !problem$plan$proximal
  renews <- cheap && (!repeated || plan$cost <= 0.6)
  list(
    initial_sample = first_fraction(least, stats$rows),
    tolerance = newton_tolerance(family, cheap),
    curvature_rows = plan$rows,
    curvature_cost = if (constant) Inf else if (renews) 0 else plan$cost,
    reuses_hessian = cheap && !renews,
    # On a sample, a column may move the linear predictor by about two units unopposed.
    prior = unit * per_parameter(model, max_abs^2, 1) / 4,
    step_scale = family$natural_unit * per_parameter(model, max_abs / cancelling, 1),
    stiffness = level_stiffness(family, model, stats),
    resolution = rounding_decrement(family, stats$y),
    negligible = negligible_curvature(family, model, stats),
    bounded = needs_barrier(family, stats$y), kinked = family$kinked,
    slopes_only = is.function(family$loss) && !deviance_fits_slope(family, stats$y),
    shift_invariant = model$outputs > 1L,
    true_hessian = family$true_hessian,
    quadratic = family$least_squares && !is_sparse_form(model),
    run_shift = max(0, min(6, floor(log2(stats$rows / 8192))))
  )
}

gauss_newton_settings <- function(model, stats) {
  n_par <- count_parameters(model)
  outputs <- model$outputs[[length(model$outputs)]]
  list(
    solver = "gauss_newton", tolerance = 1,
    initial_sample = first_fraction(max(500, 10 * n_par), stats$rows),
    curvature_rows = max(5 * n_par, 2e7 / (n_par^2 * outputs)),
    run_shift = 0
  )
}

# A column that seldom leaves one value, such as a rare level, is huge when it does. A large network
# shrinks such a column's first weights, and its steps, by these factors.
excess_scale <- function(model, stats) {
  per_parameter(model, pmax(1, column_max_abs(model, stats) / 4), 1, 1)
}

minibatch_settings <- function(model, stats) {
  list(
    solver = "minibatch", tolerance = 1, max_cost = 2000, max_iter = Inf, gamma = 1.3,
    initial_sample = min(1, 500 / stats$rows), growth = 1.02, curvature_rows = 500,
    step_scale = excess_scale(model, stats),
    run_shift = max(0, min(3, floor(log2(stats$rows / 6000))))
  )
}

model_settings <- function(problem, resumed, repeated = FALSE) {
  spec <- problem$spec
  model <- problem$model
  stats <- problem$stats
  settings <- common_settings(spec$method, stats$rows)
  if (spec$method != "second_order") return(settings)
  own <- if (is_linear(model)) {
    newton_settings(problem, repeated)
  } else if (model$form == "full") {
    gauss_newton_settings(model, stats)
  } else {
    minibatch_settings(model, stats)
  }
  settings[names(own)] <- own
  if (resumed && settings$solver != "minibatch") settings$initial_sample <- 1
  settings
}
