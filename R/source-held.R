#' Where a fit finds its data
#'
#' Some results need the predictors again: [model.matrix()], [drop1()], measures of influence,
#' robust covariances, and the standard errors of a large fit. In the R process that made it, a fit
#' holds its own data for these, with no copy. [saveRDS()] writes none of them.
#'
#' `without_data()` lets the data go, so that R can free their memory. `model = FALSE` in [sirtr()]
#' does so from the start.
#'
#' A fit that was saved or has let go uses the `data` that you pass to the method: a data frame or
#' shards, or for the matrix interface `x` or `list(x, y, weights, offset)`. Without that it
#' evaluates what its call names, in the place from which you call the method.
#'
#' Wherever the data come from, they must match the fit's fingerprint, which sees the order of the
#' rows and a change in one cell beyond rounding. So after data.table has sorted or changed a column
#' in place, what needs that column is an error. In a data.table, this covers the columns that the
#' model does not use too. Shards are read again each time.
#'
#' @param fit A fit from [sirtr()] or [trish()].
#' @return The fit. The data are freed once no other copy of the fit holds them.
#' @examples
#' fits <- lapply(split(mtcars, mtcars$am), function(part) sirtr(mpg ~ wt, part))
#' hatvalues(fits[[2]])
#'
#' light <- without_data(fits[[2]])
#' hatvalues(light, data = mtcars[mtcars$am == 1, ])
#' @export
without_data <- function(fit) {
  check_fit(fit)
  fit$holder <- NULL
  fit
}

# A fit's `holder` has a key, and a weak reference from that key to an environment with:
#
#   data     what the user passed
#   reader   see formula_reader()
#   frame    the variables as they were evaluated, unless the data are shards
#   hashes   of those columns of a table that the fingerprint does not cover
new_holder <- function(data, reader, source) {
  held <- new.env(parent = emptyenv())
  held$data <- data
  held$frame <- source$part$frame
  held$reader <- settled_reader(reader, data)
  if (!is.null(reader$formula) && is.data.frame(data)) {
    held$hashes <- column_hashes(data, watched_columns(data, reader, held$frame))
  }
  key <- new.env(parent = emptyenv())
  structure(list(key, .Call(C_new_weak_reference, key, held)), class = "sirtr_holder")
}

held_data <- function(fit) {
  holder <- .subset2(fit, "holder")
  if (!is.null(holder)) .Call(C_weak_reference_value, holder[[2L]])
}

# Two fits are equal whether or not they still hold their data.
#' @export
all.equal.sirtr_holder <- function(target, current, ...) TRUE

# data.table adds, renames and reorders columns in place. This list of the same columns is safe from
# that. A change within a column is left to the fingerprint.
detached_table <- function(data) {
  if (is.environment(data) || !is.list(data) || inherits(data, "sirtr_shards")) return(data)
  if (!is.data.frame(data)) return(lapply(data, detached_table))
  columns <- lapply(data, identity)
  names(columns) <- c(names(data), NULL)
  attributes(columns) <- c(
    attributes(columns),
    list(class = "data.frame", row.names = .row_names_info(data, 0L)),
    if (inherits(data, "data.table")) list(by_reference = TRUE)
  )
  columns
}

# For a vector that a fit keeps, and that may be a column of the user's table.
own_copy <- function(x) `attributes<-`(c(x), attributes(x))

reader_code <- function(reader) as.call(c(quote(list), reader$formula, unname(reader$extras)))

# Fixes the values that the formula, weights, offset and subset take from outside the data.
settled_reader <- function(reader, data) {
  if (is.null(reader$formula)) return(reader)
  names <- setdiff(used_names(reader_code(reader)), c(names(data), "", ".", "..."))
  values <- lapply(stats::setNames(nm = names), function(name) {
    tryCatch(detached_value(get0(name, reader$env)), error = function(e) NULL)
  })
  reader$env <- list2env(values[lengths(values) > 0L], parent = reader$env)
  reader
}

detached_value <- function(x) if (is.data.frame(x)) detached_table(x) else x

watched_columns <- function(data, reader, frame) {
  names <- names(data)
  if (!isTRUE(attr(data, "by_reference"))) {
    names <- intersect(names, c(used_names(reader_code(reader)), frame$recipe$columns))
  }
  in_frame <- frame$variables[match(backquote(names), names(frame$variables))]
  names[!as.logical(Map(identical, as.list(data)[names], in_frame))]
}

column_hashes <- function(data, names) {
  stats::setNames(.Call(C_hash_columns, as.list(data)[names]), names)
}

check_unchanged <- function(held, columns) {
  hashes <- held$hashes[intersect(names(held$hashes), columns)]
  if (length(hashes) == 0L) return(invisible())
  changed <- names(hashes)[hashes != column_hashes(held$data, names(hashes))]
  if (length(changed)) stop_changed(c("the column ", enumerate(changed), " differs."))
}
