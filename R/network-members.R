# Trains the members of one kind of an automatic network, and runs them on the training rows.

# A kind that lags far behind an earlier one is given up, but only after as many steps, and this
# many.
least_trial_steps <- 100L

# A matrix with a column for each output, from parameters on the user's scale. It has no offset.
member_eta <- function(spec, design, par, threads) {
  unscaled <- new_scaling(list(mean = design$position), TRUE, scaled = FALSE)
  units <- layer_units(spec)
  model <- new_model(unscaled, design$position, TRUE, units, spec$activation, threads)
  eta <- .Call(C_model_eta, c(model, list(design = design)), to_internal(par, model))
  dim(eta) <- c(design$rows, units[[length(units)]])
  eta
}

# The loss of the best constant, as a mean.
null_loss <- function(spec, stats) {
  eta <- spec$family$start(stats)
  if (spec$family$response == "two_classes") {
    ends <- list(eta = rep(eta, 2L), y = 0:1, weights = c(1 - stats$y$mean, stats$y$mean))
    return(summed_loss(ends, c(spec, list(training = stats))))
  }
  shares <- stats$class_weights / stats$weight
  -sum(shares * log(shares))
}

# Classes have no dispersion to scale the prior. The share of the loss that is left stands for one.
member_settings <- function(kind, spec, model, stats) {
  settings <- common_settings("second_order", stats$rows)
  own <- minibatch_settings(model, stats)
  settings[names(own)] <- own
  classes <- spec$response$type == "classes"
  settings$precision <- kind$precision / if (classes) 2 * null_loss(spec, stats) else 1
  settings$selectivity <- kind$selectivity
  batch <- min(max(128, min(stats$nobs / 100, 512)), stats$nobs / 3)
  settings$initial_sample <- batch / stats$rows
  settings$sampling <- "fresh"
  settings$step_scale[] <- 1
  settings$choose_penalty <- spec$penalty_chosen
  settings$penalty <- spec$penalty
  settings$penalty_factor <- per_parameter(model, 1, 0, 1)
  settings
}

# Random weights, with outputs near those of the null model or, on a baseline, near zero.
member_start <- function(kind, problem) {
  model <- problem$model
  family <- problem$spec$family
  spread <- per_parameter(model, kind$spread * model$multiplier, 1, 1)
  layers <- split_layers(random_weights(model) * spread, model)
  last <- length(layers)
  if (!family$zero_is_valid) layers[[last]][] <- 0
  layers[[last]][1L, ] <- if (kind$on_linear) 0 else null_eta(family, model, problem$stats)
  unlist(layers)
}

# The inputs are centred but not scaled, so a rare level has little sway.
network_problem <- function(kind, problem) {
  stats <- problem$stats
  if (problem$spec$penalty_chosen) problem <- with_penalty(problem, kind$precision / stats$nobs)
  model <- problem$model
  model$form <- "kronecker"
  model$multiplier <- as.double(model$multiplier != 0)
  if (kind$on_linear) model$y_centre <- 0
  with_model(problem, with_kernels(model, problem$control$kernels, stats, "second_order"))
}

# The `problem`, and a `result` with a column of `par` for each member and their mean `held_out`
# loss. In a kind that is built on the linear one, member k learns what is left by `linear(k)`, the
# outputs of the linear member k. `earlier` has the results of the kinds that were trained before.
train_networks <- function(kind, problem, fold, linear, earlier) {
  problem <- network_problem(kind, problem)
  model <- problem$model
  control <- problem$control
  settings <- c(member_settings(kind, problem$spec, model, problem$stats), list(fold = fold))
  rival <- earlier[[which.min(vapply(earlier, `[[`, 0, "held_out"))]]
  unit <- loss_unit(model, problem$spec$family)
  settings$rival_loss <- rival$held_out / unit
  settings$rival_steps <- max(nrow(rival$trace), least_trial_steps)
  offset <- problem$source$part$table$offset %||% 0
  baseline <- function(k) (linear(k) + offset) / model$y_scale
  if (kind$on_linear) settings$baselines <- lapply(seq_len(max(fold)), baseline)
  starts <- replicate(max(fold), member_start(kind, problem))
  objective <- problem$source$problem(model)
  result <- run_solver(objective, starts, settings, control, problem$stats$rows, identity, unit)
  result$held_out <- result$mean_loss * unit
  if (result$stop == "bad_start") stop_bad_start(result, problem$spec$family, problem$stats, FALSE)
  # On classes that do not overlap, the loss falls until the default budget is spent. That is no
  # fault, as the best parameters are kept.
  if (result$stop == "max_cost" && is.null(control$max_cost)) result$hit_limit <- FALSE
  result$par <- matrix(result$par, ncol = max(fold))
  list(problem = problem, result = result)
}

# Gathers the members' outputs, which outputs(k) gives for all the rows: their mean on `all`, and
# for each held-out row those of the member that has not seen it (`held_out`) and of the next
# (`trained`).
gather_outputs <- function(outputs, fold) {
  members <- max(fold)
  held <- which(fold > 0L)
  mean <- 0
  for (k in seq_len(members)) {
    eta <- outputs(k)
    if (k == 1L) held_out <- trained <- eta[held, , drop = FALSE]
    held_out[fold[held] == k, ] <- eta[held[fold[held] == k], ]
    next_one <- fold[held] %% members + 1L == k
    trained[next_one, ] <- eta[held[next_one], ]
    mean <- mean + eta / members
  }
  list(all = mean, held_out = held_out, trained = trained)
}

# Adds to a trained kind its parameters on the user's scale, `outputs(k)` for member k on all the
# rows, and their summary `eta`. Both include those of the `linear` kind, if it is built on that.
with_outputs <- function(kind, fold, linear = NULL) {
  problem <- kind$problem
  design <- problem$source$part$table$design
  par <- kind$result$par
  for (k in seq_len(ncol(par))) par[, k] <- to_user(par[, k], problem$model)
  outputs <- function(k) {
    eta <- member_eta(problem$spec, design, par[, k], problem$control$threads)
    if (kind$on_linear) eta + linear(k) else eta
  }
  kind$par <- if (is_network(problem$spec)) par else as.matrix(rowMeans(par))
  c(kind, list(outputs = outputs, eta = gather_outputs(outputs, fold)))
}
