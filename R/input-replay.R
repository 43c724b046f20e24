# Makes a formula's expressions safe to evaluate on new rows, so that a row's value does not depend
# on the rows that come with it.

# A variable from outside the data counts as a column if it has a value for each row, unless the
# data are one shard of many.
fix_recipe <- function(recipe, values, scope, rows, is_shard) {
  by_row_among <- function(names) {
    outside <- without(names, names(scope))
    if (length(outside) == 0L) return(names)
    has_rows <- vapply(outside, function(name) {
      value <- get0(name, scope)
      !is_shard && !is.function(value) && NROW(value) == rows
    }, NA)
    without(names, outside[!has_rows])
  }
  row_names_in <- function(expressions) {
    by_row_among(unique(as.character(unlist(lapply(expressions, used_names), use.names = FALSE))))
  }
  computed <- which(!vapply(recipe$variables, is.symbol, NA))
  if (length(computed) + length(recipe$offsets) == 0L) {
    columns <- by_row_among(unique.default(as.character(variable_names(recipe))))
  } else {
    columns <- row_names_in(c(recipe$variables, recipe$offsets))
    computed <- computed[!vapply(recipe$variables[computed], is_elementwise, NA, scope, rows)]
  }
  if (length(computed) + length(recipe$offsets) == 0L) {
    return(c(recipe, list(columns = columns, env = new.env(parent = asNamespace("stats")))))
  }
  for (k in computed) {
    recipe$variables[[k]] <- freeze(recipe$variables[[k]], scope, columns, rows, values[[k]])
  }
  # An offset that do.call() passed by value is data, and new rows must bring their own.
  given <- !vapply(recipe$offsets, is.language, NA)
  recipe$offsets[!given] <- lapply(recipe$offsets[!given], freeze, scope, columns, rows)
  recipe$columns <- row_names_in(recipe$variables)
  recipe$offset_columns <- row_names_in(recipe$offsets)

  by_row <- vapply(computed, function(k) {
    acts_by_row(recipe$variables[[k]], values[[k]], scope, columns, rows)
  }, NA)
  recipe$not_by_row <- names(recipe$variables)[computed[!by_row]]
  code <- as.call(c(quote(list), unname(recipe$variables[computed]), recipe$offsets[!given]))
  recipe$env <- portable_environment(code, parent.env(scope), except = columns)
  recipe
}

elementwise_functions <- c(
  "(", "I", "+", "-", "*", "/", "^", "<", ">", "<=", ">=", "==", "!=", "abs", "sqrt", "exp", "log",
  "log1p", "log2", "log10", "sin", "cos"
)

# Whether an expression only applies base R's own elementwise functions to bare columns and single
# numbers, or makes a factor of that. Such an expression is safe as it stands.
is_elementwise <- function(x, scope, rows) {
  if (is.symbol(x)) {
    column <- if (nzchar(x)) scope[[as.character(x)]]
    return(is.atomic(column) && is.null(attributes(column)) && length(column) == rows)
  }
  if (!is.call(x)) return(is.numeric(x) && length(x) == 1L)
  known <- calls_one_of(x, c(elementwise_functions, if (length(x) == 2L) c("factor", "as.factor")))
  name <- if (known) as.character(x[[1L]])
  if (!known || !identical(get0(name, scope, "function"), baseenv()[[name]])) return(FALSE)
  for (k in seq_along(x)[-1L]) if (!is_elementwise(x[[k]], scope, rows)) return(FALSE)
  TRUE
}

# Puts the training values in place of summaries such as `mean(x)`, and lets poly(), ns() and
# scale() record what they estimated, however deep they lie.
freeze <- function(call, scope, columns, rows, value = quietly_evaluate(call, scope)) {
  opaque <- c("function", "$", "@", "::", ":::", "{", "with")
  if (!is.call(call) || calls_one_of(call, opaque) || !any(used_names(call) %in% columns)) {
    return(call)
  }
  if (is.null(value)) return(call)
  if (NROW(value) != rows) return(if (is.atomic(value) && length(value) < rows) value else call)
  for (k in which(vapply(call, is.call, NA))) {
    if (k > 1L) call[[k]] <- freeze(call[[k]], scope, columns, rows)
  }
  tryCatch(stats::makepredictcall(value, call), error = function(e) call)
}

quietly_evaluate <- function(call, scope) {
  tryCatch(suppressWarnings(evaluate_plainly(call, scope)), error = function(e) NULL)
}

# bit64's arithmetic rounds to whole numbers, so a call sees an integer64 as doubles. One that only
# makes labels sees it as it is, since doubles cannot tell the largest values apart.
evaluate_plainly <- function(call, scope) {
  labelling <- c("factor", "as.factor", "ordered", "as.ordered", "as.character")
  if (!is.call(call) || (calls_one_of(call, labelling) && !any(vapply(call, is.call, NA)))) {
    return(eval(call, scope))
  }
  is_wide <- function(x) inherits(x, "integer64")
  plain <- list()
  for (name in without(used_names(call), "...")) {
    x <- scope[[name]] %||% tryCatch(get0(name, scope), error = function(e) NULL)
    if (is_wide(x)) plain[[name]] <- as_plain(x, name)
    if (is.data.frame(x) && any(wide <- vapply(x, is_wide, NA))) {
      plain[[name]] <- replace(detached_table(x), wide, lapply(as.list(x)[wide], as_plain, name))
    }
  }
  eval(call, if (length(plain)) list2env(plain, parent = scope) else scope)
}

# Tries a few rows by themselves. What cannot be evaluated that way gets the benefit of the doubt.
acts_by_row <- function(call, value, scope, columns, rows) {
  if (rows < 2L || NROW(value) != rows) return(TRUE)
  names <- used_names(call)
  data <- mget(names[names %in% columns], scope, inherits = TRUE)
  plain <- function(x) if (is.factor(x)) as.character(x) else as.vector(unclass(x))
  spread <- round(seq(1, rows, length.out = 5L))
  all(vapply(c(as.list(spread), list(rev(spread))), function(some) {
    alone <- quietly_evaluate(call, list2env(lapply(data, take_rows, some), parent = scope))
    if (is.null(alone)) return(TRUE)
    both <- list(plain(alone), plain(take_rows(value, some)))
    identical(both[[1L]], both[[2L]]) || isTRUE(all.equal(both[[1L]], both[[2L]]))
  }, NA))
}

# Some functions refuse one row, or rows that are all missing: poly() of two variables, and ns().
evaluate_by_row <- function(call, scope, rows) {
  if (is.symbol(call)) return(eval(call, scope))
  data <- mget(intersect(used_names(call), names(scope)), scope)
  if (rows == 1L) {
    twice <- quietly_evaluate(call, list2env(lapply(data, take_rows, c(1L, 1L)), parent = scope))
    if (NROW(twice) == 2L) return(take_rows(twice, 1L))
  }
  if (any(vapply(data, function(x) all(is.na(x)), NA))) {
    return(quietly_evaluate(call, scope) %||% rep(NA, rows))
  }
  evaluate_in(call, scope)
}
