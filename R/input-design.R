# A design is the list that src/r/unpack_design.c reads: dense columns that point into the user's
# own vectors, then one block of sparse rows. `position` gives each one's place among the model's
# columns. No term is expanded, and the rows that the frame does not keep are skipped.
#
# Dense column j is column `within[j]` of `sources[[source[j]]]`: of a matrix, of the table that
# goes with a factor's codes, or of the products of an interaction's parts.
#
# The `sparse` block holds `terms`, from whose parts C makes the rows as it reads them. With a
# sparse matrix among the variables it holds compressed rows instead. Either way `exclusive` lists
# the terms that give no row two entries, such as a factor's levels, so that their block of a
# Hessian is diagonal. Each has its `term`, its `first` sparse column, and its `width`.

# Checks a variable against its description. A factor becomes codes for the training levels.
conform <- function(x, variable, label, row_index) {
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
    factor = level_codes(x, variable, label, row_index),
    logical = x + 1L,
    duration = as.double(x, units = variable$units),
    x
  )
}

# A piece is some of one term's columns: `at` lists which.
dense_piece <- function(source, within, table = NULL, at = seq_along(within)) {
  list(source = source, table = table, within = within, at = at)
}

sparse_matrix_pieces <- function(x, within, full, kept) {
  dense <- which(full %||% FALSE)
  at <- setdiff(seq_along(within), dense)
  own <- if (is.null(kept)) x else take_rows(x, kept)
  sparse <- list(start = own@p, index = own@i, value = own@x, within = within[at])
  c(
    if (length(dense)) {
      list(dense_piece(as.matrix(x[, within[dense], drop = FALSE]), seq_along(dense), at = dense))
    },
    list(list(sparse = sparse, at = at, stored = TRUE, exclusive = FALSE))
  )
}

numeric_columns <- function(x, variable, label) {
  if (variable$kind == "matrix") match_columns(variable, colnames(x), ncol(x), label) else 1L
}

# A part is what one variable gives a term.
dense_part <- function(x, variable, coding, label) {
  if (is.null(coding)) return(dense_piece(x, numeric_columns(x, variable, label)))
  table <- coding_table(coding, length(variable$levels))
  dense_piece(x, seq_len(ncol(table)), table)
}

sparse_part <- function(x, variable, coding, label) {
  if (!is.null(coding)) return(c(list(codes = x), coding_map(coding, length(variable$levels))))
  within <- numeric_columns(x, variable, label)
  if (isS4(x)) return(table_map(x[, within, drop = FALSE]))
  list(source = x, within = within, width = length(within))
}

# The share of a part's columns in which a row has an entry. It is told from the encoding, so that
# all shards store a term alike.
coding_density <- function(coding) {
  if (is.null(coding)) return(1)
  (coding$entries %||% ncol(coding$table) %||% 1) / max(1L, coding_width(coding))
}

most_entries <- function(part) if (is.null(part$start)) part$width else max(0L, diff(part$start))

# The mean count of a part's entries in a row.
mean_entries <- function(part, row_index) {
  if (is.null(part$codes)) return(part$width)
  counts <- .Call(C_count_codes, part$codes, row_index, length(part$start) - 1L)
  sum(as.double(counts) * diff(part$start)) / max(1L, row_index$rows)
}

term_pieces <- function(values, variables, codings, row_index) {
  labels <- names(variables)
  stored <- any(vapply(values, isS4, NA))
  if (stored && length(values) == 1L) {
    within <- numeric_columns(values[[1L]], variables[[1L]], labels)
    return(sparse_matrix_pieces(values[[1L]], within, variables[[1L]]$full, row_index$kept))
  }
  if (!stored && prod(vapply(codings, coding_density, 0)) * threshold("most_dense_columns") >= 1) {
    parts <- unname(Map(dense_part, values, variables, codings, labels))
    if (length(parts) == 1L) return(parts)
    return(list(dense_piece(parts, seq_len(prod(lengths(lapply(parts, `[[`, "within")))))))
  }
  parts <- unname(Map(sparse_part, values, variables, codings, labels))
  list(list(
    sparse = parts, at = seq_len(prod(vapply(parts, `[[`, 0L, "width"))), stored = stored,
    exclusive = !stored && all(vapply(parts, most_entries, 0L) <= 1L),
    entries = prod(vapply(parts, mean_entries, 0, row_index)) * row_index$rows,
    numbers = compact(lapply(parts, `[[`, "source"))
  ))
}

sparse_block <- function(pieces, row_index) {
  each <- function(name, type) vapply(pieces, `[[`, type, name)
  terms <- lapply(pieces, `[[`, "sparse")
  if (any(each("stored", NA))) {
    block <- .Call(C_compress_rows, row_index, terms)
    if (is.null(block)) check_limit(limits$entries + 1, "entries", "sparse entries")
    block$entries <- as.double(length(block$index))
  } else {
    # This count guides the plan, and is exact if the factors of each term are independent.
    block <- list(terms = terms, entries = sum(each("entries", 0)))
  }
  widths <- lengths(lapply(pieces, `[[`, "at"))
  runs <- list(term = each("term", 0L), first = cumsum(widths) - widths + 1L, width = widths)
  c(block, list(columns = sum(widths), exclusive = lapply(runs, `[`, each("exclusive", NA))))
}

# Shards may hold their columns in different orders.
in_order <- function(x, names) if (identical(names(x), names)) x else x[names]

design_pieces <- function(encoding, values, row_index) {
  variables <- encoding$variables
  before <- cumsum(c(0L, encoding$widths))
  unlist(recursive = FALSE, lapply(seq_along(encoding$terms), function(k) {
    used <- encoding$terms[[k]]$variables
    # A table may have thousands of plain numbers, and they need none of the work below.
    plain <- length(used) == 1L && variables[[used]]$kind == "number"
    if (plain) return(list(dense_piece(values[[used]], 1L, at = before[[k]] + 1L)))
    own <- term_pieces(values[used], variables[used], encoding$terms[[k]]$codings, row_index)
    lapply(own, function(piece) replace(piece, c("at", "term"), list(piece$at + before[[k]], k)))
  }))
}

# If every term is one variable whose numbers are its columns as they stand, which variables those
# are. Otherwise NULL.
direct_variables <- function(encoding, values) {
  used <- integer(length(encoding$terms))
  for (k in seq_along(used)) {
    own <- encoding$terms[[k]]$variables
    if (length(own) != 1L) return(NULL)
    x <- values[[own]]
    variable <- encoding$variables[[own]]
    is_number <- variable$kind == "number" && is.null(attributes(x))
    if (!is.numeric(x) || !(is_number || is_same_matrix(x, variable))) return(NULL)
    used[[k]] <- own
  }
  used
}

is_same_matrix <- function(x, variable) {
  variable$kind == "matrix" && is.matrix(x) && dim(x)[[2L]] == variable$width &&
    identical(dimnames(x)[[2L]], variable$names)
}

direct_design <- function(sources, widths, row_index) {
  names(sources) <- NULL
  source <- rep(seq_along(widths), widths)
  c(row_index, list(
    sources = sources, tables = vector("list", length(sources)), source = source,
    within = seq_along(source) - (cumsum(widths) - widths)[source], sparse = NULL,
    position = seq_along(source), incomplete = integer()
  ))
}

new_design <- function(encoding, frame) {
  if (!is.null(encoding$recoding)) return(recoded_design(encoding$recoding, frame))
  variables <- encoding$variables
  labels <- names(variables)
  row_index <- index_rows(frame)
  given <- in_order(frame$variables, labels)
  direct <- if (is.null(encoding[["absorbed"]])) direct_variables(encoding, given)
  if (length(direct)) return(direct_design(given[direct], encoding$widths, row_index))
  values <- Map(conform, given, variables, labels, MoreArgs = list(row_index = row_index))
  pieces <- design_pieces(encoding, values, row_index)
  sparse <- lengths(lapply(pieces, `[[`, "sparse")) > 0L
  within <- lapply(pieces[!sparse], `[[`, "within")
  # The sparse block cannot say that a level is missing, nor a number where there is no entry.
  hidden <- c(
    values[lengths(lapply(variables, `[[`, "levels")) > 0L],
    unlist(lapply(pieces[sparse], `[[`, "numbers"), recursive = FALSE)
  )
  design <- c(row_index, list(
    sources = lapply(pieces[!sparse], `[[`, "source"),
    tables = lapply(pieces[!sparse], `[[`, "table"),
    source = rep(seq_along(within), lengths(within)),
    within = as.integer(unlist(within)),
    sparse = if (any(sparse)) sparse_block(pieces[sparse], row_index),
    position = as.integer(unlist(lapply(c(pieces[!sparse], pieces[sparse]), `[[`, "at"))),
    incomplete = incomplete_rows(as.list(hidden), row_index, infinite = TRUE)
  ))
  if (is.null(encoding[["absorbed"]])) return(design)
  with_absorbed(design, pieces[sparse], encoding, frame)
}

# A matrix of some of the model's columns, none of them twice.
design_columns <- function(design, columns = seq_along(named_design(design)$position)) {
  .Call(C_design_columns, design, match(columns, design$position))
}

design_column <- function(design, column) drop(design_columns(design, column))

# Adds the columns of a matrix after the dense ones. They are laid out like the user's vectors.
append_dense <- function(design, x) {
  if (!is.null(design$kept)) x <- x[match(seq_len(design$source_rows), design$kept), , drop = FALSE]
  design$sources <- c(design$sources, list(x))
  design$tables <- c(design$tables, list(NULL))
  design$source <- c(design$source, rep(length(design$sources), ncol(x)))
  design$within <- c(design$within, seq_len(ncol(x)))
  design
}
