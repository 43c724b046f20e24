# The weighted Gram matrix of a model's inputs, H = X'WX, as an operator. It is the Hessian, the
# information or the bread of a sandwich, depending on W. A back end may hold it as a matrix, as a
# Schur complement beside large factors, or not at all. Nothing outside gram-*.R asks which.
#
# A vector has an entry for each of the model's parameters, and several are the columns of a matrix.
# Parameters that are not free (see free_parameters()) count as fixed, and get zero in a solution.
#
#   size             the length of a vector
#   times(x)         H x
#   solve(b)         H^-1 b, with NA in a column for which no solution was found
#   inverse(l)       L' H^-1 L, where the sparse matrix L has `weights` in its rows `index`
#   root()           `root` and `own` with H^-1 = root root' + diag(own), or NULL if H is too large
#   add_diagonal(d)  the operator H + diag(d)
#   damp(x, rounds)  after add_diagonal(d): (H + diag(d))^-1 diag(d), applied to x so many times
#   has_directions   TRUE if solve() costs nothing more for the ordinary terms, after inverse()
#   most_solves      how many columns may be solved for unless the user asks for them

# A back end searches the inputs for their null space, and makes the operator from sums(form), which
# is X'WX in that form of the curvature, and times(x), which reads the rows for X'WX x.
gram_backend <- function(model, size = count_parameters(model)) {
  if (is_sparse_form(model)) return(list(make = schur_gram, null_space = schur_null_space))
  if (model$form == "full" || size <= threshold("most_full_parameters")) {
    return(list(make = dense_gram, null_space = dense_null_space))
  }
  list(make = matrix_free_gram, null_space = no_null_space)
}

# `weights` is a row function (see row_function()), which sees the linear predictor at `par`. With
# `fused`, they are the expected curvature of the model's loss, which C can sum in one pass.
# `values` is H in the model's own form, if a solver has left it.
new_gram <- function(source, model, par, weights, fused = FALSE, values = NULL) {
  delayedAssign("key", unique_key())
  times <- function(x) {
    x <- as.matrix(x)
    for (some in chunks(ncol(x), 16L)) {
      parts <- source$map(part_gram_times, model, par, weights, key, x[, some, drop = FALSE])
      x[, some] <- Reduce(`+`, parts)
    }
    x
  }
  sums <- function(form) {
    if (form == model$form && !is.null(values)) return(values)
    values <<- NULL
    model$form <<- form
    values <<- Reduce(`+`, source$map(part_gram, model, par, if (!fused) weights))
  }
  make <- gram_backend(model)$make
  shifted <- function(diagonal) {
    gram <- make(model, sums, times, diagonal)
    gram$times <- gram$times %||% function(x) times(x) + diagonal * x
    gram$add_diagonal <- function(more) shifted(diagonal + more)
    with_defaults(c(gram, size = length(diagonal)), diagonal)
  }
  shifted(numeric(count_parameters(model)))
}

# What a back end has no quicker way to do is done by solve().
with_defaults <- function(gram, diagonal = NULL) {
  if (is.null(gram[["inverse"]])) {
    gram$inverse <- function(l) inverse_by_solves(gram$solve, gram$size, l)
  }
  if (is.null(gram[["damp"]])) {
    gram$damp <- function(x, rounds) {
      for (round in seq_len(rounds)) x <- gram$solve(diagonal * x)
      x
    }
  }
  gram
}

inverse_by_solves <- function(solve, size, l) {
  inverse <- matrix(0, ncol(l$weights), ncol(l$weights))
  for (some in column_chunks(ncol(l$weights), size)) {
    solved <- solve(scatter_rows(l$weights[, some, drop = FALSE], l$index, size))
    inverse[, some] <- crossprod(l$weights, solved[l$index, , drop = FALSE])
  }
  inverse
}

is_free <- function(model) replace(logical(count_parameters(model)), free_parameters(model), TRUE)

part_gram <- function(part, model, par, weights) {
  if (is.null(weights)) {
    model$expected <- TRUE
    return(evaluate_part(part, model, par, list(hessian = TRUE))$curvature / model$weight_scale)
  }
  part_weighted_gram(part, model, part_values(part, model, par, weights))
}

part_weighted_gram <- function(part, model, weights) {
  bound <- bind_table(replace(gram_model(model), "form", model$form), part$table)
  bound[c("weights", "y", "offset", "weight_scale")] <- list(weights, NULL, NULL, 1)
  .Call(C_evaluate_model, bound, numeric(model$inputs), list(hessian = TRUE))$curvature
}

# A part that keeps its data also keeps its rows' weights, for the next product of the same
# operator. With several outputs, a row's weights q stand for the matrix diag(q) - qq' / sum(q).
part_gram_times <- function(part, model, par, weights, key, x) {
  if (!identical(part$table$gram$key, key)) {
    design <- bind_table(model, part$table)$design
    part$table$gram <- list(key = key, design = design, q = part_values(part, model, par, weights))
  }
  design <- part$table$gram$design
  q <- part$table$gram$q
  moves <- combined_inputs(design, model, matrix(x, model$inputs)) * as.vector(q)
  if (anyNA(moves)) moves[q == 0] <- 0
  if (model$outputs > 1L) {
    for (own in chunks(ncol(moves), model$outputs)) {
      moves[, own] <- moves[, own] - q * (rowSums(moves[, own]) / pmax(rowSums(q), 1e-300))
    }
  }
  matrix(cross_inputs(design, model, moves), nrow(x))
}

# The columns that other columns explain. The result has:
#
#   aliased     the user's numbers of those columns, and of the ones that are out of the model
#   basis       NULL, or a better basis for those that are nearly explained; see input-basis.R
#   inflation   the variance inflation factor of each input, in that basis
#   direction   on the user's scale, a mixture of the directions that change no row's eta
#   read        the rows that the search read
#   solution    NULL, or that of least squares, if the search has found it on its way
#   unsearched  TRUE if the columns were too many to search
null_space <- function(source, model, stats) {
  gram_backend(model, model$inputs)$null_space(source, model, stats)
}

# The basis alone, for a model whose aliased columns are already out.
find_basis <- function(source, model, stats) {
  null_space(source, model, stats)$basis
}

no_aliases <- function(model, aliased = integer()) {
  list(aliased = aliased, inflation = rep(1, model$inputs[[1L]]), read = 0)
}

no_null_space <- function(source, model, stats) {
  out <- model$multiplier == 0
  c(no_aliases(model, column_numbers(model, out)), unsearched = model$intercept || !all(out))
}
