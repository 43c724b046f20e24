# Chooses the inputs of an automatic network from the training rows. Each input is a recoding of one
# column (see src/data/recoding.h), and input-recoding.R replays them.
#
# A survey of each variable comes first, and every member's inputs are made from the same surveys.

# A level gets an indicator of its own if it has this many rows, and is among so many commonest.
least_level_rows <- 3L
most_levels <- 200L

most_summarised_rows <- 20000L

# A column of a sparse matrix is read as numbers if it has entries in this share of the rows.
least_filled <- 0.25

# A column for each input, named by what its name adds to the name of the variable.
new_inputs <- function(suffix = "", origin = 0, slope = 1, low = -Inf, high = Inf, softness = 0,
                       otherwise = 0) {
  rules <- rbind(origin, slope, low, high, softness, otherwise)
  colnames(rules) <- rep_len(suffix, ncol(rules))
  rules
}

# Tied values count as the root of their number, so that a column which is mostly zero still has
# quantiles among its other values.
spread_quantiles <- function(runs, probabilities) {
  mass <- cumsum(sqrt(runs$lengths))
  runs$values[findInterval(probabilities * mass[[length(mass)]], mass, left.open = TRUE) + 1L]
}

# Each rises from 0 to 1 between two knots. A missing value counts as `typical`.
ramp_inputs <- function(knots, typical, suffix = sprintf("[ramp %d]", seq_along(knots[-1L]))) {
  from <- knots[-length(knots)]
  slope <- 1 / diff(knots)
  new_inputs(suffix, from, slope, 0, 1, otherwise = pmin(pmax((typical - from) * slope, 0), 1))
}

# A number is centred on its median and divided by its interquartile range. For a network it is then
# clipped softly to (-3, 3). With no `ramps` it stays linear, as far as fences that lie well outside
# its usual range.
value_inputs <- function(runs, ramps) {
  values <- runs$values
  if (length(values) == 2L) return(ramp_inputs(values, values[[which.max(runs$lengths)]], ""))
  marks <- spread_quantiles(runs, c(0.02, 0.25, 0.5, 0.75, 0.98))
  middle <- marks[[3L]]
  widths <- c(marks[[4L]] - marks[[2L]], marks[[5L]] - marks[[1L]], diff(range(values)))
  widths[widths == 0] <- min(widths[widths > 0])
  if (ramps == 0L) {
    fences <- (marks[c(1L, 5L)] + c(-3, 3) * widths[[2L]] - middle) / widths[[1L]]
    return(new_inputs("", middle, 1 / widths[[1L]], fences[[1L]], fences[[2L]]))
  }
  knots <- unique(spread_quantiles(runs, seq(0.01, 0.99, length.out = ramps + 1L)))
  cbind(
    new_inputs("", middle, 1 / widths[[1L]], -1e6, 1e6, softness = 1 / 3),
    if (length(knots) > 2L) ramp_inputs(knots, middle)
  )
}

column_recodings <- function(column, ramps) {
  if (is.matrix(column)) return(column)
  values <- if (length(column$runs$values) > 1L) value_inputs(column$runs, ramps)
  gaps <- if (column$gaps) new_inputs("[missing]", low = 0, high = 0, otherwise = 1)
  cbind(values, gaps) %||% new_inputs(low = 0, high = 0)
}

# The sorted finite values of a column on some rows, and whether it has gaps on any. read(rows)
# gives its values.
summarise_numbers <- function(read, rows, gaps) {
  runs_on <- function(rows) {
    values <- as.double(read(rows))
    rle(sort.int(values[is.finite(values)], method = "quick"))
  }
  runs <- runs_on(rows$sampled)
  if (length(runs$values) < 2L) runs <- runs_on(rows$used)
  list(runs = runs, gaps = gaps && anyNA(read(rows$used)))
}

# A column that stays sparse must keep its zeros. It is divided by the geometric mean of its
# entries, and clipped.
scattered_inputs <- function(entries) {
  size <- exp(mean(log(abs(entries[is.finite(entries) & entries != 0]))))
  new_inputs(slope = if (is.nan(size)) 0 else 1 / size, low = -10, high = 10)
}

summarise_matrix <- function(x, rows) {
  gaps <- anyNA(x)
  summarise <- function(j) summarise_numbers(function(at) x[at, j], rows, gaps)
  variable <- list(kind = "matrix", width = ncol(x), names = colnames(x))
  if (!isS4(x)) return(list(variable = variable, columns = lapply(seq_len(ncol(x)), summarise)))
  used <- if (length(rows$used) < nrow(x)) take_rows(x, rows$used) else x
  counts <- diff(used@p)
  variable$full <- counts >= least_filled * nrow(used)
  list(variable = variable, columns = lapply(seq_len(ncol(x)), function(j) {
    if (variable$full[[j]]) return(summarise(j))
    scattered_inputs(used@x[used@p[[j]] + seq_len(counts[[j]])])
  }))
}

# Rare levels share an indicator, which also serves for those never seen. Missing values have one
# too, unless they are rare. An ordered factor gets its rank as well.
summarise_levels <- function(x, rows) {
  row_index <- list(rows = length(rows$used), kept = rows$used, source_rows = length(x))
  seen <- level_counts(as_labels(x), row_index)
  counts <- replace(seen$counts, is.na(seen$levels), 0L)
  least <- if (is.ordered(x)) 1L else least_level_rows
  own <- counts >= least & rank(-counts, ties.method = "first") <= most_levels
  missing <- row_index$rows - sum(counts)
  gaps <- missing >= least_level_rows
  others <- sum(counts[!own]) + missing * !gaps
  levels <- seen$levels[own]
  shown <- which(c(rep(TRUE, length(levels)), others > 0, gaps))
  coding <- list(levels = shown, names = c(levels, "[other]", "[missing]")[shown])
  if (is.ordered(x) && length(levels) > 2L) coding <- with_rank(coding, length(levels))
  list(
    variable = list(kind = "factor", levels = as.character(seq_len(length(levels) + 2L))),
    labels = list(kind = variable_kind(x), levels = levels, gaps = gaps), coding = coding,
    columns = rep(list(new_inputs()), length(coding$names))
  )
}

with_rank <- function(coding, n_levels) {
  table <- cbind(coding_table(coding, n_levels + 2L), c(seq(-1, 1, length.out = n_levels), 0, 0))
  list(table = table, entries = 2, names = c(coding$names, "[rank]"))
}

summarise_variable <- function(x, rows) {
  kind <- variable_kind(x)
  if (kind == "matrix") return(summarise_matrix(x, rows))
  if (kind %in% c("factor", "logical")) return(summarise_levels(x, rows))
  list(
    variable = list(kind = kind, units = if (kind == "duration") units(x)),
    columns = list(summarise_numbers(function(at) .subset(x, at), rows, anyNA(x)))
  )
}

# A row of weight zero plays no part.
summarise_frame <- function(frame) {
  used <- frame$kept %||% seq_len(frame$rows)
  if (!is.null(frame$weights)) used <- used[frame$weights > 0]
  if (length(used) == 0L) stop_sirtr("Every row has weight zero.")
  share <- most_summarised_rows / length(used)
  sampled <- if (share < 1) used[spread_rows(length(used), share, run = 1L)] else used
  lapply(frame$variables, summarise_variable, list(used = used, sampled = sampled))
}

# An encoding whose columns are the inputs. Its `recoding` has the `base` encoding, which gives a
# column for each number and each level, and for each input its rule and the column it comes `from`.
recoded_encoding <- function(summaries, ramps, bare) {
  part <- function(name) lapply(summaries, `[[`, name)
  variables <- part("variable")
  inputs <- lapply(unlist(part("columns"), FALSE, FALSE), column_recodings, ramps)
  from <- rep(seq_along(inputs), vapply(inputs, ncol, 0L))
  rules <- do.call(cbind, inputs)
  codings <- part("coding")
  names <- unlist(Map(variable_columns, variables, codings, names(summaries), bare), FALSE, FALSE)
  terms <- lapply(seq_along(codings), function(k) list(variables = k, codings = unname(codings[k])))
  base <- list(variables = variables, terms = terms, widths = unname(lengths(part("columns"))))
  list(
    variables = variables, columns = paste0(names[from], colnames(rules)),
    widths = tabulate(rep(seq_along(summaries), base$widths)[from], length(summaries)),
    recoding = list(base = base, labels = part("labels"), from = from, rules = unname(rules))
  )
}
