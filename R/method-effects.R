# The panels of plot(fit, "effects"): the partial dependence (Friedman, 2001) of the prediction on
# each of the most important variables. At each value of a variable it is the mean prediction for a
# sample of the rows, with the variable set to that value in all of them.

# A list of functions, one for each panel. Each takes the `draw` of plot.sirtr().
effect_panels <- function(fit, data = NULL, most = 6L) {
  effects <- keeping_random_state(partial_effects(fit, data, most))
  limits <- range(unlist(lapply(effects, `[[`, "mean")), finite = TRUE)
  lapply(effects, function(effect) function(draw) draw_effect(effect, draw, limits, fit))
}

# For each variable: its `name`, the values `at` which it was set, and the `mean` prediction there,
# with a column for each class if there are more than two.
partial_effects <- function(fit, data, most, ranked_rows = 1000L, averaged_rows = 200L) {
  rows <- scored_rows(fit, data, ranked_rows)
  if (ncol(rows$x) == 0L) stop_sirtr("The fit has no variables, so it has no effects to plot.")
  columns <- Filter(function(j) is.null(dim(column_of(rows$x, j))), seq_len(ncol(rows$x)))
  if (length(columns) == 0L) stop_sirtr("Only a variable that is a vector has an effect to plot.")
  losses <- shuffled_losses(fit, rows, columns, 1L)
  some <- unique(round(seq(1, nrow(rows$x), length.out = averaged_rows)))
  sample <- lapply(rows[c("x", "weights", "offset")], take_rows, some)
  lapply(utils::head(columns[order(-losses)], most), function(j) {
    values <- column_of(rows$x, j)
    at <- effect_grid(values)
    partial <- is_discrete(at) && !all(values %in% at | is.na(values))
    name <- paste0(predictor_names(rows$x)[[j]], if (partial) " (commonest levels)")
    list(name = name, at = at, mean = partial_dependence(fit, sample, j, at))
  })
}

is_discrete <- function(x) is.factor(x) || is.character(x) || is.logical(x)

# Values that the variable takes, so that any function of it in the formula is defined: the
# commonest levels, or quantiles that leave out the outermost 1%.
effect_grid <- function(x, most_levels = 20L, most_values = 40L) {
  x <- sort(if (is_discrete(x)) x else x[is.finite(x)])
  first <- !duplicated(x)
  if (is_discrete(x)) {
    return(x[first][rank(-tabulate(cumsum(first)), ties.method = "first") <= most_levels])
  }
  if (sum(first) <= most_values) return(x[first])
  at <- x[ceiling(seq(0.01, 0.99, length.out = most_values) * length(x))]
  at[!duplicated(at)]
}

partial_dependence <- function(fit, rows, j, at) {
  weights <- rows$weights %||% rep(1, nrow(rows$x))
  x <- rows$x
  do.call(rbind, lapply(seq_along(at), function(k) {
    x <- replace_column(x, j, at[rep(k, nrow(x))])
    predicted <- as.matrix(suppressWarnings(predict(fit, x, offset = rows$offset)))
    weights %*% predicted / sum(weights)
  }))
}

# All the panels have the same vertical `limits`, so that the effects' sizes can be compared.
draw_effect <- function(effect, draw, limits, fit) {
  at <- effect$at
  discrete <- is_discrete(at)
  x <- if (discrete) seq_along(at) else at
  label <- if (fit$family$probabilities) "Mean probability" else "Mean prediction"
  frame <- list(type = "n", xlab = effect$name, ylab = label, ylim = limits)
  if (discrete) frame[c("xaxt", "xlim")] <- list("n", c(0.5, length(at) + 0.5))
  draw(x, effect$mean[, 1L], frame)
  if (discrete) graphics::axis(1L, x, as.character(at))
  curves <- ncol(effect$mean)
  colours <- plot_colours
  if (curves > length(colours)) colours <- grDevices::hcl.colors(curves, "Dark 3")
  type <- if (discrete) "p" else if (length(at) < 10L) "o" else "l"
  for (k in seq_len(curves)) {
    graphics::lines(x, effect$mean[, k], type = type, col = colours[[k]], pch = 19, lwd = 1.5)
  }
  if (curves > 1L) {
    graphics::legend("topright", colnames(effect$mean), col = colours, lwd = 1.5, bty = "n")
  }
}
