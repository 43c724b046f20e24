# The sparse form of the curvature, for a linear model with large factors. Its pattern is described
# in src/linalg/sparsity.h, and src/linalg/elimination.h solves with it.

# A term with a factor is large if it has more columns than this.
most_ordinary_levels <- 100L

# The sparse columns of each large term that gives no row two entries, the widest first.
exclusive_columns <- function(stats) {
  terms <- stats$exclusive
  large <- which(terms$width > most_ordinary_levels)
  large <- large[order(-as.integer(terms$width[large]))]
  columns <- lapply(large, function(k) terms$first[[k]] + seq_len(terms$width[[k]]) - 1L)
  stats::setNames(columns, terms$term[large])
}

# Elimination repays its scattered sums once the whole matrix has more cells than there are rows.
suits_sparse_form <- function(model, stats, widths) {
  inputs <- model$inputs[[1L]]
  if (length(widths) == 0L || !is_linear(model) || model$outputs > 1L) return(FALSE)
  if (inputs > most_full_parameters) return(inputs - sum(widths) <= most_full_parameters)
  inputs > 400 && inputs^2 > stats$rows && 3 * widths[[1L]] > inputs
}

# Gives the model the sparse form, if that suits it.
with_sparsity <- function(model, source, stats) {
  terms <- exclusive_columns(stats)
  if (!suits_sparse_form(model, stats, lengths(terms))) return(model)
  count <- length(model$position) - stats$n_dense
  iterative <- unlist(terms[-1L], use.names = FALSE)
  dense_block <- setdiff(seq_len(count), c(iterative, terms[[1L]]))
  groups <- list(
    rank = order(c(dense_block, rev(iterative), terms[[1L]])) - 1L, dense_block = length(dense_block),
    iterative = length(iterative)
  )
  rest <- model$inputs - length(terms[[1L]])
  if (rest <= 1000 || model$inputs <= most_full_parameters) groups <- without_iterative(groups)
  patterns <- source$map(part_pattern, groups)
  if (any(lengths(patterns) == 0L)) return(model)
  pattern <- c(groups, join_patterns(patterns, count))
  if (prefers_factoring(pattern, rest)) pattern <- without_iterative(pattern)
  model$centre[stats$n_dense + seq_len(count)] <- 0
  model[c("form", "sparsity")] <- list("sparse", pattern)
  model
}

part_pattern <- function(part, groups) .Call(C_sparse_pattern, part$table$design, groups)

join_patterns <- function(patterns, count) {
  if (length(patterns) == 1L) return(patterns[[1L]])
  lines <- length(patterns[[1L]]$start) - 1L
  keys <- NULL
  for (own in patterns) {
    keys <- unique(c(keys, rep(seq_len(lines) - 1, diff(own$start)) * count + own$neighbour))
  }
  keys <- sort(keys)
  list(
    start = c(0L, cumsum(tabulate(keys %/% count + 1, lines))),
    neighbour = as.integer(keys %% count)
  )
}

# Moves the middle into the corner.
without_iterative <- function(pattern) {
  if (!is.null(pattern$start) && pattern$iterative > 0L) {
    start <- pattern$start[-seq_len(pattern$iterative)]
    pattern$neighbour <- pattern$neighbour[start[[1L]] + seq_len(diff(range(start)))]
    pattern$start <- start - start[[1L]]
  }
  pattern[c("dense_block", "iterative")] <- list(pattern$dense_block + pattern$iterative, 0L)
  pattern
}

# Conjugate gradients take a few dozen sweeps of the lines for each column of the corner. Where the
# head's levels have few neighbours, as when workers seldom change firms, they take hundreds.
prefers_factoring <- function(pattern, rest) {
  entries <- length(pattern$neighbour)
  linked <- sum(pattern$neighbour >= pattern$dense_block) >= 3 * (length(pattern$start) - pattern$iterative)
  rest <= most_full_parameters &&
    (!linked || rest^3 <= 700 * (rest - pattern$iterative + 4) * entries)
}

is_sparse_form <- function(model) identical(model$form, "sparse")

# The inputs of each group, in its order.
sparse_groups <- function(model) {
  pattern <- model$sparsity
  dense <- model$inputs - length(pattern$rank)
  inputs <- c(seq_len(dense), dense + order(pattern$rank))
  sizes <- c(dense_block = dense + pattern$dense_block, iterative = pattern$iterative)
  groups <- factor(rep(1:3, c(sizes, model$inputs - sum(sizes))), 1:3, c(names(sizes), "absorbed"))
  split(inputs, groups)
}

# As src/r/elimination.c takes it.
sparse_matrix <- function(model, values, extra = numeric(model$inputs)) {
  c(
    model[c("inputs", "outputs", "form", "sparsity", "threads")],
    list(values = values, extra = extra)
  )
}

# A matrix with a row for each input, which is `values` in some and zero in the others.
on_inputs <- function(values, inputs, model) {
  x <- matrix(0, model$inputs, NCOL(values))
  x[inputs, ] <- values
  x
}

# A billionth of one row's curvature, in the sparse columns. It changes no step that matters, and
# keeps a level that is fitted perfectly where it is.
level_stiffness <- function(family, model, stats) {
  if (!is_sparse_form(model) || !family$separates) return(NULL)
  sparse <- seq_len(model$inputs) > model$inputs - length(model$sparsity$rank)
  1e-9 * unit_information(family, stats) * sparse / stats$rows *
    per_parameter(model, column_typical(model, stats) / eta_unit(family, stats), 0)^2
}

information_matrix <- function(information, family, model, stats) {
  stiffness <- level_stiffness(family, model, stats) %||% numeric(model$inputs)
  sparse_matrix(model, information, stiffness * stats$weight)
}

# The covariance (see inference-covariance.R) from the information in the sparse form.
sparse_covariance <- function(information, fit, model, stats) {
  matrix <- information_matrix(information, fit$family, model, stats)
  groups <- sparse_groups(model)
  free <- seq_len(model$inputs) %in% free_parameters(model)
  if (length(input_names(fit)) <= most_full_parameters) {
    root <- inverse_root(.Call(C_sparse_complement, matrix)) * free[groups$dense_block]
    root <- .Call(C_sparse_extend, matrix, on_inputs(root, groups$dense_block, model))
    own <- free * seq_along(free) %in% groups$absorbed / .Call(C_sparse_structure, matrix)$diagonal
    return(as_covariance(root, model, own = drop(from_basis(own, model))))
  }
  # What is left is a model of the dense inputs and the ordinary terms.
  plain <- plain_model(model)
  known <- is_ordinary(fit)
  dense <- seq_len(model$inputs - length(model$sparsity$rank))
  inputs <- union(dense, which(known[input_places(model)]))
  places <- sort(unique(input_places(model)[inputs]))
  kept <- input_order(plain) %in% places
  columns <- kept[column_inputs(plain)]
  small <- lapply(plain[c("position", "centre", "multiplier")], `[`, columns)
  small[c("intercept", "position")] <- list(plain$intercept, order(order(small$position)))
  block <- .Call(C_sparse_inverse, matrix, inputs)
  root <- if (length(inputs)) block %*% inverse_root(block) * free[inputs] else block
  if (!is.null(model$basis)) root <- from_basis(on_inputs(root, inputs, model), model)[kept, ]
  list(root = matrix(root, length(places)), model = small, known = places)
}

# The columns of the inverse information that belong to the user's coefficients at some `places`, as
# directions on the user's scale.
inverse_columns <- function(fit, found, places) {
  model <- with_sparsity(training_model(fit, found$stats), found$source, found$stats)
  model <- with_basis(model, dense_aliases(found$source, model, found$stats)$basis)
  plain <- plain_model(model)
  par <- to_basis(to_internal(from_coefficients(fit$coefficients, fit), plain), model)
  information <- information_sums(found$source, model, par)$curvature / model$weight_scale
  # A coefficient on the user's scale is a combination of a few inputs: this finds which.
  inputs <- which(input_places(model) %in% places | seq_len(model$inputs) <= plain$intercept +
    found$stats$n_dense + length(model$basis$replaced))
  to_places <- function(x) unscale_inputs(from_basis(x, model), plain)
  rows <- to_places(on_inputs(diag(length(inputs)), inputs, model))[places, , drop = FALSE]
  matrix <- information_matrix(information, fit$family, model, found$stats)
  to_places(.Call(C_sparse_solve, matrix, on_inputs(t(rows), inputs, model), 1L))
}

# Where each input stands among the user's coefficients. One of a basis stands for the column that
# it replaces.
input_places <- function(model) {
  places <- input_order(plain_model(model))
  append(places, places[model$basis$replaced], model$intercept + model$basis$n_dense %||% 0L)
}
