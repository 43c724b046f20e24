#' A real glm object at a fit's solution
#'
#' Most of what is done with a [glm()] works on a fit as it is. `as_glm()` serves for the rest:
#' profile intervals, the diagnostic plots, and packages such as car and performance that need a QR
#' decomposition. It makes the model matrix and decomposes it once, so it takes the memory of
#' [glm()] and the time of one of its iterations. The coefficients are the fit's own.
#'
#' @section Differences from `glm()`:
#' | | `sirtr()` | `glm()` |
#' |---|---|---|
#' | `predict()` by default | the response scale | the link scale |
#' | `confint()` | Wald intervals | profile intervals |
#' | `family` by default | guessed from the response | gaussian |
#' | `plot()` | coefficients, residuals, calibration, progress | diagnostics of the residuals |
#' | `qr`, `R`, `effects` | an error that points here | fields |
#' | rows of weight zero, in `BIC()` and Cp | not counted | counted |
#' | `mustart`, `etastart` | not used, with a warning | the start |
#'
#' @section Dates:
#' As in [glm()], a `Date` is read as days since 1970, a date-time as seconds since 1970, and a
#' `difftime` as a number of its own units. New data must have the same kind of column, and a
#' `difftime` is converted to the units of the fit. Dates as text are the levels of a factor.
#'
#' @param fit An unpenalised linear fit from [sirtr()], of a family that [glm()] has.
#' @param data The training data, if the fit does not hold them; see [without_data()].
#' @return An object of class `"glm"`, whose call is one to [glm()]. A negative binomial fit
#'   has the class `"negbin"` too. For a fit without a formula,
#'   its `data` are the columns of the model matrix.
#' @seealso [sirtr-fields]
#' @examples
#' fit <- sirtr(am ~ wt, mtcars, family = binomial)
#' plot(as_glm(fit), which = 5)
#' @export
as_glm <- function(fit, data = NULL) {
  require_glm(fit)
  x <- training_model_matrix(fit, data)
  rows <- training_rows(as_problem(fit, data), fit)
  rows$y <- as.double(rows$y)
  fit$rows <- rows
  by_row <- c("residuals", "fitted.values", "linear.predictors", "weights", "prior.weights", "y")
  object <- c(
    fit["coefficients"], lapply(fit[by_row], stats::setNames, rownames(x) %||% seq_len(nrow(x))),
    decomposition(x, fit), list(family = usual_family(fit)),
    fit[c("deviance", "aic", "null.deviance", "iter", "df.residual", "df.null", "converged")],
    list(boundary = isTRUE(fit$boundary), offset = rows$offset, control = fit$control),
    list(method = "glm.fit"),
    if (is.null(fit$recipe$formula)) glm_from_matrix(fit, x) else glm_from_formula(fit, data)
  )
  if (is.null(fit[["theta"]])) return(structure(object, class = c("glm", "lm")))
  # The methods of this class in MASS know that the dispersion is one.
  requireNamespace("MASS", quietly = TRUE)
  own <- list(theta = fit$theta, SE.theta = fit$SE.theta, twologlik = 2 * as.double(logLik(fit)))
  structure(c(object, own), class = c("negbin", "glm", "lm"))
}

# The family, under the name by which other packages know it.
usual_family <- function(fit) {
  family <- family(fit)
  theta <- fit[["theta"]]
  if (!is.null(theta)) family$family <- paste0("Negative Binomial(", format(round(theta, 4L)), ")")
  family
}

# as_glm(), where nobody asked for its memory.
small_glm <- function(fit) {
  require_glm(fit)
  cells <- fit$training$rows * length(fit$coefficients)
  if (cells > threshold("most_glm_cells")) {
    stop_sirtr(
      "This needs a model matrix of ", count_text(cells), " cells, and copies of it. ",
      "If they fit in memory, pass `as_glm(fit)`."
    )
  }
  as_glm(fit)
}

#' @importFrom stats profile
#' @export
profile.sirtr <- function(fitted, ...) {
  requireNamespace("MASS", quietly = TRUE) # It has the method for a glm before R 4.4.
  profile(as_glm(fitted), ...)
}

require_glm <- function(fit) {
  obstacle <- if (is_network(check_fit(fit))) {
    "this fit is a network"
  } else if (fit$penalty > 0) {
    "this fit is penalised"
  } else if (is.null(fit$family$glm)) {
    c("glm() has no ", fit$family$family, " family")
  }
  if (!is.null(obstacle)) stop_sirtr("There is no such glm: ", obstacle, ".")
  if (absorbs(fit)) stop_absorbed("A glm needs a column for each level")
}

# The QR decomposition of the weighted least-squares problem at the solution, with the fit's own
# choice of aliased columns last.
decomposition <- function(x, fit) {
  rows <- kept_rows(fit)
  used <- prior_weights(rows) > 0
  root <- sqrt(working_weights(rows, fit)[used])
  pivot <- order(is.na(fit$coefficients))
  qr <- qr(x[used, pivot, drop = FALSE] * root, tol = 0)
  qr[c("rank", "pivot", "tol")] <- list(fit$rank, pivot, 1e-11)
  working <- rows$eta - (rows$offset %||% 0) + row_residuals(rows, fit, "working")
  effects <- qr.qty(qr, working[used] * root)
  names(effects) <- c(colnames(qr$qr)[seq_len(fit$rank)], character(sum(used) - fit$rank))
  r <- diag(ncol(x))
  r[seq_len(min(dim(qr$qr))), ] <- qr.R(qr)
  dimnames(r) <- rep(list(colnames(qr$qr)), 2L)
  list(effects = effects, R = r, rank = fit$rank, qr = qr)
}

# The arguments of the fit's call that glm() has too. A family that was guessed is spelt out.
glm_call <- function(fit, arguments) {
  call <- as.list(fit$call)[intersect(arguments, names(fit$call))]
  family <- fit$call[["family"]] %||% family_call(fit$family)
  as.call(c(quote(glm), append(call, list(family = family), min(1L, length(call)))))
}

glm_from_formula <- function(fit, data) {
  if (!is.null(data)) fit <- holding(fit, data)
  frame <- training_model_frame(fit)
  if (is.character(frame[[1L]])) frame[[1L]] <- factor(frame[[1L]], class_names(fit))
  if (fit$response$type == "classes" && is.numeric(frame[[1L]])) frame[[1L]] <- fit$rows$y
  attr(attr(frame, "terms"), "intercept") <- as.integer(fit$intercept)
  passed <- c("formula", "data", "weights", "subset", "na.action", "offset", "contrasts")
  c(
    list(model = frame, call = glm_call(fit, passed), terms = attr(frame, "terms")),
    fit[c("formula", "data", "contrasts", "xlevels")],
    if (!is.null(fit$na.action)) list(na.action = fit$na.action)
  )
}

# The columns become variables of their own, beside the response, weights and offset.
glm_from_matrix <- function(fit, x) {
  columns <- seq_along(fit$encoding$columns)
  names <- make.unique(c(fit$encoding$columns, "y", "weights", "offset"))
  symbols <- lapply(names, as.name)
  extras <- c("y", "weights", "offset")
  given <- lengths(fit$rows[extras]) > 0L
  values <- c(lapply(fit$intercept + columns, function(j) unname(x[, j])), fit$rows[extras])
  data <- as_data_frame(stats::setNames(values, names)[lengths(values) > 0L])
  extras <- stats::setNames(symbols[length(columns) + 1:3], extras)[given]
  terms <- Reduce(function(a, b) call("+", a, b), symbols[columns], as.double(fit$intercept))
  env <- list2env(list(data = data), parent = globalenv())
  formula <- stats::as.formula(call("~", extras$y, terms), env)
  arguments <- c(list(formula = formula, data = quote(data)), extras[-1L])
  frame <- eval(as.call(c(quote(stats::model.frame), arguments)), env)
  list(
    model = frame, call = as.call(c(as.list(glm_call(fit, NULL)), arguments)),
    terms = attr(frame, "terms"), formula = formula, data = data, xlevels = list()
  )
}
