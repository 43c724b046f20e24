# Reads an Arrow data set in order, with little of it in memory at a time.

# Returns a function that gives the next batch of up to `size` rows as a data frame, or at the end
# NULL. The batch is copied to R's memory, so that Arrow's can be freed.
arrow_scan <- function(dataset, columns, size, most_uncollected = 1e6) {
  parts <- scan_parts(dataset, columns)
  reader <- NULL
  uncollected <- 0
  function() {
    old <- options(arrow.use_altrep = FALSE)
    on.exit(options(old))
    # R's collector does not see Arrow's memory, and would leave many row groups in it.
    if (uncollected > most_uncollected) {
      gc()
      uncollected <<- 0
    }
    while (is.null(batch <- if (!is.null(reader)) reader$read_next_batch())) {
      if (length(parts) == 0L) return(NULL)
      reader <<- batch_reader(parts[[1L]]$dataset, parts[[1L]]$columns, size)
      parts <<- parts[-1L]
    }
    uncollected <<- uncollected + batch$num_rows * length(columns)
    as.data.frame(batch)
  }
}

is_parquet <- function(dataset) {
  inherits(dataset, "FileSystemDataset") && dataset$format$type == "parquet"
}

# Without threads and buffering ahead, Arrow holds one row group of each open Parquet file.
batch_reader <- function(dataset, columns, size) {
  options <- if (is_parquet(if (inherits(dataset, "Dataset")) dataset else dataset$.data)) {
    arrow::FragmentScanOptions$create("parquet", use_buffered_stream = TRUE, pre_buffer = FALSE)
  }
  scanner <- arrow::Scanner$create(
    dataset, columns, use_threads = FALSE, batch_size = size, fragment_scan_options = options
  )
  scanner$ToRecordBatchReader()
}

# What to scan in turn: a list of a `dataset` and its `columns`. Arrow opens several files ahead, so
# each Parquet file becomes a data set of its own. A column that the file lacks, such as one by
# which the folders are partitioned, is constant in it, and is taken from the whole set's row.
scan_parts <- function(dataset, columns) {
  if (!is_parquet(dataset)) return(list(list(dataset = dataset, columns = columns)))
  parts <- lapply(dataset$files, function(path) {
    factory <- arrow::FileSystemDatasetFactory$create(
      dataset$filesystem, paths = path, format = dataset$format
    )
    file <- factory$Finish(dataset$schema)
    list(dataset = file, rows = file$num_rows, lacks = setdiff(columns, names(factory$Inspect())))
  })
  parts <- Filter(function(part) part$rows > 0, parts)
  rows <- vapply(parts, `[[`, 0, "rows")
  lacking <- unique(unlist(lapply(parts, `[[`, "lacks")))
  firsts <- if (length(lacking)) dataset[cumsum(rows) - rows + 1, lacking]
  Map(function(part, k) {
    part$columns <- lapply(stats::setNames(nm = columns), function(name) {
      if (!name %in% part$lacks) return(arrow::Expression$field_ref(name))
      arrow::Expression$scalar(arrow::Scalar$create(firsts[[name]][k]))
    })
    part
  }, parts, seq_along(parts))
}
