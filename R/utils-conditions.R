# Messages are pasted together, never interpolated, so a user's names stay text.

sirtr_condition <- function(kind, text, class, fields) {
  structure(
    c(list(message = paste(text, collapse = ""), call = NULL), fields),
    class = c(class, paste0("sirtr_", kind), kind, "condition")
  )
}

stop_sirtr <- function(..., class = NULL, fields = NULL) {
  stop(sirtr_condition("error", c(...), class, fields))
}

warn_sirtr <- function(..., class = NULL) {
  warning(sirtr_condition("warning", c(...), class, NULL))
}

# The C code calls this.
stop_malformed <- function(what) {
  stop_sirtr("Invalid ", what, ": the object is damaged or was edited by hand.")
}

# Turns another function's error into ours, after some words that place it.
explain_error <- function(expr, ...) {
  withCallingHandlers(expr, error = function(e) stop_sirtr(..., conditionMessage(e)))
}

# `a`, `b`, `c` and 7 more
enumerate <- function(names, quote = "`", most = 5L) {
  shown <- paste0(quote, utils::head(names, most), quote, collapse = ", ")
  if (length(names) > most) paste(shown, "and", length(names) - most, "more") else shown
}

count_text <- function(n) format(n, big.mark = ",", scientific = FALSE, trim = TRUE)

describe_value <- function(x) {
  if (is.null(x)) return("NULL")
  if (is.atomic(x) && length(x) == 1L && !is.object(x)) return(deparse(unname(x))[[1L]])
  kind <- class(x)[[1L]]
  paste0(if (grepl("^[aeiou]", kind)) "an " else "a ", kind, " of length ", length(x))
}

say <- function(...) writeLines(strwrap(paste(c(...), collapse = ""), exdent = 2L))

stop_inference <- function(...) {
  stop_sirtr("There are no standard errors: ", ..., ".", class = "sirtr_error_inference")
}
