# Fits the levels that are too small for the stopping test to see.
#
# That test measures the distance to the minimum in standard errors. A level whose responses or
# weights are a millionth of the others' can then be out by a large factor. Such a level has no hold
# on the other parameters either, so Newton steps for each level by itself finish the fit. Their
# size is the score over the information, in which the level's scale cancels.

# A level is settled if its step in the linear predictor is below this.
settled_step <- 1e-3

settle_levels <- function(problem, solution, most_steps = 100L) {
  terms <- if (solution$converged) unpenalised_factors(problem)
  if (length(terms) == 0L) return(solution)
  finished <- if (has_absorbed_effects(problem$model)) with_last_step(problem, solution)
  if (!is.null(finished)) return(finished)
  # Sparse columns that are not centred move only their own rows.
  model <- plain_model(problem$model)
  model$centre[seq_along(model$centre) > problem$stats$n_dense] <- 0
  model[c("form", "sparsity", "expected")] <- list("diagonal", NULL, TRUE)
  par <- start <- to_internal(to_user(solution$par, problem$model), model)
  delayedAssign("perfect", perfect_sides(problem$source, problem$spec$family, model, terms))
  for (step in seq_len(most_steps)) {
    sums <- evaluate_source(problem$source, model, par, list(gradient = TRUE, hessian = TRUE))
    solution$read <- solution$read + sums$read
    moves <- lapply(terms, level_steps, sums, model, problem$spec$family)
    largest <- function() vapply(moves, function(own) max(abs(own)), 0)
    if (max(largest()) > settled_step) moves <- Map(`*`, moves, lapply(perfect, `==`, 0))
    if (max(largest()) <= settled_step) break
    # The term whose levels are furthest out moves first, and alone, as the terms share their rows.
    worst <- which.max(largest())
    par <- par + level_direction(moves[[worst]], terms[[worst]], model)
  }
  if (identical(par, start)) return(solution)
  par <- to_basis(to_internal(to_user(par, model), plain_model(problem$model)), problem$model)
  solution[c("par", "mean_loss", "exact")] <- list(par, NA_real_, FALSE)
  solution[names(solution) != "eta"]
}

# The usual case takes one exact Newton step. If no row moves far, then every level is settled after
# it, no rows are separated (see may_separate()), and its elimination serves the covariance. Returns
# NULL if some row may move further.
with_last_step <- function(problem, solution, most_move = 0.05) {
  model <- replace(problem$model, "expected", TRUE)
  if (!problem$plan$exact) return(NULL)
  wanted <- list(gradient = TRUE, hessian = TRUE)
  sums <- evaluate_source(problem$source, model, solution$par, wanted)
  values <- if (model$weight_scale == 1) sums$curvature else sums$curvature / model$weight_scale
  eliminated <- eliminate(sparse_matrix(model, values), -sums$gradient / model$weight_scale)
  step <- eliminated$solution
  move <- max(unlist(problem$source$map(part_largest_move, model, step)))
  if (!isTRUE(move <= most_move)) return(NULL)
  solution$read <- solution$read + 2 * sums$read
  solution$values <- with_elimination(values, eliminated)
  # Rounding would hide the step of a row that has all but reached its limit.
  moderate <- if (!is.null(solution$eta)) .Call(C_count_between, solution$eta, c(-20, 20))
  solution$unseparated <- isTRUE(moderate == sums$read) && move < finite_move(problem$spec$family)
  if (move <= settled_step / 10) return(solution)
  solution$par <- solution$par + step
  solution$mean_loss <- solution$mean_loss + sum(sums$gradient * step) / (2 * sums$read)
  solution[names(solution) != "eta"]
}

# With a log link, Newton's first steps overshoot the large levels and crawl to the small ones. So
# absorbed effects start at their levels' means, which take one pass for each term.
with_level_means <- function(problem, par) {
  family <- problem$family
  if (!has_absorbed_effects(problem$model) || !identical(family$link, "log")) return(par)
  if (!family$natural_unit || !is.null(family$domain)) return(par)
  model <- replace(problem$model, c("form", "sparsity", "expected"), list("diagonal", NULL, TRUE))
  for (term in indicator_terms(problem)) {
    term$inputs <- working_inputs(model, term$inputs)
    sums <- evaluate_source(problem$source, model, par, list(gradient = TRUE, hessian = TRUE))
    par <- par + level_direction(level_steps(term, sums, model, family), term, model)
  }
  par
}

# The terms to settle. Counts of weight one cannot be small in this sense, unless there are so many
# levels that the test is spread thin.
unpenalised_factors <- function(problem) {
  if (is.null(problem$stats$exclusive)) return(NULL)
  spec <- problem$spec
  family <- problem$family
  model <- problem$model
  uneven <- is_sparse_form(model) || is.na(family$dispersion) || !is.null(problem$stats$weights)
  suits <- family$natural_unit && !is.null(family$glm) && is.null(family$domain)
  unpenalised <- problem$plan$exact || (absorbs(spec) && spec$method == "second_order")
  if (uneven && suits && unpenalised) indicator_terms(problem, least = 0)
}

# The step in eta of each of a term's levels, and then of the rows that have none of them. With a
# log link, log(1 + score / information) is exact. Any other step is cut to where it is sound.
level_steps <- function(term, sums, model, family) {
  raw <- model$multiplier[term$inputs - model$intercept]
  score <- -sums$gradient[term$inputs] / raw
  information <- sums$curvature[term$inputs] / raw^2
  rest <- sums$curvature[[1L]] - sum(information)
  # The base level's sums are differences, and may be only rounding.
  has_base <- term$has_base && rest > 1e-12 * sums$curvature[[1L]]
  steps <- c(score / information, if (has_base) (-sums$gradient[[1L]] - sum(score)) / rest else 0)
  steps[!is.finite(steps)] <- 0
  if (identical(family$link, "log")) log1p(pmax(steps, 1e-8 - 1)) else pmin(pmax(steps, -1), 1)
}
