#' The formula, model frame and model matrix of a fit
#'
#' These follow the methods for [glm()]. The frame and the matrix are made on demand from the
#' training data; see [without_data()]. The environment of the formula leads to those data too, so
#' [expand.model.frame()] and `sandwich::vcovCL(fit, ~id)` find the right ones.
#'
#' `update()` evaluates the fit's call again where you call it, as for [glm()]. If the data that the
#' call names are out of sight from there, as after [lapply()], it uses those that the fit holds.
#'
#' @param object,x,formula A fit from [sirtr()] or [trish()].
#' @param data Data to use in place of the fit's own. With a formula, a data frame may have any
#'   rows. Anything else must be the training data.
#' @param formula. Changes to the formula; see [update.formula()].
#' @param evaluate Whether to fit the new call, or only return it.
#' @param ... For `update()`, arguments to change. For the frame and the matrix, `subset` and
#'   `na.action` replace the fit's. Otherwise not used.
#' @return What the method for [glm()] returns.
#' @examples
#' fit <- sirtr(mpg ~ poly(wt, 2) + factor(am), mtcars)
#' attr(terms(fit), "dataClasses")
#' head(model.matrix(fit))
#' coef(update(fit, . ~ . + hp))
#' @name sirtr-frames
NULL

formula_recipe <- function(fit) {
  recipe <- check_fit(fit)$recipe
  if (is.null(recipe[["formula"]])) stop_sirtr("This fit was not made from a formula.")
  recipe
}

#' @rdname sirtr-frames
#' @export
formula.sirtr <- function(x, ...) {
  recipe <- formula_recipe(x)
  formula <- stats::formula(recipe$formula_terms %||% recipe$formula)
  if (absorbs(x)) formula[[3L]] <- call("|", formula[[3L]], recipe$formula[[3L]][[3L]])
  environment(formula) <- formula_environment(x)
  formula
}

#' @rdname sirtr-frames
#' @export
terms.sirtr <- function(x, ...) {
  recipe <- formula_recipe(x)
  columns <- lapply(stats::setNames(nm = recipe$columns), function(name) 0)
  terms <- recipe$formula_terms %||% explain_error(
    stats::terms(recipe$formula, data = columns), "The formula cannot be expanded: "
  )
  calls <- as.list(attr(terms, "variables"))[-1L]
  names <- frame_names(calls)
  calls[match(variable_names(recipe), names)] <- recipe$variables
  calls[attr(terms, "offset")] <- recipe$offsets[seq_along(attr(terms, "offset"))]
  calls[[1L]] <- recipe$response_call %||% calls[[1L]]
  environment(terms) <- formula_environment(x)
  classes <- recipe$classes
  structure(
    terms,
    predvars = as.call(c(quote(list), calls)),
    dataClasses = classes[intersect(c(names, "(weights)", "(offset)"), names(classes))]
  )
}

#' @rdname sirtr-frames
#' @export
model.frame.sirtr <- function(formula, data = NULL, ...) {
  changes <- list(...)[intersect(c("subset", "na.action"), ...names())]
  if (!is.data.frame(data) && length(changes) == 0L) return(training_model_frame(formula, data))
  call <- formula$call[c(1L, match(c("weights", "offset", "subset"), names(formula$call), 0L))]
  call[[1L]] <- quote(stats::model.frame)
  terms <- terms(formula)
  arguments <- list(
    formula = terms, data = data %||% training_data(formula), xlev = fit_levels(formula),
    na.action = formula$call[["na.action"]]
  )
  call <- utils::modifyList(as.list(call), c(arguments[lengths(arguments) > 0L], changes))
  explain_error(eval(as.call(call), environment(terms)), "Cannot make the model frame: ")
}

training_model_frame <- function(fit, data = NULL) {
  terms <- terms(fit)
  recipe <- fit$recipe
  used <- c(variable_names(recipe), frame_names(c(recipe$response, formula_offsets(recipe))))
  bare <- structure(terms, .Environment = baseenv())
  source <- as_problem(fit, data, all.vars(fit$call))$source
  parts <- source$map(part_model_frame, bare, used, portable_value(source$reader$na_action))
  frame <- bind_rows(parts)
  attr(terms, "dataClasses") <- attr(attr(parts[[1L]], "terms"), "dataClasses") # nolint
  if (length(parts) > 1L) frame <- with_fit_levels(frame, fit)
  structure(frame, terms = terms)
}

with_fit_levels <- function(frame, fit) {
  levels <- fit_levels(fit)
  if (is.factor(frame[[1L]])) levels[[names(frame)[[1L]]]] <- class_names(fit)
  for (name in names(levels)) frame[[name]] <- factor(frame[[name]], levels[[name]], exclude = NULL)
  structure(frame, na.action = NULL)
}

# Hands the values that were fitted to model.frame(). A variable that the formula only removes cost
# the fit no rows, so it passes `na_action` as row numbers.
part_model_frame <- function(part, terms, used, na_action) {
  given <- part$frame$given %||% training_frame(part$reader, part_data(part), part$recipe)$given
  values <- lapply(given$values, function(x) {
    if (inherits(x, c("integer64", "POSIXlt"))) x <- as_plain(x, "")
    if (isS4(x)) as.matrix(x) else x
  })
  # The variables after a bar drop rows too.
  if (length(part$frame$absorbed)) given["picked"] <- list(part$frame$kept)
  names <- frame_names(as.list(attr(terms, "variables"))[-1L])
  passing <- values[names]
  passing[!names %in% used] <- list(seq_len(NROW(values[[1L]])))
  attr(terms, "predvars") <- as.call(c(quote(list), unname(passing)))
  frame <- do.call(stats::model.frame, list(
    terms, as_data_frame(list(), given$row_names), given$picked, na_action, TRUE,
    weights = values[["(weights)"]], offset = values[["(offset)"]]
  ))
  for (name in setdiff(intersect(names, names(values)), used)) {
    frame[[name]] <- take_rows(values[[name]], frame[[name]])
    attr(attr(frame, "terms"), "dataClasses")[[name]] <- stats::.MFclass(frame[[name]]) # nolint
  }
  frame
}

#' @rdname sirtr-frames
#' @export
model.matrix.sirtr <- function(object, data = NULL, ...) {
  other_rows <- is.data.frame(data) || any(c("subset", "na.action") %in% ...names())
  if (!other_rows || is.null(check_fit(object)$recipe$formula)) {
    return(training_model_matrix(object, data))
  }
  frame <- if (is.null(attr(data, "terms"))) model.frame(object, data, ...) else data
  terms <- attr(frame, "terms")
  attr(terms, "intercept") <- as.integer(object$intercept)
  stats::model.matrix(terms, frame, contrasts.arg = fit_contrasts(object))
}
