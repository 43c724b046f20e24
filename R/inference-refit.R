# Fits of a model to some of its columns, on one source that is encoded once.

require_deviance_test <- function(fit) {
  obstacle <- if (is_network(check_fit(fit))) {
    "a network has no degrees of freedom"
  } else if (fit$penalty > 0) {
    "a penalised fit has no degrees of freedom"
  } else if (is.null(fit$family$likelihood)) {
    c("the ", fit$family$family, " loss is not a likelihood")
  } else if (fit$method != "second_order") {
    "only the second-order method reaches the minimum"
  }
  if (!is.null(obstacle)) {
    stop_sirtr("Deviances cannot be compared: ", obstacle, ".", class = "sirtr_error_inference")
  }
}

# Fits the model of `spec` to the columns `kept`, from the coefficients `start`. The others are
# taken out as constant columns are. Returns the `deviance`, `rank` and `coefficients`, and the
# `model` and `par` that the solver had.
refit <- function(spec, found, kept, start) {
  source <- found$source
  stats <- found$stats
  out <- setdiff(seq_along(stats$position), kept)
  for (name in c("mean", "sd", "low", "high", "centre")) stats$columns[[name]][out] <- 0
  control <- c(found$control, list(progress = FALSE))
  control$threads <- control$threads %||% source$threads %||% default_threads()
  model <- plan_model(source, spec, stats, control)
  aliases <- find_aliases(source, model, stats)
  spec$aliased <- aliases$aliased
  stats$inflation <- aliases$inflation
  model$multiplier[model$position %in% spec$aliased] <- 0
  par <- if (!is.null(start)) to_internal(from_coefficients(start, spec), model)
  model <- with_basis(model, aliases$basis)
  par <- to_basis(par, model)
  stats$perfect <- perfect_levels(source, spec, model, stats)
  rank <- length(free_parameters(model))
  result <- if (rank == 0L) {
    list(par = numeric(count_parameters(model)), mean_loss = NA)
  } else {
    solve_from(par, function(start) {
      if (!has_thresholds(spec)) return(solve_model(source, spec, model, stats, start, control))
      solve_with_family(solve_model, source, spec, model, stats, start, control)
    })
  }
  loss <- result$mean_loss * stats$weight
  if (is.na(loss)) loss <- evaluate_source(source, model, result$par)$value / model$weight_scale
  list(
    deviance = 2 * loss, rank = rank - has_thresholds(spec), model = model, par = result$par,
    coefficients = as_coefficients(to_user(result$par, model), spec)
  )
}

# A warm start may lie outside the link's domain, or far off where the classes separate.
solve_from <- function(start, solve) {
  result <- if (!is.null(start)) {
    tryCatch(solve(start), sirtr_error = function(e) if (inherits(e, "sirtr_error_shard")) stop(e))
  }
  if (isTRUE(result$converged)) return(result)
  result <- solve(NULL)
  signal_stop(result)
  result
}

# The fit itself, in the form that refit() returns.
as_refit <- function(fit, found) {
  model <- training_model(fit, found$stats)
  c(
    fit[c("deviance", "rank", "coefficients")],
    list(model = model, par = to_internal(from_coefficients(fit$coefficients, fit), model))
  )
}

# Returns a function of the columns to keep. It gives the coefficients that minimise the fit's
# quadratic approximation without the others, or where that is not known the fit's own.
warm_starts <- function(fit) {
  whole <- !is.null(fit$covariance) && is.null(fit[["eliminated"]]) && !has_thresholds(fit)
  if (!whole || fit$family$per_class || length(fit$separated)) {
    return(function(kept) if (length(fit$separated) == 0L) fit$coefficients)
  }
  estimates <- fit$coefficients
  covariance <- unscaled_covariance(fit, fit$covariance)
  function(kept) {
    out <- fit$intercept + setdiff(seq_along(fit$encoding$columns), c(kept, fit$aliased))
    if (length(out) == 0L) return(estimates)
    scale <- sqrt(diag(covariance)[out])
    root <- inverse_root(covariance[out, out, drop = FALSE] / tcrossprod(scale)) / scale
    move <- covariance[, out, drop = FALSE] %*% (root %*% crossprod(root, estimates[out]))
    replace(estimates - drop(move), out, 0)
  }
}

# Rao's score statistic, before the dispersion, for `coefficients` within the model `large`.
rao_score <- function(spec, found, coefficients, large) {
  model <- large$model
  if (count_parameters(model) > most_full_parameters || has_thresholds(spec)) {
    stop_sirtr(
      "Rao's test takes no thresholds, and at most ", count_text(most_full_parameters),
      " parameters. Use \"LRT\"."
    )
  }
  model[c("form", "expected")] <- list("full", TRUE)
  par <- to_basis(to_internal(from_coefficients(coefficients, spec), plain_model(model)), model)
  sums <- evaluate_source(found$source, model, par, list(gradient = TRUE, hessian = TRUE))
  free <- free_parameters(large$model)
  root <- inverse_root(matrix(sums$curvature, length(par))[free, free, drop = FALSE])
  sum(crossprod(root, sums$gradient[free])^2) / model$weight_scale
}

# Calls use(spec, found) for the model that has the terms `labels` too, on the fit's own data.
with_more_terms <- function(fit, labels, data, use) {
  formula <- stats::update.formula(formula(fit), stats::reformulate(c(".", labels)))
  columns <- c(all.vars(formula), all.vars(fit$call))
  found <- with_training(fit, data, columns = columns, function(found) found)
  reader <- found$reader
  reader$formula <- formula
  reader$contrasts <- fit_contrasts(fit)
  if (is.null(data)) found$data <- with_later_columns(found$data, fit, all.vars(formula))
  source <- open_source(found$data, reader)
  on.exit(source$close())
  options <- fit[c("method", "hidden_units", "activation", "standardize", "family", "intercept")]
  spec <- fit
  made <- suppressWarnings(new_spec(describe_source(source, fit$family), reader, options))
  spec[names(made)] <- made
  coder <- spec[c("encoding", "response", "family")]
  stats <- encode_source(source, coder, default_threads())
  if (stats$rows < fit$training$rows) {
    warn_sirtr(
      "Using the ", count_text(stats$rows), " of ", count_text(fit$training$rows), " rows that ",
      "have a value for every term."
    )
  }
  use(spec, list(source = source, stats = stats, control = found$control))
}

# A column may have been added to the user's table since the fit. That table serves if its rows are
# still the training rows.
with_later_columns <- function(data, fit, wanted) {
  if (!is.data.frame(data) || all(wanted %in% names(data))) return(data)
  later <- quietly_evaluate(fit$call[["data"]], held_data(fit)$reader$caller %||% user_frame())
  added <- setdiff(intersect(wanted, names(later)), names(data))
  if (length(added) == 0L) return(data)
  with_training(fit, later, function(found) NULL)
  data[added] <- as.list(later)[added]
  data
}
