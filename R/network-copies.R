# Finds the rows that are copies of one another, so that they can be held out together.

# A column with more distinct values than this counts as continuous.
most_discrete_values <- 20L

as_codes <- function(x) match(x, unique(x))

# Numbers the distinct pairs of two vectors of codes.
pair_codes <- function(a, b) as_codes(a + as.double(max(a)) * (b - 1))

# What ties a column's rows: their `codes`, the log of the `chance` of each one's value, and the
# number of distinct `values`. NULL if no two rows are tied.
column_ties <- function(x) {
  if (!anyDuplicated(x)) return(NULL)
  codes <- as_codes(x)
  list(codes = codes, chance = log(tabulate(codes) / length(codes))[codes], values = max(codes))
}

# The same for all of a sparse matrix. Its product with a fixed irregular vector tells rows apart.
sparse_ties <- function(x) {
  x@x[!is.finite(x@x)] <- pi
  ties <- column_ties(as.vector(x %*% (2 + sin(seq_len(ncol(x))))))
  if (is.null(ties)) return(NULL)
  ties$values <- length(unique(x@x))
  x@x[] <- 1
  replace(ties, "chance", list(as.vector(x %*% log(pmax(diff(x@p), 1) / nrow(x)))))
}

# The same for whole rows, where the `chance` is as if the columns were independent, and `values` is
# the most in any column. It ends as soon as all the rows differ.
row_ties <- function(variables, rows) {
  all <- list(codes = 1L, chance = 0, values = 0L)
  for (x in variables) {
    for (j in seq_len(if (isS4(x)) 1L else NCOL(x))) {
      own <- if (isS4(x)) {
        sparse_ties(take_rows(x, rows))
      } else {
        column_ties(if (is.matrix(x)) x[rows, j] else .subset(x, rows))
      }
      codes <- if (!is.null(own)) pair_codes(own$codes, all$codes)
      if (!anyDuplicated(codes)) return(NULL)
      values <- max(all$values, own$values)
      all <- list(codes = codes, chance = all$chance + own$chance, values = values)
    }
  }
  all
}

# A unit for each row, or NULL if no row is a copy. Discrete data repeat rows by chance, and so will
# new data. To hold those out together would take one response away from its cell, and bias the fit
# against it. So identical rows count as copies in two cases only:
#
# - no other row has their value of a continuous response;
# - no other row has their predictors, and they are ten times as many as chance would give. Discrete
#   predictors that often recur with another response show that chance gives more than it seems to.
#
# A row that makes up a twentieth of the data is a cell of its own in either case.
find_copies <- function(predictors, y) {
  response <- if (!is.null(predictors)) row_ties(list(y), seq_len(NROW(y)))
  if (is.null(response)) return(NULL)
  size <- function(codes) tabulate(codes)[codes]
  codes <- pair_codes(predictors$codes, response$codes)
  count <- size(codes)
  recur <- predictors$values <= most_discrete_values && max(codes) > 1.005 * max(predictors$codes)
  expected <- length(codes) * exp(predictors$chance)
  own_response <- count == size(response$codes) & response$values > most_discrete_values
  own_predictors <- count == size(predictors$codes) & count > 10 * expected & !recur
  copied <- count > 1L & count <= length(codes) / 20 & (own_response | own_predictors)
  if (any(copied)) as_codes(ifelse(copied, codes, -seq_along(codes)))
}
