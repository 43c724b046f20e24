# Small pieces of linear algebra.

# R with RR' the inverse of `x`. A matrix that rounding left indefinite gets the least ridge that
# mends it.
inverse_root <- function(x) t.default(inverse_factor(x))

inverse_diagonal <- function(x) {
  factor <- inverse_factor(x)
  .colSums(factor * factor, dim(x)[[1L]], dim(x)[[1L]])
}

inverse_factor <- function(x) {
  factor <- .Call(C_inverse_root, x)
  if (is.null(factor)) {
    stop_sirtr("The information matrix cannot be inverted.", class = "sirtr_error_inference")
  }
  factor
}

# As diag(x), without its checks or names.
diagonal_of <- function(x) x[seq.int(1, by = dim(x)[[1L]] + 1, length.out = dim(x)[[1L]])]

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
