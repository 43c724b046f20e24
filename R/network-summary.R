# Summarises each variable on the training rows, for network-inputs.R to choose its inputs from.

most_summarised_rows <- 20000L

# A column of a sparse matrix is read as numbers if it has entries in this share of the rows.
least_filled <- 0.25

# A tail is long if it goes on for this many times the distance between the 2% and 98% quantiles.
long_tail <- 1.5

# Tied values count as the root of their number, so that a column which is mostly zero still has
# quantiles among its other values.
spread_quantiles <- function(runs, probabilities) {
  mass <- cumsum(sqrt(runs$lengths))
  runs$values[findInterval(probabilities * mass[[length(mass)]], mass, left.open = TRUE) + 1L]
}

# The `middle` and `width` of a number are its median and interquartile range, or for two values the
# commoner one and their distance. Its `knots` are where its tails begin if they are long, and else
# infinite.
describe_number <- function(runs, range) {
  values <- runs$values
  if (length(values) == 2L && all(values == range)) {
    middle <- values[[which.max(runs$lengths)]]
    return(list(binary = TRUE, middle = middle, width = diff(range), knots = c(-Inf, Inf)))
  }
  marks <- spread_quantiles(runs, c(0.02, 0.25, 0.5, 0.75, 0.98))
  knots <- marks[c(1L, 5L)]
  widths <- c(marks[[4L]] - marks[[2L]], diff(knots), diff(range))
  if (length(values) > 3L) knots <- pmin(pmax(knots, values[[2L]]), values[[length(values) - 1L]])
  long <- diff(knots) > 0 & abs(range - knots) > long_tail * diff(knots)
  list(
    binary = FALSE, runs = runs, middle = marks[[3L]], width = widths[widths > 0][[1L]],
    knots = ifelse(long, knots, c(-Inf, Inf))
  )
}

sampled_rows <- function(count) {
  share <- most_summarised_rows / count
  if (share < 1) spread_rows(count, share, run = 1L) else seq_len(count)
}

# `values` is a column on the rows that are used, and its quantiles come from those `sampled`.
# `farthest` lists the rows that end a long tail.
summarise_numbers <- function(values, sampled) {
  gaps <- anyNA(values)
  if (!is.finite(sum(values))) values[!is.finite(values)] <- NA
  ends <- c(which.min(values), which.max(values))
  range <- values[ends]
  if (length(ends) == 0L || range[[1L]] == range[[2L]]) return(list(gaps = gaps))
  runs <- rle(sort.int(values[sampled], method = "quick"))
  if (length(runs$values) < 2L) runs <- rle(sort.int(values, method = "quick"))
  number <- describe_number(runs, range)
  c(number, list(range = range, gaps = gaps, farthest = ends[is.finite(number$knots)]))
}

# A column that stays sparse must keep its zeros. It is divided by the geometric mean of its
# entries.
summarise_entries <- function(entries) {
  size <- exp(mean(log(abs(entries[is.finite(entries) & entries != 0]))))
  list(slope = if (is.nan(size)) 0 else 1 / size)
}

summarise_matrix <- function(x, rows) {
  summarise <- function(j) summarise_numbers(as.double(x[rows$used, j]), rows$sampled)
  variable <- list(kind = "matrix", width = ncol(x), names = colnames(x))
  if (!isS4(x)) return(list(variable = variable, columns = lapply(seq_len(ncol(x)), summarise)))
  used <- if (length(rows$used) < nrow(x)) take_rows(x, rows$used) else x
  counts <- diff(used@p)
  variable$full <- counts >= least_filled * nrow(used)
  list(variable = variable, columns = lapply(seq_len(ncol(x)), function(j) {
    if (variable$full[[j]]) return(summarise(j))
    summarise_entries(used@x[used@p[[j]] + seq_len(counts[[j]])])
  }))
}

summarise_levels <- function(x, rows) {
  row_index <- list(rows = length(rows$used), kept = rows$used, source_rows = length(x))
  seen <- level_counts(as_labels(x), row_index)
  counts <- replace(seen$counts, is.na(seen$levels), 0L)
  list(
    variable = list(kind = variable_kind(x)), levels = seen$levels, counts = counts,
    missing = row_index$rows - sum(counts), ordered = is.ordered(x)
  )
}

# A number that is `derived` lies between -1 and 1, and is used as it is.
summarise_variable <- function(x, derived, rows) {
  kind <- variable_kind(x)
  if (kind == "matrix") return(summarise_matrix(x, rows))
  if (kind %in% c("factor", "logical")) return(summarise_levels(x, rows))
  variable <- list(kind = kind, units = if (kind == "duration") units(x))
  if (derived) return(list(variable = variable, columns = list(list(slope = 1))))
  values <- as.double(.subset(x, rows$used))
  list(variable = variable, columns = list(summarise_numbers(values, rows$sampled)))
}

# The summaries of the `variables`, which of them the user has `given`, and the plans of the others,
# which are `derived` or are the `interactions` among the formula's `terms`. `used` lists the rows
# of the variables that have weight, and `farthest` is counted among those.
summarise_frame <- function(frame, used, terms) {
  own <- frame$variables
  plans <- compact(lapply(own, derivation_plan, used))
  crossed <- Filter(function(at) length(at) > 1L, lapply(terms, `[[`, "variables"))
  names(crossed) <- vapply(crossed, function(at) paste(names(own)[at], collapse = ":"), "")
  interactions <- compact(lapply(crossed, function(at) interaction_plan(own[at], used)))
  variables <- with_interactions(with_derived(own, plans), interactions)
  given <- seq_along(variables) <= length(own)
  derived <- !given & !names(variables) %in% names(interactions)
  rows <- list(used = used, sampled = sampled_rows(length(used)))
  variables <- Map(summarise_variable, variables, derived, MoreArgs = list(rows = rows))
  columns <- unlist(lapply(unname(variables), `[[`, "columns"), recursive = FALSE)
  list(
    variables = variables, given = given, derived = plans, interactions = interactions,
    numbers = sum(lengths(lapply(columns, `[[`, "runs")) > 0L),
    farthest = unlist(lapply(columns, `[[`, "farthest"))
  )
}
