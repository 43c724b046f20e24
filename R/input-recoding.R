# Replays the recoding that network-inputs.R chose. Several inputs point at one of the user's
# columns, and C computes them as it reads a tile, so no number is copied.

# The codes of the levels that have an indicator, then one for all others, then one for `NA`.
pooled_codes <- function(x, labels, variable, label) {
  if (length(labels$levels)) check_kind(x, labels$kind, label) # With no level, any type will do.
  x <- as_labels(x)
  other <- length(labels$levels) + 1L
  missing <- other + labels$gaps
  code <- function(values) replace(match(values, labels$levels, other), is.na(values), missing)
  codes <- if (is.factor(x)) code(levels(x))[x] else code(x)
  if (anyNA(codes)) codes[is.na(codes)] <- missing
  structure(codes, levels = variable$levels, class = "factor")
}

# C recodes dense columns only. Those of a sparse matrix that are not `full` have one rule each,
# with no origin and no softness, so R applies it to their entries.
recode_entries <- function(x, variable, rules, label) {
  column <- match(seq_len(ncol(x)), match_columns(variable, colnames(x), ncol(x), label))
  own <- rep(replace(column, variable$full[column], NA), diff(x@p))
  at <- which(!is.na(own))
  own <- own[at]
  values <- pmin(pmax(x@x[at] * rules[2L, own], rules[3L, own]), rules[4L, own])
  x@x[at] <- replace(values, !is.finite(values), 0)
  x
}

base_design <- function(recoding, frame) {
  base <- recoding$base
  labels <- names(base$variables)
  values <- with_derived(frame$variables, recoding$derived)
  values <- in_order(with_interactions(values, recoding$interactions), labels)
  for (k in which(lengths(recoding$labels) > 0L)) {
    values[[k]] <- pooled_codes(values[[k]], recoding$labels[[k]], base$variables[[k]], labels[[k]])
  }
  for (k in which(vapply(values, isS4, NA))) {
    variable <- base$variables[[k]]
    if (variable$kind != "matrix") next
    base$variables[[k]]$full <- variable$full <- variable$full %||% rep(TRUE, variable$width)
    first <- match(sum(base$widths[seq_len(k - 1L)]) + seq_len(variable$width), recoding$from)
    rules <- recoding$rules[, first, drop = FALSE]
    values[[k]] <- recode_entries(values[[k]], variable, rules, labels[[k]])
  }
  frame$variables <- values
  new_design(base, frame)
}

recoded_design <- function(recoding, frame) {
  design <- base_design(recoding, frame)
  is_dense <- seq_along(design$position) <= length(design$source)
  column <- match(recoding$from, design$position[is_dense])
  dense <- which(!is.na(column))
  design$position <- c(dense, match(design$position[!is_dense], recoding$from))
  design$source <- design$source[column[dense]]
  design$within <- design$within[column[dense]]
  design$recoding <- recoding$rules[, dense]
  design
}
