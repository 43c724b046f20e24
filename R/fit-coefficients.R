# coef() as users see it, to and from the user-scale vector of fit-model.R. `layout` is a fit, or
# the part of one that is known before the solver runs.

input_names <- function(layout) c(if (layout$intercept) "(Intercept)", layout$encoding$columns)

class_names <- function(layout) as.character(layout$response$classes[layout$response$fitted])

layer_units <- function(layout) {
  c(layout$hidden_units, if (layout$family$per_class) length(layout$response$fitted) else 1L)
}

is_network <- function(layout) length(layout$hidden_units) > 0L

# "h1_2:age" is the weight of `age` in the second unit of the first hidden layer.
network_names <- function(layout) {
  units <- lapply(seq_along(layout$hidden_units), function(l) {
    paste0("h", l, "_", seq_len(layout$hidden_units[[l]]))
  })
  inputs <- c(list(layout$encoding$columns), units)
  units <- c(units, list(if (layout$family$per_class) class_names(layout) else "output"))
  unlist(Map(function(from, to) {
    from <- c(if (layout$intercept) "(Intercept)", from)
    paste0(rep(to, each = length(from)), ":", from)
  }, inputs, units))
}

as_coefficients <- function(par, layout) {
  if (is_network(layout)) return(stats::setNames(par, network_names(layout)))
  names <- input_names(layout)
  par <- matrix(par, length(names))
  par[layout$intercept + layout$aliased, ] <- NA
  if (!layout$family$per_class) return(stats::setNames(par[, 1L], names))
  dimnames(par) <- list(names, class_names(layout))
  t(if (layout$penalty > 0) par else par[, -1L, drop = FALSE] - par[, 1L])
}

# NULL if there are not the right number of values.
from_coefficients <- function(values, layout) {
  values <- as.double(values)
  values[is.na(values)] <- 0
  units <- layer_units(layout)
  inputs <- layout$intercept + c(length(layout$encoding$columns), layout$hidden_units)
  if (layout$family$per_class && !is_network(layout)) {
    if (length(values) == (units - 1) * inputs) values <- rbind(0, matrix(values, units - 1L))
    if (length(values) == units * inputs) values <- as.vector(t(matrix(values, units)))
  }
  if (length(values) == sum(as.double(inputs) * units)) values
}

given_start <- function(start, layout, model) {
  if (inherits(start, "sirtr")) {
    check_fit(start)
    same <- identical(input_names(start), input_names(layout)) &&
      identical(layer_units(start), layer_units(layout))
    if (!same) stop_sirtr("`start` is a fit with other columns, classes or layers.")
    start <- start$coefficients
  }
  if (!is.numeric(start) || any(is.infinite(start))) {
    stop_argument("start", "finite numbers or a fit", start)
  }
  par <- from_coefficients(start, layout)
  if (is.null(par)) {
    wanted <- length(as_coefficients(numeric(count_parameters(model)), layout))
    stop_sirtr("`start` has ", length(start), " values, where the model has ", wanted, ".")
  }
  to_internal(par, model)
}

# The outputs of the best model with no predictors, on the model's own scale.
null_link <- function(layout, model, facts) {
  link <- layout$family$start(facts)
  link[!is.finite(link)] <- 0
  (link - (facts$offset$mean %||% 0) - model$y_centre) / model$y_scale
}

# Hidden weights keep each unit's input near unit variance, as in LeCun's and He's rules.
random_weights <- function(model) {
  gain <- c(tanh = 1, relu = sqrt(2), sigmoid = 2, linear = 1)[[model$activation]]
  gains <- c(rep(gain, length(model$inputs) - 1L), 0.1)
  unlist(Map(function(inputs, outputs, gain) {
    stats::rnorm(inputs * outputs, sd = gain / sqrt(max(inputs, 1L)))
  }, model$inputs, model$outputs, gains))
}

# The paper starts a linear model at zero, and a network uniformly in [-1/2, 1/2].
default_start <- function(layout, model, facts) {
  n <- count_parameters(model)
  zero_is_valid <- layout$family$zero_is_valid
  live <- per_parameter(model, model$multiplier != 0, TRUE, TRUE)
  if (layout$method != "second_order" && zero_is_valid) {
    return(if (is_linear(model)) numeric(n) else stats::runif(n, -0.5, 0.5) * live)
  }
  if (model$form == "kronecker") live <- live / excess_reach(model, facts)
  layers <- split_layers(if (is_linear(model)) numeric(n) else random_weights(model) * live, model)
  last <- length(layers)
  if (!zero_is_valid) layers[[last]][] <- 0
  if (model$intercept) layers[[last]][1L, ] <- null_link(layout, model, facts)
  unlist(layers)
}

part_normal_equations <- function(part, model, level) {
  table <- list(design = part$table$design, y = rep(level, part$table$design$rows))
  .Call(C_evaluate_model, c(model, table), numeric(model$inputs), list(gradient = TRUE, share = 1))
}

# Without an intercept, zero may lie outside the link's domain. This gives the coefficients whose
# linear predictor is nearest to the null model's.
projected_start <- function(source, layout, model, facts) {
  level <- null_link(layout, model, facts)
  sums <- add_evaluations(source$map(part_normal_equations, gram_model(model), level))
  -drop(tcrossprod(inverse_root(matrix(sums$curvature, model$inputs))) %*% sums$gradient)
}
