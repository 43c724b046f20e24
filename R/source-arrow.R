# Arrow's tables and data sets as data; see ?`sirtr-formats`.

# A table is in memory already, and becomes a data frame. A data set, or a query of one, becomes
# shards. Anything else is returned as it is.
from_arrow <- function(data, streamed = TRUE) {
  if (!inherits(data, c("ArrowObject", "arrow_dplyr_query"))) return(data)
  if (inherits(data, c("ArrowTabular", "RecordBatchReader"))) return(as.data.frame(data))
  if (inherits(data, "arrow_dplyr_query")) {
    base <- data
    while (inherits(base, "arrow_dplyr_query")) base <- base$.data
    if (!inherits(base, "Dataset")) return(as.data.frame(data))
    check_streamed_query(data)
  } else if (!inherits(data, "Dataset")) {
    stop_argument("data", "an Arrow Table, Dataset or query", data)
  }
  if (!streamed) stop_sirtr("An Arrow Dataset needs a formula, as in `sirtr(y ~ ., dataset)`.")
  arrow_shards(data, explain_error(nrow(data), "Cannot count the data set's rows: "), names(data))
}

# Only a query that acts row by row gives its rows in the same order each time.
check_streamed_query <- function(query) {
  others <- unclass(query)[c("arrange_vars", "aggregations", "join", "union_all", "head", "tail")]
  if (inherits(query$.data, "Dataset") && all(lengths(others) == 0L)) return(invisible())
  stop_sirtr(
    "A query of a data set can be streamed only if it filters, selects and mutates. ",
    "For any other, call `dplyr::compute()` or `arrow::write_dataset()` first."
  )
}

# Each shard is a run of rows. `select` describes the same rows with other columns.
arrow_shards <- function(dataset, rows, columns) {
  force(rows)
  size <- max(1, floor(threshold("most_chunk_cells") / length(columns)))
  ends <- pmin(seq_len(max(1, ceiling(rows / size))) * size, rows)
  sources <- Map(c, c(0, ends[-length(ends)]), ends)
  names(sources) <- paste("rows to", count_text(ends))
  shards <- sirtr_shards(sources, row_stream(dataset, columns, size))
  shards$select <- function(wanted) {
    wanted <- if ("." %in% wanted) names(dataset) else intersect(names(dataset), wanted)
    arrow_shards(dataset, rows, if (length(wanted)) wanted else names(dataset)[[1L]])
  }
  shards
}

# The shards, reading no more than `columns` if they can be told so. A dot stands for all.
only_columns <- function(shards, columns) {
  if (is.null(shards[["select"]])) shards else shards$select(columns)
}

# Returns a function of c(from, to) that gives the rows after `from`, up to `to`, as a data frame.
# Runs that follow one another come from one scan. Any earlier run starts a new scan.
row_stream <- function(dataset, columns, size) {
  next_rows <- rest <- NULL
  done <- Inf # The rows of the scan that precede the `rest` of its latest batch.
  function(run) {
    if (run[[1L]] < done) {
      next_rows <<- arrow_scan(dataset, columns, size)
      rest <<- NULL
      done <<- 0
    }
    pieces <- list()
    while (done < run[[2L]]) {
      rows <- rest %||% next_rows() %||% stop_sirtr("The data set has lost rows.")
      places <- done + seq_len(nrow(rows))
      rest <<- some_rows(rows, places > run[[2L]])
      done <<- min(done + nrow(rows), run[[2L]])
      pieces <- c(pieces, list(some_rows(rows, places > run[[1L]] & places <= run[[2L]])))
    }
    bind_rows(compact(pieces))
  }
}

some_rows <- function(table, kept) {
  if (all(kept) && length(kept)) return(table)
  if (any(kept)) as_data_frame(lapply(table, take_rows, which(kept)))
}
