# Fits `hidden_units = "auto"`: a few members of each kind in network-plan.R, and then the shares in
# which the kinds' mean links are blended. Member k of every kind holds out the rows of fold k.
#
# The fit's `ensemble` has the `held_out` loss and rows, and the `kinds`. Each kind is laid out as a
# fit of its own would be, and has its `share` and its number of `members`. Their parameters lie one
# after another in the fit's `coefficients`.

check_ensemble_options <- function(options, source) {
  unfit <- c(
    "shards" = is.null(source$part), "the paper's solvers" = options$method != "second_order",
    "`start`" = !is.null(options$start), "`monitor`" = !is.null(options$control$monitor),
    "`intercept = FALSE`" = !options$intercept, "`standardize = FALSE`" = !options$standardize
  )
  if (any(unfit)) {
    stop_sirtr(
      "`hidden_units = \"auto\"` does not work with ", names(which(unfit))[[1L]],
      ". Give a number of units."
    )
  }
}

fit_ensemble <- function(source, options, control) {
  check_ensemble_options(options, source)
  seen <- describe_source(source, options$family)
  if (length(seen$variables) == 0L) stop_sirtr("`hidden_units = \"auto\"` needs a predictor.")
  outline <- ensemble_outline(seen, source$reader, options)
  summaries <- summarise_frame(source$part$frame)
  coded <- code_response(source$part$frame, outline$response, outline$family)
  fold <- draw_folds(coded, outline$response$type == "classes")
  numbers <- sum(lengths(lapply(unlist(lapply(summaries, `[[`, "columns"), FALSE), names)) > 0L)
  kinds <- ensemble_kinds(sum(fold >= 0L), numbers)
  problem_of <- function(kind) kind_problem(kind, outline, summaries, source, control)
  if (has_estimates(outline$family)) outline$family <- linear_estimates(kinds$linear, problem_of)
  for (k in seq_along(kinds)) {
    # The networks share the time that is left, and the linear kind comes last.
    share <- time_left(control) / max(1L, length(kinds) - k)
    problem <- with_control(problem_of(kinds[[k]]), deadline = if (share < Inf) now() + share)
    kinds[[k]] <- fit_kind(kinds[[k]], problem, fold)
  }
  finish_fit(kinds$linear$problem, blend_kinds(kinds, fold), options)
}

# The part of a spec that all the kinds share. A network always has its intercepts.
ensemble_outline <- function(seen, reader, options) {
  seen$recipe$terms <- seen$variables <- list()
  seen$recipe$intercept <- TRUE
  reader$contrasts <- NULL
  new_spec(seen, reader, options)
}

# The linear kind has a ridge, whose strength linear_problem() sets.
kind_problem <- function(kind, spec, summaries, source, control) {
  spec$encoding <- recoded_encoding(summaries, kind$ramps, isTRUE(spec$recipe$is_matrix))
  spec$hidden_units <- kind$units
  if (!is_network(spec)) spec[c("standardize", "penalty")] <- list(FALSE, 1)
  new_problem(source, spec, control)
}

# All the members share the family's own parameters, which come from a linear fit.
linear_estimates <- function(kind, problem_of) {
  problem <- linear_problem(kind, problem_of(kind))
  named_thresholds(minimise(problem)$family, problem$spec)
}

# Trains one kind's members. It gives their mean link on all the rows, and on each held-out row the
# link of the member that did not see it.
fit_kind <- function(kind, problem, fold) {
  spec <- problem$spec
  train <- if (is_network(spec)) train_networks else train_linear_models
  kind <- train(kind, problem, fold)
  if (kind$result$stop == "bad_start") {
    stop_bad_start(kind$result, spec$family, problem$stats, FALSE)
  }
  par <- matrix(kind$result$par, ncol = max(fold))
  held <- which(fold > 0L)
  kind$held_out <- matrix(0, length(held), utils::tail(layer_units(spec), 1L))
  kind$eta <- 0
  for (k in seq_len(ncol(par))) {
    par[, k] <- to_user(par[, k], kind$problem$model)
    eta <- member_eta(spec, problem$source$part$table, par[, k], problem$control$threads)
    kind$held_out[fold[held] == k, ] <- eta[held[fold[held] == k], ]
    kind$eta <- kind$eta + eta / ncol(par)
  }
  kind$par <- if (is_network(spec)) par else as.matrix(rowMeans(par))
  kind
}

# The inputs are centred but not scaled, so a rare level has little sway.
train_networks <- function(kind, problem, fold) {
  stats <- problem$stats
  control <- problem$control
  if (problem$spec$penalty_chosen) problem <- with_penalty(problem, kind$precision / stats$nobs)
  spec <- problem$spec
  model <- problem$model
  model$form <- "kronecker"
  model$multiplier <- as.double(model$multiplier != 0)
  model <- with_kernels(model, control$kernels, stats, spec$method)
  settings <- c(member_settings(kind, spec, model, stats), list(fold = fold))
  spread <- per_parameter(model, kind$spread * model$multiplier, 1, 1)
  starts <- replicate(max(fold), {
    layers <- split_layers(random_weights(model) * spread, model)
    last <- length(layers)
    if (!spec$family$zero_is_valid) layers[[last]][] <- 0
    layers[[last]][1L, ] <- null_eta(spec$family, model, stats)
    unlist(layers)
  })
  result <- run_solver(
    problem$source$problem(model), starts, settings, control, stats$rows, identity,
    loss_unit(model, spec$family)
  )
  # On classes that do not overlap, the loss falls until the default budget is spent. That is no
  # fault, as the best parameters are kept.
  if (result$stop == "max_cost" && is.null(control$max_cost)) result$hit_limit <- FALSE
  list(problem = with_model(problem, model), result = result)
}

# The networks' limits do not concern the linear kind. Its penalty goes with the loss's own unit.
linear_problem <- function(kind, problem) {
  family <- problem$spec$family
  penalty <- kind$precision / problem$stats$nobs / if (family$kinked) family$noise else 1
  own <- list(progress = FALSE, tolerance = 1e-2, max_iter = 100)
  kept <- c("threads", "kernels", "keep_fitted", "max_time", "deadline")
  dropped <- lapply(problem$control[setdiff(names(problem$control), kept)], function(value) NULL)
  do.call(with_control, c(list(with_penalty(problem, penalty)), replace(dropped, names(own), own)))
}

# A ridge fit on each member's rows.
train_linear_models <- function(kind, problem, fold) {
  problem <- linear_problem(kind, problem)
  weights <- problem$source$part$table$weights %||% 1
  result <- par <- NULL
  for (k in seq_len(max(fold))) {
    member <- with_model(with_weights(problem, weights * (fold != k)), problem$model)
    result <- minimise_at_family(member, result$par)
    par <- c(par, result$par)
  }
  result$par <- par
  list(problem = problem, result = result)
}

# A matrix, from parameters on the user's scale.
member_eta <- function(spec, table, par, threads) {
  design <- table$design
  unscaled <- new_scaling(list(mean = design$position), TRUE, scaled = FALSE)
  units <- layer_units(spec)
  model <- new_model(unscaled, design$position, TRUE, units, spec$activation, threads)
  bound <- c(model, list(design = design, offset = table$offset))
  eta <- .Call(C_model_eta, bound, to_internal(par, model))
  dim(eta) <- c(design$rows, units[[length(units)]])
  eta
}

mixture_of <- function(etas, shares) Reduce(`+`, Map(`*`, etas[shares > 0], shares[shares > 0]))

# Stacking (Wolpert, 1992): the shares, none negative and adding to one, that minimise the loss of
# the blend. Each kind in turn trades its share against all the others'.
blend_shares <- function(etas, loss) {
  alone <- vapply(etas, loss, 0)
  shares <- as.double(seq_along(etas) == which.min(replace(alone, is.na(alone), Inf)))
  for (k in rep(which(is.finite(alone)), 2L)) {
    if (shares[[k]] == 1) next
    others <- replace(shares, k, 0) / (1 - shares[[k]])
    rest <- mixture_of(etas, others)
    along <- function(share) min(loss(share * etas[[k]] + (1 - share) * rest), 1e300, na.rm = TRUE)
    share <- round(stats::optimize(along, 0:1, tol = 0.01)$minimum * 50) / 50
    shares <- replace(others * (1 - share), k, share)
  }
  shares
}

# The solution that finish_fit() takes. The fit's own encoding, and its summary of the columns, are
# those of the linear kind.
blend_kinds <- function(kinds, fold) {
  part <- function(name) lapply(kinds, `[[`, name)
  linear <- kinds$linear$problem
  held <- lapply(linear$source$part$table[c("y", "weights")], `[`, which(fold > 0L))
  names(held) <- c("y", "weights")
  outline <- c(linear$spec, list(training = linear$stats))
  loss <- function(eta) summed_loss(c(held, list(eta = eta)), outline) / sum(prior_weights(held))
  shares <- blend_shares(part("held_out"), loss)
  ensemble <- list(
    kinds = Map(function(kind, share) {
      c(kind$problem$spec[c("encoding", "hidden_units", "activation")], list(
        members = ncol(kind$par), share = share, penalty = kind$result$penalty,
        held_out = loss(kind$held_out)
      ))
    }, kinds, shares),
    held_out = c(loss = loss(mixture_of(part("held_out"), shares)), rows = length(held$y))
  )
  stopped <- Find(function(kind) kind$result$hit_limit && is_network(kind$problem$spec), kinds)
  solution <- (stopped %||% kinds[[1L]])$result
  own <- list(
    par = kinds$linear$par[, 1L], read = add_parts(part("result"), "read"),
    eta = as.vector(mixture_of(part("eta"), shares)), mean_loss = NA, on_boundary = FALSE,
    family = linear$spec$family,
    fields = c(kinds[[1L]]$problem$spec[c("hidden_units", "standardize", "penalty_chosen")], list(
      coefficients = unlist(part("par"), use.names = FALSE), rank = NA_integer_,
      df.residual = NA_integer_, ensemble = ensemble
    ))
  )
  replace(solution, names(own), own)
}

ensemble_eta <- function(fit, frame) {
  eta <- before <- 0
  for (kind in fit$ensemble$kinds) {
    spec <- c(kind, unclass(fit)[c("family", "response")])
    size <- sum((1 + c(length(kind$encoding$columns), kind$hidden_units)) * layer_units(spec))
    design <- if (kind$share > 0) new_design(kind$encoding, frame)
    table <- list(design = design, offset = frame$offset)
    for (k in seq_len(kind$members)[kind$share > 0]) {
      par <- fit$coefficients[before + (k - 1) * size + seq_len(size)]
      eta <- eta + kind$share / kind$members * member_eta(spec, table, par, default_threads())
    }
    before <- before + kind$members * size
  }
  if (before != length(fit$coefficients)) stop_malformed("fit")
  as_eta(as.vector(eta), fit)
}
