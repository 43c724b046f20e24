# print() and summary() give a large factor one line, in place of one for each level.

# The places in flat_coefficients() of each term that has a factor and too many columns, by label.
large_terms <- function(fit) {
  encoding <- fit$encoding
  large <- if (!is_network(fit)) which(encoding$widths > most_ordinary_levels)
  large <- Filter(function(k) any(lengths(encoding$terms[[k]]$codings) > 0L), large)
  term <- c(
    if (fit$intercept && !has_thresholds(fit)) 0L, rep(seq_along(encoding$widths), encoding$widths)
  )
  places <- lapply(large, function(k) which(rep_len(term == k, length(fit$coefficients))))
  names(places) <- vapply(encoding$terms[large], term_label, "", encoding = encoding)
  places
}

# For each of flat_coefficients(), whether it is printed by itself.
is_ordinary <- function(fit) {
  replace(rep(TRUE, length(fit$coefficients)), unlist(large_terms(fit), use.names = FALSE), FALSE)
}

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
