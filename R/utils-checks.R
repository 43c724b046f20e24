# The limits that ?sirtr and ?read_libsvm state.
limits <- list(
  rows = 2e9,
  columns = 2^26,
  entries = 2^31 - 1,
  parameters = 2^26,
  layers = 1000,
  classes = 1000,
  line_bytes = 2^28,
  file_bytes = 2^36
)

check_limit <- function(count, limit, what) {
  if (count > limits[[limit]]) {
    stop_sirtr(
      "Too many ", what, ": ", count_text(count), ", where the limit is ",
      count_text(limits[[limit]]), ".",
      class = "sirtr_error_limit"
    )
  }
}

stop_argument <- function(name, wanted, value) {
  stop_sirtr("`", name, "` must be ", wanted, ", not ", describe_value(value), ".")
}

# A rule is a test of one number, with the words that describe it.
number_rules <- list(
  positive = list("a positive number", function(x) x > 0 && is.finite(x)),
  limit = list("a positive number or Inf", function(x) x > 0),
  not_negative = list("a number of at least 0", function(x) x >= 0 && is.finite(x)),
  above_one = list("a number above 1", function(x) x > 1 && is.finite(x)),
  fraction = list("a fraction above 0 and at most 1", function(x) x > 0 && x <= 1),
  open_fraction = list("a number strictly between 0 and 1", function(x) x > 0 && x < 1),
  count = list("a whole number of at least 1", function(x) x >= 1 && x < 2^31 - 1 && x == round(x)),
  count_limit = list("a whole number of at least 1, or Inf", function(x) x >= 1 && x == round(x))
)

check_number <- function(x, name, rule, optional = TRUE) {
  if (is.null(x) && optional) return(NULL)
  rule <- number_rules[[rule]]
  if (!is.numeric(x) || length(x) != 1L || is.na(x) || !rule[[2L]](x)) {
    stop_argument(name, rule[[1L]], x)
  }
  as.double(x)
}

check_flag <- function(x, name, optional = FALSE) {
  if (is.null(x) && optional) return(NULL)
  if (!is.logical(x) || length(x) != 1L || is.na(x)) stop_argument(name, "TRUE or FALSE", x)
  x
}

check_function <- function(x, name, optional = FALSE) {
  if (!(is.function(x) || (optional && is.null(x)))) stop_argument(name, "a function", x)
  x
}

# As match.arg(), with a classed error.
check_choice <- function(x, name, choices) {
  if (identical(x, choices)) return(choices[[1L]])
  found <- if (is.character(x) && length(x) == 1L) pmatch(x, choices) else NA
  if (is.na(found)) stop_argument(name, paste("one of", enumerate(choices, "\"", Inf)), x)
  choices[[found]]
}

check_path <- function(file) {
  if (!is.character(file) || length(file) != 1L || is.na(file)) {
    stop_argument("file", "the path of a file", file)
  }
  path <- path.expand(file)
  if (!file.exists(path) || dir.exists(path)) stop_sirtr("There is no file \"", file, "\".")
  normalizePath(path)
}

# Refuses whatever landed in `...`, without evaluating it.
check_no_dots <- function(..., known = character()) {
  if (...length() == 0L) return(invisible())
  name <- c(names(substitute(list(...)))[-1L], "")[[1L]]
  if (!nzchar(name)) stop_sirtr("An argument without a name is not used.")
  distance <- utils::adist(name, known)
  settings <- c(names(formals(sirtr_control)), names(formals(trish_control)))
  hint <- glmnet_hint(name, known) %||% if (name %in% settings) {
    " It belongs in `control`."
  } else if (any(distance <= 2)) {
    c(" Did you mean `", known[which.min(distance)], "`?")
  }
  stop_sirtr("There is no argument `", name, "`.", hint)
}

# For a method of one fit, whose `...` other packages may fill with anything. These names ask for a
# point on a path, and to ignore them would give a wrong answer.
check_no_penalty <- function(...) {
  asked <- if (...length()) intersect(...names(), c("penalty", "s", "lambda"))
  if (length(asked) == 0L) return(invisible())
  stop_sirtr(
    "A fit has one penalty, so `", asked[[1L]], "` cannot choose another. Use `sirtr_path()`, and ",
    "its `penalty`."
  )
}

# The same for arguments that such a method lacks: those in `refused`, and slips for `known` ones.
check_not_ignored <- function(..., refused = NULL, known = character()) {
  for (name in if (...length()) ...names()) {
    slip <- nchar(name) > 4L && any(utils::adist(name, known) == 1)
    if (slip || name %in% refused) {
      do.call(check_no_dots, stats::setNames(list(NULL, known), c(name, "known")))
    }
  }
}
