#' @rdname coef.sirtr_path
#' @export
plot.sirtr_path <- function(x, which = NULL, ...) {
  panels <- list(coefficients = plot_coefficient_paths, cv = plot_error_curve)
  which <- check_panels(which %||% seq_len(1L + !is.null(check_path_object(x)$cv)), names(panels))
  if ("cv" %in% which && is.null(x$cv)) stop_sirtr("This path was not cross-validated.")
  shown <- x$penalty > 0
  if (!any(shown)) stop_sirtr("The path has no penalty above 0 to put on a logarithmic axis.")
  panels <- lapply(panels[which], function(panel) function(draw) panel(x, shown, draw))
  draw_panels(panels, list(...))
  invisible(x)
}

# Opens a plot whose penalties fall from left to right. A share `room` of its width is left empty
# on the right.
draw_penalty_axes <- function(path, shown, draw, values, label, room = 0) {
  limits <- rev(range(path$penalty[shown]))
  limits[[2L]] <- limits[[2L]] * (limits[[2L]] / limits[[1L]])^(room / (1 - room))
  draw(limits, range(values, finite = TRUE), list(
    type = "n", log = "x", xlim = limits, xlab = "Penalty", ylab = label
  ))
  mark_choices(path)
}

mark_choices <- function(path) {
  if (is.null(path$cv)) return(invisible())
  chosen <- c(path$one_se, path$best)
  graphics::abline(v = chosen, lty = c(3L, 2L), col = "grey40")
  size <- 0.9 * graphics::par("cex")
  graphics::mtext(c("one_se ", " best"), 3L, at = chosen, adj = 1:0, cex = size)
}

# Draws at most `most` coefficients, those that grow largest, and names the first few.
plot_coefficient_paths <- function(path, shown, draw, most = 200L, named = 6L, size = 0.85) {
  fit <- path$fit
  terms <- input_names(fit)
  spread <- c(if (fit$intercept && !absorbs_intercept(fit)) 0, fit$training$sd)
  values <- dense_points(path$coefficients[shown], point_size(fit))
  if (absorbs(fit)) values <- values[absorbs_intercept(fit) + seq_along(terms), , drop = FALSE]
  values <- values * spread
  sizes <- apply(abs(values), 1L, max)
  drawn <- utils::head(order(-sizes), min(most, sum(sizes > 0)))
  first <- utils::head(drawn, named)
  labels <- terms[(first - 1L) %% length(terms) + 1L]
  if (fit$family$per_class) {
    labels <- sprintf("%s:%s", class_names(fit)[(first - 1L) %/% length(terms) + 1L], labels)
  }
  width <- graphics::par("pin")[[1L]]
  labels <- shorten_labels(labels, 0.35 * width, size)
  room <- min(0.5, max(0, text_inches(paste0("M", labels), size)) / width)
  heights <- c(0, values[drawn, ])
  draw_penalty_axes(path, shown, draw, heights, "Coefficient of the scaled column", room)
  if (length(drawn) == 0L) return(invisible())

  penalties <- path$penalty[shown]
  graphics::lines(range(penalties), c(0, 0), col = "grey80")
  colours <- c(grDevices::hcl.colors(length(first), "Dark 3"), rep("grey70", length(drawn)))
  colours <- colours[seq_along(drawn)]
  graphics::matlines(penalties, t(values[rev(drawn), , drop = FALSE]), lty = 1L, col = rev(colours))
  gap <- 1.5 * graphics::strheight("M", cex = size)
  ends <- spread_apart(values[first, ncol(values)], gap, range(heights))
  graphics::text(min(penalties), ends, labels, pos = 4L, cex = size, col = colours, xpd = TRUE)
}

# The nearest heights that keep their order and lie `gap` apart within `limits`, by isotonic
# regression.
spread_apart <- function(heights, gap, limits = c(-Inf, Inf)) {
  places <- rank(heights, ties.method = "first")
  bases <- stats::isoreg(sort(heights) - gap * seq_along(heights))$yf
  bases <- pmin(pmax(bases, limits[[1L]] - gap), limits[[2L]] - gap * length(heights))
  bases[places] + gap * places
}

plot_error_curve <- function(path, shown, draw) {
  cv <- path$cv[shown, ]
  low <- cv$loss - cv$se
  high <- cv$loss + cv$se
  draw_penalty_axes(path, shown, draw, c(low, high), paste0(measure_label(path), ", held out"))
  graphics::segments(cv$penalty, low, y1 = high, col = "grey75")
  graphics::points(cv$penalty, cv$loss, pch = 20, cex = 0.7, col = plot_colours[[1L]])
}
