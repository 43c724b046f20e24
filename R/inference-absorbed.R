# fixest's conventions for the robust covariance of a fit with absorbed effects.

stop_absorbed <- function(needs) {
  stop_sirtr(
    needs, ", which a fit with absorbed effects does not have. Put them before the bar as factors.",
    class = "sirtr_error_inference"
  )
}

# The parameters that cost no degrees of freedom, since their levels are nested in the clusters of
# some way. Each such set of levels counts as one parameter. Its slopes count in full.
nested_parameters <- function(problem, ways, clusters) {
  if (is.null(ways) || !absorbs_intercept(problem$spec)) return(0)
  groups <- problem$spec$encoding$absorbed
  # Nested levels are at least as many as their clusters.
  levels <- lapply(groups, function(group) {
    if (group$intercept && level_count(group$levels) >= min(clusters, Inf)) group$levels
  })
  groups <- groups[lengths(levels) > 0L]
  if (length(groups) == 0L) return(0)
  parts <- problem$source$map(part_cluster_ranges, ways, levels)
  nested <- vapply(seq_along(groups), function(k) {
    any(vapply(seq_along(ways$names), function(way) {
      ranges <- matrix(0, 2L, 0L)
      for (part in parts) ranges <- merge_ranges(ranges, part[[k]]$ranges[[way]], part[[k]]$at)
      all(ranges[1L, ] >= ranges[2L, ])
    }, NA))
  }, NA)
  sum(vapply(groups[nested], function(group) level_count(group$levels) - 1, 0))
}

# For each table of `levels`: where the part's own stand in it, and for each way the range of the
# clusters' numbers in each of them.
part_cluster_ranges <- function(part, ways, levels) {
  numbers <- if (is.null(ways$indices)) {
    Map(match, part_labels(part, ways), ways$labels)
  } else {
    lapply(ways$indices, `[[`, "codes")
  }
  own <- lengths(levels) > 0L
  Map(part$frame$absorbed[own], levels[own], f = function(index, table) {
    at <- match_levels(index$levels, table)
    ranges <- lapply(numbers, function(x) code_ranges(index, x, index_rows(part$frame)))
    if (anyNA(at)) ranges <- lapply(ranges, function(ends) ends[, !is.na(at), drop = FALSE])
    list(at = at[!is.na(at)], ranges = ranges)
  })
}

# With several ways of clustering the covariance is a difference, and may have negative eigenvalues.
# Cameron, Gelbach and Miller (2011) set those to zero.
repaired_covariance <- function(covariance) {
  known <- !is.na(diag(covariance))
  if (!any(known)) return(covariance)
  own <- covariance[known, known, drop = FALSE]
  scale <- sqrt(pmax(abs(diag(own)), .Machine$double.xmin))
  if (min(eigen(own / tcrossprod(scale), TRUE, TRUE)$values) >= -1e-8) return(covariance)
  warn_sirtr(
    "The covariance is not positive, as the clusters are too few. Its negative eigenvalues are ",
    "set to zero.",
    class = "sirtr_warning_covariance"
  )
  parts <- eigen(own, symmetric = TRUE)
  covariance[known, known] <- parts$vectors %*% (pmax(parts$values, 0) * t(parts$vectors))
  covariance
}
