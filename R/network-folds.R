# Chooses the rows that each member of an automatic network holds out. A unit is a set of rows that
# are held out together: one of the user's groups, or the copies of one row. Only rows that have
# weight take part, and the rows below are counted among those.

most_held_out_rows <- 5000L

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
  copies <- find_copies(row_ties(frame$variables, rows$used), y)
  units <- if (is.null(labels)) copies else group_units(labels, rows$weighted, frame)
  if (is.matrix(y)) y <- max.col(y, "first")
  needed <- c(needed_responses(y, classes), farthest)
  fold <- draw_folds(y, units %||% seq_along(y), needed, count_members(length(y)))
  list(
    fold = replace(rep(-1L, frame$rows), rows$weighted, fold),
    distinct = if (is.null(copies)) length(y) else max(copies)
  )
}
