# Reads the air-quality table however a spreadsheet saved it. What is known of the data (the range
# of each column, and the dates of the campaign) settles what the spelling leaves open.

air_columns <- data.frame(
  name = c("co", "nmhc", "nox", "no2", "o3", "temperature", "humidity", "benzene"),
  heading = c(
    "PT08.S1(CO)", "PT08.S2(NMHC)", "PT08.S3(NOx)", "PT08.S4(NO2)", "PT08.S5(O3)", "T", "RH",
    "C6H6(GT)"
  ),
  low = c(rep(100, 5L), -30, 0, 0),
  high = c(rep(5000, 5L), 60, 100, 100)
)

read_air_quality <- function(path) {
  cells <- read_cells(path, c("Date", "Time", air_columns$heading))
  refuse <- function(heading, failed, why) {
    row <- which(failed)[[1L]]
    stop_sirtr(
      "Line ", cells$line[[row]], " of \"", path, "\": `", heading, "` is \"",
      cells[[heading]][[row]], "\", ", why, "."
    )
  }
  numbers <- Map(function(heading, low, high) {
    values <- air_numbers(cells[[heading]], thousands = low >= 100)
    wrong <- is.nan(values) | (!is.na(values) & (values < low | values > high))
    if (any(wrong)) refuse(heading, wrong, c("not a number from ", low, " to ", high))
    values
  }, air_columns$heading, air_columns$low, air_columns$high)

  seconds <- air_clock(cells$Time)
  if (anyNA(seconds)) refuse("Time", is.na(seconds), "not a time of day")
  time <- air_times(cells$Date, seconds, function(failed, why) refuse("Date", failed, why))
  if (anyDuplicated(time)) refuse("Time", duplicated(time), "which repeats an earlier line's time")
  air <- data.frame(time, stats::setNames(numbers, air_columns$name))[order(time), ]
  `rownames<-`(air[!is.na(air$benzene), ], NULL)
}

# The named columns as text, with each row's `line`. Titles above the heading and empty rows go.
read_cells <- function(path, headings, most_bytes = 2^25) {
  text <- character()
  read_chunks(path, function(bytes) {
    text <<- c(text, printable(bytes))
    if (sum(nchar(text)) > most_bytes) stop_sirtr("\"", path, "\" is too large for these data.")
  })
  lines <- strsplit(gsub("\r+\n?", "\n", paste(text, collapse = "")), "\n", fixed = TRUE)[[1L]]
  key <- function(x) tolower(gsub("[^[:alnum:]]", "", x))
  keys <- key(lines)
  top <- grep("pt08s1", keys, fixed = TRUE)[1L]
  if (is.na(top)) stop_sirtr("\"", path, "\" has no heading with `PT08.S1(CO)` in it.")
  marks <- c(";", ",", "\t", "|")
  counts <- lengths(lapply(marks, grepRaw, lines[[top]], fixed = TRUE, all = TRUE))
  mark <- marks[[which.max(counts)]]
  split <- function(line) {
    unpaired <- function(w) stop_sirtr("Line ", line, " of \"", path, "\" has an open quote.")
    withCallingHandlers(
      scan(
        text = lines[[line]], what = "", sep = mark, quote = "\"", quiet = TRUE, na.strings = NULL
      ),
      warning = unpaired
    )
  }
  heading <- key(split(top))
  at <- match(key(headings), heading)
  if (anyNA(at)) stop_sirtr("\"", path, "\" lacks the column ", enumerate(headings[is.na(at)]), ".")

  filled <- which(seq_along(lines) > top & nzchar(keys) & keys != keys[[top]])
  if (length(filled) == 0L) stop_sirtr("\"", path, "\" has no rows.")
  width <- max(which(nzchar(heading)))
  cells <- vapply(filled, function(line) {
    row <- split(line)
    if (length(row) < max(at) || any(grepl("[0-9]", row[-seq_len(width)]))) {
      stop_sirtr("Line ", line, " of \"", path, "\" has ", length(row), " fields, not ", width, ".")
    }
    row[at]
  }, headings)
  cells[] <- trimws(cells)
  c(stats::setNames(asplit(cells, 1L), headings), list(line = filled))
}

# NA where a value is missing, and NaN where it is not a number.
air_numbers <- function(text, thousands) {
  # By now a no-break space is a question mark for each of its bytes.
  if (thousands) text <- sub("^([1-9])(?:[.,' ]|[?]{1,3})([0-9]{3})($|[.,])", "\\1\\2\\3", text)
  plain <- grepl("^[-+]?[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)?$", text)
  values <- rep(NaN, length(text))
  values[plain] <- as.double(chartr(",", ".", text[plain]))
  absent <- toupper(text) %in% c("", "NA", "N/A", "#N/A", "NAN", "NULL") | values %in% -200
  replace(values, absent, NA)
}

# A column of whole numbers for each group in the pattern; NA where it does not match.
match_numbers <- function(pattern, text, groups) {
  found <- regmatches(text, regexec(pattern, text, perl = TRUE))
  t(vapply(found, function(parts) as.integer(parts[1L + seq_len(groups)]), integer(groups)))
}

air_clock <- function(text) {
  text <- tolower(text)
  parts <- match_numbers("^(\\d\\d?)[.:](\\d\\d)(?:[.:](\\d\\d))? ?(?:[ap]m)?$", text, 3L)
  parts[is.na(parts[, 3L]), 3L] <- 0L
  twelve <- endsWith(text, "m")
  parts[twelve, 1L] <- parts[twelve, 1L] %% 12L + 12L * endsWith(text[twelve], "pm")
  valid <- parts[, 1L] < 24L & parts[, 2L] < 60L & parts[, 3L] < 60L
  ifelse(valid, drop(parts %*% c(3600, 60, 1)), NA)
}

# Tries each order of day, month and year. A wrong one leaves the campaign, or scatters the hours.
air_times <- function(text, seconds, refuse) {
  text <- sub("[ T]0?0:00(:00)?Z?$", "", text)
  for (month in 1:12) {
    text <- sub(paste0(month.abb[[month]], "[a-z]*"), month, text, ignore.case = TRUE)
  }
  parts <- match_numbers("^(\\d{1,4})\\D{1,2}(\\d\\d?)\\D{1,2}(\\d{1,4})$", text, 3L)
  readings <- unique(lapply(list(c(3L, 2L, 1L), c(3L, 1L, 2L), 1:3), function(order) {
    year <- parts[, order[[1L]]]
    days <- ISOdate(year + 2000L * (year < 100L), parts[, order[[2L]]], parts[, order[[3L]]], 0L)
    outside <- days < ISOdate(2004L, 3L, 10L, 0L) | days > ISOdate(2005L, 4L, 4L, 0L)
    replace(days, outside, NA) + seconds
  }))
  gaps <- vapply(readings, function(time) sum(is.na(time)), 0L)
  if (min(gaps) > 0L) {
    refuse(is.na(readings[[which.min(gaps)]]), "not a day from 2004-03-10 to 2005-04-04")
  }
  readings <- readings[gaps == 0L]
  spans <- vapply(readings, function(time) diff(range(as.double(time))), 0)
  if (sum(spans == min(spans)) > 1L) refuse(TRUE, "which could be either way round: use 2004-03-10")
  .POSIXct(as.double(readings[[which.min(spans)]]), "UTC")
}
