# Drops the levels of absorbed effects that say nothing of the other coefficients, as fixest does: a
# level with one row, and one whose responses all lie at one end of the family's range. Dropping
# their rows can leave more such levels, so it is repeated.
#
# The recipe's `absorbed` then records the `unfitted` levels of each group, by which the same rows
# are dropped whenever the data are read again. It counts the rows as `singletons` and `perfect`.

# describe_source() after any such rows are dropped, as `seen`, with the `source` that lacks them.
# That takes the place of the one given, which is closed.
without_uninformative <- function(source, family) {
  seen <- describe_source(source, family)
  found <- if (!is.null(seen$recipe[["absorbed"]])) find_uninformative(source, seen, family)
  if (is.null(found)) return(list(source = source, seen = seen))
  recipe <- seen$recipe
  recipe$absorbed[names(found)] <- found
  frame <- source$part$frame
  if (!is.null(frame)) {
    frame <- drop_unfitted(frame, recipe$absorbed, source$reader$na_action)
    frame$recipe <- recipe
  }
  source$close()
  source <- open_source(source$data, source$reader, recipe, frame)
  left <- withCallingHandlers(describe_source(source, family), error = function(e) source$close())
  list(source = source, seen = replace(left, "dropped", seen$dropped))
}

# Returns what the recipe records, or NULL if no row is dropped. Slopes alone drop none.
find_uninformative <- function(source, seen, family) {
  family <- family %||% default_family(seen$response)
  if (family$per_class) return(NULL)
  levels <- lapply(seen$absorbed, `[[`, "levels")
  droppable <- vapply(seen$recipe$absorbed$groups, `[[`, NA, "intercept")
  unweighted <- !is.null(source$part) && is.null(source$part$frame$weights)
  least <- vapply(seen$absorbed[droppable], function(group) min(group$counts), 0)
  if (!family$separates && unweighted && all(least > 1)) return(NULL)

  coder <- list(family = family, response = suppressWarnings(new_response(seen$response, family)))
  tally <- level_tally(source, coder, levels)
  dropped <- lapply(levels, function(table) logical(level_count(table)))
  tallies <- tally(dropped)
  rows <- function() sum(tallies[[1L]]$rows)
  picked <- function(test) Map(function(own, can) can & test(own), tallies, droppable)
  counts <- list(singletons = 0, perfect = 0)
  repeat {
    cause <- "perfect"
    more <- picked(function(own) own$rows > 1 & abs(own$sides) == own$rows)
    if (!any(unlist(more))) {
      cause <- "singletons"
      more <- picked(function(own) own$rows == 1)
    }
    if (!any(unlist(more))) break
    before <- rows()
    dropped <- Map(`|`, dropped, more)
    tallies <- tally(dropped)
    counts[[cause]] <- counts[[cause]] + before - rows()
    check_deadline()
  }
  if (rows() == 0) {
    stop_sirtr(
      "There are no rows to fit: each has weight zero, or is in a level of the absorbed effects ",
      "that has one row", if (family$separates) " or whose response is predicted perfectly", "."
    )
  }
  unfitted <- Map(function(table, own) pick_levels(table, own$rows == 0), levels, tallies)
  if (any(vapply(unfitted, level_count, 0L) > 0L)) c(list(unfitted = unfitted), counts)
}

# Returns a function of which `levels` are dropped. For each group it gives every level's `rows`
# that have weight and are left, and the sum of the `sides` of the range on which their responses
# lie.
level_tally <- function(source, coder, levels) {
  if (!is.null(source$part)) {
    rows <- part_tally_rows(source$part, coder, levels)
    return(function(dropped) .Call(C_tally_levels, rows, dropped))
  }
  function(dropped) {
    parts <- source$map(part_tallies, coder, levels, dropped)
    lapply(seq_along(levels), function(k) add_sums(lapply(parts, `[[`, k)))
  }
}

part_tallies <- function(part, coder, levels, dropped) {
  .Call(C_tally_levels, part_tally_rows(part, coder, levels), dropped)
}

# As src/r/levels.c takes them. The ends of ordered classes are the first and the last.
part_tally_rows <- function(part, coder, levels) {
  frame <- part$frame
  family <- coder$family
  coded <- code_response(frame, coder$response, family)
  sides <- if (family$response == "classes") {
    (coded$y == length(coder$response$fitted) - 1L) - (coded$y == 0L)
  } else if (family$separates) {
    family$side(coded$y)
  }
  c(index_rows(frame), list(
    codes = lapply(frame$absorbed, `[[`, "codes"),
    places = Map(function(index, table) match_levels(index$levels, table), frame$absorbed, levels),
    sides = sides, weights = coded$weights
  ))
}

# The rows join those that `na.action` dropped, so that whatever pads or aligns those serves both.
drop_unfitted <- function(frame, absorbed, na_action) {
  if (is.null(absorbed[["unfitted"]])) return(frame)
  out <- NULL
  for (k in which(vapply(absorbed$unfitted, level_count, 0L) > 0L)) {
    index <- frame$absorbed[[k]]
    own <- (!is.na(match_levels(index$levels, absorbed$unfitted[[k]])))[index$codes]
    out <- if (is.null(out)) own else out | own
  }
  out <- on_kept_rows(out, frame)
  rows <- which(out)
  if (length(rows) == 0L) return(frame)
  before <- frame$na_action
  places <- if (length(before)) seq_len(frame$rows + length(before))[-before][rows] else rows
  all <- c(unclass(before), stats::setNames(places, frame$row_names[rows]))
  pads <- inherits(before, "exclude") || identical(na_action, stats::na.exclude)
  if (length(before)) all <- sort(all)
  frame$na_action <- structure(all, class = if (pads) "exclude" else "omit")
  slice_frame(frame, which(!out))
}
