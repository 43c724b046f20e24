# The rows of the training data that a fit used, as other packages ask for them.

# A data frame of those rows, in the fit's order. It has the variables that the call uses and the
# columns `also`, or with `also = TRUE` every column.
fitted_data <- function(fit, also = NULL, env = user_frame()) {
  recipe <- formula_recipe(fit)
  extras <- as.list(fit$call)[intersect(c("weights", "offset", "subset"), names(fit$call))]
  used <- unlist(lapply(c(recipe$formula, unname(extras)), used_names))
  used <- setdiff(c(used, recipe$columns, if (is.character(also)) also), ".")
  columns <- c(used, if (isTRUE(also)) c(".", names(held_data(fit)$hashes)))
  source <- as_problem(fit, columns = columns, env = env)$source
  if (is.null(source$part)) return(bind_rows(source$map(shard_fitted_data, columns)))
  kept_variables(source$data, source$part$frame, columns, source$reader$env)
}

shard_fitted_data <- function(part, names) kept_variables(part_data(part), part$frame, names)

# The variables `names` in the rows that `frame` kept. A dot stands for every column. What the data
# lack is taken from `env`, if it has a value for each row.
kept_variables <- function(data, frame, names, env = emptyenv()) {
  if (is.environment(data)) env <- data
  columns <- if (is.environment(data)) list() else as.list(as_columns(data, "data"))
  outside <- mget(setdiff(names, names(columns)), env, ifnotfound = list(NULL), inherits = TRUE)
  columns <- c(columns[names(columns) %in% names | "." %in% names], Filter(is.atomic, outside))
  columns <- columns[vapply(columns, NROW, 0) == (frame$source_rows %||% frame$rows)]
  if (!is.null(frame$kept)) columns <- lapply(columns, take_labelled_rows, frame$kept)
  row_names <- frame$row_names
  if (anyDuplicated(row_names)) row_names <- make.unique(as.character(row_names))
  as_data_frame(columns, row_names %||% .set_row_names(frame$rows))
}

take_labelled_rows <- function(x, rows) {
  structure(take_rows(x, rows), label = attr(x, "label", TRUE), labels = attr(x, "labels", TRUE))
}

# The fit with its formula changed as by update(), on its own rows and any `more` columns.
# `rows` picks among those rows.
refit_formula <- function(fit, change, more = NULL, rows = NULL) {
  frame <- model.frame(fit)
  data <- fitted_data(fit)
  for (name in names(more)) data[[name]] <- more[[name]]
  call <- as.list(with_hidden_values(fit, globalenv()))
  call[c("formula", "data", "subset", "start", "weights", "offset", "na.action")] <- NULL
  formula <- update_beside_bar(formula(fit), change, changed_formula, absorbs(fit))
  formula <- stats::as.formula(formula, formula_environment(fit))
  values <- list(
    data = data, weights = frame[["(weights)"]], offset = frame[["(offset)"]], subset = rows
  )
  call[[1L]] <- call("::", quote(sirtr), call[[1L]])
  eval(as.call(c(call, formula = formula, compact(values))), globalenv())
}
