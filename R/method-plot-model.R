# The panels of plot.sirtr() that show the model. Each function returns one for draw_panels().

# The places in flat_coefficients() that are worth a line, from the largest to the smallest in units
# of their column's standard deviation.
shown_coefficients <- function(fit) {
  values <- flat_coefficients(fit)[seq_along(fit$coefficients)]
  spread <- c(if (shows_intercept(fit)) 0, fit$training$sd)
  sizes <- abs(values) * rep_len(spread, length(values))
  places <- which(is_ordinary(fit) & sizes > 0)
  places[order(-sizes[places])]
}

coefficients_panel <- function(fit, intervals, most = 40L) {
  if (is_network(fit) || is_ensemble(fit)) {
    stop_sirtr("A network's weights say little one by one. Plot its \"effects\" instead.")
  }
  places <- unname(shown_coefficients(fit))
  if (length(places) == 0L) stop_sirtr("The fit has no coefficient to plot but its intercept.")
  count <- length(places)
  places <- utils::head(places, most)
  limits <- tryCatch(
    do.call(confint, c(list(quote(fit), places), intervals)),
    sirtr_error_inference = function(e) if (!is.null(c(intervals$type, intervals$cluster))) stop(e)
  )
  table <- cbind(flat_coefficients(fit)[places], limits)
  suffix <- if (!is.null(limits)) paste0(", ", format(100 * intervals$level), "% interval")

  function(draw) {
    lines <- graphics::par("pin")[[2L]] / graphics::par("csi")
    shown <- order(utils::head(places, max(1, floor(lines / 0.7))))
    label <- if (length(shown) < count) c("Top ", length(shown), " of ", count) else "Estimate"
    label <- paste(c(label, suffix), collapse = "")
    draw_estimates(draw, table[shown, , drop = FALSE], label, min(1, lines / length(shown)))
  }
}

# `table` has the estimates, and perhaps their limits. The left margin is made to fit its row names.
draw_estimates <- function(draw, table, label, cex) {
  names <- shorten_labels(rownames(table), 0.35 * graphics::par("fin")[[1L]], cex)
  margin <- max(text_inches(names, cex)) / graphics::par("csi") + 1
  graphics::par(mar = replace(graphics::par("mar"), 2L, margin))
  rows <- rev(seq_along(names))
  draw(table[, 1L], rows, list(
    xlim = range(0, table, finite = TRUE), ylim = c(0.5, length(rows) + 0.5), yaxt = "n",
    xlab = label, ylab = "", pch = 19, cex = cex, col = plot_colours[[1L]]
  ))
  graphics::mtext(names, 2L, 0.5, at = rows, las = 1L, cex = cex * graphics::par("cex"))
  graphics::abline(v = 0, lty = 2L, col = "grey40")
  if (ncol(table) == 1L) return(invisible())
  graphics::segments(table[, 2L], rows, table[, 3L], col = plot_colours[[1L]], lwd = 1.5)
}

fits_probabilities <- function(fit) {
  fit$family$probabilities && fit$response$type %in% c("classes", "counts")
}

# The rows that have weight, with their `mean` and the `y` that it estimates. With several classes,
# these are the probability of each row's likeliest class, and the share of it that was observed.
fitted_rows <- function(fit) {
  rows <- kept_rows(fit)
  weights <- prior_weights(rows)
  used <- weights > 0
  y <- take_rows(rows$y, used)
  mean <- inverse_link(fit$family, take_rows(rows$eta, used))
  if (is.matrix(mean)) {
    likeliest <- cbind(seq_len(nrow(mean)), max.col(mean, "first"))
    y <- if (is.matrix(y)) y[likeliest] else y + 1L == likeliest[, 2L]
    mean <- mean[likeliest]
  }
  list(mean = mean, y = fit$family$target(as.double(y)), weights = weights[used], used = used)
}

mean_label <- function(fit) {
  if (!fits_probabilities(fit)) return("Fitted")
  if (fit$family$response == "classes") "Probability of likeliest class" else "Fitted probability"
}

# Weighted means in at most `most` bins of about equal numbers of rows. `se` is the standard error
# of a bin's mean residual if the fit is right. A class of weight w has the variance
# p (1 - p) / w, as in glm(). Any other row's variance is estimated by its squared residual.
binned_rows <- function(fit, most) {
  rows <- fitted_rows(fit)
  count <- max(1, min(most, length(rows$y) %/% 5))
  breaks <- stats::quantile(rows$mean, seq_len(count - 1) / count, names = FALSE, type = 1L)
  variance <- if (fits_probabilities(fit) && fit$response$type == "classes") {
    rows$mean * (1 - rows$mean) / rows$weights
  } else {
    (rows$y - rows$mean)^2
  }
  terms <- rows$weights * cbind(1, rows$mean, rows$y, rows$weights * variance)
  sums <- rowsum(terms, findInterval(rows$mean, breaks, left.open = TRUE))
  total <- sums[, 1L]
  list(mean = sums[, 2L] / total, y = sums[, 3L] / total, se = sqrt(sums[, 4L]) / total)
}

# Evenly spaced rows, since a plot gains nothing from more points than this.
thinned <- function(rows, most = 5000L) unique(round(seq(1, rows, length.out = most)))

point_style <- function(count, ...) {
  colour <- grDevices::adjustcolor(plot_colours[[1L]], if (count > 500L) 0.25 else 0.7)
  list(pch = 20, col = colour, ...)
}

residuals_panel <- function(fit) {
  if (fits_probabilities(fit)) return(binned_residuals_panel(fit))
  rows <- fitted_rows(fit)
  is_deviance <- !is.null(fit$family$glm) && !fit$family$least_squares
  type <- if (is.null(fit$family$glm)) "response" else "deviance"
  shown <- thinned(length(rows$y))
  mean <- rows$mean[shown]
  residuals <- row_residuals(kept_rows(fit), fit, type)[rows$used][shown]
  label <- if (is_deviance) "Deviance residual" else "Residual"
  function(draw) {
    draw(mean, residuals, point_style(length(shown), xlab = "Fitted", ylab = label))
    graphics::abline(h = 0, lty = 2L, col = "grey40")
    graphics::lines(stats::lowess(mean, residuals), col = plot_colours[[2L]], lwd = 1.5)
  }
}

# The binned residual plot of Gelman and Hill, since the residuals of classes lie on two lines.
binned_residuals_panel <- function(fit) {
  bins <- binned_rows(fit, min(50, floor(sqrt(fit$nobs))))
  residuals <- bins$y - bins$mean
  function(draw) {
    draw(bins$mean, residuals, list(
      ylim = range(residuals, 2 * bins$se, -2 * bins$se), pch = 19, col = plot_colours[[1L]],
      xlab = mean_label(fit), ylab = "Mean residual"
    ))
    graphics::abline(h = 0, lty = 2L, col = "grey40")
    graphics::matlines(bins$mean, outer(bins$se, c(-2, 2)), lty = 1L, col = "grey60")
  }
}

calibration_panel <- function(fit) {
  family <- fit$family
  if (family$kinked || (!is.null(fit$response$classes) && !family$probabilities)) {
    stop_sirtr("Calibration compares means, and the ", family$family, " family fits none.")
  }
  bins <- binned_rows(fit, 10L)
  bars <- bins$y + outer(bins$se, c(-2, 2))
  if (family$probabilities) bars[] <- pmin(pmax(bars, 0), 1)
  limits <- range(bins$mean, bars)
  function(draw) {
    draw(bins$mean, bins$y, list(
      xlim = limits, ylim = limits, pch = 19, col = plot_colours[[1L]], xlab = mean_label(fit),
      ylab = if (fits_probabilities(fit)) "Observed share" else "Observed mean"
    ))
    graphics::abline(0, 1, lty = 2L, col = "grey40")
    graphics::segments(bins$mean, bars[, 1L], y1 = bars[, 2L], col = plot_colours[[1L]])
  }
}

fitted_panel <- function(fit) {
  if (fit$response$type == "classes") return(class_boxes_panel(fit))
  rows <- fitted_rows(fit)
  shown <- thinned(length(rows$y))
  function(draw) {
    style <- point_style(length(shown), xlab = "Observed", ylab = "Fitted")
    draw(rows$y[shown], rows$mean[shown], style)
    graphics::abline(0, 1, lty = 2L, col = "grey40")
  }
}

class_boxes_panel <- function(fit) {
  rows <- kept_rows(fit)
  rows <- lapply(rows[c("eta", "y")], take_rows, prior_weights(rows) > 0)
  mean <- inverse_link(fit$family, rows$eta)
  label <- if (is.matrix(mean)) "Fitted probability of that class" else "Fitted"
  if (is.matrix(mean)) mean <- mean[cbind(seq_len(nrow(mean)), rows$y + 1L)]
  classes <- class_names(fit)
  observed <- factor(as.integer(rows$y), seq_along(classes) - 1L, classes)
  function(draw) {
    draw(observed, mean, list(
      xlab = "Observed", ylab = label, border = plot_colours[[1L]], pch = "."
    ))
  }
}
