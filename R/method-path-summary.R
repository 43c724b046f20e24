#' Summarise a path
#'
#' `print()` shows the two penalties that cross-validation chose. `summary()` adds a table along the
#' path, and the coefficients at those two penalties.
#'
#' @param object,x A path from [sirtr_path()], or its summary.
#' @param digits The significant digits to print.
#' @param most The most coefficients to print. The largest, for columns of unit spread, are shown.
#' @param ... Not used.
#' @return `summary()` gives a list with these fields:
#' * `table`, with a row for each penalty: the `nonzero` columns, the share of the null model's loss
#'   that is `explained`, any `theta` or `scale`, and the held-out `loss` with its `se`.
#' * `chosen`, that table's rows for `best` and `one_se`.
#' * `coefficients`, a matrix of those that are not zero at either of these penalties.
#'
#' Without cross-validation, the last two are `NULL`.
#' @examples
#' summary(sirtr_path(mpg ~ ., mtcars))
#' summary(sirtr_path(am ~ wt + hp + qsec, mtcars, family = binomial, folds = 4, measure = "auc"))
#' @export
summary.sirtr_path <- function(object, ...) {
  check_no_dots(..., known = "object")
  table <- path_table(check_path_object(object))
  validated <- !is.null(object$cv)
  structure(class = "summary.sirtr_path", list(
    path = object, table = table, chosen = if (validated) chosen_rows(object, table),
    coefficients = if (validated) chosen_coefficients(object)
  ))
}

# Paths of format 2 have no `explained`.
path_table <- function(path) {
  explained <- path[["explained"]] %||% (1 - path$deviance / path$null_deviance)
  table <- data.frame(penalty = path$penalty, nonzero = path$nonzero, explained)
  parameters <- if (!has_thresholds(path$fit)) path[["parameters"]]
  if (!is.null(parameters)) table <- cbind(table, parameters)
  if (is.null(path$cv)) table else cbind(table, path$cv[!names(path$cv) %in% names(table)])
}

chosen_rows <- function(path, table) {
  `rownames<-`(table[match(c(path$best, path$one_se), path$penalty), ], c("best", "one_se"))
}

chosen_coefficients <- function(path) {
  values <- lapply(fits_at(path, c(path$best, path$one_se), NULL), flat_coefficients)
  values <- cbind(best = values[[1L]], one_se = values[[2L]])
  values[rowSums(values != 0, na.rm = TRUE) > 0, , drop = FALSE]
}

print_path_heading <- function(path, digits) {
  fit <- replace(check_path_object(path)$fit, "penalty", 0)
  print_heading(fit, digits)
  number <- function(value) format(value, digits = digits)
  count <- length(path$penalty)
  range <- if (count > 1L) c(" from ", number(path$penalty[[1L]]), " to") else ":"
  noun <- if (count > 1L) " penalties" else " penalty"
  last <- number(path$penalty[[count]])
  say("Mixture ", number(path$mixture), ", ", count, noun, range, " ", last)
  if (!all(path$converged)) say("Not converged: ", sum(!path$converged), " of them")
  if (!is.null(path$cv)) {
    approximated <- if (path$approximated > 0L) c(", ", path$approximated, " of them approximated")
    folds <- if (!is.null(path$folds)) c(max(path$folds), " ")
    say(measure_label(path), " on ", folds, "held-out folds", approximated)
    if (count > 1L && path$best == path$penalty[[count]]) say("The best penalty is the last one")
  }
  cat("\n")
}

evenly_spaced <- function(table) table[unique(round(seq(1, nrow(table), length.out = 10L))), ]

#' @rdname summary.sirtr_path
#' @export
print.sirtr_path <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  print_path_heading(x, digits)
  print(if (is.null(x$cv)) evenly_spaced(path_table(x)) else chosen_rows(x, x$cv), digits = digits)
  invisible(x)
}

#' @rdname summary.sirtr_path
#' @export
print.summary.sirtr_path <- function(x, digits = max(3L, getOption("digits") - 3L), most = 30L,
                                     ...) {
  print_path_heading(x$path, digits)
  print(rbind(evenly_spaced(x$table), x$chosen), digits = digits)
  values <- x$coefficients
  if (NROW(values) == 0L) return(invisible(x))
  fit <- x$path$fit
  spread <- c(if (fit$intercept && !has_thresholds(fit)) Inf, fit$training$sd)
  spread <- c(rep_len(spread, length(fit$coefficients)), Inf + 0 * fit$family$thresholds)
  sizes <- rowSums(abs(values)) * spread[match(rownames(values), names(flat_coefficients(fit)))]
  shown <- sort(utils::head(order(-sizes), check_number(most, "most", "count_limit", FALSE)))
  say("\nCoefficients that are not zero:")
  print(values[shown, , drop = FALSE], digits = digits)
  if (length(shown) < nrow(values)) say("and ", count_text(nrow(values) - length(shown)), " more")
  invisible(x)
}
