# The panels of plot.sirtr() that show a fit's trace. Each function returns one for draw_panels().

size_columns <- c(
  Reference = "reference_size", Function = "sample_size", Gradient = "gradient_size"
)

# A series has something to show if it changes, over more than the few steps of a small Newton fit.
informative_solver_panels <- function(trace, fewest = 10L) {
  changes <- function(values) {
    values <- values[is.finite(values)]
    length(values) >= fewest && min(values) < max(values)
  }
  shown <- vapply(c(loss = "loss", sizes = "sample_size", radius = "radius"), function(column) {
    changes(trace[[column]])
  }, NA)
  names(shown)[shown]
}

series_panel <- function(x, y, accepted, xlab, ylab) {
  function(draw) {
    draw(x, y, list(
      type = if (length(x) < 30L) "o" else "l", pch = 20, col = plot_colours[[1L]],
      log = log_if_wide(y), xlab = xlab, ylab = ylab
    ))
    graphics::points(x[!accepted], y[!accepted], pch = 4, cex = 0.5, col = plot_colours[[2L]])
    if (!any(is.finite(y))) graphics::text(0.5, 0.5, "None was recorded")
  }
}

loss_panel <- function(fit) {
  trace <- fit$trace
  series_panel(trace$cost, trace$loss, trace$accepted, "Cost", "Loss on the sample")
}

radius_panel <- function(fit) {
  trace <- fit$trace
  label <- if (fit$method == "trish") "Step length" else "Radius"
  series_panel(trace$iteration, trace$radius, trace$accepted, "Iteration", label)
}

# The axis is lengthened by two lines of text, so that the legend lies above all the series.
sizes_panel <- function(fit) {
  trace <- fit$trace
  sizes <- lapply(size_columns, function(column) trace[[column]])
  types <- c(2L, 1L, 3L)
  function(draw) {
    inches <- graphics::par("pin")
    legend_share <- min(0.5, 2 * graphics::par("csi") / inches[[2L]])
    limits <- c(0, max(1, unlist(sizes)) / (1 - legend_share))
    frame <- list(type = "n", ylim = limits, xlab = "Iteration", ylab = "Rows")
    draw(trace$iteration, sizes[[1L]], frame)
    for (k in 3:1) {
      graphics::lines(trace$iteration, sizes[[k]], col = plot_colours[k], lty = types[k], lwd = 1.5)
    }
    key <- function(...) {
      graphics::legend("top", names(sizes),
        col = plot_colours, lty = types, lwd = 1.5, bty = "n", horiz = TRUE, seg.len = 1.2,
        x.intersp = 0.4, ...
      )
    }
    key(cex = min(1, diff(graphics::par("usr")[1:2]) / key(plot = FALSE)$rect$w))
  }
}
