#' The parts of a fit
#'
#' These work as they do for [glm()], as do [deviance()] and [df.residual()]. See also
#' [sirtr-fields], [sirtr-frames] and [sirtr-influence].
#'
#' A network's coefficients come layer by layer and unit by unit. `"h1_2:age"` is the weight of
#' `age` in the second unit of the first hidden layer.
#'
#' `sigma()` follows the running R's method for a glm.
#'
#' @param object A fit from [sirtr()] or [trish()].
#' @param type The kind of residual or weight, as for [glm()]. A family that [glm()] lacks has only
#'   `"response"` residuals: for the multinomial, a matrix of indicators less probabilities.
#' @param complete Whether to include the `NA` of an aliased coefficient.
#' @param full Whether to include the rows of weight zero, or the aliased columns.
#' @param ... Not used.
#' @return What the method for [glm()] returns.
#' @examples
#' fit <- sirtr(mpg ~ wt + hp, mtcars)
#' head(cbind(fitted(fit), residuals(fit)))
#' @importFrom stats case.names sigma variable.names
#' @name sirtr-parts
NULL

#' @rdname sirtr-parts
#' @export
coef.sirtr <- function(object, complete = TRUE, ...) {
  check_no_penalty(...)
  values <- check_fit(object)$coefficients
  if (check_flag(complete, "complete")) return(values)
  if (is.matrix(values)) values[, !is.na(values[1L, ]), drop = FALSE] else values[!is.na(values)]
}

#' @rdname sirtr-parts
#' @export
nobs.sirtr <- function(object, ...) {
  count_cases(check_fit(object)$family, object$nobs, object$training$weight)
}

#' @rdname sirtr-parts
#' @export
family.sirtr <- function(object, ...) glm_family(check_fit(object)$family)

#' @rdname sirtr-parts
#' @export
fitted.sirtr <- function(object, ...) {
  check_no_penalty(...)
  check_not_ignored(..., refused = "newdata")
  predict(object)
}

#' @rdname sirtr-parts
#' @export
sigma.sirtr <- function(object, ...) {
  check_fit(object)
  # Only a recent R has a method for a glm, which gives the root of its dispersion.
  like_glm <- !is.null(object$family$glm) && !is.null(utils::getS3method("sigma", "glm", TRUE))
  if (like_glm && !is_network(object)) sqrt(fit_dispersion(object)) else NextMethod()
}

#' @rdname sirtr-parts
#' @export
residuals.sirtr <- function(object,
                            type = c("deviance", "pearson", "working", "response", "partial"),
                            ...) {
  check_no_penalty(...)
  check_not_ignored(..., refused = "newdata")
  rows <- kept_rows(object)
  if (missing(type) && is.null(object$family$glm)) type <- "response"
  type <- check_choice(type, "type", c("deviance", "pearson", "working", "response", "partial"))
  if (type == "partial") return(residuals(object, "working") + predict(object, type = "terms"))
  by_training_row(row_residuals(rows, object, type), object)
}

#' @rdname sirtr-parts
#' @export
weights.sirtr <- function(object, type = c("prior", "working"), ...) {
  rows <- kept_rows(object)
  prior <- check_choice(type, "type", c("prior", "working")) == "prior"
  by_training_row(if (prior) prior_weights(rows) else working_weights(rows, object), object)
}

#' @rdname sirtr-parts
#' @export
case.names.sirtr <- function(object, full = FALSE, ...) {
  rows <- kept_rows(object)
  as.character(rows$names %||% seq_len(NROW(rows$y)))[full | prior_weights(rows) > 0]
}

#' @rdname sirtr-parts
#' @export
variable.names.sirtr <- function(object, full = FALSE, ...) {
  names <- input_names(check_fit(object))
  aliased <- seq_along(names) %in% (object$intercept + object$aliased)
  c(names[!aliased], if (full) names[aliased])
}

#' @rdname sirtr-parts
#' @export
labels.sirtr <- function(object, ...) {
  columns <- term_columns(check_fit(object))
  names(Filter(function(own) !all(own %in% object$aliased), columns))
}
