# The one bridge from every kind of input to the solver, and the one constructor of a fit.

format_version <- 2L

fit_model <- function(data, reader, options, call) {
  data <- detached_table(data)
  source <- open_source(data, reader)
  on.exit(source$close())
  control <- options$control
  control$keep_fitted <- control$keep_fitted %||% !is.null(source$part)
  control$threads <- control$threads %||% source$threads %||% default_threads()
  if (options$auto) return(fit_ensemble(data, reader, source, options, control, call))
  spec <- new_spec(describe_source(source, options$family), reader, options)
  stats <- encode_source(source, spec[c("encoding", "response", "family")], control$threads)
  spec <- with_penalty(spec, options, stats)
  spec$family <- with_first_estimates(spec$family, stats, spec$method)
  if (!is.null(options$path)) {
    holder <- new_holder(data, reader, source, options$control)
    return(new_path(source, spec, stats, control, options$path, call, holder))
  }
  fit <- fit_spec(source, spec, stats, options$start, control, call)
  fit <- know_data(fit, source, stats, data, reader, options)
  signal_findings(fit)
  signal_stop(attr(fit, "outcome"))
  structure(fit, outcome = NULL)
}

# The fit, with how the solver ended as its attribute `outcome`.
fit_spec <- function(source, spec, stats, start, control, call) {
  model <- plan_model(source, spec, stats, control)
  # Only a linear fit at its unpenalised minimum has coefficients that stand for themselves.
  exact <- spec$method == "second_order" && is_linear(model) && spec$penalty == 0
  aliases <- if (exact) find_aliases(source, model, stats) else no_aliases(model)
  spec$aliased <- aliases$aliased
  if (!is.null(start)) start <- given_start(start, spec, model)
  dropped <- model$position %in% spec$aliased
  model$multiplier[dropped] <- 0
  if (!is.null(start)) start[per_parameter(model, dropped, FALSE, FALSE)] <- 0
  model <- with_basis(model, aliases$basis)
  stats$inflation <- aliases$inflation
  if (exact) stats$perfect <- perfect_levels(source, spec, model, stats)

  solver <- choose_solver(source, spec, model)
  result <- solve_with_family(solver, source, spec, model, stats, to_basis(start, model), control)
  result$read <- result$read + aliases$read + stats$rows
  spec$family <- result$family
  if (exact) spec$separated <- separating_columns(source, spec, model, stats, result)
  result <- fold_intercept(result, spec, model)
  spec$family <- result$family
  model <- with_loss(model, spec$family, stats)

  spec$perfect_levels <- stats$perfect$counts
  spec$eliminated <- if (is_sparse_form(model)) TRUE
  spec$unsearched <- if (isTRUE(aliases$unsearched)) TRUE
  fit <- new_fit(spec, model, stats, result, call)
  resumably(function() fit$coefficients, {
    fit <- add_cheap_covariance(fit, source, model, stats, result)
    fit <- add_row_results(fit, source, model, result, control$keep_fitted)
  })
  fit$null_direction <- null_direction(fit, stats, aliases$direction)
  structure(fit, outcome = result[c("stop", "status", "hit_limit")])
}

# What is known of a fit before its numbers.
new_spec <- function(seen, reader, options) {
  family <- options$family %||% default_family(seen$response)
  intercept <- options$intercept && !isFALSE(seen$recipe$intercept) || !is.null(family$thresholds)
  encoding <- new_encoding(seen$recipe, seen$variables, intercept, reader$contrasts)
  if (length(encoding$columns) + intercept == 0L && length(options$hidden_units)) {
    stop_sirtr("The network has no predictors and no intercept.")
  }
  c(
    options[c("method", "hidden_units", "activation", "standardize")],
    list(
      family = family, intercept = intercept, response = new_response(seen$response, family),
      encoding = encoding, recipe = portable_recipe(seen$recipe, reader$formula),
      dropped_rows = seen$dropped
    )
  )
}

portable_recipe <- function(recipe, formula) {
  recipe$terms <- NULL
  if (is.null(formula)) return(recipe)
  recipe$offset_by_value <- any(!vapply(recipe$offsets, is.language, NA) & lengths(recipe$offsets))
  recipe$offsets <- Filter(is.language, recipe$offsets)
  environment(formula) <- recipe$env
  recipe$formula <- formula
  if (!is.null(recipe$formula_terms)) environment(recipe$formula_terms) <- recipe$env
  recipe
}

# Scaling cannot change a linear model's minimum, so the second-order method always scales one,
# and carries `standardize = FALSE` in the penalty's factors.
build_model <- function(spec, stats, threads) {
  if (spec$family$per_class && !is.null(stats$offset)) {
    stop_sirtr("The ", spec$family$family, " family takes no `offset`.")
  }
  second_order <- spec$method == "second_order"
  scaled <- spec$standardize || (second_order && !is_network(spec))
  columns <- stats$columns
  if (!second_order || is_network(spec)) columns$centre <- NULL
  model <- new_model(
    new_scaling(columns, spec$intercept, scaled), stats$position, spec$intercept,
    layer_units(spec), spec$activation, threads
  )
  model$form <- if (second_order) choose_form(model, stats, spec$penalty > 0) else model$form
  if (is_network(spec) && spec$standardize && !is.null(spec$family$degree)) {
    if (spec$intercept) model$y_centre <- spec$family$start(stats) - (stats$offset$mean %||% 0)
    if (stats$y$sd > 0) model$y_scale <- min(stats$y$sd, 3 * stats$y$typical)
  }
  with_loss(model, spec$family, stats)
}

# The model, with the back end and the form of curvature that its passes will use.
plan_model <- function(source, spec, stats, control) {
  model <- build_model(spec, stats, control$threads)
  model <- with_kernels(model, control$kernels, stats, spec$method)
  newton <- spec$method == "second_order" && !needs_proximal_steps(spec)
  if (newton) with_sparsity(model, source, stats) else model
}

choose_solver <- function(source, spec, model) {
  if (needs_proximal_steps(spec)) return(solve_elastic_net)
  rough <- is_linear(model) && !keeps_whole_hessian(model) && spec$penalty > 0
  if (rough && !is.null(source$part)) solve_wide_ridge else solve_model
}

solve_model <- function(source, spec, model, stats, start, control) {
  if (count_parameters(model) == 0) return(empty_result(source, spec, model, stats))
  settings <- model_settings(spec, model, stats, resumed = !is.null(start))
  if (is.null(source$part)) settings <- shard_settings(settings)
  rescaled <- if (spec$standardize) 1 else model$multiplier^2
  settings$penalty <- spec$penalty
  settings$penalty_factor <- per_parameter(model, rescaled * (model$multiplier != 0), 0, 1)
  settings$choose_penalty <- spec$penalty_chosen

  present <- function(par) as_coefficients(to_user(par, model), spec)
  last <- NULL
  run <- function(origin) {
    last <<- start %||% origin
    settings$origin <- origin
    remember <- if (is.null(source$part)) function(par) last <<- par
    resumably(function() present(last), run_solver(
      source$problem(model), last, settings, control, stats$rows, present,
      loss_unit(model, spec$family), remember
    ))
  }
  origin <- if (is.null(start) || is_linear(model)) default_start(spec, model, stats)
  if (!is.null(stats$perfect)) origin <- origin + perfect_eta * stats$perfect$direction
  result <- run(origin)
  if (result$stop == "bad_start" && is.null(start) && is_linear(model) && !model$intercept) {
    result <- run(projected_start(source, spec$family, model, stats))
  }
  if (result$stop == "bad_start") stop_bad_start(result, spec$family, stats, !is.null(start))
  result
}

# A model with no parameters, such as one of an offset alone, has only a deviance.
empty_result <- function(source, spec, model, stats) {
  value <- evaluate_source(source, model, numeric())$value
  result <- list(
    par = numeric(), stop = "converged", status = "the model has no parameters", converged = TRUE,
    cost = 0, seconds = 0, trace = as_trace(numeric(), 1), read = stats$rows, penalty = 0,
    hit_limit = FALSE,
    mean_loss = value / stats$rows, curvature = numeric(), exact = TRUE, on_boundary = FALSE
  )
  if (is.finite(value)) return(result)
  stop_bad_start(list(status = "the loss is not finite"), list(), stats, FALSE)
}

new_fit <- function(spec, model, stats, result, call) {
  spec$penalty <- result$penalty
  spec$cv <- result$cv
  fit <- c(
    list(
      coefficients = as_coefficients(to_user(result$par, model), spec),
      converged = result$converged, status = result$status, cost = result$cost,
      trace = result$trace, trish = result$trish, call = call, nobs = stats$nobs,
      constant = which(constant_columns(stats$columns, spec$intercept)),
      has_offset = !is.null(stats$offset), boundary = result$on_boundary && !spec$family$kinked,
      format_version = format_version,
      training = c(stats[c("rows", "weight", "y")], stats$columns[c("mean", "sd", "centre")])
    ),
    spec, kernel_record(model), spec$family$shown
  )
  class(fit) <- "sirtr"
  fit$rank <- length(fit$coefficients) - sum(is.na(fit$coefficients))
  fit$df.residual <- fit$nobs - fit$rank - length(spec$family$thresholds)
  fit$passes <- result$read / stats$rows
  fit
}

# Every method calls this first.
check_fit <- function(fit) {
  version <- if (is.list(fit)) fit[["format_version"]]
  if (!is.numeric(version) || length(version) != 1L || is.na(version)) stop_malformed("fit")
  if (version > format_version) {
    stop_sirtr(
      "This fit has format ", version, ", from a newer version of sirtr. This version reads up to ",
      "format ", format_version, ". Update the package to open it."
    )
  }
  parts <- fit[c("encoding", "family", "response", "recipe")]
  if (!all(vapply(parts, is.list, NA)) || !is.numeric(fit$coefficients)) stop_malformed("fit")
  fit
}
