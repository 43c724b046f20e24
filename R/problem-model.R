# Builds a problem's model (see input-model.R), and chooses the form of its curvature.

# The work of a pass, and of one matrix of curvature, for each row. The unit is one multiplication
# in a dense product; reading a number from memory, or using a sparse entry, takes many of those.
row_work <- function(model, stats) {
  dense <- model$intercept + stats$n_dense
  sparse <- stats$entries / stats$rows
  outputs <- model$outputs[[1L]]
  list(
    pass = 150 * outputs + dense * (12 + 2 * outputs) + sparse * (40 + 10 * outputs),
    gram = dense^2 / 2 + 8 * dense + sparse * (dense + sparse / 2) * 30
  )
}

# The largest form of curvature whose factorisation takes no more than a few dozen passes.
linear_form <- function(model, stats, penalised) {
  n_par <- count_parameters(model)
  affordable <- function(size, count) {
    (size <= threshold("always_full_parameters") && count == 1) ||
      count * size^3 / 6 <= 30 * stats$rows * row_work(model, stats)$pass
  }
  small <- n_par <= threshold("most_full_parameters")
  if (small && (!penalised || affordable(n_par, 1))) return("full")
  by_output <- model$outputs > 1L &&
    model$inputs^2 * model$outputs <= threshold("most_by_output_cells")
  if (by_output && affordable(model$inputs, model$outputs)) "by_output" else "diagonal"
}

choose_form <- function(model, stats, penalised) {
  if (is_linear(model)) return(linear_form(model, stats, penalised))
  if (count_parameters(model) <= threshold("most_gauss_newton_parameters")) "full" else "kronecker"
}

# Scaling cannot change a linear model's minimum, so the second-order method always scales one,
# and carries `standardize = FALSE` in the penalty's factors.
build_model <- function(spec, stats, threads) {
  family <- family_fields(spec$family)
  if (family$per_class && !is.null(stats$offset)) {
    stop_sirtr("The ", family$family, " family takes no `offset`.")
  }
  second_order <- spec$method == "second_order"
  network <- is_network(spec)
  scaled <- spec$standardize || (second_order && !network)
  columns <- stats$columns
  if (!second_order || network) columns$centre <- NULL
  model <- new_model(
    new_scaling(columns, spec$intercept, scaled), stats$position, spec$intercept,
    layer_units(spec), spec$activation, threads
  )
  model$form <- if (second_order) choose_form(model, stats, spec$penalty > 0) else model$form
  if (network && spec$standardize && !is.null(family$degree)) {
    if (spec$intercept) model$y_centre <- family$start(stats) - (stats$offset$mean %||% 0)
    if (stats$y$sd > 0) model$y_scale <- min(stats$y$sd, 3 * stats$y$typical)
  }
  with_loss(model, family, stats)
}

# A product with the Hessian costs its size as a matrix, or about two readings of the data. Shards
# have to be gathered for the second way, so they go further with the first. So does a lasso
# path for least squares, whose one matrix serves every penalty.
suits_matrix <- function(spec, model, stats, in_memory) {
  n_par <- count_parameters(model)
  cells <- stats$rows * (model$intercept + stats$n_dense) + 4 * stats$entries
  reused <- spec$family$least_squares && is.infinite(spec$penalty) && spec$mixture > 0
  least <- if (reused) 0.8 else if (in_memory) 4 else 1
  n_par <= threshold("most_full_parameters") && cells * model$outputs >= least * n_par^2
}

# Centring would fill a sparse column in. So where the Hessian is applied through the columns, only
# those that are mostly full are centred.
proximal_model <- function(model, stats, by_columns) {
  model$form <- if (by_columns) "diagonal" else "full"
  thin <- seq_along(model$centre) > stats$n_dense & abs(model$centre) * model$multiplier < 1
  if (by_columns) model$centre[thin] <- 0
  model
}
