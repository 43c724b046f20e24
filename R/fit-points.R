# A path is a list of points. Each has the `index` and `value` of its parameters that are not
# zero, the mean `loss`, and whether it `converged`.

# A matrix with a column for each point, and back.
dense_points <- function(points, n_par) {
  par <- matrix(0, n_par, length(points))
  for (k in seq_along(points)) par[points[[k]]$index, k] <- points[[k]]$value
  par
}

as_points <- function(par, loss, converged) {
  .Call(C_as_points, par, as.double(loss), as.logical(converged))
}

point_field <- function(points, name) unlist(lapply(points, `[[`, name), use.names = FALSE)

# The `index` and `value` of each point on the user's scale.
unscale_points <- function(points, problem) {
  model <- problem$model
  if (model$outputs == 1L) {
    return(.Call(C_unscale_points, points, list(
      place = input_order(model), multiplier = per_parameter(model, model$multiplier, 1),
      centre = per_parameter(model, model$centre * model$intercept, 0)
    )))
  }
  lapply(points, function(point) {
    par <- centre_classes(dense_points(list(point), problem_size(problem)), problem)
    value <- unscale_inputs(matrix(par, model$inputs), model)
    list(index = which(value != 0), value = value[value != 0])
  })
}

# For each point, the columns that enter, in any class.
count_nonzero <- function(points, problem) {
  model <- problem$model
  entering <- lapply(points, `[[`, "index")
  if (model$outputs > 1L) {
    entering <- lapply(entering, function(index) unique((index - 1L) %% model$inputs) + 1L)
  }
  named <- per_parameter(model, is_named_column(problem$spec, model), FALSE)
  point <- rep.int(seq_along(points), lengths(entering))
  tabulate(point[named[unlist(entering)]], length(points))
}
