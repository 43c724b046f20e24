# The linear kind of an automatic network: an elastic net on each member's rows.
#
# The levels of a large factor are random effects. They have a ridge of their own, which shrinks a
# level the more the fewer rows it has. The other inputs share a ridge and a lasso. Each of these
# strengths is tuned in turn, on the rows that the members hold out.

# A factor is large if it has this many levels. Only so many get a strength to themselves.
least_random_levels <- 20L
most_random_factors <- 4L

# With this many rows for each input, a lasso has too little to gain.
most_lasso_rows <- 200

# A strength is changed only if that lowers the held-out loss by this share.
least_tuning_gain <- 5e-4

# Which ridge each input has: 1 for the shared one, and from 2 on for the large factors.
ridge_groups <- function(encoding) {
  levels <- encoding$widths * (lengths(encoding$recoding$labels) > 0L)
  large <- utils::head(order(-levels), min(sum(levels >= least_random_levels), most_random_factors))
  rep(match(seq_along(levels), large, 0L) + 1L, encoding$widths)
}

# What a strength of one charges for each parameter, for each of the ridges and then for the lasso.
# Such a ridge is a normal prior whose variance is the dispersion. Such a lasso zeroes a coefficient
# that lies within a standard error of zero, if the loss's slope has the variance `noise` in a row.
unit_penalties <- function(problem, noise = 1) {
  model <- problem$model
  family <- problem$spec$family
  rows <- problem$stats$nobs
  group <- ridge_groups(problem$spec$encoding)[model$position]
  ridge <- model$multiplier^2 / rows / if (family$kinked) family$noise else 1
  lasso <- (group == 1L) * problem$penalty$spread * model$multiplier * sqrt(noise / rows)
  columns <- c(lapply(seq_len(max(group)), function(own) ridge * (group == own)), list(lasso))
  lapply(columns, per_parameter, model = model, intercept = 0)
}

with_strengths <- function(problem, units, strengths) {
  last <- length(units)
  factors <- problem$penalty
  factors$ridge <- Reduce(`+`, Map(`*`, units[-last], strengths[-last]))
  factors$lasso <- ifelse(is.infinite(factors$lasso), Inf, strengths[[last]] * units[[last]])
  with_penalty(problem, 1, factors)
}

# The variance of a row's slope is the dispersion times the intercept's curvature. The check loss
# has no curvature, and a slope whose variance is at most a quarter.
slope_variance <- function(problem, start, mean_loss) {
  family <- problem$spec$family
  if (family$kinked) return(0.25)
  model <- replace(problem$model, "form", "diagonal")
  sums <- evaluate_source(problem$source, model, start, list(hessian = TRUE))
  dispersion <- if (family$probabilities) 1 else 2 * mean_loss
  dispersion * mean(sums$curvature[per_parameter(model, FALSE, TRUE)]) / problem$stats$rows
}

# Each member's `problem`, and a function that sums its loss on the rows that it holds out.
linear_members <- function(problem, fold) {
  objective <- problem$source$problem(problem$model)
  weights <- problem$source$part$table$weights %||% 1
  lapply(seq_len(max(fold)), function(k) {
    wanted <- list(rows = which(fold == k))
    list(
      problem = with_weights(problem, weights * (fold != k)),
      held_out_loss = function(par) .Call(C_evaluate_model, objective, par, wanted)$value
    )
  })
}

# A trial has the `strengths`, a column of `par` for each member, and their summed held-out `loss`.
# Each member starts from its place in an earlier trial.
try_strengths <- function(members, units, strengths, earlier) {
  trial <- list(strengths = strengths, par = earlier$par, loss = 0)
  for (k in seq_along(members)) {
    problem <- with_strengths(members[[k]]$problem, units, strengths)
    points <- if (time_left(problem$control) > 0) follow_penalties(problem, 1, trial$par[, k])
    if (length(points)) trial$par[, k] <- dense_points(points, nrow(trial$par))
    trial$loss <- trial$loss + members[[k]]$held_out_loss(trial$par[, k])
  }
  if (is.na(trial$loss)) trial$loss <- Inf
  trial
}

# Multiplies one strength by `ratio` for as long as the loss falls, or else divides it.
tune_strength <- function(best, attempt, which, ratio, most_steps = 8L) {
  for (factor in c(ratio, 1 / ratio)) {
    for (step in seq_len(most_steps)) {
      trial <- attempt(replace(best$strengths, which, factor * best$strengths[[which]]), best)
      if (!trial$loss < (1 - least_tuning_gain) * best$loss) break
      best <- trial
    }
    if (step > 1L) break
  }
  best
}

# Tunes the ridges, and then tries a lasso in place of any strong shared ridge.
tune_strengths <- function(best, members, problem, held_out_rows) {
  units <- unit_penalties(problem)
  lasso <- length(units)
  attempt <- function(strengths, earlier) {
    if (time_left(problem$control) <= 0) return(earlier)
    try_strengths(members, units, strengths, earlier)
  }
  for (ridge in rev(seq_len(lasso - 1L))) best <- tune_strength(best, attempt, ridge, 4)
  inputs <- sum(units[[lasso]] > 0) / problem$model$outputs
  if (problem$stats$nobs >= most_lasso_rows * inputs || best$loss == Inf) return(best)
  noise <- slope_variance(problem, best$par[, 1L], best$loss / held_out_rows)
  units <- unit_penalties(problem, noise)
  strengths <- replace(best$strengths, c(1L, lasso), c(min(best$strengths[[1L]], 1), 1))
  sparse <- tune_strength(attempt(strengths, best), attempt, lasso, 1.5)
  if (sparse$loss < best$loss) sparse else best
}

# The networks' limits do not concern the linear kind, and a held-out loss needs only a few digits.
linear_problem <- function(spec, source, control) {
  spec[c("standardize", "penalty", "mixture")] <- list(FALSE, 1, 0.5)
  kept <- c("threads", "kernels", "keep_fitted", "max_time", "deadline")
  control <- control[names(control) %in% kept]
  new_problem(source, spec, c(control, list(progress = FALSE, looseness = 1e5)))
}

# One fit to all the rows. It estimates the family's own parameters, which all the members share.
first_linear_fit <- function(problem, units, strengths) {
  problem <- with_strengths(problem, units, strengths)
  solution <- minimise(with_control(problem, tolerance = 1e-2, max_iter = 100))
  solution$family <- named_thresholds(solution$family, problem$spec)
  solution
}

# The `problem`, and a `result` with a column of `par` for each member and their mean `held_out`
# loss.
train_linear_models <- function(kind, problem, fold) {
  units <- unit_penalties(problem)
  strengths <- c(rep(kind$precision, length(units) - 1L), 0)
  first <- first_linear_fit(problem, units, strengths)
  problem <- with_family(problem, first$family)
  members <- linear_members(problem, fold)
  start <- list(par = matrix(first$par, length(first$par), length(members)))
  best <- try_strengths(members, units, strengths, start)
  if (time_left(problem$control) <= 0) {
    first <- out_of_time(first, problem$control)
  } else {
    best <- tune_strengths(best, members, problem, sum(fold > 0L))
  }
  own <- list(
    par = best$par, penalty = best$strengths[[1L]] / problem$stats$nobs,
    held_out = best$loss / sum(fold > 0L)
  )
  list(problem = problem, result = replace(first, names(own), own))
}
