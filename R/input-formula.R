# From a formula and a data frame to a frame (see input-frame.R), without model.frame(): that copies
# every column, and its terms() overflows on a wide table.
#
# The `recipe` is what a fit keeps of its formula: the expression for each variable, which variables
# make each term, and the columns that new data must have.

formula_reader <- function(formula, call, caller, contrasts) {
  if (!inherits(formula, "formula")) {
    formula <- explain_error(stats::as.formula(formula, caller), "`formula` is not a formula: ")
  }
  if (length(formula) != 3L) stop_sirtr("The formula needs a response, as in `y ~ x`.")
  if (is.call(formula[[2L]]) && calls_one_of(formula[[2L]], "~")) {
    stop_sirtr("The formula has two tildes. Instrumental variables are not fitted.")
  }
  if (!is.null(contrasts) && (!is.list(contrasts) || is.null(names(contrasts)))) {
    stop_argument("contrasts", "a named list", contrasts)
  }
  given <- names(call)
  na_action <- if (any(given == "na.action")) {
    eval(call[["na.action"]], caller)
  } else {
    getOption("na.action", stats::na.fail)
  }
  extras <- given == "weights" | given == "offset" | given == "subset"
  # A terms object may have its own order of the terms, and constants for poly() and the like.
  terms <- if (inherits(formula, "terms")) structure(formula, .Environment = baseenv())
  if (!is.null(terms)) formula <- stats::formula(formula)
  list(
    formula = formula, terms = terms, env = environment(formula) %||% caller, caller = caller,
    contrasts = contrasts, na_action = as_na_action(na_action),
    extras = if (any(extras)) as.list(call)[extras] else list()
  )
}

as_na_action <- function(action) {
  if (is_one_of(action, "na.omit")) return(stats::na.omit)
  explain_error(match.fun(action %||% identity), "`na.action` is not valid: ")
}

as_columns <- function(data, name) {
  if (is.data.frame(data)) return(data)
  if (is.environment(data)) return(as.list(data))
  if (is.matrix(data) || inherits(data, "table")) return(as.data.frame(data))
  if (!is.null(data) && !is.list(data)) stop_argument(name, "a data frame", data)
  data %||% list()
}

# On a wide table, terms() sees one name in place of the columns that only the dot mentions.
dot_name <- ".sirtr_dot"

condensed_terms <- function(formula, columns) {
  columns <- setdiff(columns, all.vars(formula[[2L]]))
  mentioned <- intersect(columns, all.vars(formula[[3L]]))
  sum <- Reduce(function(a, b) call("+", a, b), lapply(c(dot_name, mentioned), as.name))
  formula[[3L]] <- do.call(substitute, list(formula[[3L]], list(. = call("(", sum))))
  terms <- stats::terms(formula)
  labels <- attr(terms, "term.labels")
  if (!identical(grep(dot_name, labels, fixed = TRUE, value = TRUE), dot_name)) return(NULL)
  structure(terms, dot_columns = setdiff(columns, mentioned))
}

formula_terms <- function(formula, data) {
  has_dot <- "." %in% all.vars(formula[[3L]])
  if (has_dot) check_column_names(names(data))
  wide <- length(data) > threshold("most_expanded_columns")
  condensed <- if (has_dot && wide) condensed_terms(formula, names(data))
  # terms() warns needlessly when a variable from outside the data follows the dot.
  condensed %||% explain_error(
    suppressWarnings(stats::terms(formula, data = if (has_dot) data, simplify = FALSE)),
    "The formula cannot be expanded: "
  )
}

check_column_names <- function(names) {
  if (is.null(names) || anyNA(names) || !all(nzchar(names))) {
    stop_sirtr("Every column of the data needs a name.")
  }
  repeated <- unique(names[duplicated(names)])
  if (length(repeated)) stop_sirtr("More than one column is named ", enumerate(repeated), ".")
}

# Names as model.matrix() writes them.
backquote <- function(names) {
  odd <- make.names(names) != names
  names[odd] <- paste0("`", gsub("`", "\\`", names[odd], fixed = TRUE), "`")
  names
}

# A term lists its variables, and whether each takes contrasts (1) or a column for every level (2).
new_recipe <- function(reader, data, env) {
  parts <- split_bar(reader$formula, data, env)
  if (is.null(parts$absorbed)) {
    terms <- reader[["terms"]]
    return(if (is.null(terms)) expanded_recipe(parts$formula, data) else ordinary_recipe(terms))
  }
  # A dot stands for the columns that are not absorbed.
  absorbed <- unlist(lapply(parts$absorbed$variables, used_names))
  recipe <- expanded_recipe(parts$formula, as.list(data)[!names(data) %in% absorbed])
  c(recipe, list(absorbed = parts$absorbed))
}

# Of a data frame, terms() reads only the names.
expanded_recipe <- function(formula, data) {
  if (!is.data.frame(data)) return(ordinary_recipe(formula_terms(formula, data)))
  env <- environment(formula)
  environment(formula) <- baseenv()
  key <- list(formula, own_copy(names(data)), threshold("most_expanded_columns"))
  recipe <- remembered("recipe", key, ordinary_recipe(formula_terms(formula, data)))
  if (!is.null(recipe$formula_terms)) environment(recipe$formula_terms) <- env
  recipe
}

ordinary_recipe <- function(terms) {
  calls <- as.list(attr(terms, "variables"))[-1L]
  evaluated <- as.list(attr(terms, "predvars") %||% attr(terms, "variables"))[-1L]
  pattern <- attr(terms, "factors")
  if (length(pattern) == 0L) pattern <- matrix(0L, length(calls), 0L)
  pattern <- pattern[, pattern[1L, ] == 0L | colSums(pattern > 0L) > 1L, drop = FALSE]
  used <- rowSums(pattern) > 0L
  labels <- rownames(pattern)[used]
  pattern <- unname(pattern)
  recipe <- list(
    response = calls[[1L]],
    variables = stats::setNames(evaluated[used], labels),
    terms = lapply(seq_len(ncol(pattern)), function(k) {
      codes <- pattern[used, k]
      list(variables = which(codes > 0L), codes = codes[codes > 0L])
    }),
    offsets = calls[attr(terms, "offset")],
    removed = calls[setdiff(which(!used), c(1L, attr(terms, "offset")))],
    offset_terms = calls[attr(terms, "offset")],
    intercept = attr(terms, "intercept") == 1L,
    formula_terms = terms
  )
  columns <- attr(terms, "dot_columns")
  if (is.null(columns)) recipe else expand_dot(recipe, columns)
}

expand_dot <- function(recipe, columns) {
  dot <- match(dot_name, names(recipe$variables))
  at <- which(vapply(recipe$terms, function(term) identical(term$variables, dot), NA))
  added <- main_effects(length(recipe$variables) - 1L + seq_along(columns))
  others <- lapply(recipe$terms[-at], function(term) {
    term$variables <- term$variables - (term$variables > dot)
    term
  })
  recipe$terms <- append(others, added, at - 1L)
  symbols <- stats::setNames(lapply(columns, as.name), backquote(columns))
  recipe$variables <- c(recipe$variables[-dot], symbols)
  recipe$formula_terms <- NULL
  recipe
}

main_effects <- function(variables) lapply(variables, function(k) list(variables = k, codes = 1L))

data_scope <- function(data, env) {
  columns <- if (is.data.frame(data)) unclass(data) else as.list(data)
  names <- names(columns)
  first <- match(names, names, 0L, c(NA, "")) == seq_along(names)
  list2env(columns[first], parent = env, hash = TRUE)
}

evaluate_in <- function(expression, scope) {
  if (!is.language(expression)) return(expression)
  column <- if (is.symbol(expression)) scope[[as.character(expression)]]
  if (!is.null(column)) return(column)
  explain_error(
    evaluate_plainly(expression, scope),
    "Cannot evaluate `", deparse(expression, nlines = 1L), "`: "
  )
}

sum_offsets <- function(offsets, rows) {
  total <- NULL
  for (offset in offsets) {
    values <- as_row_numbers(offset, "offset", rows)
    total <- if (is.null(total)) values else total + (values %||% 0)
  }
  total
}

# Reads training data. With the `recipe` of a fit it replays that; else it makes one. The frame's
# `given` has the values as they were evaluated, for model.frame().
formula_frame <- function(reader, data, recipe = NULL) {
  env <- if (is.environment(data)) data else reader$env
  if (is.environment(data) && !"." %in% all.vars(reader$formula)) data <- NULL
  data <- as_columns(data, "data")
  fresh <- is.null(recipe)
  is_shard <- isTRUE(reader$of_shards)
  if (fresh) recipe <- new_recipe(reader, data, env)
  scope <- data_scope(data, env)
  y <- evaluate_in(recipe$response, scope)
  rows <- NROW(y)
  if (!is.data.frame(data)) scope <- without_constants(scope, rows)
  values <- lapply(recipe$variables, evaluate_in, scope)
  absorbed <- recipe[["absorbed"]]$variables
  if (length(absorbed)) absorbed <- lapply(absorbed, evaluate_in, scope)
  if (fresh) {
    recipe$offsets <- c(recipe$offsets, unname(reader$extras[names(reader$extras) == "offset"]))
    recipe <- on_all_variables(recipe, fix_recipe, c(values, absorbed), scope, rows, is_shard)
  }
  check_unambiguous(data, recipe$columns)
  weights <- evaluate_in(reader$extras[["weights"]], scope)
  offsets <- lapply(replayed_offsets(recipe, reader), evaluate_in, scope)
  row_names <- (if (!is.data.frame(data)) response_names(y)) %||% data_row_names(data, rows)
  frame <- new_frame(
    c(values, if (length(absorbed)) lapply(absorbed, as_identifier)), rows, y,
    as_row_numbers(weights, "weights", rows), sum_offsets(offsets, rows), row_names
  )
  subset <- evaluate_in(reader$extras[["subset"]], scope)
  picked <- if (!is.null(subset)) subset_rows(subset, frame)
  if (!is.null(picked)) frame <- slice_frame(frame, picked)
  frame <- (if (isTRUE(reader$keeps_gaps)) keep_gaps else apply_na_action)(frame, reader$na_action)
  frame <- index_absorbed(frame, recipe[["absorbed"]])
  frame <- drop_unfitted(frame, recipe[["absorbed"]], reader$na_action)

  given <- frame_values(recipe, scope, y, values, weights, offsets)
  frame$given <- list(values = given, row_names = row_names, picked = picked)
  if (fresh) recipe <- describe_values(recipe, given, reader$contrasts)
  if (fresh) recipe$left_out <- left_out_levels(values, picked, frame$na_action)
  frame$recipe <- recipe
  frame
}

# Calls f(recipe, ...) with the variables after any bar among the recipe's own.
on_all_variables <- function(recipe, f, ...) {
  if (is.null(recipe[["absorbed"]])) return(f(recipe, ...))
  own <- seq_along(recipe$variables)
  recipe <- f(replace(recipe, "variables", list(all_variables(recipe))), ...)
  recipe$absorbed$variables <- recipe$variables[seq_along(recipe$variables) > length(own)]
  replace(recipe, "variables", list(recipe$variables[own]))
}

all_variables <- function(recipe) c(recipe$variables, recipe[["absorbed"]]$variables)

# A fit's recipe lacks an offset that was passed by value, which the reader may still have.
replayed_offsets <- function(recipe, reader) {
  c(recipe$offsets, if (isTRUE(recipe$offset_by_value)) reader$extras["offset"])
}

# A list may hold constants beside its columns, such as the degree of a polynomial.
without_constants <- function(scope, rows) {
  values <- as.list(scope, all.names = TRUE)
  by_row <- vapply(values, NROW, 0) == rows
  list2env(values[by_row], parent = list2env(values[!by_row], parent = parent.env(scope)))
}

response_names <- function(y) if (length(dim(y)) == 2L) rownames(y) else names(y)

subset_rows <- function(subset, frame) {
  if (is.logical(subset) && length(subset) > 0L && length(subset) <= frame$rows) {
    return(which(rep_len(subset, frame$rows), useNames = FALSE))
  }
  rows <- if (is.character(subset)) {
    match(subset, frame$row_names)
  } else if (is.numeric(subset)) {
    explain_error(seq_len(frame$rows)[subset], "`subset` is not valid: ")
  }
  if (is.null(rows) || anyNA(rows)) {
    stop_sirtr("`subset` must pick among the ", frame$rows, " rows, by a test, number or name.")
  }
  rows
}

check_unambiguous <- function(data, wanted) {
  names <- names(data)
  if (any(match(names, names) < seq_along(names))) check_column_names(names[names %in% wanted])
}

require_columns <- function(data, wanted) {
  absent <- setdiff(wanted, names(data))
  if (length(absent)) stop_sirtr("The data lack the column ", enumerate(absent), ".")
  check_unambiguous(data, wanted)
}

# Reads new data. An `offset` given here replaces the recipe's.
formula_new_frame <- function(recipe, data, offset) {
  data <- as_columns(data, "newdata")
  require_columns(data, c(recipe$columns, if (is.null(offset)) recipe$offset_columns))
  if (length(recipe$not_by_row)) {
    warn_sirtr(
      "The value of ", enumerate(recipe$not_by_row), " depends on the other rows, so it may not ",
      "mean what it meant in the fit."
    )
  }
  rows <- if (is.data.frame(data)) nrow(data) else NROW(data[[c(recipe$columns, 1L)[[1L]]]])
  if (rows == 0L) return(new_frame(NULL, 0L))
  scope <- data_scope(data, recipe$env)
  offsets <- if (is.null(offset)) lapply(recipe$offsets, evaluate_in, scope) else list(offset)
  evaluate <- function(calls) lapply(calls, evaluate_by_row, scope, rows)
  absorbed <- lapply(evaluate(recipe[["absorbed"]]$variables), as_identifier)
  frame <- new_frame(
    c(evaluate(recipe$variables), absorbed), rows,
    offset = sum_offsets(offsets, rows),
    row_names = data_row_names(data, rows)
  )
  index_absorbed(frame, recipe[["absorbed"]])
}
