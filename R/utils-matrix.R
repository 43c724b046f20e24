# Small pieces of linear algebra.

# R with RR' the inverse of `x`. A matrix that rounding left indefinite gets the least ridge that
# mends it.
inverse_root <- function(x) {
  root <- .Call(C_inverse_root, x)
  if (is.null(root)) {
    stop_sirtr("The information matrix cannot be inverted.", class = "sirtr_error_inference")
  }
  t(root)
}

inverse_diagonal <- function(x) rowSums(inverse_root(x)^2)

# R with RR' a covariance matrix, in which an aliased coefficient counts as fixed.
square_root <- function(covariance) {
  covariance[is.na(covariance)] <- 0
  scale <- sqrt(diag(covariance))
  parts <- eigen(covariance / tcrossprod(replace(scale, scale == 0, 1)), symmetric = TRUE)
  scale * t(t(parts$vectors) * sqrt(pmax(parts$values, 0)))
}

# Numbers from 1 to 2 that bear no relation to each other.
unrelated <- function(keys) 1.5 + sin(as.double(keys)^2) / 2

# A matrix of `count` rows, which is `values` in the rows `at` and zero in the others.
scatter_rows <- function(values, at, count) {
  x <- matrix(0, count, NCOL(values))
  x[at, ] <- values
  x
}
