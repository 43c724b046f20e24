# Aliased columns in the sparse form. A null vector is a combination of the columns that is zero in
# every row. glm() drops a column just when it is the last one in some null vector. Absorbed effects
# are never dropped, so beside them it is the last ordinary column.
#
# The search has three stages: the levels of the iterative block, the indicators in the dense block,
# and its other columns. Each passes on the `search` so far:
#
#   model       the plain model, in which a dropped column's multiplier is zero
#   basis       NULL, or that of the columns that the others nearly explain; see input-basis.R
#   matrix      the Gram matrix in that basis, and what eliminate() has made of it as `eliminated`
#   direction   a mixture of the null vectors
#   read        the rows that were read

# An indicator is aliased if the others leave less than this share of its sum of squares.
indicator_tolerance <- 1e-10

# See null_space(). For plain least squares the search has all but solved the normal equations, and
# if it finds nothing amiss the result has their `solution`.
schur_null_space <- function(source, model, stats) {
  solves <- is_implicit(model) && identical(model$loss, "gaussian") && is.null(stats$weights)
  sums <- (if (solves) normal_equations else unweighted_gram)(source, model, stats)
  search <- list(
    model = model, matrix = sparse_matrix(model, sums$curvature),
    direction = numeric(model$inputs), read = sums$read
  )
  if (!has_absorbed_effects(model)) search <- drop_iterative_levels(search)
  search$eliminated <- eliminate(search$matrix, if (solves) -sums$gradient)
  search <- settle_numbers(drop_indicators(search, stats), source, stats)
  basis <- search$basis
  if (!is.null(basis)) basis$max_abs <- Reduce(pmax, source$map(part_max_abs, model, basis))
  named <- if (has_absorbed_effects(model)) dense_block_inputs(model) - model$intercept else TRUE
  untouched <- is.null(basis) && identical(search$model$multiplier, model$multiplier)
  list(
    aliased = sort(model$position[named][search$model$multiplier[named] == 0]),
    basis = basis, read = search$read, inflation = search$inflation,
    direction = if (any(search$model$multiplier[named] == 0)) to_user(search$direction, model),
    solution = if (solves && untouched) normal_solution(sums, search$eliminated)
  )
}

# The sums of least squares, at the model that has only the mean.
normal_equations <- function(source, model, stats) {
  par <- numeric(model$inputs)
  if (model$intercept) par[[1L]] <- stats$y$mean - (stats$offset$mean %||% 0)
  c(evaluate_source(source, model, par, list(gradient = TRUE, hessian = TRUE)), list(par = par))
}

# The loss falls by half of g'H^-1 g. Where that leaves almost none of it, the step's own error may
# be a large part of the residuals, and the solver must refine it.
normal_solution <- function(sums, eliminated) {
  left <- sums$value + sum(sums$gradient * eliminated$solution) / 2
  if (!isTRUE(left * most_condition > sums$value)) return(NULL)
  list(
    par = sums$par + eliminated$solution, mean_loss = left / sums$read,
    values = with_elimination(sums$curvature, eliminated)
  )
}

# Which columns are aliased does not depend on the weights, and uneven ones would blur it.
unweighted_gram <- function(source, model, stats) {
  list(curvature = Reduce(`+`, source$map(part_unweighted_gram, model)), read = stats$rows)
}

part_unweighted_gram <- function(part, model) {
  part_weighted_gram(part, model, has_weight(part$table))
}

live_inputs <- function(model) c(if (model$intercept) TRUE, model$multiplier != 0)

# Takes some inputs out of the model. A huge diagonal holds them at zero in the matrix at hand.
without_inputs <- function(search, inputs) {
  model <- search$model
  search$model$multiplier[inputs - model$intercept] <- 0
  levels <- setdiff(inputs, dense_block_inputs(model))
  if (length(levels) && is.null(search$basis)) {
    search$matrix$extra[levels] <- 1e20 * search$read
    search$eliminated <- NULL
  }
  search
}

# To the full accuracy, which tells a null vector from the error in one.
extend_exactly <- function(search, x) {
  .Call(C_sparse_extend, replace(search$matrix, "accuracy", NULL), x)
}

# The null vectors outside the dense block. Minimising the sum of squares from an arbitrary point
# gives a mixture of them all. Each connected component of the levels then drops its last column in
# that mixture, and the search is repeated.
drop_iterative_levels <- function(search, most_rounds = 20L) {
  model <- search$model
  pattern <- model$sparsity
  iterative <- ranked_inputs(model, pattern$dense_block, pattern$dense_block + pattern$iterative)
  if (length(iterative) == 0L) return(search)
  parts <- .Call(C_sparse_structure, search$matrix)
  nested <- iterative[parts$pivot[iterative] < indicator_tolerance * parts$diagonal[iterative]]
  places <- input_order(model)
  raw <- per_parameter(model, model$multiplier, 1)
  for (round in seq_len(most_rounds)) {
    open <- iterative[live_inputs(search$model)[iterative]]
    probe <- scatter_rows(unrelated(open + round) / raw[open], open, model$inputs)
    null <- drop(extend_exactly(search, probe))
    within <- which(abs(null * raw) > 1e-5)
    if (length(within) == 0L) return(search)
    within <- within[order(-places[within])]
    last <- within[!duplicated(parts$component[within])]
    if (round == 1L) {
      search$direction <- null
      # Levels that the absorbed block explains by itself may be thousands in one component. They
      # are then dropped at once, whichever term comes last.
      counts <- tabulate(parts$component[nested] + 1L, model$inputs)
      nested <- nested[counts[parts$component[nested] + 1L] > most_rounds / 2]
      last <- c(nested, last[!parts$component[last] %in% parts$component[nested]])
    }
    search <- without_inputs(search, last)
  }
  warn_sirtr(
    "The large factors have more aliased levels than were found, so the rank is overstated.",
    class = "sirtr_warning_aliased"
  )
  search
}

# The places in the dense block of the `indicators` and the `numbers` that are in the model. The
# numbers are in the user's order, and `inputs` has them in the plain model.
block_kinds <- function(search, stats) {
  model <- search$model
  block <- dense_block_inputs(model)
  positions <- model$position[block - model$intercept]
  column <- function(name, one) c(if (model$intercept) one, stats$columns[[name]][positions])
  mean <- column("mean", 1)
  binary <- column("high", 1) == 1 & abs(mean * (1 - mean) - column("sd", 0)^2) <= 1e-9 * mean
  dense <- block > model$intercept & block <= model$intercept + stats$n_dense
  live <- live_inputs(model)[block] & !(block == 1L & isTRUE(model$sparsity$fixed_intercept))
  numbers <- block[live & (dense | !binary)]
  numbers <- numbers[order(model$position[numbers - model$intercept])]
  working <- with_basis(model, search$basis)
  places <- function(inputs) match(working_inputs(working, inputs), dense_block_inputs(working))
  list(
    indicators = places(block[live & !dense & binary]), numbers = places(numbers), inputs = numbers
  )
}

block_diagonal <- function(search) {
  size <- nrow(search$eliminated$complement)
  search$matrix$values[(seq_len(size) - 1) * (size + 1) + 1]
}

# The null vectors among the dense block's indicators and the levels, from a pivoted Cholesky factor
# of the Schur complement.
drop_indicators <- function(search, stats) {
  own <- block_kinds(search, stats)$indicators
  if (length(own) == 0L) return(search)
  size <- sqrt(block_diagonal(search)[own])
  schur <- search$eliminated$complement[own, own, drop = FALSE] / tcrossprod(size)
  root <- suppressWarnings(chol(schur, pivot = TRUE, tol = indicator_tolerance))
  kept <- seq_len(if (max(diag(schur)) > indicator_tolerance) attr(root, "rank") else 0L)
  left <- setdiff(seq_along(own), kept)
  if (length(left) == 0L) return(search)
  slopes <- if (length(kept)) -backsolve(root, root[kept, left, drop = FALSE], length(kept))
  vectors <- rbind(slopes, diag(length(left)))[order(attr(root, "pivot")), , drop = FALSE] / size
  vectors <- t(t(vectors) * size[attr(root, "pivot")[left]])
  inputs <- dense_block_inputs(search$model)[own]
  drop_last(search, length(left), function(weights) {
    extend_exactly(search, scatter_rows(vectors %*% weights, inputs, search$model$inputs))
  })
}

# Drops the last column of each of `count` null vectors, once they are in echelon form. `combine`
# gives the combinations of them that are the columns of a matrix.
drop_last <- function(search, count, combine) {
  model <- search$model
  search$direction <- search$direction + drop(combine(unrelated(seq_len(count) + search$read)))
  droppable <- if (has_absorbed_effects(model)) dense_block_inputs(model) else seq_len(model$inputs)
  droppable <- droppable[live_inputs(model)[droppable]]
  in_order <- droppable[order(input_order(model)[droppable])]
  reduced <- list()
  for (some in column_chunks(count, model$inputs)) {
    check_deadline()
    whole <- combine(scatter_rows(diag(length(some)), some, count))[in_order, , drop = FALSE]
    for (k in seq_along(some)) reduced <- add_to_echelon(reduced, whole[, k])
  }
  without_inputs(search, in_order[as.integer(names(reduced))])
}

# Gaussian elimination from the end. `reduced` holds sparse vectors, each named by the place of its
# last entry, and no two end in one place.
add_to_echelon <- function(reduced, x) {
  rounding <- 1e-6 * max(abs(x))
  repeat {
    index <- which(abs(x) > rounding)
    if (length(index) == 0L) return(reduced)
    last <- index[[length(index)]]
    other <- reduced[[as.character(last)]]
    if (is.null(other)) break
    x[other$index] <- x[other$index] - x[[last]] * other$value
  }
  reduced[[as.character(last)]] <- list(index = index, value = x[index] / x[[last]])
  reduced
}
