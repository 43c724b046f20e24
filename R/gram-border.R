# A Gram operator (see gram.R) with a few more parameters, such as ordinal thresholds:
#
#   K = | H   B |      Z = H^-1 B      S = C - B'Z      K^-1 = | H^-1  0 | + | -Z | S^-1 | -Z'  I |
#       | B'  C |                                              | 0     0 |   |  I |
#
# It needs only solves with H, so it serves every back end.
with_border <- function(gram, cross, block) {
  if (ncol(cross) == 0L) return(gram)
  inner <- seq_len(gram$size)
  delayedAssign("edge", {
    z <- gram$solve(cross)
    rbind(-z, diag(ncol(z))) %*% inverse_root(block - crossprod(cross, z))
  })
  padded <- function(x) rbind(x, matrix(0, ncol(cross), ncol(x)))
  with_defaults(list(
    size = gram$size + ncol(cross), most_solves = gram$most_solves,
    times = function(x) {
      own <- as.matrix(x)[inner, , drop = FALSE]
      more <- as.matrix(x)[-inner, , drop = FALSE]
      rbind(gram$times(own) + cross %*% more, crossprod(cross, own) + block %*% more)
    },
    solve = function(b) {
      padded(gram$solve(as.matrix(b)[inner, , drop = FALSE])) + edge %*% crossprod(edge, b)
    },
    root = function() {
      parts <- gram$root()
      if (!is.null(parts)) replace(parts, "root", list(cbind(padded(parts$root), edge)))
    },
    add_diagonal = function(d) {
      with_border(gram$add_diagonal(d[inner]), cross, block + diag(d[-inner], ncol(cross)))
    }
  ))
}
