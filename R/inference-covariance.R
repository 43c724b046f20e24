# The inverse of the exact information matrix: found during the fit when that is cheap, and else on
# demand from the training data.
#
# It is kept as a `root` R of the standardised parameters' covariance RR', beside the `model` that
# says how they are scaled. Standard errors of predictions then stay accurate for any column.
#
# With large factors the root has few columns. Either the covariance is then RR' + diag(`own`), or
# for a huge model the root and its `model` have only the `known` coefficients.

# Why a fit has no standard errors, or NULL if it has them.
inference_obstacle <- function(fit) {
  if (is_network(fit)) return("a network's weights are not identified")
  if (fit$penalty > 0) return("the penalty biases the coefficients")
  own <- !is.null(fit$family$information)
  if (is.null(fit$family$likelihood) && !own) {
    return(paste("the", fit$family$family, "loss is not a likelihood"))
  }
  if (own && !is.null(fit[["eliminated"]])) {
    return(paste("the", fit$family$family, "family has none beside a large factor"))
  }
  if (fit$method != "second_order") return("only the second-order method reaches the minimum")
  if (!fit$converged) return(paste0("the fit stopped early: ", fit$status))
  size <- length(input_names(fit)) * layer_units(fit)
  if (size > most_full_parameters && is.null(fit[["eliminated"]])) {
    return(paste("the model has more than", count_text(most_full_parameters), "parameters"))
  }
  NULL
}

require_inference <- function(fit) {
  obstacle <- inference_obstacle(check_fit(fit))
  if (is.null(obstacle)) return(invisible())
  stop_sirtr("There are no standard errors: ", obstacle, ".", class = "sirtr_error_inference")
}

information_sums <- function(source, model, par) {
  model$expected <- TRUE
  evaluate_source(source, model, par, list(hessian = TRUE))
}

new_covariance <- function(information, model) {
  free <- free_parameters(model)
  information <- matrix(information, count_parameters(model))[free, free, drop = FALSE]
  root <- matrix(0, count_parameters(model), length(free))
  root[free, ] <- inverse_root(information)
  as_covariance(root, model)
}

as_covariance <- function(root, model, ...) {
  scaling <- plain_model(model)[c("intercept", "position", "centre", "multiplier")]
  list(root = from_basis(root, model), model = scaling, ...)
}

add_cheap_covariance <- function(fit, source, model, stats, result) {
  if (!is.null(inference_obstacle(fit))) return(fit)
  if (!is.null(fit$family$information)) {
    fit$covariance <- family_covariance(source, fit$family, model, stats, result$par)
    return(fit)
  }
  work <- stats$rows * row_work(model, stats)$gram * model$outputs * (model$outputs + 1) / 2
  at_hand <- result$exact && fit$family$canonical
  needed <- is.null(source$part) || !is.null(model$basis) || is_sparse_form(model)
  if (!at_hand && !needed && work > 5e8) return(fit)
  information <- if (at_hand) {
    result$curvature * stats$weight
  } else {
    information_sums(source, model, result$par)$curvature / model$weight_scale
  }
  fit$passes <- fit$passes + !at_hand
  fit$covariance <- if (is_sparse_form(model)) {
    sparse_covariance(information, fit, model, stats)
  } else {
    new_covariance(information, model)
  }
  fit
}

# With a root for all the coefficients.
fit_covariance <- function(fit, data = NULL) {
  covariance <- kept_covariance(fit, data)
  if (!is.null(covariance[["known"]])) {
    stop_sirtr(
      "This needs the covariance of all the coefficients. With more than ",
      count_text(most_full_parameters), " of them, only the ordinary terms have one.",
      class = "sirtr_error_inference"
    )
  }
  own <- which(covariance[["own"]] > 0)
  more <- matrix(0, nrow(covariance$root), length(own))
  more[cbind(own, seq_along(own))] <- sqrt(covariance[["own"]][own] %||% 1)
  replace(covariance, c("root", "own"), list(cbind(covariance$root, more), NULL))
}

kept_covariance <- function(fit, data = NULL) {
  require_inference(fit)
  if (is.null(data) && !is.null(fit$covariance)) return(fit$covariance)
  if (is.null(fit$covariance) && !is.null(fit$family$information)) {
    stop_sirtr(
      "There are no standard errors: the rows are too few.", class = "sirtr_error_inference"
    )
  }
  with_training_data(fit, data, function(source, model, par) {
    fit$covariance %||%
      new_covariance(information_sums(source, model, par)$curvature / model$weight_scale, model)
  })
}

# The root for the user's coefficients, class by class. An aliased one's row is NA.
user_root <- function(fit, covariance) {
  force(covariance)
  inputs <- length(input_order(covariance$model))
  root <- unscale_inputs(matrix(covariance$root, inputs), covariance$model)
  dim(root) <- dim(covariance$root)
  if (fit$family$per_class) root <- root[-seq_len(inputs), , drop = FALSE]
  if (has_thresholds(fit)) {
    root <- rbind(root[-1L, , drop = FALSE], sweep(covariance$thresholds, 2L, root[1L, ]))
  }
  estimates <- flat_coefficients(fit)[covariance[["known"]] %||% TRUE]
  root[is.na(estimates), ] <- NA
  `rownames<-`(root, names(estimates))
}

# The covariance's `own` diagonal for the user's coefficients.
own_variances <- function(covariance) {
  if (is.null(covariance[["own"]])) return(0)
  drop(unscale_inputs(as.matrix(sqrt(covariance$own)), covariance$model))^2
}

# The covariance of the user's coefficients, or of the known ones, over the dispersion.
unscaled_covariance <- function(fit, covariance) {
  root <- user_root(fit, covariance)
  tcrossprod(root) + diag(own_variances(covariance), nrow(root))
}

# Its diagonal, with NA for a coefficient that is not known.
unscaled_variances <- function(fit, covariance) {
  variances <- rowSums(user_root(fit, covariance)^2) + own_variances(covariance)
  if (is.null(covariance[["known"]])) return(variances)
  replace(NA * flat_coefficients(fit), covariance$known, variances)
}

# Class by class, with names such as "setosa:(Intercept)". Thresholds come last.
flat_coefficients <- function(fit) {
  values <- fit$coefficients
  if (has_thresholds(fit)) return(c(values, fit$family$thresholds))
  if (!is.matrix(values)) return(values)
  names <- paste0(rep(rownames(values), each = ncol(values)), ":", colnames(values))
  stats::setNames(as.vector(t(values)), names)
}

fit_dispersion <- function(fit) {
  if (!is.null(fit$family$information)) return(1)
  if (!is.na(fit$family$dispersion)) return(fit$family$dispersion)
  if (fit$df.residual > 0) fit_sums(fit)[["pearson"]] / fit$df.residual else NaN
}

# The standard error of each row's linear predictor, a few columns of the root at a time.
eta_standard_errors <- function(design, covariance, dispersion, block = 16L) {
  own <- covariance$model
  scaling <- lapply(own[c("centre", "multiplier")], function(x) replace(x, own$position, x))
  root <- covariance$root
  root[input_order(own), ] <- root
  variance <- numeric(design$rows)
  for (columns in split(seq_len(ncol(root)), (seq_len(ncol(root)) - 1L) %/% block)) {
    model <- new_model(scaling, design$position, own$intercept, length(columns))
    par <- as.vector(root[input_order(model), columns])
    parts <- .Call(C_model_eta, c(model, list(design = design)), par)
    variance <- variance + rowSums(matrix(parts^2, design$rows))
  }
  sqrt(variance * dispersion)
}
