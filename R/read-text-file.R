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

# The value of `expr`, whose first warning or error means that the file cannot be read.
reading <- function(path, expr) {
  result <- attempt(expr)
  if (!inherits(result, "condition")) return(result)
  stop_sirtr("Cannot read \"", path, "\": ", conditionMessage(result))
}

# Calls use(chunk) on each chunk in turn. The text always ends with a line feed.
read_chunks <- function(path, use, chunk_bytes = 2^20) {
  force(path)
  start <- reading(path, readBin(path, "raw", 8L))
  kind <- c(names(Filter(function(x) starts_with(start, x), signatures)), "plain")[[1L]]
  if (kind %in% c("zip", "zstd")) stop_sirtr("\"", path, "\" is a ", kind, " file. Unpack it.")
  decode <- NULL
  total <- 0
  take <- function(bytes) {
    check_limit(total <<- total + length(bytes), "file_bytes", "bytes in the file")
    decode <<- decode %||% text_decoder(bytes)
    use(decode(bytes))
  }
  whole <- if (kind == "bz2") {
    read_sealed(path, bzfile, take, chunk_bytes)
  } else {
    open <- if (kind == "plain") function(...) file(..., raw = TRUE) else gzfile
    each_chunk(path, open(path, "rb"), take, chunk_bytes)
    kind != "gz" || gzip_states(path, total) || read_sealed(path, gzfile, identity, chunk_bytes)
  }
  if (!whole) stop_sirtr("\"", path, "\" is cut short or damaged: its compressed data end early.")
  use(charToRaw("\n"))
}

each_chunk <- function(path, connection, use, chunk_bytes) {
  connection <- reading(path, connection)
  on.exit(close(connection))
  while (length(bytes <- reading(path, readBin(connection, "raw", chunk_bytes))) > 0L) use(bytes)
}

# R stops without complaint where a gzip or bzip2 file is cut or damaged. So this reads a copy with
# one more member, the seal, which R reaches only if all before it was whole. It says whether R did.
read_sealed <- function(path, open, use, chunk_bytes) {
  seal <- charToRaw("This member marks the end of the archive.")
  copy <- tempfile()
  on.exit(unlink(copy))
  reading(path, {
    if (!file.copy(path, copy, copy.mode = FALSE)) stop("tempdir() has no room for a copy.")
    member <- open(copy, "ab")
    writeBin(seal, member)
    close(member)
  })
  # The seal may straddle the last two chunks, so those wait.
  older <- newer <- raw()
  each_chunk(path, open(copy, "rb"), chunk_bytes = chunk_bytes, function(bytes) {
    if (length(older)) use(older)
    older <<- newer
    newer <<- bytes
  })
  rest <- c(older, newer)
  if (!identical(utils::tail(rest, length(seal)), seal)) return(FALSE)
  if (length(rest) > length(seal)) use(utils::head(rest, -length(seal)))
  TRUE
}

# Whether a gzip file is one whole member of `total` bytes, which ends with that length. Zeros may
# pad it, as they do on a tape.
gzip_states <- function(path, total, padding = 2^16) {
  connection <- file(path, "rb", raw = TRUE)
  on.exit(close(connection))
  seek(connection, max(0, file.size(path) - padding))
  end <- readBin(connection, "raw", padding)
  stated <- as.raw(total %/% 256^(0:3) %% 256)
  trimmed <- function(bytes) bytes[seq_len(max(0L, which(bytes != 0)))]
  zeros <- length(end) - length(trimmed(end))
  stated <- trimmed(stated)
  length(stated) > 0L && zeros >= 4L - length(stated) &&
    identical(utils::tail(trimmed(end), length(stated)), stated)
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

# Bytes as text that is safe to show.
printable <- function(bytes) {
  odd <- (bytes < 0x20 & !bytes %in% charToRaw("\t\r\n")) | bytes > 0x7e
  rawToChar(replace(bytes, odd, charToRaw("?")))
}
