# Reads a text file in chunks of bytes, whatever its compression and encoding. Only ASCII is kept
# exactly, which is all that a file of numbers needs.

starts_with <- function(bytes, prefix) {
  length(bytes) >= length(prefix) && all(bytes[seq_along(prefix)] == as.raw(prefix))
}

signatures <- list(
  gz = c(0x1f, 0x8b), bz2 = c(0x42, 0x5a, 0x68), xz = c(0xfd, 0x37, 0x7a, 0x58, 0x5a),
  zip = c(0x50, 0x4b, 0x03, 0x04), zstd = c(0x28, 0xb5, 0x2f, 0xfd)
)

# The value, or the first warning or error. file() warns before it has freed a connection that it
# cannot open, so leaving at the warning would leak that connection.
attempt <- function(expr) {
  first <- NULL
  note <- function(condition) {
    first <<- first %||% condition
    tryInvokeRestart("muffleWarning")
  }
  value <- tryCatch(withCallingHandlers(expr, warning = note), error = function(e) first %||% e)
  first %||% value
}

# Calls use(chunk) on each chunk in turn. The text always ends with a line feed.
read_chunks <- function(path, use, chunk_bytes = 2^20) {
  force(path)
  fail <- function(e) stop_sirtr("Cannot read \"", path, "\": ", conditionMessage(e))
  insist <- function(expr) {
    result <- attempt(expr)
    if (inherits(result, "condition")) fail(result) else result
  }
  start <- insist(readBin(path, "raw", 8L))
  kind <- c(names(Filter(function(x) starts_with(start, x), signatures)), "plain")[[1L]]
  if (kind %in% c("zip", "zstd")) stop_sirtr("\"", path, "\" is a ", kind, " file. Unpack it.")
  connection <- insist(if (kind == "plain") file(path, "rb", raw = TRUE) else gzfile(path, "rb"))
  on.exit(close(connection))

  decode <- NULL
  total <- 0
  last <- raw()
  while (length(bytes <- insist(readBin(connection, "raw", chunk_bytes))) > 0L) {
    total <- total + length(bytes)
    check_limit(total, "file_bytes", "bytes in the file")
    decode <- decode %||% text_decoder(bytes)
    bytes <- decode(bytes)
    last <- bytes[length(bytes)]
    use(bytes)
  }
  if (!is_whole_archive(path, kind, total, identical(last, charToRaw("\n")))) {
    stop_sirtr("\"", path, "\" is cut short: its compressed data end early.")
  }
  use(charToRaw("\n"))
}

# Returns a function that turns each chunk into single bytes, and drops a byte-order mark. Without a
# mark, UTF-16 and UTF-32 show in the zeros around the first characters.
text_decoder <- function(first) {
  marks <- list(
    c(0xef, 0xbb, 0xbf), c(0xff, 0xfe, 0, 0), c(0, 0, 0xfe, 0xff), c(0xff, 0xfe), c(0xfe, 0xff)
  )
  skip <- c(lengths(Filter(function(mark) starts_with(first, mark), marks)), 0L)[[1L]]
  used <- first[skip + seq_len(min(4L, length(first) - skip))] != 0
  width <- if (sum(used) == 1L && length(used) == 4L) 4L else if (!all(used)) 2L else 1L
  low <- which.max(used[seq_len(width)])
  function(bytes) {
    if (skip > 0L) bytes <- bytes[-seq_len(skip)]
    skip <<- 0L
    if (width == 1L || !any(used)) return(bytes)
    units <- matrix(bytes[seq_len(length(bytes) %/% width * width)], width)
    replace(units[low, ], colSums(units[-low, , drop = FALSE] != 0) > 0, charToRaw("?"))
  }
}

# R reads a cut gzip or bzip2 file without complaint. A whole gzip file ends with the length of its
# last member, and a whole bzip2 file with a 48-bit mark, a checksum and up to 7 bits of padding.
is_whole_archive <- function(path, kind, total, ends_line) {
  if (!kind %in% c("gz", "bz2")) return(TRUE)
  connection <- file(path, "rb", raw = TRUE)
  on.exit(close(connection))
  seek(connection, max(0, file.size(path) - 11))
  end <- readBin(connection, "raw", 11L)
  if (kind == "gz") {
    stated <- sum(as.double(utils::tail(end, 4L)) * 256^(0:3))
    return(stated == total %% 2^32 || (stated < total && ends_line))
  }
  bits <- function(bytes) paste(rev(as.integer(rawToBits(rev(bytes)))), collapse = "")
  grepl(bits(as.raw(c(0x17, 0x72, 0x45, 0x38, 0x50, 0x90))), bits(end), fixed = TRUE)
}

# Bytes as text that is safe to show.
printable <- function(bytes) {
  odd <- (bytes < 0x20 & !bytes %in% charToRaw("\t\r\n")) | bytes > 0x7e
  rawToChar(replace(bytes, odd, charToRaw("?")))
}
