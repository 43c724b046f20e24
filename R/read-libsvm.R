#' Read a LIBSVM file
#'
#' Each line is `label [qid:n] index:value ...`. Indices may come in any order, and `#` starts a
#' comment. The file may be compressed with gzip, bzip2 or xz, be in UTF-8 or UTF-16, and end its
#' lines in any way. The locale changes nothing. Anything else is an error that gives the line.
#'
#' A compressed file that is cut short or damaged is an error. To tell, a bzip2 file, or a gzip file
#' of several members, is copied to [tempdir()] while it is read.
#'
#' @section Limits:
#' 2,000,000,000 rows, 2^26 columns, 2^31 - 1 entries, 256 MiB in a line, 64 GiB after
#' decompression, and query ids up to 2^53.
#'
#' @param file The file's path.
#' @param n_features The number of columns. By default, the largest index. Give a test file its
#'   training file's: a narrower one is padded, and a wider one loses columns with a warning.
#' @param zero_based Whether the first column has index 0. It is never guessed.
#' @return A list: `x`, a `dgCMatrix`; `y`, the labels as numbers; and `qid`, the query ids, or
#'   `NULL` if no line has one.
#' @examples
#' file <- tempfile()
#' writeLines(c("+1 1:0.5 3:2", "-1 2:1 # a comment"), file)
#' read_libsvm(file, n_features = 4)
#' unlink(file)
#' @export
read_libsvm <- function(file, n_features = NULL, zero_based = FALSE) {
  n_features <- check_number(n_features, "n_features", "count")
  check_limit(n_features %||% 0, "columns", "columns in `n_features`")
  options <- list(zero_based = check_flag(zero_based, "zero_based"), most_columns = limits$columns)
  chunks <- parse_chunks(check_path(file), options)
  gather <- function(name) unlist(lapply(chunks, `[[`, name))
  y <- gather("label")
  if (length(y) == 0L) stop_sirtr("\"", file, "\" has no rows.")
  qid <- gather("qid")
  qid <- if (!all(is.na(qid))) replace(qid, is.na(qid), NA)
  list(x = chunks_as_matrix(chunks, length(y), n_features), y = y, qid = qid)
}

parse_chunks <- function(path, options) {
  chunks <- waiting <- list()
  lines <- rows <- entries <- 0
  read_chunks(path, function(bytes) {
    # The start of a long line waits here, so that it is not copied again with every chunk.
    lacks <- function(byte) length(grepRaw(byte, bytes, fixed = TRUE)) == 0L
    if (lacks("\n") && lacks("\r")) {
      waiting[[length(waiting) + 1L]] <<- bytes
      what <- c("bytes in line ", count_text(lines + 1))
      return(check_limit(sum(lengths(waiting)), "line_bytes", what))
    }
    chunk <- .Call(C_parse_libsvm, as.raw(unlist(waiting)), bytes, options)
    lines <<- lines + chunk$lines
    if (chunk$fault > 0L) stop_libsvm(chunk, lines, path)
    check_limit(rows <<- rows + length(chunk$label), "rows", "rows")
    check_limit(entries <<- entries + length(chunk$index), "entries", "entries")
    waiting <<- list(chunk$rest)
    if (length(chunk$label)) chunks[[length(chunks) + 1L]] <<- chunk[names(chunk) != "rest"]
  })
  chunks
}

# The faults are in the order of libsvm_fault, in src/data/libsvm.h.
stop_libsvm <- function(chunk, line, path) {
  token <- sub("[ \t\r\n].*", "", printable(chunk$rest %||% raw()))
  fault <- switch(chunk$fault,
    "is not a numeric label",
    "is not `index:value`",
    "does not have a finite number as its value",
    "is not `qid:` and a whole number",
    "has index 0. If indices start at 0, use `zero_based = TRUE`",
    c("has an index past the limit of ", count_text(limits$columns), " columns"),
    c("has a query id past the limit of ", count_text(2^53), ", the largest that is kept exactly")
  )
  hint <- if (grepl(",", token, fixed = TRUE)) ". Numbers need a decimal point, not a comma"
  text <- c("\"", token, "\" ", fault, hint)
  if (is.null(fault)) text <- c("index ", chunk$duplicate, " is a duplicate")
  stop_sirtr("Line ", format(line, scientific = FALSE), " of \"", path, "\": ", text, ".")
}

# The file's rows are the compressed columns of the transpose, so compressing its rows gives ours.
chunks_as_matrix <- function(chunks, rows, n_features) {
  found <- max(vapply(chunks, `[[`, 0L, "columns"))
  width <- as.integer(n_features %||% found)
  sources <- lapply(chunks, function(chunk) {
    list(
      start = c(0L, cumsum(chunk$lengths)), index = chunk$index,
      value = chunk$value %||% rep(1, length(chunk$index)), within = seq_along(chunk$lengths)
    )
  })
  x <- .Call(C_compress_rows, list(rows = max(found, width)), sources)
  if (found > width) {
    kept <- seq_len(x$start[[width + 1L]])
    warn_sirtr(
      "Dropped ", count_text(length(x$index) - length(kept)), " entries in columns past ",
      "`n_features` = ", width, ". The file has ", found, " columns."
    )
    x <- list(start = x$start[seq_len(width + 1L)], index = x$index[kept], value = x$value[kept])
  }
  methods::initialize(
    Matrix::sparseMatrix(1L, 1L, x = 0, dims = 1:2), # for its class alone
    p = x$start, i = x$index, x = x$value %||% rep(1, length(x$index)), Dim = c(rows, width)
  )
}
