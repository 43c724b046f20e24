# Robust scales. One far value, such as a code for "missing", decides a column's mean and standard
# deviation, and then says nothing of the other rows.

# Rows: the median of each column of a design, and its typical distance from that. A column of two
# values, which its `moments` show, needs no search, and gets NaN for both.
typical_values <- function(design, weights, moments = NULL) {
  wanted <- TRUE
  if (!is.null(moments)) {
    most <- (moments[4L, ] - moments[1L, ]) * (moments[1L, ] - moments[3L, ])
    wanted <- !(most - moments[2L, ]^2 <= 1e-11 * most) & is.finite(most)
  }
  .Call(C_column_medians, design, weights, wanted)
}

# Adds the `typical` distance and the `centre` to merged moments. The centre is the mean, unless
# that lies far from the typical values. The other rows would then be all but constant beside it.
with_typical_values <- function(moments, parts, name) {
  first <- parts[[1L]][[name]]
  if (is.null(first)) return(moments)
  typical <- moments$high - moments$low
  for (part in parts) typical <- pmin.int(part[[name]][2L, ], typical, na.rm = TRUE)
  median <- first[1L, ]
  if (length(parts) > 1L && length(median)) {
    medians <- do.call(cbind, lapply(parts, function(part) part[[name]][1L, ]))
    median <- apply(medians, 1L, stats::median, na.rm = TRUE)
  }
  centre <- moments$mean
  far <- which(abs(centre - median) > 10 * typical)
  centre[far] <- median[far]
  c(moments, list(typical = typical, centre = centre))
}
