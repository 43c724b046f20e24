# Combinations of the user's coefficients, as combinations of the solver's parameters. This is the
# transpose of to_user(), and stays sparse, so that a few coefficients of a huge model cost little.

# `weights` has a column for each combination, and a row for each of the `places` in
# flat_coefficients(). The result has the same `weights` for the parameters `index`. Any thresholds
# after the first follow the model's own parameters, and each is measured from the intercept.
as_contrasts <- function(problem, places, weights = diag(length(places))) {
  model <- problem$model
  plain <- plain_model(model)
  inputs <- plain$inputs
  border <- NULL
  spec <- problem$spec
  if (has_thresholds(spec)) {
    threshold <- pmax(places - length(spec$encoding$columns), 0L)
    border <- list(
      index = model$inputs + threshold[threshold > 1L] - 1L,
      weights = weights[threshold > 1L, , drop = FALSE]
    )
    weights <- weights * ifelse(threshold > 0L, -!absorbs_intercept(spec), 1)
    places <- ifelse(threshold > 0L, 1L, places + 1L)
  } else if (absorbs_intercept(spec)) {
    places <- places + 1L
  }
  output <- (places - 1L) %/% inputs + problem$spec$family$per_class
  input <- replace(integer(inputs), input_order(plain), seq_len(inputs))
  input <- input[(places - 1L) %% inputs + 1L]
  pieces <- lapply(split(seq_along(places), output), function(own) {
    piece <- input_contrasts(model, input[own], weights[own, , drop = FALSE])
    replace(piece, "index", list(piece$index + output[[own[[1L]]]] * model$inputs))
  })
  none <- list(index = integer(), weights = weights[0L, , drop = FALSE])
  join_rows(c(list(none), unname(pieces), if (!is.null(border)) list(border)), names(none))
}

# The same for one output. A slope is its parameter times the column's multiplier, and the intercept
# is its own parameter less the sum of the slopes times their centres.
input_contrasts <- function(model, input, weights) {
  plain <- plain_model(model)
  level <- colSums(weights[plain$intercept & input == 1L, , drop = FALSE])
  shifts <- c(if (plain$intercept) 0, plain$centre * plain$multiplier)
  centred <- if (any(level != 0)) which(shifts != 0)
  weights <- rbind(
    weights * c(if (plain$intercept) 1, plain$multiplier)[input], outer(-shifts[centred], level)
  )
  index <- unique(c(input, centred))
  weights <- unname(rowsum(weights, c(input, centred), reorder = FALSE))
  if (is.null(model$basis)) return(list(index = index, weights = weights))
  added <- added_inputs(model)
  list(
    index = c(seq_len(model$inputs)[-added][index], added),
    weights = rbind(weights, crossprod(model$basis$combinations[index, , drop = FALSE], weights))
  )
}
