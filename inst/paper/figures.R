# Draws the results of experiments.R. reproduce.R and the vignettes share these.

solver_colours <- c("black", "#999999", "#0072B2", "#009E73", "#E69F00", "#CC79A7")

# A grid of panels, with room for a legend below it.
with_panels <- function(grid, draw, legend, ...) {
  old <- graphics::par(
    mfrow = grid, mar = c(3.2, 3.4, 1.8, 0.8), mgp = c(2, 0.6, 0), oma = c(2, 0, 0, 0),
    bty = "l", font.main = 1, cex = 0.8
  )
  on.exit(graphics::par(old))
  force(draw)
  graphics::par(fig = c(0, 1, 0, 1), oma = numeric(4L), mar = numeric(4L), new = TRUE)
  graphics::plot.new()
  graphics::legend("bottom", legend, bty = "n", horiz = TRUE, lwd = 2, seg.len = 1.5, ...)
}

# `curves` is a result of mean_curves(), and `measure` one of its columns.
plot_curves <- function(curves, measure, ...) {
  values <- split(curves[[measure]], factor(curves$solver, unique(curves$solver)))
  graphics::matplot(unique(curves$cost), do.call(cbind, values),
    type = "l", lty = 1, lwd = c(2.5, rep(1.2, 5L)), col = solver_colours, log = "y",
    xlab = "Cost", ...
  )
}

plot_comparison <- function(curves) {
  labels <- c(error = "Test error", test = "Test loss", train = "Training loss")
  sets <- split(curves, curves$set)
  draw <- function() {
    for (own in sets) {
      for (name in names(labels)) plot_curves(own, name, ylab = labels[[name]], main = own$set[1L])
    }
  }
  with_panels(c(length(sets), 3L), draw(), unique(curves$solver), col = solver_colours)
}

plot_size_traces <- function(traces) {
  runs <- split(traces, list(factor(traces$mu, unique(traces$mu)), traces$set))
  colours <- c("#0072B2", "#D55E00")
  draw <- function() {
    for (run in runs) {
      graphics::matplot(run$iteration, run[c("reference_size", "sample_size")],
        type = "l", lty = 1, col = colours, xlab = "Iteration", ylab = "Rows",
        main = bquote(.(run$set[1L]) * "," ~ mu == .(run$mu[1L]))
      )
    }
  }
  with_panels(c(length(runs) / 2, 2L), draw(), c("Reference", "Function sample"), col = colours)
}

# One of the first three tables, with the paper's figures in brackets.
beside_paper <- function(tables, factor) {
  both <- merge(tables, published(factor), by = c("factor", "value", "set"), suffixes = c("", "_"))
  pair <- function(own, paper, digits) sprintf("%.*f (%.*f)", digits, own, digits, paper)
  data.frame(
    set = both$set, value = both$value, cost = pair(both$cost, both$cost_, 0L),
    error = pair(both$error, both$error_, 3L), sub = pair(both$sub, both$sub_, 0L),
    error_at_paper_cost = sprintf("%.3f", both$error_at_paper_cost)
  )[order(both$set, both$value), ]
}
