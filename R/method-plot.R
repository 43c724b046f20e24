#' Plot a fit
#'
#' @param x A fit from [sirtr()] or [trish()].
#' @param which Any of `"loss"` (against cost, with rejected steps crossed), `"sizes"` (the three
#'   sample sizes against iteration), `"radius"`, and `"fitted"` (against observed), by name or
#'   number. By default all, less the last if the fit did not keep its rows.
#' @param ... Graphical parameters for each panel.
#' @return `x`, invisibly.
#' @examples
#' fit <- sirtr(case ~ spontaneous + induced, infert, family = "sigmoid_ls", method = "first_order")
#' plot(fit)
#' plot(fit, "sizes", main = "Sample sizes")
#' @export
plot.sirtr <- function(x, which = NULL, ...) {
  check_fit(x)
  panels <- list(loss = plot_loss, sizes = plot_sizes, radius = plot_radius, fitted = plot_fitted)
  which <- which %||% seq_len(3L + !is.null(x[["rows"]]))
  if (is.numeric(which) && all(which %in% seq_along(panels))) which <- names(panels)[which]
  which <- vapply(which, check_choice, "", "which", names(panels))
  if (length(which) > 1L) {
    old <- graphics::par(mfrow = rev(grDevices::n2mfrow(length(which))), mar = c(4, 4, 1.5, 1))
    on.exit(graphics::par(old))
  }
  draw <- function(x, y, defaults) {
    if (!any(is.finite(y))) defaults[c("xlim", "ylim", "log")] <- list(0:1, 0:1, "")
    settings <- utils::modifyList(c(defaults, bty = "l"), list(...))
    do.call(graphics::plot, c(list(quote(x), quote(y)), settings))
  }
  for (panel in panels[which]) panel(x, draw)
  invisible(x)
}

plot_colours <- c("#0072B2", "#D55E00", "#009E73")

# A logarithmic axis only for positive values that span a factor of ten.
log_if_wide <- function(values) {
  values <- values[is.finite(values)]
  if (length(values) && min(values) > 0 && max(values) > 10 * min(values)) "y" else ""
}

plot_series <- function(draw, x, y, accepted, ...) {
  type <- if (length(x) < 30L) "o" else "l"
  draw(x, y, list(type = type, pch = 20, col = plot_colours[[1L]], log = log_if_wide(y), ...))
  graphics::points(x[!accepted], y[!accepted], pch = 4, cex = 0.5, col = plot_colours[[2L]])
}

plot_loss <- function(fit, draw) {
  trace <- fit$trace
  label <- "Loss on the sample"
  plot_series(draw, trace$cost, trace$loss, trace$accepted, xlab = "Cost", ylab = label)
}

plot_radius <- function(fit, draw) {
  trace <- fit$trace
  label <- if (fit$method == "trish") "Step length" else "Radius"
  plot_series(draw, trace$iteration, trace$radius, trace$accepted, xlab = "Iteration", ylab = label)
}

plot_sizes <- function(fit, draw) {
  trace <- fit$trace
  sizes <- trace[c("reference_size", "sample_size", "gradient_size")]
  limits <- c(0, 1.1 * max(1, unlist(sizes)))
  frame <- list(type = "n", ylim = limits, xlab = "Iteration", ylab = "Rows")
  draw(trace$iteration, sizes[[1L]], frame)
  types <- c(2L, 1L, 3L)
  for (k in 3:1) {
    graphics::lines(trace$iteration, sizes[[k]], col = plot_colours[k], lty = types[k], lwd = 1.5)
  }
  labels <- c("Reference", "Function", "Gradient")
  graphics::legend("topleft", labels, col = plot_colours, lty = types, lwd = 1.5, bty = "n")
}

# Classes get a box each. Numbers get a point each, for at most `most` rows.
plot_fitted <- function(fit, draw, most = 5000L) {
  rows <- kept_rows(fit)
  rows <- lapply(rows[c("eta", "y")], take_rows, prior_weights(rows) > 0)
  mean <- inverse_link(fit$family, rows$eta)
  if (fit$response$type != "classes") {
    shown <- unique(round(seq(1, length(mean), length.out = most)))
    faint <- grDevices::adjustcolor(plot_colours[[1L]], 0.5)
    style <- list(pch = 20, col = faint, xlab = "Observed", ylab = "Fitted")
    draw(rows$y[shown], mean[shown], style)
    return(graphics::abline(0, 1, lty = 2L))
  }
  labels <- class_names(fit)
  if (is.matrix(mean)) mean <- mean[cbind(seq_len(nrow(mean)), rows$y + 1L)]
  ylab <- if (fit$family$per_class) "Fitted probability of that class" else "Fitted"
  observed <- factor(as.integer(rows$y), seq_along(labels) - 1L, labels)
  draw(observed, mean, list(xlab = "Observed", ylab = ylab, border = plot_colours[[1L]], pch = "."))
}
