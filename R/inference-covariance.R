# A fit's own covariance: what it has kept (see fit-covariance.R), or else from its training data.
# Coefficients are picked by their `places` in flat_coefficients(), and a covariance here is not yet
# multiplied by the dispersion.

require_inference <- function(fit) {
  obstacle <- inference_obstacle(check_fit(fit))
  if (!is.null(obstacle)) stop_inference(obstacle)
}

# The fit's problem, ready for gram(), and its parameters.
inference_problem <- function(fit, data, columns = NULL, frame = parent.frame()) {
  problem <- restore_columns(as_problem(fit, data, columns, frame = frame), fit)
  list(problem = problem, par = as_parameters(problem, fit$coefficients))
}

# Whether a matrix of all the parameters may be made.
is_small <- function(fit) {
  !absorbs(fit) && length(input_names(fit)) * layer_units(fit) <= threshold("most_full_parameters")
}

# `parm` as places, or by default all of them. For a huge model the default is the ordinary terms.
chosen_places <- function(fit, parm = NULL) {
  if (is.null(parm)) {
    if (is_small(fit)) return(seq_along(flat_coefficients(fit)))
    return(fit$covariance[["known"]] %||% affordable_places(fit))
  }
  names <- names(flat_coefficients(fit))
  places <- if (is.character(parm)) match(parm, names) else if (!is.object(parm)) {
    explain_error(seq_along(names)[parm], "`parm` must pick among the coefficients: ")
  }
  if (is.null(places) || anyNA(places)) {
    stop_sirtr(
      "`parm` must pick among the coefficients, by name or number. There is no ",
      enumerate(if (length(places) == length(parm)) parm[is.na(places)] else parm), "."
    )
  }
  places
}

affordable_places <- function(fit) {
  places <- ordinary_places(fit)
  most <- if (is.null(fit[["eliminated"]])) "most_matrix_free_solves" else "most_schur_solves"
  if (length(places) <= threshold(most)) return(places)
  stop_inference(
    "each of the ", count_text(length(places)), " would need a solve of its own. Name those that ",
    "you want in `parm`"
  )
}

# The covariance that the fit has kept, or would have. Any `data` are checked even so.
kept_covariance <- function(fit, data = NULL) {
  require_inference(fit)
  kept <- fit[["covariance"]]
  if (is.null(kept)) {
    if (!is_small(fit)) affordable_places(fit)
    at <- inference_problem(fit, data)
    return(new_covariance(fit, at$problem, sandwich_parts(at$problem, at$par)))
  }
  if (!is.null(data)) as_problem(fit, data)
  # Format 2 keeps a root for the known coefficients.
  if (!is.null(kept[["known"]]) && is.null(kept[["matrix"]])) {
    kept <- list(known = kept$known, matrix = tcrossprod(unscale_inputs(kept$root, kept$model)))
  }
  kept
}

is_whole <- function(covariance) !is.null(covariance) && is.null(covariance[["known"]])

# The covariance of the coefficients at some places, with NA for an aliased one.
covariance_at <- function(fit, places, data = NULL) {
  require_inference(fit)
  kept <- if (!is.null(fit[["covariance"]]) || is_small(fit)) kept_covariance(fit, data)
  known <- match(places, kept[["known"]])
  covariance <- if (is_whole(kept)) {
    root <- user_root(fit, kept)[places, , drop = FALSE]
    tcrossprod(root) + own_variances(fit, kept)[places] * outer(places, places, `==`)
  } else if (!anyNA(known) && !is.null(kept)) {
    kept$matrix[known, known, drop = FALSE]
  } else {
    at <- inference_problem(fit, data)
    model_covariance(sandwich_parts(at$problem, at$par), as_contrasts(at$problem, places))
  }
  named_covariance(covariance, fit, places)
}

named_covariance <- function(covariance, fit, places) {
  estimates <- flat_coefficients(fit)[places]
  unsolved <- is.na(diag(covariance)) & !is.na(estimates)
  if (any(unsolved)) {
    warn_sirtr(
      "There is no standard error for ", enumerate(names(estimates)[unsolved]), ": the column is ",
      "aliased with others, or nearly so.",
      class = "sirtr_warning_aliased"
    )
  }
  covariance <- (covariance + t(covariance)) / 2
  covariance[is.na(estimates), ] <- covariance[, is.na(estimates)] <- NA
  `dimnames<-`(covariance, rep(list(names(estimates)), 2L))
}

# The diagonal of covariance_at(), without the rest of a large matrix.
variances_at <- function(fit, places, data = NULL) {
  if (!is_whole(fit[["covariance"]])) return(diag(covariance_at(fit, places, data)))
  kept <- if (is.null(data)) fit$covariance else kept_covariance(fit, data)
  root <- user_root(fit, kept)
  variances <- .rowSums(root * root, dim(root)[[1L]], dim(root)[[2L]])
  if (!is.null(kept[["own"]])) variances <- variances + own_variances(fit, kept)
  `names<-`(variances, dimnames(root)[[1L]])[places]
}

# The inverse of the information, for the coefficients that are not aliased.
cov_unscaled <- function(fit, data = NULL) {
  places <- chosen_places(fit)
  covariance_at(fit, places[!is.na(flat_coefficients(fit)[places])], data)
}

# The whole covariance, as one root.
fit_covariance <- function(fit, data = NULL) {
  covariance <- if (is_small(fit)) kept_covariance(fit, data) else require_inference(fit)
  if (absorbs(fit)) stop_absorbed("This needs the covariance of all the parameters")
  if (!is_whole(covariance)) {
    stop_sirtr(
      "This needs the covariance of all the coefficients. With more than ",
      count_text(threshold("most_full_parameters")), " of them, only the ordinary terms and those ",
      "named in `parm` have one.",
      class = "sirtr_error_inference"
    )
  }
  own <- which(covariance[["own"]] > 0)
  more <- diag(sqrt(covariance[["own"]][own] %||% 1), length(own))
  covariance$root <- cbind(covariance$root, scatter_rows(more, own, nrow(covariance$root)))
  if (has_thresholds(fit)) {
    rows <- covariance$thresholds
    covariance$thresholds <- cbind(rows, matrix(0, nrow(rows), length(own)))
  }
  covariance[names(covariance) != "own"]
}

# A whole covariance's root for flat_coefficients(). An aliased one's row is NA.
user_root <- function(fit, covariance) {
  model <- covariance$model
  inputs <- model$intercept + length(model$position)
  root <- unscale_inputs(matrix(covariance$root, inputs), model)
  dim(root) <- dim(covariance$root)
  if (is.matrix(fit$coefficients)) root <- root[-seq_len(inputs), , drop = FALSE]
  if (has_thresholds(fit)) {
    root <- rbind(root[-1L, , drop = FALSE], sweep(covariance$thresholds, 2L, root[1L, ]))
  }
  estimates <- flat_coefficients(fit)
  root[is.na(estimates), ] <- NA
  `dimnames<-`(root, list(names(estimates), NULL))
}

# Its `own` diagonal for flat_coefficients().
own_variances <- function(fit, covariance) {
  variances <- numeric(length(flat_coefficients(fit)))
  if (is.null(covariance[["own"]])) return(variances)
  own <- drop(unscale_inputs(as.matrix(sqrt(covariance$own)), covariance$model))^2
  if (has_thresholds(fit)) own <- own[-1L]
  replace(variances, seq_along(own), own)
}

# A whole covariance for flat_coefficients().
unscaled_covariance <- function(fit, covariance) {
  root <- user_root(fit, covariance)
  tcrossprod(root) + diag(own_variances(fit, covariance), nrow(root))
}

fit_dispersion <- function(fit) {
  family <- family_fields(fit$family)
  if (!is.null(family$information)) return(1)
  if (!is.na(family$dispersion)) return(family$dispersion)
  if (fit$df.residual > 0) fit_sums(fit)[["pearson"]] / fit$df.residual else NaN
}
