#' Permutation importance of each variable
#'
#' Shuffles one variable at a time, and measures how far the fit's mean loss rises. It serves any
#' fit from [sirtr()] or [trish()]. A variable is a column of the data, so `age` is shuffled once in
#' all of `age + I(age^2) + age:sex`. The weights and the offset stay with their rows.
#'
#' On the training rows, a variable that the fit has only learnt by heart looks important, so give
#' other rows as `data` if you can. Variables that are strongly correlated share their importance.
#'
#' @param fit A fit from [sirtr()] or [trish()].
#' @param data Rows with their response: a data frame, or `list(x, y)` for a fit without a formula.
#'   By default, the training data. A fit on shards needs some rows in memory.
#' @param variables The names of the variables to shuffle; all of them by default.
#' @param repeats How many times to shuffle each.
#' @param max_rows If there are more rows, a random sample of so many is used.
#' @param x The result of `sirtr_importance()`.
#' @param top How many variables to show.
#' @param ... Graphical parameters.
#' @return A data frame of class `"sirtr_importance"`, most important first, with the `variable`,
#'   its `importance` (the rise in the mean loss) and the `se` of that over the repeats. The
#'   attribute `"loss"` is the mean loss with nothing shuffled.
#' @references Breiman (2001). Random forests. *Machine Learning* 45, 5-32.
#' @examples
#' set.seed(1)
#' fit <- sirtr(Ozone ~ ., airquality, hidden_units = "auto")
#' (importance <- sirtr_importance(fit))
#' plot(importance)
#' @export
sirtr_importance <- function(fit, data = NULL, variables = NULL, repeats = 5, max_rows = 10000) {
  check_fit(fit)
  repeats <- check_number(repeats, "repeats", "count", optional = FALSE)
  max_rows <- check_number(max_rows, "max_rows", "count_limit", optional = FALSE)
  rows <- scored_rows(fit, data, max_rows)
  names <- predictor_names(rows$x)
  if (!is.null(variables)) require_columns(stats::setNames(nm = names), variables)
  chosen <- if (is.null(variables)) seq_along(names) else match(unique(variables), names)

  loss <- mean_loss_on(fit, rows, rows$x)
  rises <- shuffled_losses(fit, rows, chosen, repeats) - loss
  means <- colMeans(rises)
  errors <- sqrt(colSums(sweep(rises, 2L, means)^2) / (repeats * (repeats - 1)))
  table <- list(
    variable = names[chosen], importance = means, se = replace(errors, is.na(errors), NA)
  )
  table <- as_data_frame(lapply(table, `[`, order(-means)))
  structure(table, loss = loss, class = c("sirtr_importance", "data.frame"))
}

#' @rdname sirtr_importance
#' @export
plot.sirtr_importance <- function(x, top = 20, ...) {
  top <- check_number(top, "top", "count_limit", optional = FALSE)
  shown <- x[rev(utils::head(order(-x$importance), min(top, nrow(x)))), ]
  at <- seq_len(nrow(shown))
  reach <- 2 * replace(shown$se, is.na(shown$se), 0)
  low <- shown$importance - reach
  high <- shown$importance + reach
  margins <- graphics::par("mai")
  widest <- max(0, graphics::strwidth(shown$variable, "inches"))
  margins[[2L]] <- min(widest + 0.4, graphics::par("fin")[[1L]] / 2)
  old <- graphics::par(mai = margins)
  on.exit(graphics::par(old))
  defaults <- list(
    xlim = range(0, low, high, finite = TRUE), ylim = c(0.5, length(at) + 0.5), yaxt = "n",
    xlab = "Rise in the mean loss when shuffled", ylab = "", bty = "n", pch = 19,
    col = plot_colours[[1L]], panel.first = quote(graphics::abline(v = 0, h = at, col = "grey90"))
  )
  settings <- utils::modifyList(defaults, list(...))
  do.call(graphics::plot, c(list(shown$importance, at), settings))
  graphics::segments(low, at, high, at, col = settings$col)
  graphics::axis(2L, at, shown$variable, las = 1L, tick = FALSE)
  invisible(x)
}
