# The sparse form of the curvature, for a linear model with large factors or absorbed effects. Its
# three blocks and two layouts are described in src/linalg/sparsity.h.

# Absorbed effects have no contrasts, so their block is singular. This share of its diagonal makes
# it regular, and is far below the curvature of any direction that the data determine.
absorbed_ridge <- 1e-12

# The sparse columns of each large term that gives no row two entries, the widest first, under the
# term's number. Beside absorbed effects, whose number is zero, no other term counts as large.
exclusive_columns <- function(stats, least = threshold("most_ordinary_levels")) {
  terms <- stats$exclusive
  if (is.null(terms)) return(list())
  large <- which(if (any(terms$term == 0L)) terms$term == 0L else terms$width > least)
  large <- large[order(-as.integer(terms$width[large]))]
  columns <- lapply(large, function(k) terms$first[[k]] + seq_len(terms$width[[k]]) - 1L)
  stats::setNames(columns, terms$term[large])
}

# Elimination repays its scattered sums once the whole matrix has more cells than there are rows.
suits_sparse_form <- function(model, stats, widths) {
  inputs <- model$inputs[[1L]]
  if (length(widths) == 0L || !is_linear(model) || model$outputs > 1L) return(FALSE)
  most <- threshold("most_full_parameters")
  if (inputs > most || names(widths)[[1L]] == "0") return(inputs - sum(widths) <= most)
  inputs > threshold("least_schur_inputs") && inputs^2 > stats$rows && 3 * widths[[1L]] > inputs
}

# Gives the model the sparse form, if that suits it. `fixed_intercept` holds the intercept still.
with_sparsity <- function(model, source, stats, fixed_intercept = FALSE) {
  terms <- exclusive_columns(stats)
  if (!suits_sparse_form(model, stats, lengths(terms))) return(model)
  count <- length(model$position) - stats$n_dense
  iterative <- unlist(terms[-1L], use.names = FALSE)
  is_ordinary <- replace(rep(TRUE, count), c(iterative, terms[[1L]]), FALSE)
  rank <- integer(count)
  rank[c(which(is_ordinary), rev(iterative), terms[[1L]])] <- seq_len(count) - 1L
  groups <- list(
    rank = rank, dense_block = sum(is_ordinary), iterative = length(iterative),
    ridge = if (names(terms)[[1L]] == "0") absorbed_ridge, fixed_intercept = fixed_intercept
  )
  pattern <- if (suits_implicit_layout(model, source, stats, groups, terms)) {
    implicit_pattern(groups, source$part$table$design, length(terms) - 1L, model$threads)
  } else {
    assembled_pattern(groups, source, model, model$inputs - length(terms[[1L]]))
  }
  if (is.null(pattern)) return(model)
  model$centre[stats$n_dense + seq_len(count)] <- 0
  model[c("form", "sparsity")] <- list("sparse", pattern)
  model
}

# The implicit layout regresses each input of the dense block on all the levels, and keeps the
# slopes. So it is for a narrow block. Levels with names may also be few enough to factor.
suits_implicit_layout <- function(model, source, stats, groups, terms) {
  block <- model$inputs - sum(lengths(terms))
  narrow <- block <= threshold("most_implicit_inputs") &&
    block * as.double(model$inputs) <= max(4 * stats$rows, threshold("most_chunk_cells"))
  rest <- if (groups$iterative > 0L) block + groups$iterative else Inf
  factored <- is.null(groups$ridge) && is_factored(model, rest)
  !is.null(source$part) && narrow && !factored
}

is_factored <- function(model, rest) {
  model$inputs <= threshold("most_full_parameters") || rest <= threshold("always_factored_inputs")
}

implicit_pattern <- function(groups, design, terms, threads) {
  parts <- unlist(design$sparse$terms, recursive = FALSE)
  ones <- vapply(parts, function(part) is.null(part$source) && is.null(part$value), NA)
  shape <- c(groups, list(terms = terms, valued = length(ones) == 0L || !all(ones)))
  c(groups, list(rows = .Call(C_sparse_sorting, design, shape, threads)))
}

# `rest` counts the inputs outside the absorbed block. NULL if the entries are too many to number.
assembled_pattern <- function(groups, source, model, rest) {
  named <- is.null(groups$ridge)
  if (named && is_factored(model, rest)) groups <- without_iterative(groups)
  patterns <- source$map(part_pattern, groups)
  if (any(lengths(patterns) == 0L)) return(NULL)
  pattern <- c(groups, join_patterns(patterns, length(groups$rank)))
  if (named && prefers_factoring(pattern, rest)) without_iterative(pattern) else pattern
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
