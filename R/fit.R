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
  layout <- new_layout(describe_source(source, options$family), reader, options)
  facts <- encode_source(source, layout[c("encoding", "response", "family")], control$threads)
  layout <- with_penalty(layout, options, facts)
  layout$family <- with_first_estimates(layout$family, facts, layout$method)
  if (!is.null(options$path)) {
    holder <- new_holder(data, reader, source, options$control)
    return(new_path(source, layout, facts, control, options$path, call, holder))
  }
  fit <- fit_layout(source, layout, facts, options$start, control, call)
  fit <- know_data(fit, source, facts, data, reader, options)
  signal_findings(fit)
  signal_stop(attr(fit, "outcome"))
  structure(fit, outcome = NULL)
}

# The fit, with how the solver ended as its attribute `outcome`.
fit_layout <- function(source, layout, facts, start, control, call) {
  model <- plan_model(source, layout, facts, control)
  # Only a linear fit at its unpenalised minimum has coefficients that stand for themselves.
  exact <- layout$method == "second_order" && is_linear(model) && layout$penalty == 0
  aliases <- if (exact) find_aliases(source, model, facts) else no_aliases(model)
  layout$aliased <- aliases$aliased
  if (!is.null(start)) start <- given_start(start, layout, model)
  dropped <- model$position %in% layout$aliased
  model$multiplier[dropped] <- 0
  if (!is.null(start)) start[per_parameter(model, dropped, FALSE, FALSE)] <- 0
  model <- with_basis(model, aliases$basis)
  facts$inflation <- aliases$inflation
  if (exact) facts$perfect <- perfect_levels(source, layout, model, facts)

  solver <- choose_solver(source, layout, model)
  result <- solve_with_family(solver, source, layout, model, facts, to_basis(start, model), control)
  result$read <- result$read + aliases$read + facts$rows
  layout$family <- result$family
  if (exact) layout$separated <- separating_columns(source, layout, model, facts, result)
  result <- fold_intercept(result, layout, model)
  layout$family <- result$family
  model <- with_loss(model, layout$family, facts)

  layout$perfect_levels <- facts$perfect$counts
  layout$eliminated <- if (is_sparse_form(model)) TRUE
  layout$unsearched <- if (isTRUE(aliases$unsearched)) TRUE
  fit <- new_fit(layout, model, facts, result, call)
  resumably(function() fit$coefficients, {
    fit <- add_cheap_covariance(fit, source, model, facts, result)
    fit <- add_row_results(fit, source, model, result, control$keep_fitted)
  })
  fit$null_direction <- null_direction(fit, facts, aliases$direction)
  structure(fit, outcome = result[c("stop", "status", "hit_limit")])
}

# What is known of a fit before its numbers.
new_layout <- function(seen, reader, options) {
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
build_model <- function(layout, facts, threads) {
  if (layout$family$per_class && !is.null(facts$offset)) {
    stop_sirtr("The ", layout$family$family, " family takes no `offset`.")
  }
  second_order <- layout$method == "second_order"
  scaled <- layout$standardize || (second_order && !is_network(layout))
  columns <- facts$columns
  if (!second_order || is_network(layout)) columns$centre <- NULL
  model <- new_model(
    new_scaling(columns, layout$intercept, scaled), facts$position, layout$intercept,
    layer_units(layout), layout$activation, threads
  )
  model$form <- if (second_order) choose_form(model, facts, layout$penalty > 0) else model$form
  if (is_network(layout) && layout$standardize && !is.null(layout$family$degree)) {
    if (layout$intercept) model$y_centre <- layout$family$start(facts) - (facts$offset$mean %||% 0)
    if (facts$y$sd > 0) model$y_scale <- min(facts$y$sd, 3 * facts$y$typical)
  }
  with_loss(model, layout$family, facts)
}

# The model, with the back end and the form of curvature that its passes will use.
plan_model <- function(source, layout, facts, control) {
  model <- build_model(layout, facts, control$threads)
  model <- with_kernels(model, control$kernels, facts, layout$method)
  newton <- layout$method == "second_order" && !needs_proximal_steps(layout)
  if (newton) with_sparsity(model, source, facts) else model
}

choose_solver <- function(source, layout, model) {
  if (needs_proximal_steps(layout)) return(solve_elastic_net)
  rough <- is_linear(model) && !keeps_whole_hessian(model) && layout$penalty > 0
  if (rough && !is.null(source$part)) solve_wide_ridge else solve_model
}

solve_model <- function(source, layout, model, facts, start, control) {
  if (count_parameters(model) == 0) return(empty_result(source, layout, model, facts))
  settings <- model_settings(layout, model, facts, resumed = !is.null(start))
  if (is.null(source$part)) settings <- shard_settings(settings)
  rescaled <- if (layout$standardize) 1 else model$multiplier^2
  settings$penalty <- layout$penalty
  settings$penalty_factor <- per_parameter(model, rescaled * (model$multiplier != 0), 0, 1)
  settings$choose_penalty <- layout$penalty_chosen

  present <- function(par) as_coefficients(to_user(par, model), layout)
  last <- NULL
  run <- function(origin) {
    last <<- start %||% origin
    settings$origin <- origin
    remember <- if (is.null(source$part)) function(par) last <<- par
    resumably(function() present(last), run_solver(
      source$problem(model), last, settings, control, facts$rows, present,
      loss_unit(model, layout$family), remember
    ))
  }
  origin <- if (is.null(start) || is_linear(model)) default_start(layout, model, facts)
  if (!is.null(facts$perfect)) origin <- origin + perfect_link * facts$perfect$direction
  result <- run(origin)
  if (result$stop == "bad_start" && is.null(start) && is_linear(model) && !model$intercept) {
    result <- run(projected_start(source, layout$family, model, facts))
  }
  if (result$stop == "bad_start") stop_bad_start(result, layout$family, facts, !is.null(start))
  result
}

# A model with no parameters, such as one of an offset alone, has only a deviance.
empty_result <- function(source, layout, model, facts) {
  value <- evaluate_source(source, model, numeric())$value
  result <- list(
    par = numeric(), stop = "converged", status = "the model has no parameters", converged = TRUE,
    cost = 0, seconds = 0, trace = as_trace(numeric(), 1), read = facts$rows, penalty = 0,
    hit_limit = FALSE,
    mean_loss = value / facts$rows, curvature = numeric(), exact = TRUE, on_boundary = FALSE
  )
  if (is.finite(value)) return(result)
  stop_bad_start(list(status = "the loss is not finite"), list(), facts, FALSE)
}

new_fit <- function(layout, model, facts, result, call) {
  layout$penalty <- result$penalty
  layout$cv <- result$cv
  fit <- c(
    list(
      coefficients = as_coefficients(to_user(result$par, model), layout),
      converged = result$converged, status = result$status, cost = result$cost,
      trace = result$trace, trish = result$trish, call = call, nobs = facts$nobs,
      constant = which(constant_columns(facts$columns, layout$intercept)),
      has_offset = !is.null(facts$offset), boundary = result$on_boundary && !layout$family$kinked,
      format_version = format_version,
      training = c(facts[c("rows", "weight", "y")], facts$columns[c("mean", "sd", "centre")])
    ),
    layout, kernel_record(model), layout$family$shown
  )
  class(fit) <- "sirtr"
  fit$rank <- length(fit$coefficients) - sum(is.na(fit$coefficients))
  fit$df.residual <- fit$nobs - fit$rank - length(layout$family$thresholds)
  fit$passes <- result$read / facts$rows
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
