# The back end for large factors; see gram.R. The largest factor's block of H is diagonal:
#
#   H = | A   B |      S = A - B D^-1 B'      H^-1 = E S^-1 E' + | 0   0    |      E = |     I     |
#       | B'  D |                                                | 0   D^-1 |          | -D^-1 B'  |
#
# So only the Schur complement S needs a solver, which is src/linalg/elimination.c.
schur_gram <- function(model, sums, times, diagonal) {
  delayedAssign("matrix", sparse_matrix(model, sums("sparse"), diagonal))
  delayedAssign("free", is_free(model))
  delayedAssign("groups", sparse_groups(model))
  solve <- function(b) .Call(C_sparse_solve, matrix, as.matrix(b * free), 1L) * free
  list(
    solve = solve,
    damp = function(x, rounds) .Call(C_sparse_solve, matrix, as.matrix(x), rounds),
    # Rows before the absorbed block need no back substitution, and no vector of full length.
    inverse = function(l) {
      direct <- length(l$index) <= 2L * ncol(l$weights) && !any(l$index %in% groups$absorbed)
      if (!direct) return(inverse_by_solves(solve, model$inputs, l))
      weights <- l$weights * free[l$index]
      crossprod(weights, .Call(C_sparse_inverse, matrix, as.integer(l$index)) %*% weights)
    },
    root = function() {
      if (plain_model(model)$inputs > threshold("most_full_parameters")) return(NULL)
      root <- inverse_root(.Call(C_sparse_complement, matrix)) * free[groups$dense_block]
      absorbed <- free & seq_along(free) %in% groups$absorbed
      list(
        root = .Call(C_sparse_extend, matrix, scatter_rows(root, groups$dense_block, model$inputs)),
        own = absorbed / .Call(C_sparse_structure, matrix)$diagonal
      )
    },
    most_solves = if (model$sparsity$iterative > 0L) threshold("most_schur_solves") else Inf
  )
}

# The inputs of each group, in its order.
sparse_groups <- function(model) {
  pattern <- model$sparsity
  dense <- model$inputs - length(pattern$rank)
  inputs <- c(seq_len(dense), dense + order(pattern$rank))
  sizes <- c(dense_block = dense + pattern$dense_block, iterative = pattern$iterative)
  sizes[["absorbed"]] <- model$inputs - sum(sizes)
  split(inputs, factor(rep(1:3, sizes), 1:3, names(sizes)))
}

# As src/r/elimination.c takes it.
sparse_matrix <- function(model, values, extra = numeric(model$inputs)) {
  c(
    model[c("inputs", "outputs", "form", "sparsity", "threads")],
    list(values = values, extra = extra)
  )
}
