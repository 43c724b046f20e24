# Chooses the inputs of an automatic network from the training rows. Each input is a recoding of one
# column (see src/data/recoding.h), and input-recoding.R replays them.
#
# Every kind's inputs are made from the same summaries (see network-summary.R). A kind with no
# `ramps` is the linear one, which sees every level and clips no number.

# In a network, a level gets an indicator of its own if it has this many rows, and is among so many
# commonest. The effects of the others reach it through the linear kind.
least_level_rows <- 3L
most_levels <- 200L

# A column for each input, named by what its name adds to the name of the variable.
new_inputs <- function(suffix = "", origin = 0, slope = 1, low = -Inf, high = Inf, softness = 0,
                       otherwise = 0) {
  rules <- rbind(origin, slope, low, high, softness, otherwise)
  colnames(rules) <- rep_len(suffix, ncol(rules))
  rules
}

# Each rises from 0 to 1 between two knots. A missing value counts as `typical`.
ramp_inputs <- function(knots, typical, suffix = sprintf("[ramp %d]", seq_along(knots[-1L]))) {
  from <- knots[-length(knots)]
  slope <- 1 / diff(knots)
  new_inputs(suffix, from, slope, 0, 1, otherwise = pmin(pmax((typical - from) * slope, 0), 1))
}

# The number, centred and scaled, held to the training range and clipped softly to (-3, 3). Then
# come ramps between its quantiles.
network_inputs <- function(number, ramps) {
  if (number$binary) return(ramp_inputs(number$range, number$middle, ""))
  knots <- unique(spread_quantiles(number$runs, seq(0.01, 0.99, length.out = ramps + 1L)))
  ends <- pmin(pmax((number$range - number$middle) / number$width, -1e6), 1e6)
  cbind(
    new_inputs("", number$middle, 1 / number$width, ends[[1L]], ends[[2L]], softness = 1 / 3),
    if (length(knots) > 2L) ramp_inputs(knots, number$middle)
  )
}

# A linear spline, which is one straight line unless the number has a long tail. The tail then has a
# slope of its own, so that a few far values can neither bend the line through the others nor be
# forced to follow it. Scaling by at least a millionth of its length keeps its squares finite.
linear_inputs <- function(number) {
  knots <- number$knots
  body <- (knots - number$middle) / number$width
  slopes <- 1 / pmax(number$width, 1e-6 * abs(number$range - knots))
  cbind(
    new_inputs("", number$middle, 1 / number$width, body[[1L]], body[[2L]]),
    if (is.finite(knots[[1L]])) new_inputs("[lower tail]", knots[[1L]], slopes[[1L]], high = 0),
    if (is.finite(knots[[2L]])) new_inputs("[upper tail]", knots[[2L]], slopes[[2L]], low = 0)
  )
}

column_inputs_of <- function(column, ramps) {
  if (!is.null(column$slope)) {
    limit <- if (ramps > 0L) 10 else Inf
    return(new_inputs(slope = column$slope, low = -limit, high = limit))
  }
  values <- if (!is.null(column$width)) {
    if (ramps > 0L) network_inputs(column, ramps) else linear_inputs(column)
  }
  gaps <- if (column$gaps) new_inputs("[missing]", low = 0, high = 0, otherwise = 1)
  cbind(values, gaps) %||% new_inputs(low = 0, high = 0)
}

# A variable's share of an encoding: the `rules` of its inputs, and which of its `width` base
# columns each comes `from`.
number_recoding <- function(summary, ramps) {
  inputs <- lapply(summary$columns, column_inputs_of, ramps)
  list(
    variable = summary$variable, width = length(inputs), rules = do.call(cbind, inputs),
    from = rep(seq_along(inputs), vapply(inputs, ncol, 0L))
  )
}

# Levels with no indicator share one, which also serves for those never seen. Missing values have
# one too, unless they are rare. Where most rows have a level to themselves, the variable is an
# identifier, and such levels say nothing of new rows.
level_recoding <- function(summary, ramps) {
  counts <- summary$counts
  own <- if (ramps > 0L) {
    least <- if (summary$ordered) 1L else least_level_rows
    counts >= least & rank(-counts, ties.method = "first") <= most_levels
  } else {
    counts > (sum(counts == 1L) > sum(counts) / 2)
  }
  gaps <- summary$missing >= least_level_rows
  others <- sum(counts[!own]) + summary$missing * !gaps
  levels <- summary$levels[own]
  shown <- which(c(rep(TRUE, length(levels)), others > 0, gaps))
  list(
    variable = list(kind = "factor", levels = as.character(seq_len(length(levels) + 2L))),
    labels = list(kind = summary$variable$kind, levels = levels, gaps = gaps),
    coding = list(levels = shown, names = c(levels, "[other]", "[missing]")[shown]),
    width = length(shown), rules = new_inputs(origin = numeric(length(shown))),
    from = seq_along(shown)
  )
}

# An encoding whose columns are the inputs. Its `recoding` has the `base` encoding, which gives a
# column for each number and each level, and for each input its rule and the column it comes `from`.
# The base has the `derived` variables and the `interactions` after the user's own. `tails` marks
# the inputs of long tails.
recoded_encoding <- function(summaries, ramps, bare) {
  recodings <- lapply(summaries$variables, function(summary) {
    if (is.null(summary$counts)) number_recoding(summary, ramps) else level_recoding(summary, ramps)
  })
  part <- function(name) lapply(recodings, `[[`, name)
  variables <- part("variable")
  codings <- part("coding")
  widths <- unlist(part("width"), use.names = FALSE)
  from <- unlist(Map(`+`, part("from"), cumsum(widths) - widths), use.names = FALSE)
  rules <- do.call(cbind, unname(part("rules")))
  names <- unlist(Map(variable_columns, variables, codings, names(variables), bare), FALSE, FALSE)
  terms <- lapply(seq_along(codings), function(k) list(variables = k, codings = unname(codings[k])))
  list(
    variables = lapply(summaries$variables[summaries$given], `[[`, "variable"),
    columns = paste0(names[from], colnames(rules)), widths = unname(lengths(part("from"))),
    recoding = list(
      base = list(variables = variables, terms = terms, widths = widths),
      derived = summaries$derived, interactions = summaries$interactions, labels = part("labels"),
      from = from, rules = unname(rules), tails = endsWith(colnames(rules), "tail]")
    )
  )
}

# The encoding whose inputs are held to a `range`, which has their least and greatest values as
# rows. The input of a long tail is not: a value beyond such a tail is likelier an outlier than the
# next step of a trend.
held_to_range <- function(encoding, range) {
  held <- !encoding$recoding$tails
  ends <- encoding$recoding$rules[3:4, , drop = FALSE]
  ends <- rbind(pmax(ends[1L, ], range[1L, ]), pmin(ends[2L, ], range[2L, ]))
  encoding$recoding$rules[3:4, held] <- ends[, held]
  encoding
}
