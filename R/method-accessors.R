#' The parts of a fit
#'
#' These work as they do for [glm()], as do [coef()] and [deviance()]. A fit holds no predictors, so
#' `model.frame()`, `model.matrix()` and `hatvalues()` find the training data again; see
#' [summary.sirtr()].
#'
#' A network's coefficients come layer by layer and unit by unit. `"h1_2:age"` is the weight of
#' `age` in the second unit of the first hidden layer.
#'
#' @param object,x,formula,model A fit from [sirtr()] or [trish()].
#' @param type The kind of residual or weight, as for [glm()]. A family that [glm()] lacks has only
#'   `"response"` residuals: for the multinomial, a matrix of indicators less probabilities.
#' @param data The training data. By default they are found through the fit's call.
#' @param formula. Changes to the formula; see [update.formula()].
#' @param evaluate Whether to fit the new call, or only return it.
#' @param ... For `update()`, arguments to change. Otherwise not used.
#' @return What the method for [glm()] returns.
#' @examples
#' fit <- sirtr(mpg ~ wt + hp, mtcars)
#' head(cbind(fitted(fit), residuals(fit)))
#' coef(update(fit, . ~ . - hp))
#' @name sirtr-parts
NULL

#' @rdname sirtr-parts
#' @export
coef.sirtr <- function(object, ...) check_fit(object)$coefficients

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
residuals.sirtr <- function(object, type = c("deviance", "pearson", "working", "response"), ...) {
  rows <- kept_rows(object)
  if (missing(type) && is.null(object$family$glm)) type <- "response"
  type <- check_choice(type, "type", c("deviance", "pearson", "working", "response"))
  by_training_row(row_residuals(rows, object, type), object)
}

prior_weights <- function(rows) rows$weights %||% rep(1, NROW(rows$y))

row_residuals <- function(rows, fit, type) {
  if (is.null(fit$family$glm) && type != "response") {
    stop_sirtr("The ", fit$family$family, " family has only `type = \"response\"`.")
  }
  y <- as.double(rows$y)
  mu <- inverse_link(fit$family, rows$link)
  if (fit$family$per_class) return(-(mu - if (is.matrix(rows$y)) y else col(mu) == y + 1))
  family <- fit$family
  y <- family$target(y)
  switch(type,
    deviance = sign(y - mu) * sqrt(pmax(family$dev.resids(y, mu, prior_weights(rows)), 0)),
    pearson = (y - mu) * sqrt(prior_weights(rows) / family$variance(mu)),
    working = (y - mu) / family$mu.eta(rows$link),
    response = y - mu
  )
}

working_weights <- function(rows, fit) {
  if (is.null(fit$family$glm)) {
    stop_sirtr("The ", fit$family$family, " family has no working weights.")
  }
  family <- fit$family
  prior_weights(rows) * family$mu.eta(rows$link)^2 / family$variance(family$linkinv(rows$link))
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
hatvalues.sirtr <- function(model, data = NULL, ...) {
  errors <- list(covariance = fit_covariance(model, data), dispersion = 1)
  rows <- training_links(model, errors, data)
  by_training_row(rows$se^2 * working_weights(rows, model), model)
}

formula_recipe <- function(fit) {
  recipe <- check_fit(fit)$recipe
  if (is.null(recipe[["formula"]])) stop_sirtr("This fit was not made from a formula.")
  recipe
}

#' @rdname sirtr-parts
#' @export
formula.sirtr <- function(x, ...) {
  recipe <- formula_recipe(x)
  stats::formula(recipe$formula_terms %||% recipe$formula)
}

#' @rdname sirtr-parts
#' @export
terms.sirtr <- function(x, ...) {
  recipe <- formula_recipe(x)
  columns <- lapply(stats::setNames(nm = recipe$columns), function(name) 0)
  recipe$formula_terms %||% explain_error(
    stats::terms(recipe$formula, data = columns), "The formula cannot be expanded: "
  )
}

#' @rdname sirtr-parts
#' @export
update.sirtr <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  call <- check_fit(object)$call
  if (!missing(formula.)) call$formula <- changed_formula(formula(object), formula.)
  changes <- as.list(substitute(list(...)))[-1L]
  if (length(changes) && !all(nzchar(names(changes) %||% ""))) {
    stop_sirtr("Every argument to change needs a name.")
  }
  call <- as.call(utils::modifyList(as.list(call), changes))
  if (!evaluate) return(call)
  call[[1L]] <- call("::", quote(sirtr), call[[1L]])
  eval(call, parent.frame())
}

# A bare call, so that it takes the environment in which it is evaluated. update.formula() cannot
# simplify the dot that a wide table's formula keeps.
changed_formula <- function(old, new) {
  new <- stats::as.formula(new)
  if (!"." %in% all.vars(old)) return(as.call(as.list(stats::update.formula(old, new))))
  fill <- function(side, dot) do.call(substitute, list(side, list(. = dot)))
  response <- if (length(new) == 3L) fill(new[[2L]], old[[2L]]) else old[[2L]]
  call("~", response, fill(new[[length(new)]], call("(", old[[3L]])))
}

part_model_frame <- function(part, recipe) {
  frame <- part$frame
  labels <- function(calls) vapply(calls, deparse1, "")
  variables <- frame_variables(frame)
  symbols <- vapply(recipe$variables[names(variables)], is.symbol, NA)
  names(variables)[symbols] <- labels(recipe$variables[names(variables)[symbols]])
  columns <- c(
    stats::setNames(list(frame$y), labels(list(recipe$response))), variables,
    list(`(weights)` = frame$weights, `(offset)` = frame$offset)
  )
  as_data_frame(columns[lengths(columns) > 0L], frame$row_names)
}

bind_rows <- function(parts) if (length(parts) == 1L) parts[[1L]] else do.call(rbind, parts)

#' @rdname sirtr-parts
#' @export
model.frame.sirtr <- function(formula, data = NULL, ...) {
  recipe <- formula_recipe(formula)
  frame <- with_training_data(formula, data, function(source, model, par) {
    bind_rows(source$map(part_model_frame, recipe))
  })
  structure(frame, terms = terms(formula), na.action = formula$na.action)
}

part_model_matrix <- function(part) {
  `rownames<-`(design_columns(part$table$design), part$frame$row_names)
}

#' @rdname sirtr-parts
#' @export
model.matrix.sirtr <- function(object, data = NULL, ...) {
  x <- with_training_data(check_fit(object), data, function(source, model, par) {
    bind_rows(source$map(part_model_matrix))
  })
  widths <- object$encoding$widths
  if (object$intercept) x <- cbind(1, x)
  colnames(x) <- input_names(object)
  structure(x, assign = c(if (object$intercept) 0L, rep(seq_along(widths), widths)))
}
