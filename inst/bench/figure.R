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
