# Columns that earlier ones explain: wholly, so that they are aliased, or nearly, so that they need
# a better basis (see fit-basis.R). This is a QR decomposition by Cholesky's method, repeated on the
# residuals that one Gram matrix cannot resolve.

# The most parameters for which a matrix of them all is made.
most_full_parameters <- 3000

# glm()'s rule: a column is aliased if its residual is below this share of its uncentred length.
aliasing_tolerance <- 1e-11

# A Gram matrix is used as it is up to this condition, which leaves ten digits.
most_condition <- 1e6

# The model whose loss is half the square of the linear predictor, and whose curvature is therefore
# the inputs' weighted Gram matrix.
gram_model <- function(model) {
  model[c("loss", "outputs", "form")] <- list("gaussian", 1L, "full")
  model[c("y", "offset", "domain")] <- list(NULL)
  model
}

# R with RR' the inverse of `x`. A matrix that rounding left indefinite gets the least ridge that
# mends it.
inverse_root <- function(x) {
  t(.Call(C_inverse_root, x) %||% stop_sirtr("The information matrix is not finite."))
}

inverse_diagonal <- function(x) rowSums(inverse_root(x)^2)

# The diagonal of the inverse, or NULL unless every column is clear of all the others, and so far
# above its `least` squared residual that a sample would not be wrong about it.
safe_inflation <- function(gram, least) {
  inflation <- inverse_diagonal(gram)
  clear <- diag(gram) > 0 & inflation * diag(gram) < most_condition & inflation * least < 0.01
  if (all(clear)) inflation
}

# Goes through the columns in order. It keeps each that is clear of the kept ones, unless its
# squared residual is below `least`. For each that is not clear, `residuals` has the combination of
# columns that leaves its residual.
sweep_columns <- function(gram, least) {
  root <- matrix(0, nrow(gram), nrow(gram))
  kept <- unclear <- integer()
  residuals <- list()
  for (j in seq_len(nrow(gram))) {
    k <- length(kept)
    along <- if (k > 0L) backsolve(root, gram[kept, j], k, transpose = TRUE) else numeric()
    left <- gram[j, j] - sum(along^2)
    size <- gram[j, j]
    if (k > 0L && left < 0.1 * size) {
      slopes <- backsolve(root, along, k)
      size <- size + sum(slopes^2 * diag(gram)[kept])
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

no_aliases <- function(model, aliased = integer()) {
  list(aliased = aliased, inflation = rep(1, model$inputs[[1L]]), read = 0)
}

# The mean square of each input about some centres, which are on the data's scale.
mean_squares <- function(model, stats, centre) {
  columns <- lapply(stats$columns[c("mean", "sd")], `[`, model$position)
  c(if (model$intercept) 1, (columns$sd^2 + (columns$mean - centre)^2) * model$multiplier^2)
}

# Measures the inputs on the rows, and counts the rows that it reads.
input_survey <- function(source) {
  read <- 0
  evaluate <- function(model, par, wanted, spread = 1) {
    sums <- evaluate_source(source, gram_model(model), par, wanted, spread)
    read <<- read + sums$read
    sums
  }
  list(
    gram = function(model, inputs, spread = 1) {
      sums <- evaluate(model, numeric(model$inputs), list(hessian = TRUE), spread)
      matrix(sums$curvature / sums$read, model$inputs)[inputs, inputs, drop = FALSE]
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
sample_inflation <- function(survey, model, stats, inputs, least) {
  rows <- max(20 * model$inputs, 2000)
  if (rows >= stats$rows / 4 || max(0, column_max_abs(model, stats))^2 >= rows / 4) return(NULL)
  gram <- survey$gram(model, inputs, rows / stats$rows)
  expected <- mean_squares(model, stats, model$centre)[inputs]
  if (all(abs(log(diag(gram) / expected)) < log(3))) safe_inflation(gram, least[inputs])
}

# Returns the `aliased` columns, any `basis`, the variance `inflation` of each input in that basis,
# the rows `read`, and a `direction` on the user's scale that mixes those in which nothing changes.
find_aliases <- function(source, model, stats) {
  if (is_sparse_form(model)) return(find_sparse_aliases(source, model, stats))
  live <- c(if (model$intercept) TRUE, model$multiplier != 0)
  inputs <- order(input_order(model))
  inputs <- inputs[live[inputs]]
  left_out <- function(inputs) column_numbers(model, !column_inputs(model) %in% inputs)
  if (model$inputs > most_full_parameters || length(inputs) == 0L) {
    return(c(no_aliases(model, left_out(inputs)), unsearched = length(inputs) > 0L))
  }
  survey <- input_survey(source)
  least <- aliasing_tolerance^2 * mean_squares(model, stats, 0)
  found <- list(inputs = inputs, working = inputs)
  found$inflation <- sample_inflation(survey, model, stats, inputs, least)
  if (is.null(found$inflation)) found <- orthogonalise(survey, model, stats, inputs, least)
  basis <- found$basis
  if (!is.null(basis)) basis$max_abs <- Reduce(pmax, source$map(part_max_abs, model, basis))
  inflation <- rep(1, model$inputs + length(basis$replaced))
  list(
    aliased = left_out(found$inputs), basis = basis, read = survey$read(),
    inflation = replace(inflation, found$working, found$inflation),
    direction = if (!is.null(found$direction) && !isTRUE(model$dense_only)) {
      to_user(found$direction, model)
    }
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

# Where some of the plain model's inputs, or their replacements, lie in a model with a basis.
working_inputs <- function(model, inputs) {
  if (is.null(model$basis)) return(inputs)
  added <- added_inputs(model)
  moved <- seq_len(model$inputs)[-added]
  replace(moved, model$basis$replaced, added)[inputs]
}

# The mean square of each residual. One mixture of them all shows at once if they all vanish.
residual_squares <- function(survey, model, residuals, least) {
  mixture <- residuals %*% (sqrt(seq_along(least) + pi) / sqrt(least * (length(least) + pi)))
  if (survey$mean_square(drop(mixture), model) <= 0.01) return(0 * least)
  apply(residuals, 2L, survey$mean_square, model)
}

# Each round settles the first column that is not clear, and usually most of the others. Returns the
# `inputs` that stay, their `basis`, their places in it (`working`), and their `inflation`.
orthogonalise <- function(survey, model, stats, inputs, least, most_rounds = 20L) {
  plain <- function(inputs) outer(seq_len(model$inputs), inputs, `==`) + 0
  combinations <- plain(inputs)
  direction <- numeric(model$inputs)
  for (round in seq_len(most_rounds)) {
    basis <- as_basis(combinations, inputs, stats)
    working <- working_inputs(with_basis(model, basis), inputs)
    gram <- survey$gram(with_basis(model, basis), working)
    own_least <- least[inputs] * combinations[cbind(inputs, seq_along(inputs))]^2
    inflation <- safe_inflation(gram, own_least)
    if (!is.null(inflation)) break
    swept <- sweep_columns(gram, own_least)
    changed <- integer()
    if (length(swept$unclear) && round < most_rounds) {
      residuals <- combinations %*% swept$residuals
      squares <- residual_squares(survey, model, residuals, own_least[swept$unclear])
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

# The largest size of each column, as the model scales it.
column_max_abs <- function(model, stats) {
  own <- plain_model(model)
  high <- stats$columns$high[own$position]
  low <- stats$columns$low[own$position]
  max_abs <- pmax.int(high - own$centre, own$centre - low) * own$multiplier
  append(max_abs, model$basis$max_abs, stats$n_dense) * (model$multiplier != 0)
}

# The size of each column in a typical row where it is not zero, as the model scales it.
column_typical <- function(model, stats) {
  own <- plain_model(model)
  typical <- stats$columns$typical[own$position] * own$multiplier
  typical <- append(typical, rep(1, length(model$basis$replaced)), stats$n_dense)
  ifelse(typical > 0, typical, 1)
}

# The parameters that inference concerns: not those of aliased columns, or of the reference class.
free_parameters <- function(model) {
  free <- per_parameter(model, model$multiplier != 0, TRUE)
  if (model$outputs > 1L) free[seq_len(model$inputs)] <- FALSE
  which(free)
}
