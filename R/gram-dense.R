# The back end that holds H as a matrix, and inverts it by Cholesky's method; see gram.R.
dense_gram <- function(model, sums, times, diagonal) {
  size <- length(diagonal)
  whole <- function() `dim<-`(sums("full"), c(size, size))
  root <- NULL
  find_root <- function() {
    if (!is.null(root)) return(root)
    free <- free_parameters(model)
    block <- whole()[free, free, drop = FALSE]
    if (any(diagonal != 0)) diag(block) <- diag(block) + diagonal[free]
    root <<- inverse_root(block)
    if (length(free) < size) root <<- scatter_rows(root, free, size)
    root
  }
  list(
    solve = function(b) find_root() %*% crossprod(find_root(), b),
    root = function() list(root = find_root()),
    times = function(x) whole() %*% x + diagonal * x, most_solves = Inf
  )
}
