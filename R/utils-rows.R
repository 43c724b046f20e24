# Lists of vectors and matrices that have a value for each row.

take_rows <- function(x, rows) if (length(dim(x)) == 2L) x[rows, , drop = FALSE] else x[rows]

join_rows <- function(parts, names) {
  join <- function(name) {
    values <- lapply(parts, `[[`, name)
    if (is.matrix(values[[1L]])) do.call(rbind, values) else unlist(values)
  }
  lapply(stats::setNames(nm = names), join)
}

name_rows <- function(values, names) {
  if (is.null(names)) return(values)
  if (is.matrix(values)) `rownames<-`(values, names) else stats::setNames(values, names)
}

prior_weights <- function(rows) rows$weights %||% rep(1, NROW(rows$y))

has_weight <- function(table) if (!is.null(table$weights)) table$weights > 0

# For columns that are known to be valid; data.frame() would check, rename and copy them.
as_data_frame <- function(columns, row_names = .set_row_names(NROW(columns[[1L]]))) {
  attributes(columns) <- list(names = names(columns), class = "data.frame", row.names = row_names)
  columns
}

as_tidy <- function(columns) {
  columns <- lapply(columns, function(x) if (is.null(dim(x))) unname(x) else x)
  table <- as_data_frame(columns)
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}

bind_rows <- function(parts) if (length(parts) == 1L) parts[[1L]] else do.call(rbind, parts)

is_by_reference <- function(data) {
  inherits(data, "data.table") || !is.null(attr(data, "by_reference"))
}

# data.table adds, renames and reorders columns in place. This list of the same columns is safe from
# that. A change within a column is left to the fingerprint.
detached_table <- function(data) {
  if (is.list(data) && !is.object(data)) return(lapply(data, detached_value))
  if (!is.data.frame(data)) return(data)
  columns <- .subset(data, seq_along(unclass(data)))
  table <- as_data_frame(columns, .row_names_info(data, 0L))
  attr(table, "by_reference") <- if (is_by_reference(data)) TRUE
  table
}

detached_value <- function(x) if (is.data.frame(x)) detached_table(x) else x

# For a vector that a fit keeps, and that may be a column of the user's table.
own_copy <- function(x) if (!is.null(x)) `attributes<-`(c(x), attributes(x))

# A function of some rows, with its further arguments. It can travel to a worker, where a closure
# would take its environment along. It is called as f(rows, ...), and `rows` has the `eta`, `y` and
# `weights` of the rows that have weight. A caller that knows the rows' `eta` may add it.
row_function <- function(f, ...) list(f = f, arguments = list(...))
