# The sparse form of the curvature, for a linear model with large factors. Its pattern is described
# in src/linalg/sparsity.h, and src/linalg/elimination.h solves with it.

# The sparse columns of each large term that gives no row two entries, the widest first.
exclusive_columns <- function(stats) {
  terms <- stats$exclusive
  large <- which(terms$width > threshold("most_ordinary_levels"))
  large <- large[order(-as.integer(terms$width[large]))]
  columns <- lapply(large, function(k) terms$first[[k]] + seq_len(terms$width[[k]]) - 1L)
  stats::setNames(columns, terms$term[large])
}

# Elimination repays its scattered sums once the whole matrix has more cells than there are rows.
suits_sparse_form <- function(model, stats, widths) {
  inputs <- model$inputs[[1L]]
  if (length(widths) == 0L || !is_linear(model) || model$outputs > 1L) return(FALSE)
  most <- threshold("most_full_parameters")
  if (inputs > most) return(inputs - sum(widths) <= most)
  inputs > threshold("least_schur_inputs") && inputs^2 > stats$rows && 3 * widths[[1L]] > inputs
}

# Gives the model the sparse form, if that suits it.
with_sparsity <- function(model, source, stats) {
  terms <- exclusive_columns(stats)
  if (!suits_sparse_form(model, stats, lengths(terms))) return(model)
  count <- length(model$position) - stats$n_dense
  iterative <- unlist(terms[-1L], use.names = FALSE)
  dense_block <- setdiff(seq_len(count), c(iterative, terms[[1L]]))
  groups <- list(
    rank = order(c(dense_block, rev(iterative), terms[[1L]])) - 1L,
    dense_block = length(dense_block), iterative = length(iterative)
  )
  rest <- model$inputs - length(terms[[1L]])
  small <- model$inputs <= threshold("most_full_parameters")
  if (small || rest <= threshold("always_factored_inputs")) groups <- without_iterative(groups)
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

# Moves the iterative block into the dense one.
without_iterative <- function(pattern) {
  if (!is.null(pattern$start) && pattern$iterative > 0L) {
    start <- pattern$start[-seq_len(pattern$iterative)]
    pattern$neighbour <- pattern$neighbour[start[[1L]] + seq_len(diff(range(start)))]
    pattern$start <- start - start[[1L]]
  }
  pattern[c("dense_block", "iterative")] <- list(pattern$dense_block + pattern$iterative, 0L)
  pattern
}

# Conjugate gradients take a few dozen products for each column of the dense block. Where the
# absorbed levels have few neighbours, as when workers seldom change firms, they take hundreds.
prefers_factoring <- function(pattern, rest) {
  entries <- length(pattern$neighbour)
  absorbed <- length(pattern$start) - pattern$iterative
  linked <- sum(pattern$neighbour >= pattern$dense_block) >= 3 * absorbed
  rest <= threshold("most_full_parameters") &&
    (!linked || rest^3 <= 700 * (rest - pattern$iterative + 4) * entries)
}
