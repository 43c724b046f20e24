#' Use a path
#'
#' A penalty that is not on the path's grid is solved exactly, on the training data. Nothing is
#' interpolated. A path holds its data as a fit does (see [without_data()]); if it cannot find them,
#' such a penalty is an error.
#'
#' @param object,x A path from [sirtr_path()].
#' @param penalty `"best"`, `"one_se"`, or any numbers. For `tidy()`, `NULL` is the whole grid.
#' @param newdata As in [predict.sirtr()]. By default, the training rows.
#' @param type,offset As in [predict.sirtr()].
#' @param data The training data, for a penalty off the grid or for the training rows' predictions,
#'   if the path no longer holds them.
#' @param which `"coefficients"`, `"cv"` or both. By default, all that the path has.
#' @param return_zeros Whether `tidy()` lists the coefficients that are zero.
#' @param ... For `plot()`, graphical parameters. Otherwise not used.
#' @return For one penalty, `coef()` and `predict()` give what they give for a fit. For several they
#'   add a last dimension, with one place for each penalty. Predicted classes then come as a data
#'   frame.
#'
#'   `tidy()` has a row for each coefficient at each penalty. `plot()` draws the coefficients of the
#'   scaled columns, and the error curve, with both chosen penalties marked.
#' @examples
#' path <- sirtr_path(mpg ~ ., mtcars)
#' coef(path, c(2, 1, 0.5))
#' predict(path, mtcars[1:3, ], "one_se")
#' plot(path, "cv")
#' @export
coef.sirtr_path <- function(object, penalty = "best", ..., data = NULL) {
  check_no_dots(..., known = names(formals()))
  by_penalty(fits_at(object, penalty, data), function(fit) fit$coefficients)
}

#' @rdname coef.sirtr_path
#' @export
predict.sirtr_path <- function(object, newdata = NULL, penalty = "best",
                               type = c("response", "link", "class", "prob"), ..., offset = NULL,
                               data = NULL) {
  check_no_dots(..., known = names(formals()))
  type <- check_choice(type, "type", eval(formals()$type))
  fits <- fits_at(object, penalty, data)
  if (is.null(newdata)) fits <- with_training_rows(fits, data)
  by_penalty(fits, function(fit) predict(fit, newdata, type, offset = offset))
}

check_path_object <- function(path) {
  check_fit(if (is.list(path)) path[["fit"]])
  if (!is.list(path$coefficients) || length(path$coefficients) != length(path$penalty)) {
    stop_malformed("path")
  }
  path
}

chosen_penalties <- function(path, penalty) {
  ours <- c(lambda.min = "best", lambda.1se = "one_se")
  if (is_one_of(penalty, names(ours))) {
    stop_sirtr("glmnet's \"", penalty, "\" is \"", ours[[penalty]], "\" here.")
  }
  wanted <- "\"best\", \"one_se\" or numbers of at least 0"
  if (!identical(penalty, "best") && !identical(penalty, "one_se")) {
    return(check_penalties(penalty, wanted))
  }
  path[[penalty]] %||% stop_sirtr(
    "This path was not cross-validated, so it has no \"", penalty, "\" penalty. Give a number as ",
    "`penalty`, or fit with `folds`."
  )
}

# A fit for each penalty, with all that coef() and predict() need.
fits_at <- function(path, penalty, data) {
  penalties <- chosen_penalties(check_path_object(path), penalty)
  places <- vapply(penalties, function(one) which(abs(path$penalty - one) <= 1e-12 * one)[1L], 0L)
  points <- path$coefficients[places]
  off <- is.na(places)
  if (any(off)) {
    above <- max(1L, which(path$penalty >= max(penalties[off])))
    near <- fit_at(path$fit, path$coefficients[[above]], path$penalty[[above]])
    start <- from_coefficients(near$coefficients, near)
    points[off] <- solve_again(near, penalties[off], start, path$control, data)
  }
  Map(fit_at, list(path$fit), points, penalties)
}

# The outline of a path is penalised, so that the coefficients have one shape even at zero.
fit_at <- function(fit, point, penalty) {
  par <- dense_points(list(point), point_size(fit))
  fit$coefficients <- as_coefficients(par, fit)
  fit$level_effects <- absorbed_effects(par, fit)
  fit$family <- family_at(fit$family, point)
  fit$at <- penalty
  fit
}

# The points of a fit's model at other penalties, in their order, from a start on the user's scale.
solve_again <- function(fit, penalties, start, control, data) {
  lost <- function(e) {
    stop_sirtr(
      "The penalty ", enumerate(signif(penalties, 6L), ""), " has not been fitted, and needs the ",
      "training data. ", conditionMessage(e),
      class = "sirtr_error_inference"
    )
  }
  grid <- falling(penalties)
  problem <- withCallingHandlers(as_problem(fit, data), sirtr_error_inference = lost)
  problem <- do.call(with_control, c(list(problem), control[names(control) != "max_time"]))
  estimates <- if (moves_on_path(fit$family)) fit$family[["estimates"]]
  if (problem$plan$by_columns || !is.null(estimates)) problem <- gather_rows(problem)
  start <- to_internal(start, problem$model)
  points <- solve_grid(problem, grid, start, estimates = estimates)
  signal_unconverged(points, grid)
  if (length(points) < length(grid)) stop_sirtr("Cannot fit: ", attr(points, "status"), ".")
  user_points(points, problem)[match(penalties, grid)]
}

with_training_rows <- function(fits, data) {
  problem <- as_problem(fits[[1L]], data)
  lapply(fits, function(fit) {
    fit$rows <- stored_rows(training_rows(problem, fit))
    fit$na.action <- problem$source$part$frame$na_action
    fit
  })
}

by_penalty <- function(fits, f) {
  values <- lapply(fits, f)
  first <- values[[1L]]
  if (length(values) == 1L) return(first)
  labels <- as.character(signif(vapply(fits, `[[`, 0, "at"), 6L))
  if (!is.double(first) || is.object(first)) {
    return(as_data_frame(stats::setNames(lapply(values, unname), labels)))
  }
  names <- if (is.matrix(first)) dimnames(first) else list(names(first))
  array(unlist(values), c(dim(first) %||% length(first), length(values)), c(names, list(labels)))
}

# nolint start: object_name_linter. The generic is in a package that is not imported.

#' @rdname coef.sirtr_path
#' @exportS3Method generics::tidy
tidy.sirtr_path <- function(x, penalty = NULL, return_zeros = FALSE, data = NULL, ...) {
  fits <- fits_at(x, penalty %||% x$penalty, data)
  check_flag(return_zeros, "return_zeros")
  terms <- input_names(x$fit)
  rows <- lapply(fits, function(fit) {
    values <- from_coefficients(fit$coefficients, fit)
    if (absorbs(fit)) values <- values[absorbs_intercept(fit) + seq_along(terms)]
    shown <- which(values != 0 | return_zeros) - 1L
    list(
      y.level = if (fit$family$per_class) class_names(fit)[shown %/% length(terms) + 1L],
      term = terms[shown %% length(terms) + 1L], estimate = values[shown + 1L],
      penalty = rep(fit$at, length(shown))
    )
  })
  as_tidy(Filter(Negate(is.null), join_rows(rows, names(rows[[1L]]))))
}

# nolint end
