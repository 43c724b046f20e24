#' @rdname coef.sirtr_path
#' @export
plot.sirtr_path <- function(x, which = NULL, ...) {
  panels <- list(coefficients = plot_coefficient_paths, cv = plot_error_curve)
  which <- which %||% names(panels)[seq_len(1L + !is.null(check_path_object(x)$cv))]
  if (is.numeric(which) && all(which %in% seq_along(panels))) which <- names(panels)[which]
  which <- vapply(which, check_choice, "", "which", names(panels))
  if ("cv" %in% which && is.null(x$cv)) stop_sirtr("This path was not cross-validated.")
  shown <- x$penalty > 0
  if (!any(shown)) stop_sirtr("The path has no penalty above 0 to put on a logarithmic axis.")
  if (length(which) > 1L) {
    old <- graphics::par(mfrow = c(1L, length(which)))
    on.exit(graphics::par(old))
  }
  frame <- function(values, label, room = 1) {
    limits <- rev(range(x$penalty[shown]))
    defaults <- list(
      x = limits * c(1, (limits[[2L]] / limits[[1L]])^(room - 1)), y = range(values, finite = TRUE),
      type = "n", log = "x", xlab = "Penalty", ylab = label, bty = "l"
    )
    defaults$xlim <- defaults$x
    do.call(graphics::plot, utils::modifyList(defaults, list(...)))
    mark_choices(x)
  }
  for (panel in panels[which]) panel(x, shown, frame)
  invisible(x)
}

mark_choices <- function(path) {
  if (is.null(path$cv)) return(invisible())
  chosen <- c(path$one_se, path$best)
  graphics::abline(v = chosen, lty = c(3L, 2L), col = "grey40")
  graphics::mtext(c("one_se ", " best"), 3L, at = chosen, adj = 1:0, cex = 0.8)
}

# Draws at most `most` coefficients, those that grow largest, and names the first few.
plot_coefficient_paths <- function(path, shown, frame, most = 200L, named = 6L) {
  fit <- path$fit
  terms <- input_names(fit)
  spread <- c(if (fit$intercept) 0, fit$training$sd)
  values <- dense_points(path$coefficients[shown], length(fit$coefficients)) * spread
  sizes <- apply(abs(values), 1L, max)
  drawn <- utils::head(order(-sizes), min(most, sum(sizes > 0)))
  frame(c(0, values[drawn, ]), "Coefficient of the scaled column", room = 1.25)
  graphics::abline(h = 0, col = "grey80")
  if (length(drawn) == 0L) return(invisible())
  penalties <- path$penalty[shown]
  first <- utils::head(drawn, named)
  colours <- c(grDevices::hcl.colors(length(first), "Dark 3"), rep("grey70", length(drawn)))
  colours <- colours[seq_along(drawn)]
  graphics::matlines(penalties, t(values[rev(drawn), , drop = FALSE]), lty = 1L, col = rev(colours))
  labels <- terms[(first - 1L) %% length(terms) + 1L]
  if (fit$family$per_class) {
    labels <- paste0(class_names(fit)[(first - 1L) %/% length(terms) + 1L], ":", labels)
  }
  ends <- spread_apart(values[first, ncol(values)], 1.3 * graphics::strheight("M", cex = 0.7))
  graphics::text(min(penalties), ends, labels, pos = 4L, cex = 0.7, col = colours, xpd = TRUE)
}

# The nearest heights that keep their order and lie `gap` apart, by isotonic regression.
spread_apart <- function(heights, gap) {
  places <- rank(heights, ties.method = "first")
  stats::isoreg(sort(heights) - gap * seq_along(heights))$yf[places] + gap * places
}

plot_error_curve <- function(path, shown, frame) {
  cv <- path$cv[shown, ]
  low <- cv$loss - cv$se
  high <- cv$loss + cv$se
  frame(c(low, high), "Held-out mean deviance")
  graphics::segments(cv$penalty, low, y1 = high, col = "grey75")
  graphics::points(cv$penalty, cv$loss, pch = 20, cex = 0.7, col = plot_colours[[1L]])
}
