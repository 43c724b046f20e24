# The back end that holds H as a matrix, and inverts it by Cholesky's method; see gram.R.
dense_gram <- function(model, sums, times, diagonal) {
  size <- length(diagonal)
  delayedAssign("root", {
    free <- free_parameters(model)
    block <- matrix(sums("full"), size)[free, free, drop = FALSE]
    if (any(diagonal != 0)) diag(block) <- diag(block) + diagonal[free]
    scatter_rows(inverse_root(block), free, size)
  })
  list(
    solve = function(b) root %*% crossprod(root, b), root = function() list(root = root),
    times = function(x) matrix(sums("full"), size) %*% x + diagonal * x, most_solves = Inf
  )
}
