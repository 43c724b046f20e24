# What `hidden_units = "auto"` chooses from the size of the data.

# A number gets eight ramps. It gets fewer if the inputs would be over 600, or twice the rows. It
# gets up to 32 if they stay within 256, with twenty rows to a ramp.
count_ramps <- function(rows, numbers) {
  within <- function(inputs) inputs %/% max(numbers, 1L) - 1L
  usual <- min(8L, within(min(600L, 2L * rows)))
  as.integer(max(1L, usual, min(32L, within(256L), rows %/% 20L)))
}

# Small data gain most from averaging, and can best afford it.
count_members <- function(rows) if (rows < 2500) 6L else if (rows < 20000) 4L else 2L

# The kinds, in the order in which they are trained. They make different errors, so their blend is
# better than any one. With many rows the ramped kind learns all that the other networks would.
#
#   ramps        how many each number gets. They let a network place sharp thresholds
#   on_linear    whether it learns only what the linear kind leaves
#   precision    of the normal prior on each weight. Copies of a row are no more evidence than the
#                row, so it rises with their number
#   selectivity  how sharply it favours the inputs that prove useful; see src/solver/ensemble.c
#   spread       scales its first weights at the start
ensemble_kinds <- function(rows, distinct, numbers) {
  units <- rep(8L * as.integer(round(8 * min(max(distinct / 8000, 1), 27)^(1 / 3))), 2L)
  ramps <- count_ramps(distinct, numbers)
  kind <- function(ramps, units, precision, selectivity = 1, spread = 0.3, on_linear = FALSE) {
    list(
      ramps = ramps, units = units, precision = precision * rows / distinct,
      selectivity = selectivity, spread = spread, on_linear = on_linear
    )
  }
  kinds <- list(
    linear = kind(0L, integer(), precision = 3),
    selective = kind(1L, units, precision = 2, selectivity = 2),
    ramped = kind(ramps, units, precision = 2 * sqrt(8 / max(ramps, 8)), on_linear = TRUE),
    smooth = kind(1L, units, precision = 0.5, spread = 1)
  )
  if (distinct < 50000) kinds else kinds[c("linear", "ramped")]
}
