#' Predict from a fit
#'
#' There is one result for each row of `newdata`, in order, and it is `NA` where a predictor is
#' missing. Columns match by name and factor levels by label; other columns are ignored. A matrix
#' without column names matches by position. If the fit has aliased columns, there is a warning for
#' any row whose mean it cannot estimate, such as one in an empty cell of an interaction, unless
#' [absorbed effects][sirtr-absorbed] are the cause. There is one too for a row whose linear
#' predictor lies outside the link's domain, as when a log link would give a probability above 1.
#' Such a row gets the mean at the boundary.
#'
#' @param object A fit from [sirtr()] or [trish()].
#' @param newdata A data frame, a matrix, or [sirtr_shards()]. By default, the training rows.
#' @param type `"response"` is the mean: for two classes the probability of the positive one, for
#'   more a matrix of probabilities, and for the squared hinge the score. `"link"` is the linear
#'   predictor. `"class"` answers in the response's own labels. `"prob"` is a matrix with a named
#'   column for each class. `"terms"` is a matrix of each term's part of the linear predictor,
#'   centred as in [predict.glm()].
#' @param offset The new rows' offset, if the fit had one that its formula does not give.
#' @param se.fit,se Whether to add standard errors, for the types `"response"`, `"link"` and
#'   `"terms"`; with many classes, one for each. Past 3,000 parameters each row takes a solve on
#'   the training data, and there may be at most 1,000 rows. `se` is the short name that
#'   [predict.glm()] accepts.
#' @param data The training data, if the fit needs them and does not hold them; see
#'   [without_data()].
#' @param interval,level `"confidence"` gives Wald limits for the mean, made on the scale of the
#'   link. `"prediction"` gives limits for a new response of weight 1, for least squares, and
#'   for an automatic network with any numeric response (see [sirtr-auto]).
#' @param terms With `type = "terms"`, the terms to give. By default, all.
#' @param dispersion The dispersion for the standard errors, in place of the fit's.
#' @param na.action What to do with the rows of `newdata` that lack a predictor.
#' @param unseen Whether a level that the fit has not seen is an error, or counts as missing. An
#'   automatic network takes any level, and missing predictors too; see [sirtr-auto].
#' @param ... Not used.
#' @return A vector or a matrix. With `interval`, a matrix of `fit`, `lwr` and `upr`. With
#'   `se.fit`, a list of `fit`, `se.fit` and `residual.scale`.
#' @examples
#' fit <- sirtr(Species ~ ., iris, penalty = 0.01)
#' predict(fit, iris[c(1, 51, 101), ], type = "prob")
#'
#' fit <- sirtr(dist ~ speed, cars)
#' predict(fit, data.frame(speed = 20), se.fit = TRUE)
#' predict(fit, data.frame(speed = 20), interval = "prediction")
#' @export
predict.sirtr <- function(object, newdata = NULL,
                          type = c("response", "link", "class", "prob", "terms"), ...,
                          offset = NULL, se.fit = FALSE, data = NULL, # nolint: object_name_linter.
                          interval = c("none", "confidence", "prediction"), level = 0.95,
                          terms = NULL, dispersion = NULL,
                          na.action = stats::na.pass, # nolint: object_name_linter.
                          unseen = c("error", "missing"), se = NULL) {
  check_no_dots(..., known = names(formals()))
  type <- check_type(check_fit(object), check_choice(type, "type", eval(formals()$type)))
  interval <- check_interval(object, type, interval)
  unseen <- check_choice(unseen, "unseen", c("error", "missing"))
  newdata <- from_arrow(newdata)
  with_se <- check_flag(se %||% se.fit, "se.fit")
  wald <- interval == "confidence" || (interval == "prediction" && !is_ensemble(object))
  errors <- if (with_se || wald) error_model(object, type, data, dispersion)
  if (!is.null(offset) && (is.null(newdata) || inherits(newdata, "sirtr_shards"))) {
    stop_sirtr("`offset` goes with `newdata` that is a matrix or a data frame.")
  }
  plan <- if (type == "terms") term_plan(object, terms, errors, data)
  rows <- if (type == "terms") {
    predict_terms(object, newdata, plan, data, unseen)
  } else if (is.null(newdata)) {
    training_eta(object, errors, data)
  } else if (inherits(newdata, "sirtr_shards")) {
    shard_eta(object, newdata, errors, unseen)
  } else {
    new_eta(object, newdata, offset, errors, unseen)
  }
  if (!is.null(newdata)) warn_not_estimable(rows, object)
  if (!is.null(newdata) && !type %in% c("link", "terms")) warn_outside_domain(rows$eta, object)
  finish <- row_finisher(object, rows, is.null(newdata), na.action)
  values <- from_eta(rows$eta, object, type)
  if (interval != "none") values <- with_limits(values, rows, object, type, interval, level, errors)
  values <- structure(finish(values), constant = plan$constant)
  if (!with_se) return(values)
  if (object$family$response == "classes") {
    if (type != "link") rows$se <- for_all_classes(rows$se, object$response)
  } else if (type == "response") {
    rows$se <- rows$se * abs(link_slope(object$family, rows$eta))
  }
  result <- list(fit = values, se.fit = finish(rows$se), residual.scale = sqrt(errors$dispersion))
  c(result, df = if (interval != "none") errors$freedom)
}

warn_outside_domain <- function(eta, fit) {
  ends <- fit$family$domain
  outside <- if (!is.null(ends)) which(eta < ends[[1L]] | eta > ends[[2L]])
  if (length(outside) == 0L) return(invisible())
  warn_sirtr(
    "The linear predictor of row ", enumerate(outside, ""), " lies outside the domain of the ",
    fit$family$link, " link. The mean is taken at the boundary, and is not reliable.",
    class = "sirtr_warning_boundary"
  )
}

# Returns a function that names the predictions, and pads or drops those that are missing.
row_finisher <- function(fit, rows, is_training, na_action) {
  if (is_training) return(function(values) by_training_row(values, fit))
  na_action <- explain_error(match.fun(na_action %||% stats::na.pass), "`na.action` is not valid: ")
  kept <- if (!identical(na_action, stats::na.pass) && anyNA(rows$eta)) {
    frame <- as_data_frame(list(eta = rows$eta, row = seq_len(NROW(rows$eta))))
    explain_error(na_action(frame)$row, "`na.action` refused the missing values in `newdata`: ")
  }
  function(values) {
    values <- name_rows(values, rows$names)
    if (is.null(kept)) values else take_rows(values, kept)
  }
}

check_interval <- function(fit, type, interval) {
  interval <- check_choice(interval, "interval", c("none", "confidence", "prediction"))
  if (interval == "prediction" && is_ensemble(fit)) return(check_conformal(fit, type, interval))
  if (interval != "none" && type == "terms") {
    stop_sirtr("`interval` needs the type \"response\" or \"link\". For terms, use `se.fit`.")
  }
  one_value <- fit$family$response != "classes" || (type == "link" && !fit$family$per_class)
  if (interval != "none" && !one_value) {
    stop_sirtr(
      "`interval` needs one prediction a row, and the ", fit$family$family, " family has one for ",
      "each class. Use `se.fit`."
    )
  }
  if (interval == "prediction" && !fit$family$least_squares) {
    stop_sirtr("Only least squares has a prediction interval. For other fits, use `simulate()`.")
  }
  interval
}

# Wald limits of the linear predictor, taken through the link. Where the inverse link is not
# monotone between them, as across the pole of 1 / eta, the mean has no bound on that side.
with_limits <- function(values, rows, fit, type, interval, level, errors) {
  level <- check_number(level, "level", "open_fraction", optional = FALSE)
  if (is_ensemble(fit)) return(conformal_limits(values, rows$weights, fit, level))
  variance <- rows$se^2
  if (interval == "prediction") variance <- variance + errors$dispersion / (rows$weights %||% 1)
  half_width <- stats::qt((1 + level) / 2, errors$freedom) * sqrt(variance)
  slope <- if (type == "response") sign(link_slope(fit$family, rows$eta)) else 1
  limit <- function(side) {
    end <- suppressWarnings(from_eta(rows$eta + side * slope * half_width, fit, type))
    replace(end, !is.na(half_width) & (is.na(end) | side * (end - values) < 0), side * Inf)
  }
  cbind(fit = values, lwr = limit(-1), upr = limit(1))
}

check_type <- function(fit, type) {
  if (type %in% c("class", "prob") && is.null(fit$response$classes)) {
    stop_sirtr("`type = \"", type, "\"` needs classes. A ", fit$family$family, " fit has none.")
  }
  if (type == "prob" && !fit$family$probabilities) {
    stop_sirtr(
      "The ", fit$family$family, " family gives no probabilities. ",
      "Use `type = \"class\"` or \"link\"."
    )
  }
  type
}

# Brings new data to the form that the matrix interface was trained on.
as_trained <- function(x, fit) {
  if (!isTRUE(fit$recipe$is_matrix)) {
    if (is.null(fit$recipe$columns)) return(x)
    return(as.data.frame(as_columns(x, "newdata"), optional = TRUE))
  }
  variable <- fit$encoding$variables$x
  if (is.data.frame(x)) {
    columns <- as.list(x)[match_columns(variable, names(x), ncol(x), "newdata")]
    columns <- Map(as_plain, columns, names(columns))
    for (k in which(!vapply(columns, function(v) is.numeric(v) || is.logical(v), NA))) {
      stop_kind(names(columns)[[k]], variable_kind(columns[[k]]), "number")
    }
    row_names <- if (.row_names_info(x) > 0L) rownames(x)
    return(matrix(as.double(unlist(columns, use.names = FALSE)), nrow(x), length(columns),
      dimnames = list(row_names, NULL)
    ))
  }
  one_row <- is.null(dim(x)) && is.atomic(x) && variable$width > 1L
  if (one_row) matrix(as_plain(x, "newdata"), 1L, dimnames = list(NULL, names(x))) else x
}

prediction_frame <- function(fit, newdata, offset, unseen = "error") {
  if (!is.null(offset) && !fit$has_offset) stop_sirtr("The fit has no `offset`.")
  recipe <- fit$recipe
  if (fit$has_offset && is.null(offset) && !isFALSE(recipe$offset_by_value)) {
    stop_sirtr("The fit has an offset, so give the new rows' as `offset`.")
  }
  frame <- if (is.null(recipe$formula)) {
    matrix_frame(list(x = as_trained(newdata, fit), offset = offset), recipe$columns)
  } else {
    formula_new_frame(recipe, newdata, offset)
  }
  if (is_ensemble(fit)) return(frame) # It takes any level.
  if (unseen == "missing") return(without_unseen(frame, fit$encoding$variables))
  # A path in format 2 lists some levels that it has seen.
  check_left_out(frame, lost_levels(recipe$left_out, fit$encoding$variables))
  require_absorbed_levels(frame, fit)
  frame
}

without_unseen <- function(frame, variables) {
  for (label in names(Filter(is_categorical, frame$variables))) {
    levels <- variables[[label]]$levels
    if (is.null(levels)) next
    frame$variables[[label]] <- factor(frame$variables[[label]], levels, exclude = NULL)
  }
  frame
}

# A level that the training data had, but only in rows that were not fitted.
check_left_out <- function(frame, left_out) {
  reasons <- c(missing = "were dropped for missing values", subset = "were dropped by `subset`")
  for (label in names(left_out)) {
    for (cause in names(left_out[[label]])) {
      lost <- intersect(left_out[[label]][[cause]], frame$variables[[label]])
      if (length(lost) == 0L) next
      stop_sirtr(
        variable_name(label), " has the level ", enumerate(lost, "\""), ", which the model has ",
        "not seen: its training rows ", reasons[[cause]], ". For NA, use `unseen = \"missing\"`."
      )
    }
  }
}

prediction_design <- function(fit, frame) {
  encoding <- fit$encoding
  if (isTRUE(fit$recipe$is_matrix)) encoding$variables$x$full <- NULL
  new_design(encoding, frame)
}

# Uses the coefficients alone. C works through the rows a tile at a time.
new_eta <- function(fit, newdata, offset, errors, unseen = "error") {
  frame <- prediction_frame(fit, newdata, offset, unseen)
  if (frame$rows == 0L) return(no_rows(fit, errors))
  if (is_ensemble(fit)) return(list(eta = ensemble_eta(fit, frame), names = frame$row_names))
  design <- prediction_design(fit, frame)
  unscaled <- new_scaling(list(mean = design$position), fit$intercept, scaled = FALSE)
  model <- new_model(
    unscaled, design$position, fit$intercept, layer_units(fit), fit$activation, default_threads()
  )
  model <- with_fit_kernels(model, fit)
  par <- from_coefficients(fit$coefficients, fit) %||% stop_malformed("fit")
  table <- list(design = design, offset = frame$offset)
  eta <- .Call(C_model_eta, c(model, table), to_internal(par, model))
  if (anyNA(eta)) eta[is.na(eta)] <- NA
  eta <- as_eta(eta, fit)
  if (length(design$incomplete)) {
    if (is.matrix(eta)) eta[design$incomplete, ] <- NA else eta[design$incomplete] <- NA
  }
  se <- if (!is.null(errors)) prediction_errors(design, eta, fit, errors)
  list(
    eta = eta, se = if (!is.null(se)) replace(se, is.na(eta), NA), names = frame$row_names,
    doubtful = not_estimable(design, fit)
  )
}

no_rows <- function(fit, errors) {
  eta <- as_eta(numeric(), fit)
  by_class <- fit$family$response == "classes" && !identical(errors$type, "link")
  list(eta = eta, se = if (by_class) matrix(0, 0L, length(class_names(fit))) else eta)
}

from_eta <- function(eta, fit, type) {
  if (type %in% c("link", "terms")) return(eta)
  response <- fit$response
  multinomial <- fit$family$response == "classes"
  mean <- inverse_link(fit$family, eta)
  if (type == "class") {
    threshold <- if (fit$family$probabilities) 0.5 else 0
    best <- if (multinomial) max.col(mean, "first") else 1L + (mean > threshold)
    return(response$classes[response$fitted[best]])
  }
  if (type == "response" && !multinomial) return(mean)
  for_all_classes(if (multinomial) mean else cbind(1 - mean, mean), response)
}

# A class that had no rows gets a column of zeros.
for_all_classes <- function(values, response) {
  all <- matrix(0, nrow(values), length(response$classes))
  colnames(all) <- as.character(response$classes)
  all[, response$fitted] <- values
  all[is.na(values[, 1L]), ] <- NA
  all
}
