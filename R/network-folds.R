# Chooses the rows that each member of an automatic network holds out. A unit is a set of rows that
# are held out together: one of the user's groups, or the copies of one row. Only rows that have
# weight take part, and the rows below are counted among those.

most_held_out_rows <- 5000L

# With fewer distinct rows than this, the data are the cells of a table and not copies of a sample.
least_distinct_rows <- 20L

as_codes <- function(x) match(x, unique(x))

# Numbers the distinct pairs of two vectors of codes.
pair_codes <- function(a, b) as_codes(a + as.double(max(a)) * (b - 1))

# Calls visit() on each column of each variable, for as long as it returns TRUE, and says whether it
# always did. A sparse matrix counts as one column: its product with a fixed irregular vector.
every_column <- function(variables, rows, visit) {
  for (x in variables) {
    if (isS4(x)) x <- as.vector(x %*% (2 + sin(seq_len(ncol(x)))))
    for (j in seq_len(NCOL(x))) {
      if (!visit(if (is.matrix(x)) x[rows, j] else .subset(x, rows))) return(FALSE)
    }
  }
  TRUE
}

# Numbers the distinct rows, and gives the log of the `chance` that a row would be drawn if the
# columns were independent. NULL as soon as all the rows differ.
row_patterns <- function(variables, rows) {
  codes <- 1L
  chance <- 0
  tied <- every_column(variables, rows, function(x) {
    if (!anyDuplicated(x)) return(FALSE)
    own <- as_codes(x)
    codes <<- pair_codes(own, codes)
    chance <<- chance + log(tabulate(own) / length(own))[own]
    max(codes) < length(codes)
  })
  if (tied) list(codes = codes, chance = chance)
}

# A unit for each row, or NULL if no row is a copy. Discrete data repeat rows by chance, and so will
# new data. To hold those out together would take one response away from its cell, and bias the fit
# against it. So identical rows count as copies in two cases only: no other row has their value of a
# continuous response; or no other row has their predictors, and they are ten times as many as
# chance would give.
find_copies <- function(predictors, y) {
  response <- if (!is.null(predictors)) row_patterns(list(y), seq_len(NROW(y)))
  if (is.null(response)) return(NULL)
  size <- function(codes) tabulate(codes)[codes]
  codes <- pair_codes(predictors$codes, response$codes)
  count <- size(codes)
  own_response <- count == size(response$codes) & max(response$codes) >= least_distinct_rows
  expected <- length(codes) * exp(predictors$chance)
  own_predictors <- count == size(predictors$codes) & count > 10 * expected
  copied <- count > 1L & (own_response | own_predictors)
  units <- as_codes(ifelse(copied, codes, -seq_along(codes)))
  if (any(copied) && max(units) >= least_distinct_rows) units
}

# The argument `groups` on the frame's rows. With a formula it is code, as the weights are. It may
# also be a formula itself, as in `~ id`.
group_labels <- function(groups, source) {
  reader <- source$reader
  data <- if (is.null(reader$formula)) source$data$x else source$data
  columns <- if (is.list(data) || is.environment(data)) as_columns(data, "data")
  value_of <- function(code, env) evaluate_in(code, data_scope(columns, env))
  is_code <- is.language(groups) && !inherits(groups, "formula")
  labels <- if (is_code) value_of(groups, reader$env) else groups
  if (inherits(labels, "formula") && length(labels) == 2L) {
    labels <- value_of(labels[[2L]], environment(labels))
  }
  if (is.null(labels)) return(NULL)
  if (!is.atomic(labels)) stop_argument("groups", "a vector with a label for each row", labels)
  on_frame_rows(as_plain(labels, "groups"), source$part$frame, "groups")
}

group_units <- function(labels, weighted, frame) {
  unlabelled <- replace(logical(frame$rows), weighted, is.na(labels[weighted]))
  if (any(unlabelled)) stop_at_first(frame, labels, unlabelled, "groups", "Every row needs one.")
  units <- as_codes(labels[weighted])
  if (max(units) < 2L) stop_sirtr("`groups` has only one group, so none can be held out.")
  units
}

# The member that holds each row out, or 0 for none. The units are dealt out in the order of their
# mean response, so every fold is a stratified sample. No member holds out a row that is `needed`,
# unless such rows take up over a fifth of the units.
draw_folds <- function(y, units, needed, members) {
  count <- max(units)
  size <- tabulate(units)
  level <- if (count < length(y)) rowsum(as.double(y), units)[, 1L] / size else y
  needed <- utils::head(unique(units[needed]), count %/% 5L)
  spare <- sample.int(count)
  spare <- spare[!spare %in% needed]
  members <- min(members, length(spare))
  period <- max(members, if (length(y) >= 2500) 8L, ceiling(length(y) / most_held_out_rows))
  slots <- rep_len(sample.int(min(period, length(spare))), length(spare))
  fold <- integer(count)
  fold[spare[order(level[spare])]] <- slots * (slots <= members)
  fold[units]
}

# The rows of the response that every member must train on: one of each class, or the end of a long
# tail. To keep back more, such as any extreme, would flatter the held-out loss.
needed_responses <- function(y, classes) {
  number <- if (!classes) summarise_numbers(as.double(y), sampled_rows(length(y)))
  if (classes || isTRUE(number$binary)) which(!duplicated(y)) else number$farthest
}

# The `fold` of each of the frame's rows, which is -1 if it has no weight, and the number of
# `distinct` rows. No member holds out the `farthest` value of a long tail, which would decide its
# loss alone. `labels` has the user's groups, if any.
plan_folds <- function(frame, y, classes, rows, farthest, labels) {
  y <- take_rows(y, rows$weighted)
  if (NROW(y) < 4L) stop_sirtr("`hidden_units = \"auto\"` needs more rows, to hold some out.")
  copies <- find_copies(row_patterns(frame$variables, rows$used), y)
  units <- if (is.null(labels)) copies else group_units(labels, rows$weighted, frame)
  if (is.matrix(y)) y <- max.col(y, "first")
  needed <- c(needed_responses(y, classes), farthest)
  fold <- draw_folds(y, units %||% seq_along(y), needed, count_members(length(y)))
  list(
    fold = replace(rep(-1L, frame$rows), rows$weighted, fold),
    distinct = if (is.null(copies)) length(y) else max(copies)
  )
}
