# The back end for large factors and absorbed effects; see gram.R. With the dense block first, and
# the levels second,
#
#   H = | A   B |      S = A - B M^-1 B'      H^-1 = E S^-1 E' + | 0   0    |      E = |     I     |
#       | B'  M |                                                | 0   M^-1 |          | -M^-1 B'  |
#
# The columns of E are the residuals of the dense block's inputs from the levels, as combinations of
# the inputs, and S is their Gram matrix. So whatever concerns that block alone needs no more of M.
# src/linalg/elimination.h finds them.
schur_gram <- function(model, sums, times, diagonal) {
  delayedAssign("matrix", sparse_matrix(model, sums("sparse"), diagonal))
  delayedAssign("free", is_free(model))
  delayedAssign("block", dense_block_inputs(model))
  # The solver may have left the elimination with the values.
  delayedAssign("eliminated", {
    (if (!any(diagonal != 0)) attr(matrix$values, "eliminated")) %||% eliminate(matrix)
  })
  delayedAssign("block_root", inverse_root(eliminated$complement) * free[block])
  # The elimination costs a solve for each input of the block.
  repays <- function(columns) is_implicit(model) || 4L * columns >= length(block)
  solve <- function(b) {
    b <- as.matrix(b * free)
    if (is_implicit(model) && sum(b != 0) == sum(b[block, ] != 0)) {
      solved <- block_root %*% crossprod(block_root, b[block, , drop = FALSE])
      return(eliminated$residuals %*% solved)
    }
    .Call(C_sparse_solve, matrix, b, 1L) * free
  }
  list(
    solve = solve,
    damp = function(x, rounds) {
      .Call(C_sparse_solve, replace(matrix, "accuracy", 1e-20), as.matrix(x), rounds)
    },
    inverse = function(l) {
      at <- match(l$index, block)
      if (anyNA(at) || !repays(ncol(l$weights))) return(inverse_by_solves(solve, model$inputs, l))
      crossprod(crossprod(block_root[at, , drop = FALSE], l$weights))
    },
    # Here M is diagonal, as all the other levels are in the dense block.
    root = function() {
      whole <- plain_model(model)$inputs <= threshold("most_full_parameters")
      if (!whole || has_absorbed_effects(model)) return(NULL)
      list(
        root = extend_block(matrix, eliminated, block_root),
        own = replace(free, block, FALSE) / .Call(C_sparse_structure, matrix)$diagonal
      )
    },
    has_directions = is_implicit(model),
    most_solves = if (model$sparsity$iterative > 0L) threshold("most_schur_solves") else Inf
  )
}

is_implicit <- function(model) !is.null(model$sparsity[["rows"]])

has_absorbed_effects <- function(model) !is.null(model$sparsity[["ridge"]])

# The inputs from the place `after` to the place `to` in the order of the blocks, beyond the dense
# inputs.
ranked_inputs <- function(model, after, to) {
  rank <- model$sparsity$rank
  own <- which(rank >= after & rank < to)
  model$inputs - length(rank) + own[order(rank[own])]
}

dense_block_inputs <- function(model) {
  pattern <- model$sparsity
  sparse <- if (pattern$dense_block > 0L) ranked_inputs(model, 0L, pattern$dense_block)
  c(seq_len(model$inputs - length(pattern$rank)), sparse)
}

# As src/r/elimination.c takes it. The ridge of absorbed effects limits the accuracy that is of use.
sparse_matrix <- function(model, values, extra = numeric(model$inputs)) {
  c(
    model[c("inputs", "outputs", "form", "sparsity", "multiplier", "threads")],
    list(values = values, extra = extra, accuracy = if (is_implicit(model)) 1e-17)
  )
}

# The `complement` S, the `residuals` E if they come with it, and any `solution` for a `right` side.
eliminate <- function(matrix, right = NULL) {
  .Call(C_sparse_eliminate, matrix, list(residuals = is_implicit(matrix), right = right))
}

# Values that carry their elimination to schur_gram().
with_elimination <- function(values, eliminated) {
  structure(values, eliminated = eliminated[c("complement", "residuals")])
}

# E x, for the columns of a matrix x.
extend_block <- function(matrix, eliminated, x) {
  if (!is.null(eliminated$residuals)) return(eliminated$residuals %*% x)
  .Call(C_sparse_extend, matrix, scatter_rows(x, dense_block_inputs(matrix), matrix$inputs))
}
