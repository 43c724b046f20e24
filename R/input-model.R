# A model is what C needs to know apart from the rows: the layers, the scaling and the loss.
#
# C sees standardised inputs, dense before sparse. Users see their own columns, in their own order.
# `to_user()` and `to_internal()` convert the parameters. Both kinds lie layer by layer and unit by
# unit, with each unit's intercept first.

# Which columns never vary, and so add nothing to an intercept (or without one, are all zero).
constant_columns <- function(columns, intercept) {
  level <- abs(columns$mean)
  flat <- columns$sd <= 1e-13 * level
  if (intercept) flat else flat & level == 0
}

# An input is (x - centre) * multiplier. A multiplier of zero takes the column out of the model.
new_scaling <- function(columns, intercept, scaled) {
  n <- length(columns$mean)
  if (!scaled) return(list(centre = numeric(n), multiplier = rep(1, n)))
  spread <- columns$sd
  flat <- constant_columns(columns, TRUE)
  spread[flat] <- abs(columns$mean[flat])
  list(
    centre = if (intercept) columns$centre %||% columns$mean else numeric(n),
    multiplier = replace(1 / spread, if (intercept) flat else constant_columns(columns, FALSE), 0)
  )
}

new_model <- function(scaling, position, intercept, units, activation = "linear", threads = 1L) {
  inputs <- intercept + c(length(position), units[-length(units)])
  check_limit(sum(as.double(inputs) * units), "parameters", "parameters")
  list(
    intercept = intercept, position = position,
    centre = scaling$centre[position], multiplier = scaling$multiplier[position],
    inputs = as.integer(inputs), outputs = as.integer(units), activation = activation,
    form = "full", threads = threads, y_centre = 0, y_scale = 1
  )
}

with_loss <- function(model, family, stats) {
  mean_weight <- stats$weight / stats$rows
  model$loss <- family$loss
  model$glm_parts <- family$glm_parts
  model$weight_scale <- 1 / mean_weight
  if (!is.null(family$domain)) model$domain <- c(family$domain, domain_width(family, stats))
  if (!is.null(family$loss_parameters)) {
    model$loss_parameters <- family$loss_parameters(model$y_scale)
  }
  if (!is.null(family$noise)) {
    model$dispersion <- family$noise / loss_unit(model, family)
  } else if (!is.na(family$dispersion)) {
    model$dispersion <- family$dispersion / max(1, mean_weight)
  } else if (!deviance_fits_slope(family, stats$y)) {
    model$dispersion <- stats$y$sd^2 / family$variance(stats$y$mean)
  }
  model
}

# What the model's loss must be multiplied by, since its response may be scaled.
loss_unit <- function(model, family) model$y_scale^(family$degree %||% 0)

count_parameters <- function(model) sum(as.double(model$inputs) * model$outputs)
is_linear <- function(model) length(model$inputs) == 1L

# A matrix for each layer, with a column for each unit.
split_layers <- function(par, model) {
  if (is_linear(model)) return(list(`dim<-`(par, c(model$inputs, model$outputs))))
  sizes <- model$inputs * model$outputs
  before <- cumsum(sizes) - sizes
  lapply(seq_along(sizes), function(l) {
    matrix(par[before[[l]] + seq_len(sizes[[l]])], model$inputs[[l]], model$outputs[[l]])
  })
}

# The rows of the first layer that belong to columns, and where each input stands for the user.
column_inputs <- function(model) model$intercept + seq_along(model$position)
input_order <- function(model) c(if (model$intercept) 1L, model$intercept + model$position)

# The user's numbers, in order, of the columns that a test picks in the model's order.
column_numbers <- function(model, picked) which(tabulate(model$position[picked]) > 0L)

unscale_inputs <- function(weights, model) {
  weights <- weights * c(if (model$intercept) 1, model$multiplier)
  if (model$intercept) weights[1L, ] <- weights[1L, ] - mean_effects(weights, model)
  if (is.unsorted(model$position)) weights[input_order(model), ] <- weights
  weights
}

# A column that is out of the model hands its mean effect to the intercept.
scale_inputs <- function(weights, model) {
  if (is.unsorted(model$position)) weights <- weights[input_order(model), , drop = FALSE]
  if (model$intercept) weights[1L, ] <- weights[1L, ] + mean_effects(weights, model)
  spread <- 1 / c(if (model$intercept) 1, model$multiplier)
  spread[is.infinite(spread)] <- 0
  weights * spread
}

# The slopes times the centres, for a model with an intercept. Sparse columns often have none.
mean_effects <- function(weights, model) {
  centred <- seq_along(model$centre)[model$centre != 0]
  effects <- weights[1L + centred, , drop = FALSE] * model$centre[centred]
  .colSums(effects, length(centred), dim(weights)[[2L]])
}

to_user <- function(par, model) {
  par <- from_basis(par, model)
  model <- plain_model(model)
  layers <- split_layers(par, model)
  last <- length(layers)
  layers[[1L]] <- unscale_inputs(layers[[1L]], model)
  layers[[last]] <- layers[[last]] * model$y_scale
  if (model$intercept) layers[[last]][1L, ] <- layers[[last]][1L, ] + model$y_centre
  unlist(layers)
}

to_internal <- function(par, model) {
  layers <- split_layers(par, model)
  last <- length(layers)
  if (model$intercept) layers[[last]][1L, ] <- layers[[last]][1L, ] - model$y_centre
  layers[[last]] <- layers[[last]] / model$y_scale
  layers[[1L]] <- scale_inputs(layers[[1L]], model)
  unlist(layers)
}

# A value for every parameter, from one for each of the first layer's columns.
per_parameter <- function(model, columns, intercept, later = columns) {
  values <- NULL
  for (l in seq_along(model$inputs)) {
    own <- rep_len(if (l == 1L) columns else later, model$inputs[[l]] - model$intercept)
    values <- c(values, rep(c(if (model$intercept) intercept, own), model$outputs[[l]]))
  }
  values
}

# The model whose loss is half the square of the linear predictor, and whose curvature is therefore
# the inputs' weighted Gram matrix.
gram_model <- function(model) {
  model[c("loss", "outputs", "form")] <- list("gaussian", 1L, "full")
  model[c("y", "offset", "domain")] <- list(NULL)
  model
}

# The parameters that inference concerns: not those of aliased columns, or of the reference class.
free_parameters <- function(model) {
  free <- per_parameter(model, model$multiplier != 0, TRUE)
  if (model$outputs > 1L) free[seq_len(model$inputs)] <- FALSE
  which(free)
}

# The largest size of each column, as the model scales it.
column_max_abs <- function(model, stats) {
  own <- plain_model(model)
  high <- stats$columns$high[own$position]
  low <- stats$columns$low[own$position]
  max_abs <- pmax.int(high - own$centre, own$centre - low) * own$multiplier
  if (!is.null(model$basis)) max_abs <- append(max_abs, model$basis$max_abs, stats$n_dense)
  max_abs * (model$multiplier != 0)
}

# The size of each column in a typical row where it is not zero, as the model scales it.
column_typical <- function(model, stats) {
  own <- plain_model(model)
  typical <- stats$columns$typical[own$position] * own$multiplier
  added <- length(model$basis$replaced)
  if (added > 0L) typical <- append(typical, rep(1, added), stats$n_dense)
  replace(typical, typical <= 0, 1)
}

is_sparse_form <- function(model) any(model$form == "sparse")

keeps_whole_hessian <- function(model) model$form == "full" || model$form == "sparse"
