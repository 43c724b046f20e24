# print() and summary() give a large factor one line, in place of one for each level.

ordinary_coefficients <- function(fit) {
  values <- fit$coefficients
  if (!is.matrix(values)) return(values[is_ordinary(fit)])
  values[, is_ordinary(fit)[seq_len(ncol(values))], drop = FALSE]
}

print_large_terms <- function(fit, digits) {
  terms <- large_terms(fit)
  estimates <- if (length(terms)) flat_coefficients(fit)
  for (label in names(terms)) {
    values <- estimates[terms[[label]]]
    aliased <- sum(is.na(values))
    ends <- if (aliased < length(values)) signif(range(values, na.rm = TRUE), digits)
    say(
      label, ": ", count_text(length(values)), " coefficients",
      if (aliased > 0L) c(" (", count_text(aliased), " NA)"),
      if (length(ends)) c(" from ", ends[[1L]], " to ", ends[[2L]]), "; see coef()"
    )
  }
}
