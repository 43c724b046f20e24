# Standard errors of predictions, by the delta method: a prediction whose gradient in the
# coefficients is g has the variance g'Vg.

# What predict() needs for them. It has the whole `covariance` if there is one, and can then travel
# to a worker. Otherwise each row takes a solve, on the training `data`.
error_model <- function(fit, type, data, dispersion) {
  classes <- fit$family$response == "classes"
  if (!type %in% c("response", "link", "terms", if (classes) "prob")) {
    stop_sirtr("`se.fit` and `interval` need the type \"response\", \"link\" or \"terms\".")
  }
  require_inference(fit)
  dispersion <- check_number(dispersion, "dispersion", "positive")
  if (is_small(fit)) fit$covariance <- kept_covariance(fit, data)
  whole <- is_whole(fit[["covariance"]]) || type == "terms"
  list(
    type = type, covariance = if (whole) fit_covariance(fit), data = if (!whole) data,
    dispersion = dispersion %||% fit_dispersion(fit),
    freedom = if (is.null(dispersion)) test_freedom(fit) else Inf
  )
}

require_local_errors <- function(errors) {
  if (is.null(errors) || !is.null(errors$covariance)) return(invisible())
  stop_inference("in a model this large, each row takes a solve. Give a few rows as `newdata`")
}

# For a family with classes they are on the scale of `errors$type`, and otherwise on that of eta.
prediction_errors <- function(design, eta, fit, errors) {
  if (fit$family$response != "classes" && !is.null(errors$covariance)) {
    return(eta_standard_errors(design, errors$covariance, errors$dispersion))
  }
  slopes <- prediction_slopes(eta, fit, errors$type)
  if (design$rows > threshold("most_schur_solves")) require_local_errors(errors)
  variances <- variance_function(fit, errors, environment())
  width <- length(slopes) * length(flat_coefficients(fit))
  most <- if (is.null(errors$covariance)) 100 / length(slopes) else Inf
  se <- matrix(0, design$rows, length(slopes))
  for (some in chunks(design$rows, min(most, threshold("most_chunk_cells") / width))) {
    gradients <- coefficient_gradients(design, some, slopes, fit)
    se[some, ] <- sqrt(errors$dispersion * variances(gradients$places, gradients$weights))
  }
  if (ncol(se) == 1L) drop(se) else `colnames<-`(se, class_names(fit))
}

# For each quantity that is predicted, its derivatives in the outputs and any thresholds; see the
# record's `mean_slopes`.
prediction_slopes <- function(eta, fit, type) {
  if (type != "link" && fit$family$response == "classes") return(fit$family$mean_slopes(eta))
  if (!fit$family$per_class) return(list(matrix(1, length(eta))))
  lapply(seq_len(ncol(eta)), function(k) (col(eta) == k)[, -1L, drop = FALSE] + 0)
}

# The gradients of the predictions for `some` rows, one quantity after another, as the columns of
# `weights` on the coefficients at `places`. Columns that are zero in all these rows are left out.
coefficient_gradients <- function(design, some, slopes, fit) {
  rows <- .Call(C_copy_rows, design, some)
  sparse <- unique(rows$index)
  x <- matrix(0, length(some), length(sparse))
  if (length(sparse)) {
    x[cbind(rep(seq_along(some), rows$counts), match(rows$index, sparse))] <- rows$value
  }
  first <- fit$intercept && !has_thresholds(fit)
  if (absorbs(fit) && has_thresholds(fit)) stop_absorbed("This needs every threshold's error")
  x <- cbind(if (first) 1, rows$dense, x)
  columns <- design$position[c(seq_len(ncol(rows$dense)), ncol(rows$dense) + sparse + 1L)]
  inputs <- first + length(design$position)
  outputs <- seq_len(if (absorbs(fit)) 1L else length(fit$coefficients) / max(inputs, 1L))
  thresholds <- seq_len(ncol(slopes[[1L]]) - length(outputs))
  weights <- do.call(cbind, lapply(slopes, function(own) {
    own <- own[some, , drop = FALSE]
    by_output <- lapply(outputs, function(k) x * own[, k])
    t(do.call(cbind, c(by_output, list(own[, length(outputs) + thresholds, drop = FALSE]))))
  }))
  places <- outer(c(if (first) 1L, first + columns), (outputs - 1L) * inputs, `+`)
  places <- places - absorbs_intercept(fit) # An intercept that is not shown has the place zero.
  list(
    places = c(places, length(fit$coefficients) + thresholds),
    weights = replace(weights, !is.finite(weights), 0)
  )
}

# Returns a function that gives the variances of some combinations of the coefficients. It serves
# until the function whose `frame` is given returns.
variance_function <- function(fit, errors, frame) {
  if (!is.null(errors$covariance)) {
    root <- user_root(fit, errors$covariance)
    root[is.na(root)] <- 0
    return(function(places, weights) colSums(crossprod(root[places, , drop = FALSE], weights)^2))
  }
  at <- inference_problem(fit, errors$data, frame = frame)
  parts <- sandwich_parts(at$problem, at$par)
  function(places, weights) diag(model_covariance(parts, as_contrasts(at$problem, places, weights)))
}

# The standard error of each row's linear predictor, a few columns of the root at a time.
eta_standard_errors <- function(design, covariance, dispersion, block = 16L) {
  own <- covariance$model
  scaling <- lapply(own[c("centre", "multiplier")], function(x) replace(x, own$position, x))
  root <- covariance$root
  root[input_order(own), ] <- root
  variance <- numeric(design$rows)
  for (columns in chunks(ncol(root), block)) {
    model <- new_model(scaling, design$position, own$intercept, length(columns))
    par <- as.vector(root[input_order(model), columns])
    parts <- .Call(C_model_eta, c(model, list(design = design)), par)
    variance <- variance + rowSums(matrix(parts^2, design$rows))
  }
  sqrt(variance * dispersion)
}

# The training rows, with the standard errors `se` of their predictions if `errors` asks for them.
training_eta <- function(fit, errors, data) {
  rows <- kept_rows(fit)
  if (is.null(errors)) return(rows)
  problem <- as_problem(fit, data)
  if (is.null(problem$source$part)) {
    require_local_errors(errors)
    fit <- for_workers(fit)
  }
  par <- as_parameters(problem, fit$coefficients)
  parts <- problem$source$map(part_standard_errors, fit, problem$model, par, errors)
  c(rows, join_rows(parts, "se"))
}

part_standard_errors <- function(part, fit, model, par, errors) {
  list(se = prediction_errors(part$table$design, part_rows(part, fit, model, par)$eta, fit, errors))
}

# The fit without what is large, and not needed to predict.
for_workers <- function(fit) {
  replace(fit, c("rows", "trace", "covariance", "training", "holder"), NULL)
}
