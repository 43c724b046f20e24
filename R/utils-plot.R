# What the plots of fits and of paths share.

plot_colours <- c("#0072B2", "#D55E00", "#009E73")

# The names of the panels that `which` asks for, by name or by number.
check_panels <- function(which, known) {
  if (is.numeric(which) && all(which %in% seq_along(known))) which <- known[which]
  if (length(which) == 0L) stop_argument("which", "at least one panel", which)
  unname(vapply(which, check_choice, "", "which", known))
}

# Calls each panel with draw(x, y, defaults), which opens a plot under the user's graphical
# `settings`. Several panels get a grid of their own, and one goes wherever the next plot would.
draw_panels <- function(panels, settings) {
  draw <- function(x, y, defaults) {
    if (!any(is.finite(y))) defaults[c("xlim", "ylim", "log")] <- list(0:1, 0:1, "")
    arguments <- utils::modifyList(c(defaults, bty = "l"), settings)
    do.call(graphics::plot, c(list(quote(x), quote(y)), arguments))
  }
  if (length(panels) == 1L) {
    old <- graphics::par("mar")
    on.exit(graphics::par(mar = old))
    return(panels[[1L]](draw))
  }
  old <- graphics::par("mfrow", "cex", "mar", "mgp")
  on.exit(graphics::par(old))
  graphics::par(mfrow = grid_shape(length(panels)), mgp = c(2.3, 0.7, 0))
  graphics::par(cex = 0.8)
  for (panel in panels) {
    graphics::par(mar = c(3.6, 3.6, 1.8, 1))
    panel(draw)
  }
}

# The rows and columns that make `count` panels nearest to a shape of 4 by 3 on this device.
grid_shape <- function(count) {
  size <- graphics::par("din")
  rows <- min(count, max(1, round(sqrt(4 / 3 * count * size[[2L]] / size[[1L]]))))
  c(rows, ceiling(count / rows))
}

text_inches <- function(labels, cex = 1) graphics::strwidth(labels, "inches", cex)

# Cuts the middle out of each label that is wider than `inches`. The ends are kept, because the
# labels of one factor's levels differ only at the end.
shorten_labels <- function(labels, inches, cex = 1) {
  vapply(labels, USE.NAMES = FALSE, FUN.VALUE = "", function(label) {
    size <- nchar(label)
    if (size <= 5L || text_inches(label, cex) <= inches) return(label)
    kept <- seq_len(min(size %/% 2L, 100L))
    short <- paste0(substring(label, 1L, kept), "...", substring(label, size - kept + 1L))
    short[[max(1L, which(text_inches(short, cex) <= inches))]]
  })
}

# A logarithmic axis only for positive values that span a factor of ten.
log_if_wide <- function(values) {
  values <- values[is.finite(values)]
  if (length(values) && min(values) > 0 && max(values) > 10 * min(values)) "y" else ""
}
