# The back end that holds H as a matrix, and inverts it by Cholesky's method; see gram.R.
dense_gram <- function(model, sums, times, diagonal) {
  size <- length(diagonal)
  whole <- function() `dim<-`(sums("full"), c(size, size))
  delayedAssign("root", {
    free <- free_parameters(model)
    block <- whole()[free, free, drop = FALSE]
    if (any(diagonal != 0)) diag(block) <- diag(block) + diagonal[free]
    own <- inverse_root(block)
    if (length(free) < size) scatter_rows(own, free, size) else own
  })
  list(
    solve = function(b) root %*% crossprod(root, b), root = function() list(root = root),
    times = function(x) whole() %*% x + diagonal * x, most_solves = Inf
  )
}
