# A better basis for ill-conditioned columns.
#
# A Gram matrix squares the condition number. So where a column is nearly a combination of earlier
# ones, the solver works with its residual from them instead, as in Gram-Schmidt. The residuals are
# new dense inputs, and the columns that they replace are switched off. Only they take memory.
#
# A `basis` has the `replaced` inputs of the plain model, the `combinations` of its inputs that
# stand in for them, and the `max_abs` of each combination: its largest size on the rows.

# The model in the new basis. Its parameters go to the plain model's by from_basis().
with_basis <- function(model, basis) {
  if (is.null(basis)) return(model)
  added <- length(basis$replaced)
  basis$plain <- model
  model$multiplier[basis$replaced - model$intercept] <- 0
  insert <- function(x, values) append(x, values, basis$n_dense)
  model$position <- insert(model$position, length(model$position) + seq_len(added))
  model$centre <- insert(model$centre, numeric(added))
  model$multiplier <- insert(model$multiplier, rep(1, added))
  model$inputs <- model$inputs + added
  model$basis <- basis
  model
}

plain_model <- function(model) if (is.null(model$basis)) model else model$basis$plain

added_inputs <- function(model) {
  model$intercept + model$basis$n_dense + seq_along(model$basis$replaced)
}

# The values of some combinations of a model's inputs, as the columns of a matrix.
combined_inputs <- function(design, model, combinations) {
  model[c("outputs", "form")] <- list(NCOL(combinations), "diagonal")
  model <- c(model[names(model) != "loss"], list(design = design))
  matrix(.Call(C_model_eta, model, as.vector(combinations)), design$rows)
}

# X'V, for a matrix V with a row for each of the design's. A row of zeros adds nothing.
cross_inputs <- function(design, model, values) {
  model[c("outputs", "form")] <- list(ncol(values), "diagonal")
  .Call(C_cross_inputs, c(model[names(model) != "loss"], list(design = design)), values)
}

# A residual whose terms cancel to more than six digits is summed in extended precision.
with_basis_columns <- function(design, basis) {
  values <- combined_inputs(design, basis$plain, basis$combinations)
  bound <- c(basis$plain[names(basis$plain) != "loss"], list(design = design))
  for (k in which(colSums(abs(basis$combinations)) > 1e6)) {
    values[, k] <- .Call(C_precise_eta, bound, basis$combinations[, k])
  }
  append_dense(design, values)
}

# Takes parameters, or a matrix whose columns are such.
from_basis <- function(par, model) {
  if (is.null(model$basis)) return(par)
  weights <- matrix(par, model$inputs)
  added <- added_inputs(model)
  plain <- weights[-added, , drop = FALSE] +
    model$basis$combinations %*% weights[added, , drop = FALSE]
  if (is.matrix(par)) matrix(plain, ncol = ncol(par)) else as.vector(plain)
}

to_basis <- function(par, model) {
  basis <- model$basis
  if (is.null(basis) || is.null(par)) return(par)
  plain <- matrix(par, basis$plain$inputs)
  own <- backsolve(basis$combinations[basis$replaced, , drop = FALSE], plain[basis$replaced, ])
  weights <- matrix(0, model$inputs, ncol(plain))
  weights[-added_inputs(model), ] <- plain - basis$combinations %*% own
  weights[added_inputs(model), ] <- own
  as.vector(weights) * per_parameter(model, model$multiplier != 0, TRUE)
}

# Where some of the plain model's inputs, or their replacements, lie in a model with a basis.
working_inputs <- function(model, inputs) {
  if (is.null(model$basis)) return(inputs)
  added <- added_inputs(model)
  moved <- seq_len(model$inputs)[-added]
  replace(moved, model$basis$replaced, added)[inputs]
}
