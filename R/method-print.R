#' @rdname summary.sirtr
#' @export
print.sirtr <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  print_heading(check_fit(x), digits)
  print_coefficients(x, digits)
  print_outcome(x, digits)
  invisible(x)
}

model_text <- function(fit) {
  shape <- if (is_ensemble(fit)) {
    c("Blend of networks of ", fit$activation, " units")
  } else if (is_network(fit)) {
    sizes <- c(length(fit$encoding$columns), layer_units(fit))
    c("Network ", paste(sizes, collapse = "-"), " of ", fit$activation, " units")
  } else {
    "Linear model"
  }
  c(shape, ", ", fit$family$title, ", on ", count_text(fit$nobs), " rows")
}

print_heading <- function(fit, digits) {
  cat("Call: ", paste(deparse(fit$call, nlines = 4L), collapse = "\n"), "\n\n", sep = "")
  dropped <- fit$dropped_rows
  note <- if (dropped > 0) c(" (", count_text(dropped), " dropped for missing values)")
  say(model_text(fit), note)
  if (fit$family$response == "two_classes" && fit$response$type == "classes") {
    say("Positive class: ", class_names(fit)[[2L]], " (against ", class_names(fit)[[1L]], ")")
  }
  print_absorbed(fit)
  if (fit$penalty > 0 && !is_ensemble(fit)) say(penalty_text(fit, digits))
  for (kind in c("constant", "aliased")) {
    columns <- if (kind == "constant") fit$constant else setdiff(fit$aliased, fit$constant)
    names <- fit$encoding$columns[columns]
    if (length(names)) say("Columns that are ", kind, ": ", enumerate(names))
  }
  if (length(fit$separated)) say("Separation in: ", enumerate(fit$separated))
  if (fit$boundary) say("On the boundary: some means are at the edge of the family's range")
}

print_coefficients <- function(fit, digits, most = 100L) {
  if (is_ensemble(fit)) return(print_ensemble(fit, digits))
  values <- ordinary_coefficients(fit)
  if (is_network(fit) || length(values) > most) {
    cat("\n", count_text(length(fit$coefficients)), " coefficients; see coef()\n", sep = "")
  } else {
    cat("\nCoefficients:\n")
    if (length(values)) print(values, digits = digits)
    print_large_terms(fit, digits)
  }
  if (!is.null(fit[["zeta"]])) {
    cat("\nThresholds:\n")
    print(fit$zeta, digits = digits)
  }
}

solver_text <- function(x) {
  name <- c(second_order = "Second-order SIRTR", first_order = "First-order SIRTR", trish = "TRish")
  c(
    name[[x$method]], ": ", count_text(nrow(x$trace)),
    ngettext(nrow(x$trace), " iteration", " iterations"), ", cost ",
    format(x$cost, digits = 3L), ", ", format(x$passes, digits = 3L), " passes"
  )
}

status_line <- function(x) c(if (x$converged) "Converged: " else "Stopped: ", x$status)

print_outcome <- function(fit, digits) {
  cat("\n")
  say("Mean loss: ", format(fit$deviance / (2 * fit$training$weight), digits = digits))
  say(solver_text(fit))
  say(status_line(fit))
}

#' @rdname summary.sirtr
#' @export
print.summary.sirtr <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  print_heading(x$fit, digits)
  number <- function(value) format(value, digits = digits + 1L)
  if (is.null(x$note)) {
    cat("\nCoefficients:\n")
    shown <- (seq_along(x$aliased) %in% ordinary_places(x$fit))[!x$aliased]
    if (isTRUE(x[["picked"]])) shown <- rep(TRUE, nrow(x$coefficients))
    if (any(shown)) stats::printCoefmat(x$coefficients[shown, , drop = FALSE], digits = digits, ...)
    print_large_terms(x$fit, digits)
    cat("\n")
    if (!is.null(x$robust)) say("Standard errors: ", x$robust)
    if (is.null(x$fit$family$information)) say("Dispersion: ", number(x$dispersion))
    freedom <- function(df) c(" on ", count_text(df), " degrees of freedom")
    if (!is.na(x$null.deviance)) say("Null deviance: ", number(x$null.deviance), freedom(x$df.null))
    say("Residual deviance: ", number(x$deviance), freedom(x$df.residual))
    if (!is.na(x$aic)) say("AIC: ", number(x$aic))
    if (x$fit$family$least_squares) {
      say("Residual standard error: ", number(x$sigma))
      say("R-squared: ", number(x$r.squared), ", adjusted: ", number(x$adj.r.squared))
    }
    print_correlation(x[["correlation"]], x[["symbolic.cor"]])
  } else {
    print_coefficients(x$fit, digits)
    say(x$note)
  }
  print_outcome(x$fit, digits)
  invisible(x)
}

print_correlation <- function(correlation, symbolic) {
  if (NROW(correlation) < 2L) return(invisible())
  cat("\nCorrelation of coefficients:\n")
  if (symbolic) return(print(stats::symnum(correlation, abbr.colnames = NULL)))
  shown <- replace(format(round(correlation, 2L), nsmall = 2L), !lower.tri(correlation), "")
  print(shown[-1L, -ncol(shown), drop = FALSE], quote = FALSE)
}
