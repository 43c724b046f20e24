# Aliased columns in the sparse form. A null vector is a combination of the columns that is zero in
# every row. glm() drops a column just when it is the last one in some null vector.

# A column is aliased if the others leave less than this share of its sum of squares.
sparse_aliasing_tolerance <- 1e-10

# Returns what find_aliases() does.
find_sparse_aliases <- function(source, model, stats) {
  dense <- dense_aliases(source, model, stats)
  working <- with_basis(model, dense$basis)
  sums <- add_evaluations(source$map(part_unweighted_gram, working))
  matrix <- sparse_matrix(working, sums$curvature)
  live <- per_parameter(working, working$multiplier != 0, TRUE)
  found <- iterative_null_vectors(matrix, working, live)
  found <- dense_null_vectors(found, working, live)
  dropped <- input_places(working)[found$dropped] - model$intercept
  inflation <- rep(1, working$inputs)
  list(
    aliased = sort(unique(c(dense$aliased, dropped, model$position[model$multiplier == 0]))),
    basis = without_columns(dense$basis, model, dropped), read = dense$read + sums$read,
    inflation = replace(inflation, seq_along(dense$inflation), dense$inflation),
    direction = to_user(found$direction, working)
  )
}

# The search of fit-aliasing.R, on the dense columns alone.
dense_aliases <- function(source, model, stats) {
  dense <- model[names(model) != "sparsity"]
  for (name in c("position", "centre", "multiplier")) {
    dense[[name]] <- model[[name]][seq_len(stats$n_dense)]
  }
  dense[c("inputs", "form", "dense_only")] <- list(model$intercept + stats$n_dense, "full", TRUE)
  found <- find_aliases(source, dense, stats)
  if (is.null(found$basis)) return(found)
  found$basis$combinations <- on_inputs(found$basis$combinations, seq_len(dense$inputs), model)
  found
}

# A basis may not rest on a column that is dropped.
without_columns <- function(basis, model, columns) {
  used <- basis$combinations[input_order(model) %in% (model$intercept + columns), ]
  if (all(used == 0)) basis
}

# Which columns are aliased does not depend on the weights, and uneven ones would blur it.
part_unweighted_gram <- function(part, model) {
  table <- bind_table(replace(gram_model(model), "form", "sparse"), part$table)
  table[c("weights", "y", "offset", "weight_scale")] <- list(has_weight(part$table), NULL, NULL, 1)
  .Call(C_evaluate_model, table, numeric(model$inputs), list(hessian = TRUE))
}

has_weight <- function(table) if (!is.null(table$weights)) table$weights > 0

# The null vectors that leave the corner alone. Minimising the sum of squares from an arbitrary
# point gives a mixture of them all. Each connected component of the levels then drops its last
# column in that mixture, and the search is repeated. A dropped column is held at zero by a huge
# diagonal.
iterative_null_vectors <- function(matrix, model, live, most_rounds = 20L) {
  parts <- .Call(C_sparse_structure, matrix)
  found <- list(matrix = matrix, size = sqrt(parts$diagonal), direction = 0 * live)
  iterative <- intersect(sparse_groups(model)$iterative, which(live))
  if (length(iterative) == 0L) return(found)
  nested <- iterative[parts$pivot[iterative] < sparse_aliasing_tolerance * parts$diagonal[iterative]]
  places <- input_places(model)
  raw <- per_parameter(model, model$multiplier, 1)
  for (round in seq_len(most_rounds)) {
    open <- setdiff(iterative, found$dropped)
    probe <- on_inputs(unrelated(open + round) / raw[open], open, model)
    null <- drop(.Call(C_sparse_extend, found$matrix, probe))
    within <- which(abs(null * raw) > 1e-5)
    if (length(within) == 0L) return(found)
    within <- within[order(-places[within])]
    last <- within[!duplicated(parts$component[within])]
    if (round == 1L) {
      found$direction <- null
      # Levels that the head explains by itself may be thousands in one component.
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

# The others, from a pivoted Cholesky factor of the corner's Schur complement.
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
  extend <- function(x) .Call(C_sparse_extend, found$matrix, on_inputs(x, dense_block, model))
  mixture <- drop(
    extend(vectors %*% (unrelated(seq_along(left)) * size[attr(root, "pivot")[left]]))
  )
  found$direction <- found$direction + mixture
  in_order <- which(live)[order(input_places(model)[live])]
  reduced <- list()
  for (some in chunks(length(left), 2e6 / model$inputs)) {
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
