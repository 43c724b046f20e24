# Reads the bar of `y ~ x | id + state^year + id[t]`, which is spelt as in fixest.
#
# A recipe's `absorbed` has the expressions of the `variables` after the bar, by name, and `groups`.
# A group is one way to divide the rows into levels:
#
#   label       as in `state^year`
#   by          the variables whose cells are its levels
#   intercept   whether each level has an effect of its own
#   slopes      the variables in which each level has a slope
#
# Once singletons have been dropped it also has what without_uninformative() records.

is_binary_call <- function(call, names) {
  is.call(call) && length(call) == 3L && calls_one_of(call, names)
}

has_bar <- function(formula) is_binary_call(formula[[length(formula)]], "|")

# The `formula` without its bar, and what the bar has `absorbed`.
split_bar <- function(formula, data, env) {
  if (!any(all.names(formula) == "|")) return(list(formula = formula))
  refuse_random_effects(formula)
  if (!has_bar(formula) || means_or(formula[[3L]], data, env)) return(list(formula = formula))
  sides <- formula[[3L]]
  if (is_binary_call(sides[[2L]], "|")) {
    stop_sirtr("The formula has two bars. Join absorbed effects with `+`, as in `y ~ x | a + b`.")
  }
  formula[[3L]] <- sides[[2L]]
  list(formula = formula, absorbed = read_absorbed(sides[[3L]]))
}

# In R a bar means "or", and it still does where both sides are logical or hold only 0 and 1.
means_or <- function(call, data, env) {
  # A column with brackets has slopes, and is not being indexed.
  has_slopes <- function(term) {
    is.call(term) && calls_one_of(term, c("[", "[[")) && deparse1(term[[2L]]) %in% names(data)
  }
  terms <- operands(call[[3L]], c("+", "^", ":"))
  if (any(vapply(terms, has_slopes, NA)) || !is.language(call[[2L]])) return(FALSE)
  # Arithmetic on a few rows rules most formulas out.
  if (is.data.frame(data) && nrow(data) > 1000L && is_arithmetic(call[[2L]], names(data))) {
    few <- lapply(as.list(data)[all.vars(call[[2L]])], take_rows, 1:100)
    if (!holds_bits(quietly_evaluate(call[[2L]], data_scope(few, env)))) return(FALSE)
  }
  scope <- data_scope(data, env)
  # Arithmetic on a factor gives nothing but NA.
  bits <- function(side) {
    x <- quietly_evaluate(side, scope)
    if (holds_bits(x) && !all(is.na(x))) x
  }
  left <- bits(call[[2L]])
  right <- if (!is.null(left)) bits(call[[3L]])
  if (is.null(right) || length(left) != length(right)) return(FALSE)
  if (!is.logical(left) || !is.logical(right)) warn_or(call)
  TRUE
}

holds_bits <- function(x) {
  bits <- function(x) all(x %in% c(0, 1, NA))
  is.logical(x) || (is.numeric(x) && bits(utils::head(x, 100L)) && bits(x))
}

warn_or <- function(call) {
  with_factor <- function(side) {
    if (!is_binary_call(side, c("+", "^", ":"))) return(call("factor", side))
    replace(side, 2L, list(with_factor(side[[2L]])))
  }
  absorbing <- replace(call, 3L, list(with_factor(call[[3L]])))
  warn_sirtr(
    "Both sides of `", deparse1(call), "` hold only 0 and 1, so the bar is read as \"or\". ",
    "Write `I(", deparse1(call), ")` for that, or `", deparse1(absorbing), "` to absorb effects.",
    class = "sirtr_warning_formula"
  )
}

# lme4's random effects would be read as an "or" that is always true.
refuse_random_effects <- function(formula) {
  for (term in operands(formula[[3L]], "+")) {
    if (!is_binary_call(term, "|") || identical(term, formula[[3L]])) next
    if (is.language(operands(term[[2L]], "+")[[1L]])) next
    stop_sirtr(
      "Random effects such as `(", deparse1(term), ")` are not fitted. For fixed ones, end the ",
      "formula with `| ", deparse1(term[[3L]]), "`."
    )
  }
}

is_arithmetic <- function(call, columns) {
  all(all.vars(call) %in% columns) && all(called_names(call) %in% c("+", "-", "*", "(", "I", "log"))
}

# The operands of a chain of some operators, without parentheses.
operands <- function(call, operators) {
  if (is.call(call) && calls_one_of(call, "(")) return(operands(call[[2L]], operators))
  if (!is_binary_call(call, operators)) return(list(call))
  c(operands(call[[2L]], operators), operands(call[[3L]], operators))
}

# One term after the bar. R reads `a^b[t]` as `a^(b[t])`, but the slopes are those of the cells.
read_absorbed_term <- function(call) {
  by <- operands(call, c("^", ":"))
  last <- by[[length(by)]]
  term <- list(intercept = TRUE, slopes = list())
  if (is.call(last) && calls_one_of(last, c("[", "[["))) {
    term <- list(intercept = calls_one_of(last, "["), slopes = as.list(last)[-(1:2)])
    by <- c(by[-length(by)], operands(last[[2L]], c("^", ":")))
  }
  is_variable <- function(x, not = NULL) {
    named <- is.language(x) && !deparse1(x) %in% c("", ".")
    named && !(is.call(x) && calls_one_of(x, c("+", "-", "*", "/", "|", "%in%", not)))
  }
  valid <- all(vapply(by, is_variable, NA, c("[", "[[", "offset")))
  if (!valid || !all(vapply(term$slopes, is_variable, NA))) {
    stop_sirtr(
      "Cannot absorb `", deparse1(call), "`. A term after the bar is a column such as `id`, cells ",
      "such as `state^year`, or slopes such as `id[t]` or `id[[t]]`. Put arithmetic in `I()`."
    )
  }
  c(term, list(by = by))
}

# Terms with the same levels make one group. As in fixest, `| 0` absorbs nothing.
read_absorbed <- function(call) {
  variables <- groups <- list()
  for (own in Filter(function(x) !identical(x, 0), operands(call, "+"))) {
    term <- read_absorbed_term(own)
    by <- vapply(term$by, deparse1, "")
    slopes <- vapply(term$slopes, deparse1, "")
    variables[c(by, slopes)] <- c(term$by, term$slopes)
    at <- Position(function(group) setequal(group$by, by), groups, nomatch = length(groups) + 1L)
    before <- groups[at][[1L]] %||% list(label = paste(by, collapse = "^"), by = unique(by))
    before$intercept <- isTRUE(before$intercept) || term$intercept
    before$slopes <- union(as.character(before$slopes), slopes)
    groups[[at]] <- before
  }
  if (length(groups)) list(variables = variables, groups = groups)
}

# update.formula() would take a bar for one term, so each side of it is changed by itself. A new
# formula without a bar keeps the old one's effects. `change` updates a formula that has no bar.
update_beside_bar <- function(old, new, change, absorbs) {
  effects <- if (absorbs) old[[3L]][[3L]]
  if (absorbs) old[[3L]] <- old[[3L]][[2L]]
  if (has_bar(new)) {
    sides <- new[[length(new)]]
    new[[length(new)]] <- sides[[2L]]
    effects <- changed_effects(effects, sides[[3L]])
  }
  changed <- change(old, new)
  if (!is.null(effects)) changed[[3L]] <- call("|", changed[[3L]], effects)
  changed
}

changed_effects <- function(old, new) {
  terms <- function(call) {
    if (identical(call, quote(.))) return(if (!is.null(old)) operands(old, "+"))
    if (is_binary_call(call, "+")) return(unique(c(terms(call[[2L]]), terms(call[[3L]]))))
    if (!is_binary_call(call, "-")) return(if (!identical(call, 0)) list(call))
    kept <- terms(call[[2L]])
    kept[!vapply(kept, deparse1, "") %in% vapply(operands(call[[3L]], "+"), deparse1, "")]
  }
  Reduce(function(a, b) call("+", a, b), terms(new))
}
