# Small tools for vectors and lists. Base R's own, such as setdiff(), structure() and Filter(),
# check so much that they would take a good part of a small fit's time.

`%||%` <- function(x, y) if (is.null(x)) y else x

# The elements of `x` that are not among `y`.
without <- function(x, y) x[match(x, y, 0L) == 0L]

# The elements of a list that are not empty.
compact <- function(x) x[lengths(x) > 0L]

with_class <- function(x, class) `class<-`(x, class)

# For each element of a list, whether it is a bare vector of numbers. Most variables are, and they
# need no conversion, description or coding.
are_numbers <- function(values) {
  bare <- logical(length(values))
  for (k in seq_along(values)) {
    bare[[k]] <- is.null(attributes(values[[k]])) && is.numeric(values[[k]])
  }
  bare
}

latest_values <- new.env(parent = emptyenv())

# `value`, unless the last call with this `name` had the same `key`: then it is not evaluated again.
# A bootstrap or a fit by groups repeats one model on other rows. The key must hold all that the
# value depends on, and neither may hold data or a user's environment.
remembered <- function(name, key, value) {
  last <- latest_values[[name]]
  if (!is.null(last) && identical(last[[1L]], key)) return(last[[2L]])
  latest_values[[name]] <- list(key, value)
  value
}
