# Sources made of rows that are already coded: a sample, a fold, or shards gathered in memory.

# A source whose one part is a table that is already coded.
table_source <- function(table) {
  source <- frame_source(list(rows = table$design$rows))
  source$part$table <- table
  source
}

matrix_table <- function(x, table) {
  c(list(design = matrix_design(x)), table[intersect(c("y", "weights", "offset"), names(table))])
}

# All of a part's rows, or a systematic sample by the chances that `sampling$f(table, ...)` gives.
# Each row's weight is then divided by its chance.
part_sample <- function(part, sampling) {
  table <- part$table
  rows <- seq_len(table$design$rows)
  weights <- table$weights %||% rep(1, length(rows))
  if (!is.null(sampling)) {
    chances <- do.call(sampling$f, c(list(table), sampling$arguments))
    reached <- floor(cumsum(chances) + 0.5)
    rows <- findInterval(seq_len(reached[[length(reached)]]) - 0.5, reached) + 1L
    weights <- weights[rows] / chances[rows]
  }
  c(
    .Call(C_copy_rows, table$design, rows),
    list(y = take_rows(table$y, rows), weights = as.double(weights), offset = table$offset[rows])
  )
}

# One table with a copy of the rows of all the parts, which have so many `columns`.
gather_table <- function(source, columns, sampling = NULL) {
  parts <- source$map(part_sample, sampling)
  names <- c("dense", "counts", "index", "value", "y", "weights", "offset")
  rows <- if (length(parts) == 1L) parts[[1L]] else join_rows(parts, names)
  table <- matrix_table(rows$dense, rows)
  columns <- columns - ncol(rows$dense)
  if (columns > 0L) {
    check_limit(length(rows$index), "entries", "sparse entries")
    start <- c(0L, cumsum(rows$counts))
    table$design$sparse <- c(rows[c("index", "value")], list(start = start, columns = columns))
  }
  table
}
