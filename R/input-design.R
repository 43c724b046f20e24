# A design is the list that src/r/unpack.c reads: dense columns that point into the user's own
# vectors, then one block of sparse rows. `position` gives each one's place among the model's
# columns.

# A factor with more indicator columns than this is stored sparsely.
most_dense_indicators <- 4L

# Checks a variable against its description. A factor becomes codes for the training levels.
conform <- function(x, variable, label) {
  kind <- variable_kind(x)
  if (kind != variable$kind) {
    if (is.logical(x) && all(is.na(x))) { # R's own way to write a missing value of any type
      if (variable$kind == "matrix") return(matrix(NA_real_, NROW(x), variable$width))
      return(rep(NA_integer_, length(x)))
    }
    if (!setequal(c(kind, variable$kind), c("matrix", "number")) || NCOL(x) != 1L) {
      stop_kind(label, kind, variable$kind)
    }
    return(if (kind == "matrix") as.vector(x) else matrix(x))
  }
  switch(kind,
    factor = level_codes(x, variable$levels, label),
    logical = x + 1L,
    duration = as.double(x, units = variable$units),
    x
  )
}

level_codes <- function(x, levels, label) {
  if (is.factor(x) && identical(levels(x), levels)) return(x)
  codes <- if (is.factor(x)) match(levels(x), levels)[x] else match(x, levels)
  unseen <- if (anyNA(codes)) unique(as.character(x[is.na(codes) & !is.na(x)]))
  if (length(unseen)) {
    stop_sirtr(
      variable_name(label), " has the level ", enumerate(unseen, "\""),
      ", which the model has not seen."
    )
  }
  codes
}

coding_table <- function(coding, n_levels) {
  coding$table %||% (outer(seq_len(n_levels), coding$levels, `==`) + 0)
}

# A piece is part of one term: `at` lists which of the term's columns it gives.
dense_piece <- function(source, within, table = NULL, at = seq_along(within)) {
  list(source = source, table = table, within = within, at = at)
}

sparse_pieces <- function(x, within, full) {
  dense <- which(full %||% FALSE)
  at <- setdiff(seq_along(within), dense)
  sparse <- list(start = x@p, index = x@i, value = x@x)
  c(
    if (length(dense)) {
      list(dense_piece(as.matrix(x[, within[dense], drop = FALSE]), seq_along(dense), at = dense))
    },
    list(list(sparse = sparse, width = ncol(x), within = within[at], at = at))
  )
}

main_pieces <- function(x, variable, coding, label) {
  if (variable$kind == "matrix") {
    within <- match_columns(variable, colnames(x), ncol(x), label)
    return(if (isS4(x)) sparse_pieces(x, within, variable$full) else list(dense_piece(x, within)))
  }
  if (is.null(coding)) return(list(dense_piece(x, 1L)))
  n_levels <- length(variable$levels)
  if (length(coding$levels) <= most_dense_indicators) {
    table <- coding_table(coding, n_levels)
    return(list(dense_piece(x, seq_len(ncol(table)), table)))
  }
  within <- coding$levels
  list(list(sparse = list(codes = x), width = n_levels, within = within, at = seq_along(within)))
}

variable_matrix <- function(x, variable, coding, label) {
  if (!is.null(coding)) {
    return(coding_table(coding, length(variable$levels))[as.integer(x), , drop = FALSE])
  }
  if (variable$kind != "matrix") return(matrix(as.double(x)))
  as.matrix(x[, match_columns(variable, colnames(x), ncol(x), label), drop = FALSE]) + 0
}

# Every product of one column from each variable, the first variable changing fastest.
interaction_piece <- function(values, variables, codings) {
  product <- Reduce(function(a, b) {
    check_limit(as.double(length(a)) * ncol(b), "interaction_cells", "cells in an interaction")
    a[, rep(seq_len(ncol(a)), ncol(b)), drop = FALSE] *
      b[, rep(seq_len(ncol(b)), each = ncol(a)), drop = FALSE]
  }, Map(variable_matrix, values, variables, codings, names(variables)))
  dense_piece(product, seq_len(ncol(product)))
}

sparse_block <- function(pieces, rows) {
  columns <- 0L
  sources <- lapply(pieces, function(piece) {
    target <- rep(-1L, piece$width)
    target[piece$within] <- columns + seq_along(piece$within) - 1L
    columns <<- columns + length(piece$within)
    c(piece$sparse, list(target = target))
  })
  block <- .Call(C_compress_rows, rows, columns, sources)
  if (is.null(block)) check_limit(limits$entries + 1, "entries", "sparse entries")
  c(block, list(columns = columns))
}

# Shards may hold their columns in different orders.
in_order <- function(x, names) if (identical(names(x), names)) x else x[names]

new_design <- function(encoding, frame) {
  variables <- encoding$variables
  labels <- names(variables)
  values <- Map(conform, in_order(frame$variables, labels), variables, labels)
  before <- cumsum(c(0L, encoding$widths))
  pieces <- lapply(seq_along(encoding$terms), function(k) {
    term <- encoding$terms[[k]]
    used <- term$variables
    own <- if (length(used) == 1L) {
      main_pieces(values[[used]], variables[[used]], term$codings[[1L]], labels[[used]])
    } else {
      list(interaction_piece(values[used], variables[used], term$codings))
    }
    for (j in seq_along(own)) own[[j]]$at <- own[[j]]$at + before[[k]]
    own
  })
  pieces <- unlist(pieces, recursive = FALSE)
  sparse <- lengths(lapply(pieces, `[[`, "sparse")) > 0L
  within <- lapply(pieces[!sparse], `[[`, "within")
  coded <- values[lengths(lapply(variables, `[[`, "levels")) > 0L]
  list(
    rows = frame$rows,
    sources = lapply(pieces[!sparse], `[[`, "source"),
    tables = lapply(pieces[!sparse], `[[`, "table"),
    source = rep(seq_along(within), lengths(within)),
    within = as.integer(unlist(within)),
    sparse = if (any(sparse)) sparse_block(pieces[sparse], frame$rows),
    position = as.integer(unlist(lapply(c(pieces[!sparse], pieces[sparse]), `[[`, "at"))),
    # The sparse block has no way to say that a level is missing.
    incomplete = unlist(lapply(coded, function(x) if (anyNA(x)) which(is.na(x))), use.names = FALSE)
  )
}

# The values of one of the model's columns.
design_column <- function(design, column) {
  j <- match(column, design$position)
  if (j > length(design$source)) {
    block <- design$sparse
    entries <- which(block$index == j - length(design$source) - 1L)
    rows <- findInterval(entries - 1L, block$start)
    return(replace(numeric(design$rows), rows, block$value[entries] %||% 1))
  }
  source <- design$sources[[design$source[[j]]]]
  table <- design$tables[[design$source[[j]]]]
  if (!is.null(table)) return(table[as.integer(source), design$within[[j]]])
  .subset(source, (design$within[[j]] - 1) * design$rows + seq_len(design$rows))
}
