# What `hidden_units = "auto"` chooses from the size of the data.

# A number gets eight ramps. It gets fewer if the inputs would be over 320, or twice the rows. It
# gets up to 32 if they stay within 256, with twenty rows to a ramp.
count_ramps <- function(rows, numbers) {
  within <- function(inputs) inputs %/% max(numbers, 1L) - 1L
  usual <- min(8L, within(min(320L, 2L * rows)))
  as.integer(max(1L, usual, min(32L, within(256L), rows %/% 20L)))
}

# Small data gain most from averaging, and can best afford it.
count_members <- function(rows) if (rows < 2500) 6L else if (rows < 20000) 4L else 2L

# The kinds, in the order in which they are trained. They make different errors, so their blend is
# better than any one. With many rows the ramped kind learns all that the other networks would.
#
#   ramps        how many each number gets. They let a network place sharp thresholds
#   units        in each hidden layer. They rise with the cube root of the rows
#   on_linear    whether it learns only what the linear kind leaves
#   precision    of the normal prior on each weight. It is higher on a `wide` table, where few
#   inputs
#                need large weights, and lower for `fine` ramps. Copies of a row are no more
#                evidence than the row, so it rises with their number
#   selectivity  how sharply it favours the inputs that prove useful; see src/solver/ensemble.c
#   spread       scales its first weights at the start
ensemble_kinds <- function(rows, distinct, numbers) {
  width <- 8L * as.integer(round(8 * min(distinct / 8000, 27)^(1 / 3)))
  layers <- function(units, least) rep(max(units, least), 2L)
  ramps <- count_ramps(distinct, numbers)
  wide <- min(max(numbers / 25, 1), 4)
  fine <- sqrt(max(ramps / 8, 1))
  kind <- function(ramps, units, precision, selectivity = 1, spread = 0.3, on_linear = FALSE) {
    precision <- precision * rows / distinct
    list(
      ramps = ramps, units = units, precision = precision, selectivity = selectivity,
      spread = spread, on_linear = on_linear
    )
  }
  kinds <- list(
    linear = kind(0L, integer(), 3),
    selective = kind(1L, layers(width %/% 2L, 32L), 2 * sqrt(wide), selectivity = 2),
    ramped = kind(ramps, layers(width, 32L), 2 * wide / fine, on_linear = TRUE),
    smooth = kind(1L, layers(width, 48L), 0.5 * wide, spread = 1)
  )
  if (distinct < 50000) kinds else kinds[c("linear", "ramped")]
}
