read_bytes <- function(bytes, ..., open = file, name = "data") {
  path <- file.path(withr::local_tempdir(), name)
  connection <- open(path, "wb")
  writeBin(if (is.character(bytes)) charToRaw(bytes) else bytes, connection)
  close(connection)
  read_libsvm(path, ...)
}

clean <- "1 1:0.5 3:-2\n-1\n1 2:1e3\n"
expected <- list(x = as_sparse(rbind(c(0.5, 0, -2), 0, c(0, 1000, 0))), y = c(1, -1, 1), qid = NULL)
encoded <- function(text, to) iconv(text, "UTF-8", to, toRaw = TRUE)[[1]]

test_that("every ordinary spelling gives the same result", {
  spellings <- c(
    list(
      clean, gsub("\n", "\r\n", clean), gsub("\n", "\r", clean), gsub(" ", " \t ", clean),
      "\n\n+1 3:-2.0 1:.5 \n  \n-1.0 # caf\u00e9 4:1\n# note\n1.0 2:+1E+3", paste0("\ufeff", clean)
    ),
    lapply(c("UTF-16LE", "UTF-16BE", "UTF-32LE"), function(to) {
      encoded(paste0("\ufeff#\u010a 1\n", clean), to)
    }),
    lapply(c("UTF-16LE", "UTF-16BE"), encoded, text = clean)
  )
  for (bytes in spellings) expect_identical(read_bytes(bytes), expected)
  for (open in c(gzfile, bzfile, xzfile)) expect_identical(read_bytes(clean, open = open), expected)
  expect_identical(read_bytes(clean, name = "two words {x}"), expected)
  expect_identical(read_bytes("1 qid:7 1:1\n2 1:1\n")$qid, c(7, NA))
  skip_if_not(l10n_info()[["UTF-8"]])
  expect_identical(read_bytes(clean, name = "caf\u00e9"), expected)
})

test_that("the index base is never guessed, and the width can be set", {
  expect_refusal(read_bytes("1 1:1\n1 0:1"), "Line 2.*zero_based")
  expect_identical(read_bytes("1 0:0.5 2:-2\n-1\n1 1:1e3", zero_based = TRUE), expected)
  expect_identical(read_bytes(clean, n_features = 5)$x, cbind(expected$x, 0, 0))
  expect_warning(narrow <- read_bytes(clean, n_features = 2), "n_features", class = "sirtr_warning")
  expect_identical(narrow$x, expected$x[, 1:2])
})

test_that("a fault is an error with its line", {
  faults <- c(
    "1 2:1 1:1 2:3" = "index 2 is a duplicate",
    "1 2:" = "\"2:\"", "1 :2" = "\":2\"", "1 2" = "\"2\"",
    "1 2:1,5" = "comma", "1 99999999999999999999:1" = "limit", "1 -1:1" = "-1:1", "x 1:1" = "label",
    "1 1:nan" = "finite", "1 1:1e999" = "finite", "1 qid:x" = "qid", "1 1:1:1" = "1:1:1"
  )
  for (line in names(faults)) {
    expect_refusal(read_bytes(paste0("1 1:1\r\n\r\n", line)), paste0("Line 3 .*", faults[[line]]))
  }
  expect_refusal(read_bytes(as.raw(c(0x31, 0x20, 0xff, 0x31, 0, 0x31))), "Line 1")
  expect_refusal(read_bytes("# nothing\n"), "no rows")
  expect_refusal(read_bytes(raw()), "no rows")
  expect_refusal(read_bytes("PK\003\004"), "zip")
  expect_refusal(read_libsvm(tempfile()), "no file")
  expect_refusal(read_bytes(clean, n_features = 1e9), "Too many columns")
})

test_that("random matrices survive the round trip exactly, across chunks and in a long line", {
  set.seed(1)
  draw <- function(n) rnorm(n) * 10^sample(-30:30, n, TRUE)
  for (shape in list(c(9000, 40), c(2, 2e5))) {
    x <- Matrix::rsparsematrix(shape[1], shape[2], 0.4, rand.x = draw)
    entries <- Matrix::summary(x)[sample(length(x@x)), ]
    rows <- split(sprintf("%d:%.17g", entries$j, entries$x), factor(entries$i, seq_len(nrow(x))))
    rows <- vapply(rows, paste, "", collapse = " ")
    text <- paste0(seq_along(rows), " ", rows, "\r\n", collapse = "")
    expect_identical(read_bytes(text, n_features = ncol(x))$x, x)
    expect_refusal(read_bytes(paste0(text, "oops")), paste("Line", nrow(x) + 1))
  }
})

test_that("a compressed file that is cut short is refused", {
  path <- withr::local_tempfile()
  for (open in c(gzfile, bzfile, xzfile)) {
    connection <- open(path, "w")
    writeLines(paste0("1 1:", 1:50000), connection)
    close(connection)
    bytes <- readBin(path, "raw", 1e7)
    expect_length(read_bytes(c(bytes, bytes))$y, 1e5)
    expect_refusal(read_bytes(head(bytes, -500)), "cut short|Cannot read")
  }
})

test_that("the locale changes nothing", {
  old <- Sys.getlocale("LC_NUMERIC")
  skip_if_not(nzchar(suppressWarnings(Sys.setlocale("LC_NUMERIC", "de_DE.UTF-8"))))
  result <- try(read_bytes("1 1:0.12345678901234567890123 2:1.5"))
  suppressWarnings(Sys.setlocale("LC_NUMERIC", old))
  expect_equal(result$x@x, c(0.123456789012345678, 1.5), tolerance = 1e-15)
})

test_that("an archive of several members is read whole, and a damaged one is refused", {
  file <- withr::local_tempfile()
  set.seed(1)
  lines <- paste0(1:600, " 1:", sample(1e6, 600), "\n")
  for (open in c(gzfile, bzfile)) {
    unlink(file)
    for (text in list(lines[1:300], "", lines[301:600], "601 2:1")) {
      connection <- open(file, "ab")
      cat(text, file = connection, sep = "")
      close(connection)
    }
    expect_identical(read_libsvm(file)$y, as.double(1:601))
    bytes <- readBin(file, "raw", 1e6)
    for (at in c(30, round(length(bytes) * c(0.3, 0.6, 0.9)), length(bytes) - 12)) {
      for (spoilt in list(replace(bytes, at, xor(bytes[at], as.raw(4))), bytes[1:at])) {
        writeBin(spoilt, file)
        expect_error(read_libsvm(file), class = "sirtr_error")
      }
    }
  }
})

test_that("a query id that a double cannot keep is refused with the limit", {
  file <- withr::local_tempfile(lines = "1 qid:9007199254740992 1:1")
  expect_identical(read_libsvm(file)$qid, 2^53)
  writeLines("1 qid:9007199254740993 1:1", file)
  expect_refusal(read_libsvm(file), "limit of 9,007,199,254,740,992")
})
