# coef() as users see it, to and from the user-scale vector of fit-model.R. `layout` is a fit, or
# the part of one that is known before the solver runs.

input_names <- function(layout) c(if (layout$intercept) "(Intercept)", layout$encoding$columns)

class_names <- function(layout) as.character(layout$response$classes[layout$response$fitted])

layer_units <- function(layout) {
  c(layout$hidden_units, if (layout$family$per_class) length(layout$response$fitted) else 1L)
}

is_network <- function(layout) length(layout$hidden_units) > 0L

# Such a model has an intercept of zero, which its coefficients leave out.
has_thresholds <- function(layout) !is.null(layout$family$thresholds) && !is_network(layout)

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
  par <- matrix(par, length(names), layer_units(layout))
  par[layout$intercept + layout$aliased, ] <- NA
  if (has_thresholds(layout)) return(stats::setNames(par[, 1L], names)[-1L])
  if (!layout$family$per_class) return(stats::setNames(par[, 1L], names))
  dimnames(par) <- list(names, class_names(layout))
  t(if (layout$penalty > 0) par else par[, -1L, drop = FALSE] - par[, 1L])
}

# NULL if there are not the right number of values.
from_coefficients <- function(values, layout) {
  values <- as.double(values)
  values[is.na(values)] <- 0
  if (has_thresholds(layout)) values <- c(0, values)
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
