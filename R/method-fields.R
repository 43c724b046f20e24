#' The fields of a glm, on a fit
#'
#' A fit answers to the documented fields of a [glm()] object, through `$`, `[[`, `[` and [with()].
#' It stores `coefficients`, `deviance`, `rank`, `df.residual`, `converged`, `family`, `call`,
#' `method` and `na.action`. The others are made on demand, so [names()] does not list them:
#'
#' * From the kept rows: `fitted.values`, `linear.predictors`, `residuals` and `weights` (both are
#'   the working ones), `prior.weights`, `y` and `offset`.
#' * From the data (see [without_data()]): `model`, `x` and `data`.
#' * `aic`, `null.deviance`, `df.null`, `iter`, `boundary`, `control`, `formula`, `terms`, `xlevels`
#'   and `contrasts`.
#'
#' A field that cannot be given is an error. That is always so for `qr`, `R` and `effects`, since no
#' QR decomposition is made. [as_glm()] has them.
#'
#' @param x,data A fit from [sirtr()] or [trish()].
#' @param name,i The name of a field.
#' @param expr An expression that uses the fields.
#' @param ... Passed to the method for a list.
#' @return The field, as [glm()] would have it.
#' @examples
#' fit <- sirtr(am ~ wt, mtcars, family = binomial)
#' sum(fit$weights * fit$residuals^2)
#' with(fit, 1 - deviance / null.deviance)
#' @name sirtr-fields
NULL

# Makes a field from value(rows, fit). As in glm(), it has names and is not padded.
row_field <- function(value) {
  function(fit) name_rows(value(kept_rows(fit), fit), fit$rows$names)
}

no_decomposition <- function(fit) stop_sirtr("The fit makes no QR decomposition.")

glm_fields <- list(
  residuals = row_field(function(rows, fit) {
    row_residuals(rows, fit, if (is.null(fit$family$glm)) "response" else "working")
  }),
  fitted.values = row_field(function(rows, fit) from_eta(rows$eta, fit, "response")),
  linear.predictors = row_field(function(rows, fit) rows$eta),
  weights = row_field(function(rows, fit) working_weights(rows, fit)),
  prior.weights = row_field(function(rows, fit) prior_weights(rows)),
  y = row_field(function(rows, fit) rows$y + 0),
  offset = function(fit) if (fit$has_offset) kept_rows(fit)$offset,
  aic = function(fit) stats::AIC(fit),
  null.deviance = function(fit) null_deviance(fit),
  df.null = function(fit) null_freedom(fit),
  iter = function(fit) nrow(fit$trace),
  boundary = function(fit) FALSE,
  control = function(fit) utils::modifyList(stats::glm.control(), as.list(fit$glm_control)),
  formula = function(fit) formula(fit),
  terms = function(fit) terms(fit),
  xlevels = function(fit) fit_levels(fit),
  contrasts = function(fit) fit_contrasts(fit),
  model = function(fit) model.frame(fit),
  x = function(fit) model.matrix(fit),
  data = function(fit) training_data(fit) %||% formula_environment(fit),
  qr = no_decomposition, R = no_decomposition, effects = no_decomposition
)

# The stored field `name`, or else one that `makers` has a function for. A part of a name means what
# it would in a glm.
get_field <- function(x, name, makers, exact) {
  value <- .subset2(x, name)
  if (!is.null(value)) return(value)
  full <- names(makers)[if (exact) match(name, names(makers)) else pmatch(name, names(makers))]
  if (is.na(full)) return(.subset2(x, name, exact = exact))
  .subset2(x, full) %||% withCallingHandlers(makers[[full]](x), sirtr_error = function(e) {
    stop_sirtr("There is no `$", full, "`. ", conditionMessage(e), " See `as_glm()`.")
  })
}

is_field_name <- function(i) is.character(i) && length(i) == 1L

#' @rdname sirtr-fields
#' @export
`$.sirtr` <- function(x, name) {
  value <- .subset2(x, name)
  if (is.null(value)) get_field(x, name, glm_fields, FALSE) else value
}

#' @rdname sirtr-fields
#' @export
`[[.sirtr` <- function(x, i, ...) {
  if (is_field_name(i)) get_field(x, i, glm_fields, TRUE) else .subset2(x, i, ...)
}

#' @rdname sirtr-fields
#' @export
`[.sirtr` <- function(x, i, ...) if (missing(i)) x else get_fields(x, i, glm_fields)

get_fields <- function(x, i, makers) {
  fields <- .subset(x, i)
  if (!is.character(i)) return(fields)
  for (k in which(i %in% names(makers))) {
    fields[k] <- list(get_field(x, i[[k]], makers, TRUE))
    names(fields)[[k]] <- i[[k]]
  }
  fields
}

# step() stores terms in a fit and in its call. Their environment would take data into saveRDS().
#' @export
`$<-.sirtr` <- function(x, name, value) { # nolint: object_name_linter.
  if (name == "formula" && inherits(value, "terms")) return(x)
  if (name == "call" && is.call(value) && inherits(value[["formula"]], "terms")) {
    value[["formula"]] <- portable_expression(value[["formula"]])
  }
  NextMethod()
}

#' @rdname sirtr-fields
#' @export
with.sirtr <- function(data, expr, ...) {
  eval(substitute(expr), field_scope(data, glm_fields, parent.frame()))
}

field_scope <- function(x, makers, parent) {
  scope <- list2env(unclass(x), parent = parent)
  lapply(setdiff(names(makers), names(x)), function(name) {
    delayedAssign(name, get_field(x, name, makers, TRUE), assign.env = scope)
  })
  scope
}

#' @rawNamespace S3method(utils::.DollarNames, sirtr)
NULL

.DollarNames.sirtr <- function(x, pattern = "") { # nolint: object_name_linter.
  grep(pattern, union(names(x), names(glm_fields)), value = TRUE)
}

# The fields of a summary that are not stored.
summary_fields <- c(
  lapply(glm_fields[c("terms", "contrasts", "iter")], function(make) function(x) make(x$fit)),
  list(
    family = function(x) family(x$fit),
    na.action = function(x) x$fit$na.action,
    deviance.resid = function(x) residuals(x$fit, "deviance"),
    df = function(x) c(x$fit$rank, x$fit$df.residual, length(x$aliased)),
    cov.unscaled = function(x) cov_unscaled(x$fit),
    cov.scaled = function(x) x[["covariance"]] %||% (x$dispersion * cov_unscaled(x$fit))
  ),
  # These are stored whenever they can be given.
  sapply(c("dispersion", "aic", "null.deviance", "df.null", "df.residual"), function(name) {
    function(x) stop_sirtr(x[["note"]])
  }),
  sapply(c("r.squared", "adj.r.squared", "sigma"), function(name) {
    function(x) stop_sirtr(x[["note"]] %||% "It belongs to least squares.")
  })
)

#' @export
`$.summary.sirtr` <- function(x, name) get_field(x, name, summary_fields, FALSE)

#' @export
`[[.summary.sirtr` <- function(x, i, ...) {
  if (is_field_name(i)) get_field(x, i, summary_fields, TRUE) else .subset2(x, i, ...)
}

#' @export
`[.summary.sirtr` <- function(x, i, ...) if (missing(i)) x else get_fields(x, i, summary_fields)

#' @export
with.summary.sirtr <- function(data, expr, ...) {
  eval(substitute(expr), field_scope(data, summary_fields, parent.frame()))
}
