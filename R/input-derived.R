# The variables that an automatic network derives from the user's: the parts of a date or a time,
# the rank of an ordered level, and the interactions that the formula names. A plan names them, and
# is replayed for every prediction.

# A part of the calendar is used only if the training rows span this many days. Over a shorter time
# a cycle cannot be told from the trend.
calendar_spans <- c(
  weekday = 7, month = 360, `year sine` = 360, `year cosine` = 360, hour = 1, `day sine` = 1,
  `day cosine` = 1
)
clock_parts <- c("hour", "day sine", "day cosine")

# A time with no zone of its own is read in the session's. The plan keeps the zone's name, so that a
# fit predicts the same wherever it is opened.
time_zone <- function(x) {
  zone <- c(attr(x, "tzone"), "")[[1L]]
  if (!nzchar(zone)) zone <- suppressWarnings(Sys.timezone())
  if (is.na(zone)) "UTC" else zone
}

# The `parts` that a variable gives, and what is needed to compute them. NULL if there are none.
derivation_plan <- function(x, used) {
  if (is.ordered(x)) {
    levels <- levels(x)[tabulate(x[used], nlevels(x)) > 0L & !is.na(levels(x))]
    return(if (length(levels) > 2L) list(kind = "factor", parts = "rank", levels = levels))
  }
  kind <- variable_kind(x)
  if (!kind %in% c("date", "time")) return(NULL)
  plan <- list(kind = kind, zone = if (kind == "time") time_zone(x) else "UTC")
  seconds <- as_seconds(x[used], kind)
  if (all(is.na(seconds))) return(NULL)
  days <- diff(range(seconds, na.rm = TRUE)) / 86400
  parts <- names(calendar_spans)[calendar_spans <= days]
  plan$parts <- if (kind == "date") setdiff(parts, clock_parts) else parts
  if (length(plan$parts)) plan
}

# A moment that is too far off for a calendar counts as missing.
as_seconds <- function(x, kind) {
  seconds <- as.double(x) * if (kind == "date") 86400 else 1
  replace(seconds, which(abs(seconds) > 1e15), NA)
}

calendar_part <- function(part, time) {
  coded <- function(codes, labels) structure(codes + 1L, levels = labels, class = "factor")
  year <- function() 2 * pi * time$yday / 365.25
  day <- function() 2 * pi * (time$hour + time$min / 60) / 24
  switch(part,
    weekday = coded(time$wday, c("Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat")),
    month = coded(time$mon, month.abb),
    hour = coded(time$hour, as.character(0:23)),
    `year sine` = sin(year()),
    `year cosine` = cos(year()),
    `day sine` = sin(day()),
    `day cosine` = cos(day())
  )
}

# A named list of factors, and of numbers from -1 to 1.
derive_variables <- function(x, plan, label) {
  check_kind(x, plan$kind, label)
  derived <- if (plan$kind == "factor") {
    list(seq(-1, 1, length.out = length(plan$levels))[match(x, plan$levels)])
  } else {
    lapply(plan$parts, calendar_part, as.POSIXlt(.POSIXct(as_seconds(x, plan$kind), plan$zone)))
  }
  stats::setNames(derived, paste0(label, "[", plan$parts, "]"))
}

# R's own way to write a missing value of any type is a logical one.
check_kind <- function(x, wanted, label) {
  kind <- variable_kind(x)
  if (kind != wanted && !(is.logical(x) && all(is.na(x)))) stop_kind(label, kind, wanted)
}

# `plans` is named by the variables that have one. What they give follows the user's own variables.
with_derived <- function(variables, plans) {
  derived <- Map(derive_variables, variables[names(plans)], plans, names(plans))
  c(variables, unlist(unname(derived), recursive = FALSE))
}

# A number has a slope of its own in at most this many cells of an interaction.
most_sloped_cells <- 30L

has_labels <- function(x) variable_kind(x) %in% c("factor", "logical")

cell_labels <- function(factors) do.call(paste, c(unname(factors), sep = ":"))

# An interaction has the names of its `factors`, the `centres` of its numbers, and with both the
# commonest `cells`. NULL if it has a matrix, which the networks are left to deal with.
interaction_plan <- function(variables, used) {
  if (any(vapply(variables, variable_kind, "") == "matrix")) return(NULL)
  factors <- vapply(variables, has_labels, NA)
  centre <- function(x) stats::median(as.double(x[used]), na.rm = TRUE)
  plan <- list(factors = names(which(factors)), centres = lapply(variables[!factors], centre))
  plan$units <- lapply(variables[!factors], attr, "units")
  if (any(factors) && !all(factors)) {
    counts <- table(cell_labels(variables[factors])[used])
    plan$cells <- names(counts)[rank(-counts, ties.method = "first") <= most_sloped_cells]
  }
  plan
}

# The cell of each row; or the product of the centred numbers, with a column for each cell if any.
interaction_variable <- function(plan, variables) {
  cells <- if (length(plan$factors)) cell_labels(variables[plan$factors])
  if (length(plan$centres) == 0L) return(cells)
  centred <- function(x, centre, units) {
    if (has_labels(x)) rep(NA_real_, length(x)) else as.double(x, units = units) - centre
  }
  product <- Reduce(`*`, Map(centred, variables[names(plan$centres)], plan$centres, plan$units))
  if (is.null(cells)) return(product)
  slopes <- ifelse(outer(cells, plan$cells, `==`), product, 0)
  `colnames<-`(slopes, paste0("[", plan$cells, "]"))
}

with_interactions <- function(variables, plans) {
  c(variables, lapply(plans, interaction_variable, variables))
}
