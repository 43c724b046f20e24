# A logistic fit to a Parquet data set of 20,000,000 rows, streamed through Arrow.

arrow_rows <- 2e7
arrow_columns <- 7

# Each file is one row group of a million rows, which is as large as Arrow makes them by default.
write_parquet_files <- function(folder, rows = 1e6) {
  dir.create(folder)
  for (k in seq_len(arrow_rows / rows)) {
    data <- correlated_data(rows, arrow_columns, seed = k)
    file <- file.path(folder, sprintf("part-%02d.parquet", k))
    arrow::write_parquet(data.frame(data$x, y = data$y), file, use_dictionary = FALSE)
  }
}

fit_dataset <- function(folder) {
  dataset <- arrow::open_dataset(folder)
  memory <- peak_memory(time <- seconds(fit <- sirtr(y ~ ., dataset, family = binomial)))
  list(memory = memory, time = time, table = coef(summary(fit)))
}

fit_in_memory <- function(folder) {
  coef(sirtr(y ~ ., as.data.frame(arrow::open_dataset(folder)), family = binomial))
}

benchmark <- function(here) {
  if (!requireNamespace("arrow", quietly = TRUE)) return(list())
  folder <- tempfile()
  on.exit(unlink(folder, recursive = TRUE))
  write_parquet_files(folder)
  on_disk <- sum(file.size(list.files(folder, full.names = TRUE))) / 2^20
  in_memory <- arrow_rows * (8 * arrow_columns + 4) / 2^20
  own <- in_new_process(fit_dataset, folder)
  distance <- max(abs(own$table[, 1L] - in_new_process(fit_in_memory, folder)) / own$table[, 2L])
  list(
    fit = data.frame(
      rows = arrow_rows, columns = arrow_columns + 1, disk_mb = on_disk, table_mb = in_memory,
      peak_mb = own$memory, seconds = own$time
    ),
    targets = rbind(
      target("Parquet: standard errors from the fit in memory", distance, at_most = 0.05),
      target("Parquet: memory over the table's size", own$memory / in_memory, at_most = 0.25),
      target("Parquet: memory over the files' size", own$memory / on_disk, at_most = 0.25)
    )
  )
}
