# coef() as users see it, to and from the user-scale vector of input-model.R.

input_names <- function(spec) {
  c(if (spec$intercept && !absorbs_intercept(spec)) "(Intercept)", spec$encoding$columns)
}

class_names <- function(spec) as.character(spec$response$classes[spec$response$fitted])

layer_units <- function(spec) {
  c(spec$hidden_units, if (spec$family$per_class) length(spec$response$fitted) else 1L)
}

is_network <- function(spec) length(spec$hidden_units) > 0L

# Such a model has an intercept of zero, which its coefficients leave out.
has_thresholds <- function(spec) !is.null(spec$family$thresholds) && !is_network(spec)

shows_intercept <- function(spec) {
  spec$intercept && !has_thresholds(spec) && !absorbs_intercept(spec)
}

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
  if (absorbs(spec)) return(absorbed_coefficients(par, spec))
  names <- input_names(spec)
  family <- family_fields(spec$family)
  if (!family$per_class) {
    par <- c(par)
    par[spec$intercept + spec$aliased] <- NA
    names(par) <- names
    return(if (is.null(family$thresholds)) par else par[-1L])
  }
  par <- matrix(par, length(names), layer_units(spec), dimnames = list(names, class_names(spec)))
  par[spec$intercept + spec$aliased, ] <- NA
  t(if (spec$penalty > 0) par else par[, -1L, drop = FALSE] - par[, 1L])
}

# NULL if there are not the right number of values.
from_coefficients <- function(values, spec) {
  effects <- attr(values, "effects")
  values <- as.double(values)
  values[is.na(values)] <- 0
  if (absorbs(spec)) return(absorbed_parameters(values, effects, spec))
  if (has_thresholds(spec)) values <- c(0, values)
  units <- layer_units(spec)
  inputs <- spec$intercept + c(length(spec$encoding$columns), spec$hidden_units)
  if (spec$family$per_class && !is_network(spec)) {
    if (length(values) == (units - 1) * inputs) values <- rbind(0, matrix(values, units - 1L))
    if (length(values) == units * inputs) values <- as.vector(t(matrix(values, units)))
  }
  if (length(values) == sum(as.double(inputs) * units)) values
}

given_start <- function(start, problem) {
  spec <- problem$spec
  if (inherits(start, "sirtr")) {
    check_fit(start)
    same <- identical(input_names(start), input_names(spec)) &&
      identical(layer_units(start), layer_units(spec))
    if (!same) stop_sirtr("`start` is a fit with other columns, classes or layers.")
    alike <- identical(start$encoding[["absorbed"]], spec$encoding[["absorbed"]])
    start <- with_effects(start$coefficients, if (alike) start[["level_effects"]])
  }
  if (!is.numeric(start) || any(is.infinite(start))) {
    stop_argument("start", "finite numbers or a fit", start)
  }
  if (is.null(from_coefficients(start, spec))) {
    wanted <- length(user_coefficients(problem, numeric(count_parameters(problem$model))))
    stop_sirtr("`start` has ", length(start), " values, where the model has ", wanted, ".")
  }
  as_parameters(problem, start)
}

# From the user's coefficients to the solver's parameters, and back.
as_parameters <- function(problem, coefficients) {
  model <- problem$model
  to_basis(to_internal(from_coefficients(coefficients, problem$spec), plain_model(model)), model)
}

user_coefficients <- function(problem, par) {
  as_coefficients(to_user(par, problem$model), problem$spec)
}

# Class by class, with names such as "setosa:(Intercept)". Thresholds come last.
flat_coefficients <- function(fit) {
  values <- fit$coefficients
  if (has_thresholds(fit)) return(c(values, fit$family$thresholds))
  if (!is.matrix(values)) return(values)
  names <- paste0(rep(rownames(values), each = ncol(values)), ":", colnames(values))
  stats::setNames(as.vector(t(values)), names)
}

# The places in flat_coefficients() of each term that has a factor and too many columns, by label.
large_terms <- function(fit) {
  encoding <- fit$encoding
  large <- if (!is_network(fit)) which(encoding$widths > threshold("most_ordinary_levels"))
  large <- Filter(function(k) any(lengths(encoding$terms[[k]]$codings) > 0L), large)
  term <- c(
    if (shows_intercept(fit)) 0L, rep(seq_along(encoding$widths), encoding$widths)
  )
  places <- lapply(large, function(k) which(rep_len(term == k, length(fit$coefficients))))
  names(places) <- vapply(encoding$terms[large], term_label, "", encoding = encoding)
  places
}

# For each of flat_coefficients(), whether it is printed by itself.
is_ordinary <- function(fit) {
  replace(rep(TRUE, length(fit$coefficients)), unlist(large_terms(fit), use.names = FALSE), FALSE)
}

# The solver's outputs as users see them: a vector, or for classes a matrix like the coefficients'.
as_eta <- function(values, fit) {
  if (!fit$family$per_class) return(values)
  classes <- class_names(fit)
  eta <- matrix(values, ncol = length(classes), dimnames = list(NULL, classes))
  if (is_network(fit) || fit$penalty > 0) eta else eta - eta[, 1L]
}

# The places in flat_coefficients() of all but the levels of large factors.
ordinary_places <- function(fit) {
  which(c(is_ordinary(fit), rep(TRUE, length(fit$family$thresholds) * has_thresholds(fit))))
}
