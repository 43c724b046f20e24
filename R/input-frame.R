# A frame is what every kind of input becomes: named variables of plain types, and for a fit the
# response, weights and offset, all with the same number of rows. No column is copied.
#
# Rows that `subset` or `na.action` drop stay in the `variables`, and `kept` then lists the others.
# frame_variables() gives the variables on those rows alone, at the price of a copy.

new_frame <- function(variables, rows, y = NULL, weights = NULL, offset = NULL, row_names = NULL) {
  check_limit(rows, "rows", "rows")
  labels <- names(variables)
  for (k in seq_along(variables)) {
    x <- variables[[k]]
    if (is.object(x) || !is.numeric(x)) variables[[k]] <- x <- as_plain(x, labels[[k]])
    if (NROW(x) != rows) stop_rows(labels[[k]], NROW(x), rows)
  }
  if (!is.null(y)) y <- as_response(y)
  if (!is.null(y) && NROW(y) != rows) stop_rows("y", NROW(y), rows)
  list(
    variables = variables, rows = rows, y = y, weights = weights, offset = offset,
    row_names = row_names
  )
}

variable_name <- function(label) if (startsWith(label, "`")) label else paste0("`", label, "`")

stop_rows <- function(label, has, wanted) {
  stop_sirtr(variable_name(label), " has ", has, " rows, where the data have ", wanted, ".")
}

is_sparse <- function(x) isS4(x) && methods::is(x, "sparseMatrix")

# Leaves numbers, logicals, text, factors, dates, times and durations, and sparse doubles by column.
as_plain <- function(x, label) {
  if (isS4(x) && requireNamespace("Matrix") && methods::is(x, "Matrix")) return(as_plain_matrix(x))
  if (inherits(x, "integer64")) return(structure(.Call(C_integer64_values, x), dim = dim(x)))
  if (inherits(x, "POSIXlt")) return(as.POSIXct(x))
  if (inherits(x, "haven_labelled_spss")) x[is.na(x)] <- NA
  if (!typeof(x) %in% c("double", "integer", "logical", "character") || length(dim(x)) > 2L) {
    stop_sirtr(variable_name(label), " is a ", class(x)[[1L]], ", which cannot be used in a model.")
  }
  if (is.character(x) && is.matrix(x)) {
    stop_sirtr(variable_name(label), " is a matrix of text. Pass a data frame, or numbers.")
  }
  if (inherits(x, c("factor", "Date", "POSIXct", "difftime"))) x else unclass(x)
}

as_plain_matrix <- function(x) {
  explain_error(methods::validObject(x), "The matrix is not valid: ")
  check_limit(nrow(x), "rows", "rows")
  check_limit(ncol(x), "columns", "columns")
  if (!is_sparse(x)) return(as.matrix(x))
  if (inherits(x, "dgCMatrix")) return(x)
  methods::as(methods::as(methods::as(x, "CsparseMatrix"), "generalMatrix"), "dMatrix")
}

as_response <- function(y) {
  if (is.null(attributes(y)) && is.numeric(y)) return(y)
  # A class such as Surv gives a matrix's columns another meaning than counts.
  plain <- c("AsIs", "table", "ftable", "ts", "zoo", "integer64", "data.frame")
  if (NCOL(y) > 1L && is.object(y) && !isS4(y) && !inherits(y, plain)) {
    stop_sirtr("The response is a ", class(y)[[1L]], " object, which no family here can fit.")
  }
  if (is.data.frame(y)) y <- if (ncol(y) == 1L) y[[1L]] else as.matrix(y)
  if (is.array(y) && NCOL(y) == 1L) dim(y) <- NULL
  y <- as_plain(y, "y")
  if (isS4(y)) return(as_response(as.matrix(y)))
  if (inherits(y, c("Date", "POSIXct", "difftime"))) as.double(y) else y
}

as_row_numbers <- function(x, name, rows) {
  if (is.null(x)) return(NULL)
  x <- as_plain(x, name)
  if (!(is.numeric(x) || is.logical(x))) stop_argument(name, "numeric", x)
  if (length(x) != rows) stop_rows(name, length(x), rows)
  as.double(x)
}

# Row names that are only numbers stay numbers, which cost nothing to keep.
data_row_names <- function(data, rows) {
  names <- if (is.data.frame(data)) attr(data, "row.names")
  if (length(names) == rows && rows > 0L) names else seq_len(rows)
}

# The matrix interface. A data frame gives a variable for each column; a matrix is one variable.
matrix_frame <- function(data, columns = NULL) {
  x <- data[["x"]]
  if (is.data.frame(x)) {
    if (is.null(columns)) check_column_names(names(x)) else require_columns(x, columns)
    variables <- if (is.null(columns)) as.list(x) else as.list(x)[columns]
  } else {
    if (is.null(x)) stop_argument("x", "a matrix or a data frame", x)
    check_limit(NROW(x), "rows", "rows")
    if (is.null(dim(x)) && !is.factor(x) && is.atomic(x)) x <- matrix(as_plain(x, "x"))
    variables <- list(x = x)
  }
  rows <- NROW(x)
  frame <- new_frame(
    variables, rows, data[["y"]],
    weights = as_row_numbers(data[["weights"]], "weights", rows),
    offset = as_row_numbers(data[["offset"]], "offset", rows),
    row_names = if (!is.data.frame(x)) rownames(x) else if (.row_names_info(x) > 0L) rownames(x)
  )
  frame$recipe <- list(
    terms = main_effects(seq_along(variables)),
    columns = if (is.data.frame(x)) names(variables),
    is_matrix = length(dim(x)) == 2L && !is.data.frame(x)
  )
  frame
}

# `reader` comes from formula_reader(); for the matrix interface it is empty.
training_frame <- function(reader, data, recipe = NULL) {
  if (!is.null(reader$formula)) return(formula_frame(reader, data, recipe))
  if (!is.list(data) || is.data.frame(data) || length(data) < 2L) {
    stop_argument("data", "`list(x, y)`, as there is no formula", data)
  }
  labels <- names(data) %||% character(length(data))
  unnamed <- which(!nzchar(labels[1:2]))
  names(data) <- replace(labels, unnamed, c("x", "y")[unnamed])
  if (is.null(data[["y"]])) stop_sirtr("The response `y` is missing.")
  matrix_frame(data, recipe$columns)
}

slice_frame <- function(frame, rows) {
  frame$source_rows <- frame$source_rows %||% frame$rows
  frame$kept <- if (is.null(frame$kept)) rows else frame$kept[rows]
  for (name in c("y", "weights", "offset", "row_names")) {
    if (!is.null(frame[[name]])) frame[[name]] <- take_rows(frame[[name]], rows)
  }
  frame$rows <- length(rows)
  frame
}

frame_variables <- function(frame, labels = NULL) {
  variables <- if (is.null(labels)) frame$variables else frame$variables[labels]
  if (is.null(frame$kept)) variables else lapply(variables, take_rows, frame$kept)
}

# Brings a vector to the frame's rows from those of the data, or from those that `subset` left.
on_frame_rows <- function(x, frame, label) {
  if (length(dim(x)) == 2L) stop_argument(label, "a vector", x)
  rows <- frame$origin$source_rows %||% frame$source_rows %||% frame$rows
  if (length(x) == rows) {
    for (kept in compact(list(frame$origin$kept, frame$kept))) x <- x[kept]
  } else if (length(x) > frame$rows && length(x) == frame$rows + length(frame$na_action)) {
    x <- x[-frame$na_action]
  }
  if (length(x) != frame$rows) stop_rows(label, length(x), rows)
  x
}

# Which rows of the variables a frame or a design has, as C takes it.
index_rows <- function(frame) {
  list(rows = frame$rows, kept = frame$kept, source_rows = frame$source_rows)
}

incomplete_rows <- function(variables, row_index, infinite = FALSE) {
  .Call(C_incomplete_rows, variables, row_index, list(infinite = infinite))
}

apply_na_action <- function(frame, na_action) {
  for (x in frame$variables) if (isS4(x)) return(frame) # the fit will say where the gap is
  extras <- compact(frame[c("y", "weights", "offset")])
  dropped <- c(
    incomplete_rows(extras, frame["rows"]), incomplete_rows(frame$variables, index_rows(frame))
  )
  if (length(dropped) == 0L) return(frame)
  skips <- vapply(c(omit = stats::na.omit, exclude = stats::na.exclude), identical, NA, na_action)
  if (!any(skips)) return(call_na_action(frame, extras, na_action))
  dropped <- sort(unique(dropped))
  frame$na_action <- structure(
    dropped,
    names = frame$row_names[dropped], class = names(which(skips))
  )
  slice_frame(frame, seq_len(frame$rows)[-dropped])
}

# Any other function may change values too, so it gets the table itself, and its result becomes the
# variables. Their `origin` says which rows of the data they are.
call_na_action <- function(frame, extras, na_action) {
  columns <- c(stats::setNames(extras, sprintf("(%s)", names(extras))), frame_variables(frame))
  kept <- explain_error(
    na_action(as_data_frame(columns)),
    "`na.action` refused the missing values in ",
    enumerate(names(columns)[vapply(columns, anyNA, NA)]), ": "
  )
  before <- frame$rows
  dropped <- attr(kept, "na.action")
  if (!is.null(dropped)) names(dropped) <- frame$row_names[dropped]
  frame$row_names <- frame$row_names[attr(kept, "row.names")]
  frame$rows <- nrow(kept)
  frame[names(extras)] <- as.list(kept)[seq_along(extras)]
  frame$variables <- as.list(kept)[-seq_along(extras)]
  frame$origin <- list(
    source_rows = frame$source_rows %||% before,
    kept = (frame$kept %||% seq_len(before))[attr(kept, "row.names")]
  )
  frame$kept <- frame$source_rows <- NULL
  frame$na_action <- dropped
  frame
}

row_label <- function(frame, row) {
  name <- frame$row_names[row]
  if (is.character(name)) paste0(row, " (\"", name, "\")") else format(name %||% row)
}

# Where a vector or matrix first fails a test, as the start of an error.
stop_at_first <- function(frame, x, failed, label, ...) {
  at <- which(failed)[[1L]]
  stop_sirtr(
    variable_name(label), " is ", format(x[at], digits = 15L), " in row ",
    row_label(frame, (at - 1L) %% frame$rows + 1L), ". ", ...
  )
}

check_finite <- function(frame, x, label) {
  if (is.null(x)) return()
  if (isS4(x) || !length(incomplete_rows(list(x), list(rows = NROW(x)), TRUE))) return()
  failed <- if (is.double(x)) !is.finite(x) else is.na(x)
  if (!is.null(frame$weights)) failed <- failed & !frame$weights %in% 0
  if (!any(failed)) return()
  stop_at_first(frame, x, failed, label, "Missing and infinite values cannot be fitted.")
}

check_row_values <- function(frame) {
  for (name in c("y", "weights", "offset")) check_finite(frame, frame[[name]], name)
  if (!is.null(frame$weights) && min(frame$weights) < 0) {
    stop_at_first(frame, frame$weights, frame$weights < 0, "weights", "None may be negative.")
  }
}

# As apply_na_action(), but only for the response, the weights and the offset.
keep_gaps <- function(frame, na_action) {
  extras <- compact(frame[c("y", "weights", "offset")])
  if (length(incomplete_rows(extras, frame["rows"])) == 0L) return(frame)
  variables <- frame$variables
  frame$variables <- list()
  if (!identical(na_action, stats::na.exclude)) {
    if (identical(na_action, stats::na.fail)) apply_na_action(frame, na_action)
    na_action <- stats::na.omit
  }
  frame <- apply_na_action(frame, na_action)
  frame$variables <- variables
  frame
}
