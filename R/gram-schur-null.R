# Aliased columns in the sparse form. A null vector is a combination of the columns that is zero in
# every row. glm() drops a column just when it is the last one in some null vector.

# A column is aliased if the others leave less than this share of its sum of squares.
sparse_aliasing_tolerance <- 1e-10

# See null_space().
schur_null_space <- function(source, model, stats) {
  dense <- dense_block_null_space(source, model, stats)
  working <- with_basis(model, dense$basis)
  matrix <- sparse_matrix(working, Reduce(`+`, source$map(part_unweighted_gram, working)))
  live <- per_parameter(working, working$multiplier != 0, TRUE)
  found <- iterative_null_vectors(matrix, working, live)
  found <- dense_null_vectors(found, working, live)
  dropped <- input_places(working)[found$dropped] - model$intercept
  inflation <- rep(1, working$inputs)
  list(
    aliased = sort(unique(c(dense$aliased, dropped, model$position[model$multiplier == 0]))),
    basis = without_columns(dense$basis, model, dropped), read = dense$read + stats$rows,
    inflation = replace(inflation, seq_along(dense$inflation), dense$inflation),
    direction = to_user(found$direction, working)
  )
}

# The search of gram-dense-null.R, on the dense columns alone.
dense_block_null_space <- function(source, model, stats) {
  dense <- model[names(model) != "sparsity"]
  for (name in c("position", "centre", "multiplier")) {
    dense[[name]] <- model[[name]][seq_len(stats$n_dense)]
  }
  dense[c("inputs", "form", "dense_only")] <- list(model$intercept + stats$n_dense, "full", TRUE)
  found <- dense_null_space(source, dense, stats)
  if (is.null(found$basis)) return(found)
  combinations <- found$basis$combinations
  found$basis$combinations <- scatter_rows(combinations, seq_len(dense$inputs), model$inputs)
  found
}

# A basis may not rest on a column that is dropped.
without_columns <- function(basis, model, columns) {
  used <- basis$combinations[input_order(model) %in% (model$intercept + columns), ]
  if (all(used == 0)) basis
}

# The null vectors that are zero in the dense block. Minimising the sum of squares from any
# point gives a mixture of them all. Each connected component of the levels then drops its last
# column in that mixture, and the search is repeated. A dropped column is held at zero by a huge
# diagonal.
iterative_null_vectors <- function(matrix, model, live, most_rounds = 20L) {
  parts <- .Call(C_sparse_structure, matrix)
  found <- list(matrix = matrix, size = sqrt(parts$diagonal), direction = 0 * live)
  iterative <- intersect(sparse_groups(model)$iterative, which(live))
  if (length(iterative) == 0L) return(found)
  nested <- iterative[(parts$pivot < sparse_aliasing_tolerance * parts$diagonal)[iterative]]
  places <- input_places(model)
  raw <- per_parameter(model, model$multiplier, 1)
  for (round in seq_len(most_rounds)) {
    open <- setdiff(iterative, found$dropped)
    probe <- scatter_rows(unrelated(open + round) / raw[open], open, model$inputs)
    null <- drop(.Call(C_sparse_extend, found$matrix, probe))
    within <- which(abs(null * raw) > 1e-5)
    if (length(within) == 0L) return(found)
    within <- within[order(-places[within])]
    last <- within[!duplicated(parts$component[within])]
    if (round == 1L) {
      found$direction <- null
      # Levels that the absorbed factor explains by itself may be thousands in one component.
      last <- c(nested, last[!parts$component[last] %in% parts$component[nested]])
    }
    found$dropped <- c(found$dropped, last)
    found$matrix$extra[last] <- 1e20 * parts$diagonal[last]
  }
  warn_sirtr(
    "The large factors have more aliased levels than were found, so the rank is overstated.",
    class = "sirtr_warning_aliased"
  )
  found
}

# The others, from a pivoted Cholesky factor of the dense block's Schur complement.
dense_null_vectors <- function(found, model, live) {
  dense_block <- sparse_groups(model)$dense_block
  if (length(dense_block) == 0L) return(found)
  size <- found$size[dense_block]
  schur <- .Call(C_sparse_complement, found$matrix) / tcrossprod(size)
  root <- suppressWarnings(chol(schur, pivot = TRUE, tol = sparse_aliasing_tolerance))
  kept <- seq_len(if (max(diag(schur)) > sparse_aliasing_tolerance) attr(root, "rank") else 0L)
  left <- setdiff(seq_along(dense_block), kept)
  if (length(left) == 0L) return(found)
  slopes <- if (length(kept)) -backsolve(root, root[kept, left, drop = FALSE], length(kept))
  vectors <- rbind(slopes, diag(length(left)))[order(attr(root, "pivot")), , drop = FALSE] / size
  extend <- function(x) {
    .Call(C_sparse_extend, found$matrix, scatter_rows(x, dense_block, model$inputs))
  }
  mixture <- drop(
    extend(vectors %*% (unrelated(seq_along(left)) * size[attr(root, "pivot")[left]]))
  )
  found$direction <- found$direction + mixture
  in_order <- which(live)[order(input_places(model)[live])]
  reduced <- list()
  for (some in column_chunks(length(left), model$inputs)) {
    whole <- (extend(vectors[, some, drop = FALSE]) * found$size)[in_order, , drop = FALSE]
    for (k in seq_along(some)) reduced <- add_to_echelon(reduced, whole[, k])
  }
  found$dropped <- c(found$dropped, in_order[as.integer(names(reduced))])
  found
}

# Gaussian elimination from the end. `reduced` holds sparse vectors, each named by the place of its
# last entry, and no two end in one place.
add_to_echelon <- function(reduced, x) {
  rounding <- 1e-6 * max(abs(x))
  repeat {
    index <- which(abs(x) > rounding)
    if (length(index) == 0L) return(reduced)
    last <- index[[length(index)]]
    other <- reduced[[as.character(last)]]
    if (is.null(other)) break
    x[other$index] <- x[other$index] - x[[last]] * other$value
  }
  reduced[[as.character(last)]] <- list(index = index, value = x[index] / x[[last]])
  reduced
}

# Which columns are aliased does not depend on the weights, and uneven ones would blur it.
part_unweighted_gram <- function(part, model) {
  part_weighted_gram(part, model, has_weight(part$table))
}
