# Columns that the data cannot determine: aliased ones, and those that separate classes.

# The most parameters for which a matrix of them all is made.
most_full_parameters <- 3000

# The model whose curvature is the inputs' weighted Gram matrix.
gram_model <- function(model) {
  model[c("loss", "outputs", "form")] <- list("gaussian", 1L, "full")
  model
}

# R with RR' the inverse of `x`. A matrix that rounding left indefinite gets the least ridge that
# mends it.
inverse_root <- function(x) {
  t(.Call(C_inverse_root, x) %||% stop_sirtr("The information matrix is not finite."))
}

inverse_diagonal <- function(x) rowSums(inverse_root(x)^2)

# Goes through the columns in order, and keeps each that the kept ones do not explain. A Gram
# matrix resolves a combination of columns down to about `resolution` of their squared size.
independent_columns <- function(gram, resolution = 4e-14) {
  root <- matrix(0, nrow(gram), nrow(gram))
  kept <- integer()
  for (j in seq_len(nrow(gram))) {
    k <- length(kept)
    along <- if (k > 0L) backsolve(root, gram[kept, j], k, transpose = TRUE) else numeric()
    left <- gram[j, j] - sum(along^2)
    size <- gram[j, j]
    if (k > 0L && left < 1e-4 * size) {
      size <- size + sum(backsolve(root, along, k)^2 * diag(gram)[kept])
    }
    if (left > resolution * size) {
      root[seq_len(k + 1L), k + 1L] <- c(along, sqrt(left))
      kept <- c(kept, j)
    }
  }
  kept
}

# The diagonal of the inverse, or NULL unless the matrix is far from singular.
safe_inflation <- function(gram) {
  inflation <- inverse_diagonal(gram)
  if (all(diag(gram) > 0 & inflation * diag(gram) < 1e8)) inflation
}

# Returns the `aliased` columns, each input's variance `inflation`, and the rows `read`. If a sample
# shows every column clearly, the rest of the rows are not needed.
find_aliases <- function(source, model, facts) {
  live <- c(if (model$intercept) TRUE, model$multiplier != 0)
  inputs <- match(seq_along(live), input_order(model))
  inputs <- inputs[live[inputs]]
  read <- 0
  gram_of <- function(spread) {
    origin <- numeric(model$inputs)
    sums <- evaluate_source(source, gram_model(model), origin, list(share = 1), spread)
    read <<- read + sums$read
    matrix(sums$curvature / sums$read, model$inputs)[inputs, inputs, drop = FALSE]
  }
  columns <- facts$columns
  squares <- (columns$sd^2 + (columns$mean * !model$intercept)^2)[model$position]
  expected <- c(if (model$intercept) 1, squares * model$multiplier^2)[inputs]

  # A column whose variance comes from a few far values would be misjudged by a sample.
  sample_rows <- max(20 * model$inputs, 2000)
  inflation <- NULL
  if (sample_rows < facts$rows / 4 && max(0, column_reach(model, facts))^2 < sample_rows / 4) {
    gram <- gram_of(sample_rows / facts$rows)
    if (all(abs(log(diag(gram) / expected)) < log(3))) inflation <- safe_inflation(gram)
  }
  if (is.null(inflation)) {
    gram <- gram_of(1)
    inflation <- safe_inflation(gram)
  }
  if (is.null(inflation)) {
    kept <- independent_columns(gram)
    inputs <- inputs[kept]
    inflation <- inverse_diagonal(gram[kept, kept, drop = FALSE])
  }
  list(
    aliased = column_numbers(model, !column_inputs(model) %in% inputs),
    inflation = replace(rep(1, model$inputs), inputs, inflation),
    read = read
  )
}

# The largest size of each column, as the model scales it.
column_reach <- function(model, facts) {
  high <- facts$columns$high[model$position]
  low <- facts$columns$low[model$position]
  pmax.int(high - model$centre, model$centre - low) * model$multiplier
}

# The parameters that inference concerns: not those of aliased columns, or of the reference class.
free_parameters <- function(model) {
  free <- per_parameter(model, model$multiplier != 0, TRUE)
  if (model$outputs > 1L) free[seq_len(model$inputs)] <- FALSE
  which(free)
}

# Where classes separate, a coefficient runs off while the curvature along it dies away. So its
# effect on the linear predictor is wildly uncertain, by more than collinearity explains, and it is
# small beside its own standard error, unless the run left no doubt. Returns the columns' names.
separating_columns <- function(result, layout, model, facts, inflation) {
  family <- layout$family
  if (!family$separates) return(character())
  free <- free_parameters(model)
  variance <- if (model$form == "full") {
    curvature <- matrix(result$curvature, length(result$par))
    inverse_diagonal(curvature[free, free, drop = FALSE])
  } else if (model$form == "diagonal") {
    1 / result$curvature[free]
  } else {
    blocks <- array(result$curvature, c(model$inputs, model$inputs, model$outputs))
    1 / apply(blocks, 3L, diag)[free]
  }
  variance <- variance / max(facts$weight, facts$rows)
  if (identical(family$loss, "poisson") && is.na(family$dispersion)) {
    variance <- variance * min(1, facts$y$mean)
  }
  par <- matrix(result$par, model$inputs)
  if (model$outputs > 1L) par <- par - par[, 1L]
  input <- (free - 1L) %% model$inputs + 1L
  reach <- c(if (model$intercept) 1, column_reach(model, facts))[input]
  perfect <- layout$response$type == "classes" && isTRUE(result$mean_loss * facts$rows < 0.01)
  certain <- perfect || result$stop == "sliding"
  runaway <- variance * reach^2 > 300 * inflation[input] & (certain | par[free]^2 < 0.25 * variance)
  names <- input_names(layout)[seq_len(model$inputs) %in% input_order(model)[input[runaway]]]
  if (length(names) > 1L) setdiff(names, "(Intercept)") else names
}
