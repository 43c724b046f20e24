# The last stage of the search in gram-schur-null.R: the columns that are not indicators.
#
# A Gram matrix cannot tell a column that the levels explain from one that they nearly explain, as
# when one level holds a code of 9999999. So where little of a column is left, its residual is
# measured on the rows. If that is more than rounding it takes the column's place in a basis, and
# the next round refines it. This is gram-dense-null.R's method, on the Schur complement.

# A column keeps its place if the others leave this share of its sum of squares. With less, its
# coefficient and the levels' would have to take long steps that cancel.
least_clear_share <- 1e-4

settle_numbers <- function(search, source, stats, most_rounds = 20L) {
  products <- input_products(source)
  for (round in seq_len(most_rounds)) {
    search$eliminated <- search$eliminated %||% eliminate(search$matrix)
    kinds <- block_kinds(search, stats)
    swept <- sweep_numbers(search, kinds)
    if (length(swept$unclear) == 0L || round == most_rounds) break
    inputs <- kinds$inputs[swept$unclear]
    residuals <- extend_block(search$matrix, search$eliminated, swept$residuals)
    residuals <- from_basis(residuals, with_basis(search$model, search$basis))
    residuals <- t(t(residuals) / residuals[cbind(inputs, seq_along(inputs))])
    least <- least_residuals(search$model, stats, inputs, residuals)
    squares <- residual_squares(products, search$model, residuals, least)
    null <- residuals[, squares <= least, drop = FALSE]
    before <- search$basis
    if (ncol(null) > 0L) {
      search <- drop_last(search, ncol(null), function(weights) null %*% weights)
      search$basis <- NULL
    } else {
      search$basis <- with_residuals(search, inputs, t(t(residuals) / sqrt(squares)), stats)
    }
    if (!is.null(before) || !is.null(search$basis)) search <- measured_again(search, source, stats)
  }
  search$read <- search$read + products$read()
  working <- with_basis(search$model, search$basis)
  numbers <- dense_block_inputs(working)[kinds$numbers]
  search$inflation <- replace(rep(1, working$inputs), numbers, swept$inflation)
  search
}

measured_again <- function(search, source, stats) {
  working <- with_basis(search$model, search$basis)
  sums <- unweighted_gram(source, working, stats)
  search$matrix <- sparse_matrix(working, sums$curvature)
  search$read <- search$read + sums$read
  replace(search, "eliminated", NULL)
}

# sweep_columns() on the numbers, once the indicators are eliminated too. The `residuals` are
# combinations of the whole dense block, and `inflation` is that of each number's variance.
sweep_numbers <- function(search, kinds) {
  schur <- search$eliminated$complement
  numbers <- kinds$numbers
  cross <- schur[kinds$indicators, numbers, drop = FALSE]
  root <- inverse_root(schur[kinds$indicators, kinds$indicators, drop = FALSE])
  along <- crossprod(root, cross)
  gram <- schur[numbers, numbers, drop = FALSE] - crossprod(along)
  sizes <- block_diagonal(search)[numbers]
  inflation <- pmin(inverse_diagonal(gram) * sizes, 1 / least_clear_share)
  clear <- all(diag(gram) > 0 & inflation * least_clear_share < 1)
  swept <- if (!clear) sweep_columns(gram, 0 * sizes, sizes * most_condition * least_clear_share)
  if (length(swept$unclear)) {
    weights <- rbind(swept$residuals, -root %*% (along %*% swept$residuals))
    swept$residuals <- scatter_rows(weights, c(numbers, kinds$indicators), nrow(schur))
  }
  c(swept, list(inflation = inflation))
}

# The mean square of a residual below which its column is aliased. It goes with the column's typical
# spread, which neither its origin nor a far value changes. But it is no less than the rounding in
# the stored columns that the residual combines.
least_residuals <- function(model, stats, inputs, residuals) {
  typical <- column_typical(model, stats)[inputs - model$intercept]
  rounding <- 1e-28 * colSums(residuals^2 * mean_squares(model, stats, 0))
  (aliasing_tolerance * typical)^2 + rounding
}

# The basis in which some inputs are replaced by their residuals. A residual rests only on earlier
# numbers, so in the user's order the combinations are triangular.
with_residuals <- function(search, inputs, residuals, stats) {
  before <- search$basis
  stays <- !before$replaced %in% inputs
  replaced <- c(before$replaced[stays], inputs)
  in_order <- order(input_order(search$model)[replaced])
  combinations <- cbind(before$combinations[, stays, drop = FALSE], residuals)
  list(
    replaced = replaced[in_order], combinations = combinations[, in_order, drop = FALSE],
    n_dense = stats$n_dense
  )
}
