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

# Adds what a fit must know of its data to answer for them later.
know_data <- function(fit, source, stats, data, reader, options) {
  if (isFALSE(options$singular_ok) && length(fit$aliased)) {
    stop_sirtr(
      "The fit is singular, which `singular.ok = FALSE` forbids: ",
      enumerate(fit$encoding$columns[fit$aliased]), " is constant, or aliased with earlier columns."
    )
  }
  fit$training$fingerprint <- new_fingerprint(stats)
  fit$call <- with_family_spelt(fit$call, fit$family)
  fit$recipe$left_out <- lost_levels(fit$recipe$left_out, fit$encoding$variables)
  if (length(options$glm_control)) fit$glm_control <- options$glm_control
  if (!isFALSE(options$hold_data)) fit$holder <- new_holder(data, reader, source, options$control)
  fit
}

# The fit, holding `data` once they have passed as its training data.
holding <- function(fit, data) {
  fit$holder <- with_training(fit, data, function(found) {
    new_holder(detached_table(found$data), found$reader, found$source, found$control)
  })
  fit
}

# A fit's `holder` has a key, and a weak reference from that key to an environment with:
#
#   data          what the user passed
#   by_reference  whether that is a data.table
#   reader        see formula_reader()
#   frame         the variables as they were evaluated, unless the data are shards
#   hashes        of those columns of a table that the fingerprint does not cover
#   control       the settings that a refit shares
new_holder <- function(data, reader, source, control) {
  held <- new.env(parent = emptyenv())
  held$by_reference <- is_by_reference(data)
  held$frame <- source$part$frame
  held$control <- control[intersect(names(control), c("threads", "tolerance", "kernels"))]
  if (!is.null(reader$formula)) {
    outside <- setdiff(used_names(reader_code(reader)), if (is.list(data)) names(data))
    reader$env <- settled(outside, reader$env)
    if (is.environment(data)) data <- settled(c(outside, held$frame$recipe$columns), data)
    if (is.data.frame(data)) {
      held$hashes <- column_hashes(data, watched_columns(data, reader, held$frame))
    }
  }
  held$data <- data
  held$reader <- reader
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

is_by_reference <- function(data) {
  inherits(data, "data.table") || !is.null(attr(data, "by_reference"))
}

# data.table adds, renames and reorders columns in place. This list of the same columns is safe from
# that. A change within a column is left to the fingerprint.
detached_table <- function(data) {
  if (is.list(data) && !is.object(data)) return(lapply(data, detached_value))
  if (!is.data.frame(data)) return(data)
  columns <- lapply(data, identity)
  names(columns) <- c(names(data), NULL)
  table <- as_data_frame(columns, .row_names_info(data, 0L))
  attr(table, "by_reference") <- if (is_by_reference(data)) TRUE
  table
}

# For a vector that a fit keeps, and that may be a column of the user's table.
own_copy <- function(x) `attributes<-`(c(x), attributes(x))

reader_code <- function(reader) as.call(c(quote(list), reader$formula, unname(reader$extras)))

# A child of `env` that keeps the values which `names` have there now.
settled <- function(names, env) {
  values <- lapply(stats::setNames(nm = setdiff(names, c(".", "..."))), function(name) {
    tryCatch(detached_value(get0(name, env)), error = function(e) NULL)
  })
  list2env(values[lengths(values) > 0L], parent = env)
}

detached_value <- function(x) if (is.data.frame(x)) detached_table(x) else x

watched_columns <- function(data, reader, frame) {
  names <- names(data)
  if (!is_by_reference(data)) {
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
