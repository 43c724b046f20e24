# Readers for the public data sets, from the folder that SIRTR_DATA_DIR names. The paper's
# reproduction, the benchmarks and the real-data tests share them.

data_path <- function(...) file.path(Sys.getenv("SIRTR_DATA_DIR"), ...)

read_idx <- function(path) {
  connection <- gzfile(path, "rb")
  on.exit(close(connection))
  rank <- as.integer(readBin(connection, "raw", 4L)[[4L]])
  size <- readBin(connection, "integer", rank, endian = "big")
  values <- as.integer(readBin(connection, "raw", prod(size)))
  if (rank == 1L) values else matrix(values / 255, size[[1L]], byrow = TRUE)
}

# `part` is "train" or "t10k".
read_images <- function(folder, part) {
  file <- function(kind) list.files(folder, paste0("^", part, "-", kind), full.names = TRUE)[[1L]]
  list(x = read_idx(file("images")), y = read_idx(file("labels")))
}

read_covtype <- function(file) {
  data <- get(load(data_path(file)))
  list(x = data$x, y = as.vector(data$y))
}

# A data frame whose response is `y`.
read_table <- function(name) {
  csv <- function(file, ...) utils::read.csv(data_path(file), stringsAsFactors = TRUE, ...)
  table <- switch(name,
    german.numer = with(sirtr::read_libsvm(data_path(name)), data.frame(as.matrix(x), factor(y))),
    `winequality-red` = csv("winequality-red.csv", header = FALSE),
    ccpp = csv("ccpp.csv", fileEncoding = "UTF-8-BOM"),
    cal_housing = csv("cal_housing.data.xz", header = FALSE),
    magic04 = csv("magic04.data.xz", header = FALSE),
    adult = csv("adult-train.csv.xz", header = FALSE, strip.white = TRUE),
    bank = csv("bank-additional-full.csv.xz", sep = ";")
  )
  stats::setNames(table, c(names(table)[-ncol(table)], "y"))
}

to_unit_range <- function(x) {
  x <- as.matrix(x)
  low <- apply(x, 2L, min)
  span <- apply(x, 2L, max) - low
  sweep(sweep(x, 2L, low), 2L, ifelse(span > 0, span, 1), "/")
}

# The air data as the paper prepares them: scaled over all the rows, and split in time.
air_split <- function(air = sirtr::air_quality()) {
  scaled <- data.frame(to_unit_range(air[names(air) != "time"]))
  list(train = scaled[1:6294, ], test = scaled[-(1:6294), ])
}
