#' The parts of a fit
#'
#' These work as they do for [glm()], as do [deviance()], [df.residual()] and [sigma()]. See also
#' [sirtr-fields], [sirtr-frames] and [sirtr-influence].
#'
#' A network's coefficients come layer by layer and unit by unit. `"h1_2:age"` is the weight of
#' `age` in the second unit of the first hidden layer.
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
#' @importFrom stats case.names variable.names
#' @name sirtr-parts
NULL

#' @rdname sirtr-parts
#' @export
coef.sirtr <- function(object, complete = TRUE, ...) {
  values <- check_fit(object)$coefficients
  if (check_flag(complete, "complete")) return(values)
  if (is.matrix(values)) values[, !is.na(values[1L, ]), drop = FALSE] else values[!is.na(values)]
}

#' @rdname sirtr-parts
#' @export
nobs.sirtr <- function(object, ...) check_fit(object)$nobs

#' @rdname sirtr-parts
#' @export
family.sirtr <- function(object, ...) glm_family(check_fit(object)$family)

#' @rdname sirtr-parts
#' @export
fitted.sirtr <- function(object, ...) predict(object)

#' @rdname sirtr-parts
#' @export
residuals.sirtr <- function(object,
                            type = c("deviance", "pearson", "working", "response", "partial"),
                            ...) {
  rows <- kept_rows(object)
  if (missing(type) && is.null(object$family$glm)) type <- "response"
  type <- check_choice(type, "type", c("deviance", "pearson", "working", "response", "partial"))
  if (type == "partial") return(residuals(object, "working") + predict(object, type = "terms"))
  by_training_row(row_residuals(rows, object, type), object)
}

prior_weights <- function(rows) rows$weights %||% rep(1, NROW(rows$y))

# Calls value(weights, ...) on the rows that have weight. The others get zero, whatever they hold.
where_weighted <- function(rows, value, ...) {
  weights <- prior_weights(rows)
  if (min(weights) > 0) return(value(weights, ...))
  used <- weights > 0
  if (any(used)) weights[used] <- do.call(value, lapply(list(weights, ...), `[`, used))
  weights
}

row_residuals <- function(rows, fit, type) {
  if (is.null(fit$family$glm) && type != "response") {
    stop_sirtr("The ", fit$family$family, " family has only `type = \"response\"`.")
  }
  y <- as.double(rows$y)
  mu <- inverse_link(fit$family, rows$eta)
  if (is.matrix(mu)) return(-(mu - if (is.matrix(rows$y)) y else col(mu) == y + 1))
  family <- fit$family
  y <- family$target(y)
  switch(type,
    deviance = where_weighted(rows, y = y, mu = mu, function(weights, y, mu) {
      sign(y - mu) * sqrt(pmax(family$dev.resids(y, mu, weights), 0))
    }),
    pearson = where_weighted(rows, y = y, mu = mu, function(weights, y, mu) {
      (y - mu) * sqrt(weights / family$variance(mu))
    }),
    working = (y - mu) / link_slope(family, rows$eta),
    response = y - mu
  )
}

# The mean's derivative by the linear predictor. Some links of stats refuse an empty vector.
link_slope <- function(family, eta) {
  known <- !is.na(eta)
  if (any(known)) eta[known] <- family$mu.eta(eta[known])
  eta
}

working_weights <- function(rows, fit) {
  if (is.null(fit$family$glm)) {
    stop_sirtr("The ", fit$family$family, " family has no working weights.")
  }
  family <- fit$family
  where_weighted(rows, eta = rows$eta, function(weights, eta) {
    weights * family$mu.eta(eta)^2 / family$variance(family$linkinv(eta))
  })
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
