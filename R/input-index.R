# Numbers the distinct values of any column, or the cells of several, without making a label for
# each. An index has a code for each row, which is NA for a missing value, and a table of `levels`:
# a list with a vector for each column, which gives its value at each code. A code may have no rows.

# Whole numbers that lie close together are their own codes, and need no hashing.
index_values <- function(x) {
  if (is.factor(x)) return(list(codes = x, levels = list(levels(x))))
  ends <- if (is.numeric(x) && !is.object(x)) .Call(C_whole_range, x)
  room <- length(x) + 1e4
  if (length(ends) && diff(ends) < room) {
    shift <- if (ends[[1L]] >= 1 && ends[[2L]] <= room) 0L else as.integer(ends[[1L]] - 1)
    codes <- if (shift == 0L) as.integer(x) else as.integer(x) - shift
    return(list(codes = codes, levels = list((shift + 1L):as.integer(ends[[2L]]))))
  }
  values <- x[!duplicated(unclass(x)) & !is.na(x)]
  list(codes = match(unclass(x), unclass(values)), levels = list(unname(values)))
}

index_cells <- function(columns) Reduce(cross_indices, lapply(columns, index_values))

cross_indices <- function(a, b) {
  size <- as.double(level_count(b$levels))
  cells <- index_values((as.integer(a$codes) - 1) * size + as.integer(b$codes))
  before <- cells$levels[[1L]] - 1
  first <- pick_levels(a$levels, before %/% size + 1)
  list(codes = cells$codes, levels = c(first, pick_levels(b$levels, before %% size + 1)))
}

level_count <- function(levels) length(levels[[1L]])

pick_levels <- function(levels, picked) {
  if (is.logical(picked) && all(picked)) levels else lapply(levels, `[`, picked)
}

# How many of the rows in `row_index` have each code.
code_counts <- function(index, row_index = list(rows = length(index$codes))) {
  .Call(C_count_codes, index$codes, row_index, level_count(index$levels))
}

# A column that is text on one side and not on the other is compared as text.
comparable <- function(x, other) if (is.character(other)) as.character(x) else x

# Where each level of one table stands in another, or NA.
match_levels <- function(levels, table) {
  if (identical(levels, table)) return(seq_len(level_count(table)))
  wanted <- Map(function(x, other) unclass(comparable(x, other)), levels, table)
  table <- Map(function(x, other) unclass(comparable(x, other)), table, levels)
  key <- wanted[[1L]]
  known <- table[[1L]]
  for (k in seq_along(table)[-1L]) {
    pair <- function(a, b) match(a, known) * (length(known) + 1) + match(b, table[[k]])
    key <- pair(key, wanted[[k]])
    known <- pair(known, table[[k]])
  }
  match(key, known)
}

append_levels <- function(a, b) Map(function(x, y) c(comparable(x, y), comparable(y, x)), a, b)

# As fixest names them. Numbers keep all their digits, so that no two share a name.
level_labels <- function(levels, sep = "_") {
  text <- function(x) {
    if (is.object(x) || !is.numeric(x)) return(as.character(x))
    short <- sprintf("%.15g", x)
    ifelse(as.double(short) == x, short, sprintf("%.17g", x))
  }
  do.call(paste, c(unname(lapply(levels, text)), sep = sep))
}

# The least and the greatest of `values` at each code, over the rows in `row_index`, as the rows of
# a matrix. There is a value for each of those rows, and a missing one is passed over.
code_ranges <- function(index, values, row_index) {
  .Call(C_level_ranges, index$codes, values, row_index, level_count(index$levels))
}

# Widens the `ranges` of some levels by those of others, which stand `at` these places or past them.
merge_ranges <- function(ranges, more, at) {
  if (ncol(ranges) == 0L && !is.unsorted(at) && length(at) == max(0L, at)) return(more)
  ranges <- cbind(ranges, matrix(rep(c(Inf, -Inf), max(0L, at - ncol(ranges))), 2L))
  ranges[, at] <- rbind(pmin(ranges[1L, at], more[1L, ]), pmax(ranges[2L, at], more[2L, ]))
  ranges
}
