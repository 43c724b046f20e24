# The back end that never forms H; see gram.R. It solves by conjugate gradients, with the diagonal
# as the preconditioner. Each step reads the rows once, for up to 16 right-hand sides.
matrix_free_gram <- function(model, sums, times, diagonal) {
  delayedAssign("free", is_free(model))
  delayedAssign("pivots", sums("diagonal") + diagonal)
  list(
    solve = function(b) {
      product <- function(x) (times(x) + diagonal * x) * free
      conjugate_gradients(product, as.matrix(b * free), ifelse(pivots > 0, 1 / pivots, 0))
    },
    root = function() NULL, most_solves = threshold("most_matrix_free_solves")
  )
}

# Solves for each column of `b` until its preconditioned residual has fallen by `accuracy`. Where b
# has a part in the null space, as for an aliased column, the residual never falls and then grows.
# That column of the result is NA.
conjugate_gradients <- function(product, b, preconditioner, accuracy = 1e-8, most_steps = 3000L) {
  by_column <- function(x, factors) x * rep(factors, each = nrow(x))
  x <- 0 * b
  left <- colSums(b^2 * preconditioner)
  first <- left
  open <- which(left > 0)
  residual <- b[, open, drop = FALSE]
  direction <- residual * preconditioner
  for (step in seq_len(most_steps)) {
    if (length(open) == 0L) break
    image <- product(direction)
    lengths <- left[open] / colSums(direction * image)
    x[, open] <- x[, open] + by_column(direction, lengths)
    residual <- residual - by_column(image, lengths)
    before <- left[open]
    left[open] <- colSums(residual^2 * preconditioner)
    direction <- residual * preconditioner + by_column(direction, left[open] / before)
    ratio <- left[open] / first[open]
    going <- which(ratio > accuracy^2 & ratio < 1 / accuracy^2 & lengths > 0)
    open <- open[going]
    residual <- residual[, going, drop = FALSE]
    direction <- direction[, going, drop = FALSE]
  }
  x[, is.na(left) | left > accuracy^2 * first] <- NA
  x
}
