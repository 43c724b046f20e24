# Fits of a model to some of its columns, on one source that is encoded once.

require_deviance_test <- function(fit) {
  obstacle <- if (is_network(check_fit(fit))) {
    "a network has no degrees of freedom"
  } else if (fit$penalty > 0) {
    "a penalised fit has no degrees of freedom"
  } else if (is.null(fit$family$likelihood) || isTRUE(fit$family$likelihood$working)) {
    c("the ", fit$family$family, " loss is not a likelihood")
  } else if (fit$method != "second_order") {
    "only the second-order method reaches the minimum"
  }
  if (!is.null(obstacle)) {
    stop_sirtr("Deviances cannot be compared: ", obstacle, ".", class = "sirtr_error_inference")
  }
}

# Fits a problem to the columns `kept`, from the coefficients `start`. Returns the `deviance`,
# `rank` and `coefficients`, and the smaller `problem`. A family's parameters stay as they are,
# except for thresholds, which take the place of the intercept.
refit <- function(problem, kept, start) {
  problem <- keep_columns(problem, kept)
  model <- problem$model
  rank <- problem_rank(problem)
  solve <- if (has_thresholds(problem$spec)) minimise else minimise_at_family
  solution <- if (rank == 0L) {
    list(par = numeric(count_parameters(model)), mean_loss = NA)
  } else {
    par <- if (!is.null(start) && !has_thresholds(problem$spec)) as_parameters(problem, start)
    solve_from(par, function(par) solve(problem, par))
  }
  loss <- solution$mean_loss * problem$stats$weight
  if (is.na(loss)) {
    model <- with_family(problem, solution$family %||% problem$spec$family)$model
    loss <- evaluate_source(problem$source, model, solution$par)$value / model$weight_scale
  }
  effects <- absorbed_effects(to_user(solution$par, problem$model), problem$spec)
  list(
    deviance = 2 * loss, rank = rank - has_thresholds(problem$spec), problem = problem,
    coefficients = with_effects(user_coefficients(problem, solution$par), effects)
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

# The fit itself, in the form that refit() returns. Only Rao's test needs its problem's Gram matrix.
as_refit <- function(fit, problem, rao) {
  if (rao) problem <- restore_columns(problem, fit)
  c(fit[c("deviance", "rank", "coefficients")], list(problem = problem))
}

# Returns a function of the columns to keep. It gives the coefficients that minimise the fit's
# quadratic approximation without the others, or where that is not known the fit's own.
warm_starts <- function(fit) {
  whole <- is_whole(fit[["covariance"]]) && is.null(fit[["eliminated"]])
  if (!whole || has_thresholds(fit) || fit$family$per_class || length(fit$separated)) {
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

# Rao's score statistic g' H^-1 g, before the dispersion, for `coefficients` within the refit
# `large`.
rao_score <- function(coefficients, large) {
  problem <- large$problem
  if (has_thresholds(problem$spec)) stop_sirtr("Rao's test takes no thresholds. Use \"LRT\".")
  par <- as_parameters(problem, coefficients)
  sums <- evaluate_source(problem$source, problem$model, par, list(gradient = TRUE))
  gradient <- sums$gradient / problem$model$weight_scale
  sum(gradient * sandwich_parts(problem, par)$bread$solve(gradient))
}

# As as_problem(), for the model that has the terms `labels` too.
larger_problem <- function(fit, labels, data, frame = parent.frame()) {
  added <- stats::reformulate(c(".", labels))
  formula <- update_beside_bar(formula(fit), added, stats::update.formula, absorbs(fit))
  own <- as_problem(fit, data, c(all.vars(formula), all.vars(fit$call)))
  reader <- own$source$reader
  reader[c("formula", "terms")] <- list(formula, NULL)
  reader$contrasts <- fit_contrasts(fit)
  table <- own$source$data
  if (is.null(data)) table <- with_later_columns(table, fit, all.vars(formula))
  kept <- suppressWarnings(without_uninformative(open_source(table, reader), fit$family))
  source <- kept$source
  close_with(source, frame)
  options <- own$spec[names(own$spec) != "penalty_factor"]
  spec <- suppressWarnings(new_spec(kept$seen, reader, options))
  problem <- new_problem(source, spec, own$control)
  rows <- problem$stats$rows
  if (rows < fit$training$rows) {
    warn_sirtr(
      "Using the ", count_text(rows), " of ", count_text(fit$training$rows), " rows that have a ",
      "value for every term."
    )
  }
  problem
}

# A column may have been added to the user's table since the fit. That table serves if its rows are
# still the training rows.
with_later_columns <- function(data, fit, wanted) {
  if (!is.data.frame(data) || all(wanted %in% names(data))) return(data)
  later <- quietly_evaluate(fit$call[["data"]], held_data(fit)$reader$caller %||% user_frame())
  added <- setdiff(intersect(wanted, names(later)), names(data))
  if (length(added) == 0L) return(data)
  as_problem(fit, later)
  data[added] <- as.list(later)[added]
  data
}
