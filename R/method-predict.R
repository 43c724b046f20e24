#' Predict from a fit
#'
#' There is one result for each row of `newdata`, in order, and it is `NA` where a predictor is
#' missing. Columns match by name and factor levels by label; other columns are ignored. A matrix
#' without column names matches by position.
#'
#' @param object A fit from [sirtr()] or [trish()].
#' @param newdata A data frame, a matrix, or [sirtr_shards()]. By default, the training rows.
#' @param type `"response"` is the mean: for two classes the probability of the positive one, for
#'   more a matrix of probabilities, and for the squared hinge the score. `"link"` is the linear
#'   predictor. `"class"` answers in the response's own labels. `"prob"` is a matrix with a named
#'   column for each class.
#' @param offset The new rows' offset, if the fit had one that its formula does not give.
#' @param se.fit Whether to add standard errors, for the types `"response"` and `"link"`.
#' @param data The training data, if standard errors need them; see [summary.sirtr()].
#' @param ... Not used.
#' @return A vector or a matrix. With `se.fit`, a list of `fit`, `se.fit` and `residual.scale`.
#' @examples
#' fit <- sirtr(Species ~ ., iris, penalty = 0.01)
#' predict(fit, iris[c(1, 51, 101), ], type = "prob")
#'
#' fit <- sirtr(dist ~ speed, cars)
#' predict(fit, data.frame(speed = 20), se.fit = TRUE)
#' @export
predict.sirtr <- function(object, newdata = NULL, type = c("response", "link", "class", "prob"),
                          ..., offset = NULL, se.fit = FALSE, # nolint: object_name_linter.
                          data = NULL) {
  check_no_dots(..., known = names(formals()))
  check_fit(object)
  type <- check_type(object, check_choice(type, "type", c("response", "link", "class", "prob")))
  errors <- if (check_flag(se.fit, "se.fit")) error_model(object, type, data)
  if (!is.null(offset) && (is.null(newdata) || inherits(newdata, "sirtr_shards"))) {
    stop_sirtr("`offset` goes with `newdata` that is a matrix or a data frame.")
  }
  rows <- if (is.null(newdata)) {
    training_links(object, errors, data)
  } else if (inherits(newdata, "sirtr_shards")) {
    shard_links(object, newdata, errors)
  } else {
    new_links(object, newdata, offset, errors)
  }
  finish <- function(values) {
    if (is.null(newdata)) by_training_row(values, object) else name_rows(values, rows$names)
  }
  values <- finish(from_link(rows$link, object, type))
  if (is.null(errors)) return(values)
  if (type == "response" && length(rows$link)) {
    rows$se <- rows$se * abs(object$family$mu.eta(rows$link))
  }
  list(fit = values, se.fit = finish(rows$se), residual.scale = sqrt(errors$dispersion))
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

error_model <- function(fit, type, data) {
  if (!type %in% c("response", "link") || fit$family$per_class) {
    stop_sirtr("`se.fit` needs one prediction a row, of the type \"response\" or \"link\".")
  }
  list(covariance = fit_covariance(fit, data), dispersion = fit_dispersion(fit))
}

training_links <- function(fit, errors, data) {
  rows <- kept_rows(fit)
  if (is.null(errors)) return(rows)
  rows$se <- with_training_data(fit, data, function(source, model, par) {
    unlist(source$map(part_standard_errors, errors))
  })
  rows
}

part_standard_errors <- function(part, errors) {
  link_standard_errors(part$table$design, errors$covariance, errors$dispersion)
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

prediction_frame <- function(fit, newdata, offset) {
  if (!is.null(offset) && !fit$has_offset) stop_sirtr("The fit has no `offset`.")
  recipe <- fit$recipe
  if (fit$has_offset && is.null(offset) && !isFALSE(recipe$offset_by_value)) {
    stop_sirtr("The fit has an offset, so give the new rows' as `offset`.")
  }
  if (!is.null(recipe$formula)) return(formula_new_frame(recipe, newdata, offset))
  matrix_frame(list(x = as_trained(newdata, fit), offset = offset), recipe$columns)
}

# Uses the coefficients alone. C works through the rows a tile at a time.
new_links <- function(fit, newdata, offset, errors) {
  frame <- prediction_frame(fit, newdata, offset)
  if (frame$rows == 0L) return(list(link = as_link(numeric(), fit), se = numeric()))
  encoding <- fit$encoding
  if (isTRUE(fit$recipe$is_matrix)) encoding$variables$x$full <- NULL
  design <- new_design(encoding, frame)
  unscaled <- new_scaling(list(mean = design$position), fit$intercept, scaled = FALSE)
  model <- new_model(
    unscaled, design$position, fit$intercept, layer_units(fit), fit$activation, default_threads()
  )
  model <- with_fit_kernels(model, fit)
  par <- from_coefficients(fit$coefficients, fit) %||% stop_malformed("fit")
  table <- list(design = design, offset = frame$offset)
  link <- .Call(C_model_link, c(model, table), to_internal(par, model))
  se <- if (!is.null(errors)) link_standard_errors(design, errors$covariance, errors$dispersion)
  if (anyNA(link)) link[is.na(link)] <- NA
  link <- as_link(link, fit)
  if (length(design$incomplete)) {
    if (is.matrix(link)) link[design$incomplete, ] <- NA else link[design$incomplete] <- NA
  }
  list(link = link, se = if (!is.null(se)) replace(se, is.na(link), NA), names = frame$row_names)
}

from_link <- function(link, fit, type) {
  if (type == "link") return(link)
  response <- fit$response
  multinomial <- fit$family$per_class
  mean <- inverse_link(fit$family, link)
  if (type == "class") {
    threshold <- if (fit$family$probabilities) 0.5 else 0
    best <- if (multinomial) max.col(link, "first") else 1L + (mean > threshold)
    return(response$classes[response$fitted[best]])
  }
  if (type == "response" && !multinomial) return(mean)
  if (!multinomial) mean <- cbind(1 - mean, mean)
  prob <- matrix(0, nrow(mean), length(response$classes))
  colnames(prob) <- as.character(response$classes)
  prob[, response$fitted] <- mean
  prob[is.na(mean[, 1L]), ] <- NA
  prob
}
