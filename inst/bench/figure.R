# The picture in the README and in vignette("speed"), from the linear benchmark's times.
plot_speed <- function(times) {
  times <- times[times$outcome %in% c("arrived", "capped"), ]
  own <- times[times$solver == "sirtr", ]
  peers <- times[times$solver != "sirtr", ]
  peers <- peers[order(peers$seconds), ]
  peers <- peers[match(own$work, peers$work), ]
  capped <- peers$outcome == "capped"
  rows <- rev(seq_len(nrow(own)))

  old <- graphics::par(mar = c(3.5, 9, 0.5, 0.5), mgp = c(2.2, 0.7, 0), las = 1)
  on.exit(graphics::par(old))
  graphics::plot(own$seconds, rows,
    type = "n", log = "x", xlim = range(own$seconds / 2, 100 * peers$seconds), axes = FALSE,
    ylim = range(rows) + c(-0.3, 0.3), xlab = "Seconds to fit", ylab = ""
  )
  graphics::axis(1L, 10^(-2:2), c("0.01", "0.1", "1", "10", "100"))
  graphics::axis(2L, rows, own$work, tick = FALSE)
  graphics::segments(own$seconds, rows, peers$seconds, rows, col = "grey80", lwd = 3)
  graphics::points(own$seconds, rows, pch = 19, col = "#0072B2")
  graphics::points(peers$seconds, rows, pch = ifelse(capped, 1, 19), col = "#D55E00")
  graphics::text(own$seconds[[1L]], rows[[1L]], "sirtr", pos = 2L, col = "#0072B2")
  labels <- paste0(
    ifelse(capped, "all: over ", paste0(peers$solver, ": ")),
    signif(peers$seconds / own$seconds, 2L), " times as long"
  )
  graphics::text(peers$seconds, rows, labels, pos = 4L, col = "#D55E00", cex = 0.85)
}

# The heat map of the sweep: sirtr's speed over the fastest peer's. It has a panel for each family,
# task and storage, and suits 10 x 8 inches.
plot_sweep <- function(times) {
  tasks <- c(summary = "with summary()", path = "lasso path", folds = "ten folds")
  families <- c(gaussian = "Least squares", binomial = "Logit", poisson = "Poisson")
  families <- families[names(families) %in% times$family]
  times <- times[order(times$storage, match(times$task, names(tasks))), ]
  kinds <- unique(times[c("storage", "task")])
  parts <- lapply(seq_len(nrow(kinds)), function(k) merge(times, kinds[k, ]))
  widths <- vapply(parts, function(part) length(unique(part$columns)), 0)
  old <- graphics::par(no.readonly = TRUE)
  on.exit(graphics::par(old))
  panels <- matrix(seq_len(length(families) * length(parts)), length(families), byrow = TRUE)
  graphics::layout(panels, pmax(widths, 2.5) + 0.3)
  graphics::par(mar = c(2.2, 0.3, 2.8, 0.3), oma = c(3.2, 6.5, 0, 0), mgp = c(2, 0.3, 0), las = 1)
  rows <- sort(unique(times$rows))
  for (family in names(families)) {
    for (k in seq_along(parts)) {
      heat_panel(parts[[k]][parts[[k]]$family == family, ], rows, sort(unique(parts[[k]]$columns)))
      title <- paste0(kinds$storage[[k]], ",\n", tasks[[kinds$task[[k]]]])
      graphics::mtext(title, line = 0.2, cex = 0.7)
      if (k > 1L) next
      graphics::axis(2L, seq_along(rows), short_count(rows), tick = FALSE)
      graphics::mtext(paste0(families[[family]], "\nrows"), 2L, line = 3.2, las = 0, cex = 0.8)
    }
  }
  graphics::mtext("Columns", 1L, outer = TRUE, cex = 0.8)
  note <- "The fastest peer's time over sirtr's. Blue: sirtr leads. A plus: the peer was stopped."
  graphics::mtext(note, 1L, line = 1.7, outer = TRUE, cex = 0.8)
}

short_count <- function(x) {
  ifelse(x >= 1e6, paste0(x / 1e6, "M"), ifelse(x >= 1e3, paste0(x / 1e3, "k"), x))
}

heat_panel <- function(cells, rows, columns) {
  graphics::plot.new()
  limits <- function(ticks) c(0, length(ticks)) + 0.5
  graphics::plot.window(limits(columns), limits(rows), xaxs = "i", yaxs = "i")
  graphics::axis(1L, seq_along(columns), short_count(columns), tick = FALSE, gap.axis = 0)
  if (nrow(cells) == 0L) return(invisible())
  x <- match(cells$columns, columns)
  y <- match(cells$rows, rows)
  shade <- pmin(pmax(log10(cells$ratio), -1), 1)
  colours <- grDevices::colorRamp(c("#D55E00", "grey96", "#0072B2"))((shade + 1) / 2)
  graphics::rect(x - 0.5, y - 0.5, x + 0.5, y + 0.5,
    col = grDevices::rgb(colours, maxColorValue = 255), border = "white"
  )
  labels <- paste0(signif(cells$ratio, 2L), ifelse(cells$capped, "+", ""))
  graphics::text(x, y, labels, col = ifelse(abs(shade) > 0.7, "white", "black"), cex = 0.9)
}
