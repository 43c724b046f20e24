# Columns that earlier ones explain: wholly, so that they are aliased, or nearly, so that they need
# a better basis (see input-basis.R). This is a QR decomposition by Cholesky's method, repeated on
# the residuals that one Gram matrix cannot resolve.

# glm()'s rule: a column is aliased if its residual is below this share of its uncentred length.
aliasing_tolerance <- 1e-11

# A Gram matrix is used as it is up to this condition, which leaves ten digits.
most_condition <- 1e6

# The diagonal of the inverse, or NULL unless every column is clear of all the others, and so far
# above its `least` squared residual that a sample would not be wrong about it.
safe_inflation <- function(gram, least) {
  inflation <- inverse_diagonal(gram)
  squares <- diagonal_of(gram)
  clear <- squares > 0 & inflation * squares < most_condition & inflation * least < 0.01
  if (all(clear)) inflation
}

# Goes through the columns in order. It keeps each that is clear of the kept ones, unless its
# squared residual is below `least`. For each that is not clear, `residuals` has the combination of
# columns that leaves its residual. Rounding goes with `sizes`, the squares that `gram` was found
# from.
sweep_columns <- function(gram, least, sizes = diag(gram)) {
  root <- matrix(0, nrow(gram), nrow(gram))
  kept <- unclear <- integer()
  residuals <- list()
  for (j in seq_len(nrow(gram))) {
    check_deadline()
    k <- length(kept)
    along <- if (k > 0L) backsolve(root, gram[kept, j], k, transpose = TRUE) else numeric()
    left <- gram[j, j] - sum(along^2)
    size <- sizes[[j]]
    slopes <- numeric()
    if (k > 0L && left < 0.1 * size) {
      slopes <- backsolve(root, along, k)
      size <- size + sum(slopes^2 * sizes[kept])
    }
    if (left * most_condition < size) {
      unclear <- c(unclear, j)
      residuals <- c(residuals, list(replace(numeric(nrow(gram)), c(kept, j), c(-slopes, 1))))
    } else if (left > least[[j]]) {
      root[seq_len(k + 1L), k + 1L] <- c(along, sqrt(left))
      kept <- c(kept, j)
    }
  }
  list(kept = kept, unclear = unclear, residuals = do.call(cbind, residuals))
}

# The mean square of each input about some centres, which are on the data's scale.
mean_squares <- function(model, stats, centre) {
  squares <- stats$columns$sd[model$position]^2 + (stats$columns$mean[model$position] - centre)^2
  c(if (model$intercept) 1, squares * model$multiplier^2)
}

# Returns functions that give the mean products of some inputs and the mean square of a combination
# of them, and one that counts the rows which those have read.
input_products <- function(source) {
  read <- 0
  evaluate <- function(model, par, wanted, spread = 1) {
    sums <- evaluate_source(source, gram_model(model), par, wanted, spread)
    read <<- read + sums$read
    sums
  }
  list(
    gram = function(model, inputs, spread = 1) {
      sums <- evaluate(model, numeric(model$inputs), list(hessian = TRUE), spread)
      `dim<-`(sums$curvature / sums$read, rep(model$inputs, 2L))[inputs, inputs, drop = FALSE]
    },
    mean_square = function(combination, model) {
      sums <- evaluate(model, combination, list())
      2 * sums$value / sums$read
    },
    read = function() read
  )
}

# The inflation of the inputs if a sample shows them all clearly, and else NULL. A column whose
# variance comes from a few far values would be misjudged by a sample.
sample_inflation <- function(products, model, stats, inputs, least) {
  rows <- max(20 * model$inputs, 2000)
  if (rows >= stats$rows / 4 || max(0, column_max_abs(model, stats))^2 >= rows / 4) return(NULL)
  gram <- products$gram(model, inputs, rows / stats$rows)
  expected <- mean_squares(model, stats, model$centre)[inputs]
  if (all(abs(log(diag(gram) / expected)) < log(3))) safe_inflation(gram, least[inputs])
}

# See null_space().
dense_null_space <- function(source, model, stats) {
  live <- c(if (model$intercept) TRUE, model$multiplier != 0)
  inputs <- match(seq_len(model$inputs), input_order(model))
  inputs <- inputs[live[inputs]]
  left_out <- function(inputs) {
    if (length(inputs) == model$inputs) return(integer())
    column_numbers(model, !column_inputs(model) %in% inputs)
  }
  if (length(inputs) == 0L) return(no_aliases(model, left_out(inputs)))
  products <- input_products(source)
  least <- aliasing_tolerance^2 * mean_squares(model, stats, 0)
  found <- list(inputs = inputs, working = inputs)
  found$inflation <- sample_inflation(products, model, stats, inputs, least)
  if (is.null(found$inflation)) {
    gram <- products$gram(model, inputs)
    found$inflation <- safe_inflation(gram, least[inputs])
  }
  if (is.null(found$inflation)) found <- orthogonalise(products, model, stats, inputs, least, gram)
  basis <- found$basis
  if (!is.null(basis)) basis$max_abs <- Reduce(pmax, source$map(part_max_abs, model, basis))
  inflation <- rep(1, model$inputs + length(basis$replaced))
  list(
    aliased = left_out(found$inputs), basis = basis, read = products$read(),
    inflation = replace(inflation, found$working, found$inflation),
    direction = if (!is.null(found$direction)) to_user(found$direction, gram_model(model))
  )
}

part_max_abs <- function(part, model, basis) {
  values <- combined_inputs(part$table$design, model, basis$combinations)
  moments <- vector_moments(values, part$table$weights)
  pmax(-moments[3L, ], moments[4L, ], 0, na.rm = TRUE)
}

# `combinations` has a column for each of the `inputs`. Those that are not plain make a basis.
as_basis <- function(combinations, inputs, stats) {
  replaced <- colSums(combinations != 0) > 1L
  if (!any(replaced)) return(NULL)
  list(
    replaced = inputs[replaced], combinations = combinations[, replaced, drop = FALSE],
    n_dense = stats$n_dense
  )
}

# The mean square of each residual. If a mixture of them all, with unrelated weights, is far below
# the limits, then so is each. That takes one pass in place of one for each.
residual_squares <- function(products, model, residuals, least) {
  mixture <- residuals %*% (sqrt(seq_along(least) + pi) / sqrt(least * (length(least) + pi)))
  if (products$mean_square(drop(mixture), model) <= 0.01) return(0 * least)
  apply(residuals, 2L, products$mean_square, model)
}

# Each round settles the first column that is not clear, and usually most of the others. Returns the
# `inputs` that stay, their `basis`, their places in it (`working`), and their `inflation`.
# `gram` is that of the inputs as they are, which are not all clear.
orthogonalise <- function(products, model, stats, inputs, least, gram, most_rounds = 20L) {
  plain <- function(inputs) outer(seq_len(model$inputs), inputs, `==`) + 0
  combinations <- plain(inputs)
  direction <- numeric(model$inputs)
  for (round in seq_len(most_rounds)) {
    own_least <- least[inputs] * combinations[cbind(inputs, seq_along(inputs))]^2
    if (round > 1L) {
      working <- with_basis(model, as_basis(combinations, inputs, stats))
      gram <- products$gram(working, working_inputs(working, inputs))
      inflation <- safe_inflation(gram, own_least)
      if (!is.null(inflation)) break
    }
    swept <- sweep_columns(gram, own_least)
    changed <- integer()
    if (length(swept$unclear) && round < most_rounds) {
      residuals <- combinations %*% swept$residuals
      squares <- residual_squares(products, model, residuals, own_least[swept$unclear])
      left <- squares > own_least[swept$unclear]
      changed <- swept$unclear[left]
      null <- residuals[, !left, drop = FALSE]
      direction <- direction + null %*% (unrelated(swept$unclear[!left]) / sqrt(colSums(null^2)))
      combinations[, changed] <- t(t(residuals[, left, drop = FALSE]) / sqrt(squares[left]))
    }
    stay <- sort(c(swept$kept, changed))
    # A combination may not rest on a column that has turned out to be aliased.
    spoilt <- stay[colSums(combinations[inputs[-stay], stay, drop = FALSE] != 0) > 0]
    combinations[, spoilt] <- plain(inputs[spoilt])
    combinations <- combinations[, stay, drop = FALSE]
    inputs <- inputs[stay]
    inflation <- inverse_diagonal(gram[stay, stay, drop = FALSE])
    if (length(changed) + length(spoilt) == 0L) break
  }
  basis <- as_basis(combinations, inputs, stats)
  working <- working_inputs(with_basis(model, basis), inputs)
  list(
    inputs = inputs, basis = basis, working = working, inflation = inflation,
    direction = drop(direction)
  )
}
