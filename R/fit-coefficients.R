# coef() as users see it, to and from the user-scale vector of fit-model.R. `spec` is a fit, or
# the part of one that is known before the solver runs.

input_names <- function(spec) c(if (spec$intercept) "(Intercept)", spec$encoding$columns)

class_names <- function(spec) as.character(spec$response$classes[spec$response$fitted])

layer_units <- function(spec) {
  c(spec$hidden_units, if (spec$family$per_class) length(spec$response$fitted) else 1L)
}

is_network <- function(spec) length(spec$hidden_units) > 0L

# Such a model has an intercept of zero, which its coefficients leave out.
has_thresholds <- function(spec) !is.null(spec$family$thresholds) && !is_network(spec)

# "h1_2:age" is the weight of `age` in the second unit of the first hidden layer.
network_names <- function(spec) {
  units <- lapply(seq_along(spec$hidden_units), function(l) {
    paste0("h", l, "_", seq_len(spec$hidden_units[[l]]))
  })
  inputs <- c(list(spec$encoding$columns), units)
  units <- c(units, list(if (spec$family$per_class) class_names(spec) else "output"))
  unlist(Map(function(from, to) {
    from <- c(if (spec$intercept) "(Intercept)", from)
    paste0(rep(to, each = length(from)), ":", from)
  }, inputs, units))
}

as_coefficients <- function(par, spec) {
  if (is_network(spec)) return(stats::setNames(par, network_names(spec)))
  names <- input_names(spec)
  par <- matrix(par, length(names), layer_units(spec))
  par[spec$intercept + spec$aliased, ] <- NA
  if (has_thresholds(spec)) return(stats::setNames(par[, 1L], names)[-1L])
  if (!spec$family$per_class) return(stats::setNames(par[, 1L], names))
  dimnames(par) <- list(names, class_names(spec))
  t(if (spec$penalty > 0) par else par[, -1L, drop = FALSE] - par[, 1L])
}

# NULL if there are not the right number of values.
from_coefficients <- function(values, spec) {
  values <- as.double(values)
  values[is.na(values)] <- 0
  if (has_thresholds(spec)) values <- c(0, values)
  units <- layer_units(spec)
  inputs <- spec$intercept + c(length(spec$encoding$columns), spec$hidden_units)
  if (spec$family$per_class && !is_network(spec)) {
    if (length(values) == (units - 1) * inputs) values <- rbind(0, matrix(values, units - 1L))
    if (length(values) == units * inputs) values <- as.vector(t(matrix(values, units)))
  }
  if (length(values) == sum(as.double(inputs) * units)) values
}

given_start <- function(start, spec, model) {
  if (inherits(start, "sirtr")) {
    check_fit(start)
    same <- identical(input_names(start), input_names(spec)) &&
      identical(layer_units(start), layer_units(spec))
    if (!same) stop_sirtr("`start` is a fit with other columns, classes or layers.")
    start <- start$coefficients
  }
  if (!is.numeric(start) || any(is.infinite(start))) {
    stop_argument("start", "finite numbers or a fit", start)
  }
  par <- from_coefficients(start, spec)
  if (is.null(par)) {
    wanted <- length(as_coefficients(numeric(count_parameters(model)), spec))
    stop_sirtr("`start` has ", length(start), " values, where the model has ", wanted, ".")
  }
  to_internal(par, model)
}
