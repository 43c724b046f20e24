# Absorbed effects are a model's last columns: an indicator for each level, and that times each
# slope's variable. They have no names and no contrasts, and need no moments.
#
# A frame's `absorbed` has an index (see input-index.R) for each of the recipe's groups (see
# input-bar.R), with the values of its `slopes`. An encoding's has those groups, each with its table
# of `levels`, and for each slope the `centre` and `half_width` of its variable in every level. The
# variable is measured from that centre, so that its origin changes nothing.

absorbs <- function(spec) !is.null(spec$encoding[["absorbed"]])

# Whether the effects include a constant. The model then has an intercept that stays where it starts
# and only serves to centre the columns. The user finds it among the effects.
absorbs_intercept <- function(spec) {
  groups <- spec$encoding[["absorbed"]]
  !is.null(groups) && any(vapply(groups, `[[`, NA, "intercept"))
}

# The number of columns of each term, under its label: a group's own effects, and then its slopes.
absorbed_widths <- function(encoding) {
  if (is.null(encoding[["absorbed"]])) return(NULL)
  unlist(lapply(encoding[["absorbed"]], function(group) {
    labels <- c(if (group$intercept) group$label, sprintf("%s[[%s]]", group$label, group$slopes))
    stats::setNames(rep(level_count(group$levels), length(labels)), labels)
  }))
}

# Doubles cannot tell the largest 64-bit identifiers apart, so those become text.
as_identifier <- function(x) {
  if (!inherits(x, "integer64")) return(x)
  exact <- all(abs(as_plain(x, "")) < 2^53, na.rm = TRUE)
  if (exact || !requireNamespace("bit64", quietly = TRUE)) x else as.character(x)
}

# The variables after the bar are a frame's last, while rows are dropped. This takes them out.
index_absorbed <- function(frame, absorbed) {
  if (is.null(absorbed)) return(frame)
  own <- seq_along(frame$variables) > length(frame$variables) - length(absorbed$variables)
  values <- stats::setNames(frame$variables[own], names(absorbed$variables))
  for (label in names(values)) {
    if (NCOL(values[[label]]) != 1L || isS4(values[[label]])) {
      stop_sirtr(variable_name(label), " is a matrix, which cannot stand after the bar.")
    }
    if (is.matrix(values[[label]])) dim(values[[label]]) <- NULL
  }
  slope <- function(label) {
    if (is_categorical(values[[label]])) {
      stop_sirtr(variable_name(label), " has slopes after the bar, so it must be numeric.")
    }
    as.double(values[[label]])
  }
  frame$variables <- frame$variables[!own]
  frame$absorbed <- lapply(absorbed$groups, function(group) {
    c(index_cells(values[group$by]), list(slopes = lapply(group$slopes, slope)))
  })
  frame
}

on_kept_rows <- function(x, frame) if (is.null(frame$kept)) x else x[frame$kept]

# For each group: the `levels` that have rows, their `counts`, and the `ranges` of each slope.
describe_absorbed <- function(frame) {
  if (is.null(frame[["absorbed"]])) return(list())
  row_index <- index_rows(frame)
  Map(frame[["absorbed"]], frame$recipe$absorbed$groups, f = function(index, group) {
    counts <- code_counts(index, row_index)
    if (sum(counts) < frame$rows) {
      codes <- on_kept_rows(index$codes, frame)
      stop_at_first(frame, codes, is.na(codes), group$label, "Every row needs a level.")
    }
    used <- counts > 0L
    ranges <- Map(index$slopes, group$slopes, f = function(x, label) {
      x <- on_kept_rows(x, frame)
      check_finite(frame, x, label)
      code_ranges(index, replace(x, frame$weights == 0, NA), row_index)[, used, drop = FALSE]
    })
    list(levels = pick_levels(index$levels, used), counts = counts[used], ranges = ranges)
  })
}

merge_absorbed <- function(a, b) {
  at <- match_levels(b$levels, a$levels)
  new <- is.na(at)
  at[new] <- level_count(a$levels) + seq_len(sum(new))
  counts <- c(a$counts, numeric(sum(new)))
  list(
    levels = append_levels(a$levels, pick_levels(b$levels, new)),
    counts = replace(counts, at, counts[at] + b$counts),
    ranges = Map(merge_ranges, a$ranges, b$ranges, MoreArgs = list(at = at))
  )
}

# A slope's centre is the point of its level's range that is nearest to a typical value, which one
# far value does not move. A slope without its level's own effect must keep its origin.
encode_absorbed <- function(groups, seen) {
  if (is.null(groups)) return(NULL)
  Map(groups, seen, f = function(group, own) {
    ranges <- lapply(own$ranges, function(ends) replace(ends, !is.finite(ends), 0))
    centre <- lapply(ranges, function(ends) {
      typical <- stats::quantile(ends, 0.5, names = FALSE, type = 1L)
      group$intercept * pmin(pmax(typical, ends[1L, ]), ends[2L, ])
    })
    half_width <- Map(function(ends, at) pmax(ends[2L, ] - at, at - ends[1L, ]), ranges, centre)
    c(group, list(levels = own$levels, centre = centre, half_width = half_width))
  })
}

# Adds the effects to a design, after its `ordinary` sparse pieces. A row whose level has no effect
# is incomplete. The design keeps the one without them as `ordinary`, and as `identities` a dense
# design whose sketches cover every level and slope.
with_absorbed <- function(design, ordinary, encoding, frame) {
  row_index <- index_rows(frame)
  pieces <- sources <- tables <- list()
  unknown <- NULL
  for (k in seq_along(encoding$absorbed)) {
    group <- encoding$absorbed[[k]]
    index <- frame$absorbed[[k]]
    column <- match_levels(index$levels, group$levels)
    known <- !is.na(column)
    width <- level_count(group$levels)
    levels <- list(
      codes = index$codes, width = width, start = c(0L, cumsum(known)), index = column[known] - 1L
    )
    slopes <- Map(function(x, centre) x - centre[column][index$codes], index$slopes, group$centre)
    terms <- lapply(slopes, function(x) list(levels, list(source = x, within = 1L, width = 1L)))
    pieces <- c(pieces, lapply(c(if (group$intercept) list(list(levels)), terms), function(parts) {
      list(
        sparse = parts, at = seq_len(width), stored = FALSE, exclusive = TRUE,
        entries = as.double(frame$rows), term = 0L
      )
    }))
    all_known <- all(known) || !any(code_counts(index, row_index)[!known] > 0L)
    checked <- c(if (!all_known || anyNA(index$codes)) list(column[index$codes]), slopes)
    unknown <- c(unknown, incomplete_rows(checked, row_index, infinite = TRUE))
    sources <- c(sources, list(index$codes), slopes)
    tables <- c(tables, list(matrix(column / width)), vector("list", length(slopes)))
  }
  design$ordinary <- design
  design$identities <- c(row_index, list(
    sources = sources, tables = tables, source = seq_along(sources),
    within = rep(1L, length(sources))
  ))
  design$sparse <- sparse_block(c(ordinary, pieces), row_index)
  added <- length(design$position) + seq_len(sum(absorbed_widths(encoding)))
  design$position <- c(design$position, added)
  design$incomplete <- sort(unique(c(design$incomplete, unknown)))
  design
}

named_design <- function(design) design[["ordinary"]] %||% design

absorbed_moments <- function(design, before, threads) {
  identities <- design[["identities"]]
  if (!is.null(identities)) .Call(C_column_moments, c(identities, before = before), NULL, threads)
}

# Adds the effects to the stats of the columns. They are not centred, and are scaled as if the
# levels were of one size. A slope that is constant in its level is a column of zeros. The `moments`
# are for the fingerprint.
with_absorbed_stats <- function(stats, moments, spec) {
  encoding <- spec$encoding
  widths <- unname(absorbed_widths(encoding))
  by_column <- function(of_slope) {
    unlist(lapply(encoding$absorbed, function(group) {
      ones <- if (group$intercept) rep(1, level_count(group$levels))
      if (length(group$slopes)) c(ones, unlist(lapply(group$half_width, of_slope))) else ones
    }))
  }
  size <- by_column(identity)
  typical <- by_column(function(size) pmin(size, stats::median(size[size > 0]), na.rm = TRUE))
  zero <- numeric(length(size))
  own <- list(
    mean = zero, centre = zero, low = zero, high = size, typical = typical,
    sd = size * rep(1 / sqrt(widths), widths)
  )
  stats$columns[names(own)] <- Map(c, stats$columns[names(own)], own)
  stats$absorbed <- moments
  stats
}

# A level that was dropped from the fit gives NA. Any other that the fit lacks is an error.
require_absorbed_levels <- function(frame, fit) {
  for (k in seq_along(frame[["absorbed"]])) {
    group <- fit$encoding$absorbed[[k]]
    index <- frame$absorbed[[k]]
    levels <- pick_levels(index$levels, code_counts(index) > 0L)
    for (table in list(group$levels, fit$recipe$absorbed$unfitted[[k]])) {
      if (!is.null(table)) levels <- pick_levels(levels, is.na(match_levels(levels, table)))
    }
    if (level_count(levels) == 0L) next
    stop_sirtr(
      variable_name(group$label), " has the level ", enumerate(level_labels(levels), "\""),
      ", which the model has not seen. For NA, use `unseen = \"missing\"`."
    )
  }
}
