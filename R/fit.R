# The one way out. A plain fit, a path and an automatic network all end in finish_fit(), so each has
# the same fields, holds its data in the same way, and gives the same warnings.

# `solution` is the result of minimise(). A route may add `fields` to it, which replace the fit's
# own. One that is an `outline` has no parameters yet, and so no fitted values. `options` are the
# user's, with the `call`.
finish_fit <- function(problem, solution, options) {
  if (isFALSE(options$singular_ok)) require_full_rank(problem$spec)
  problem <- with_family(with_penalty(problem, solution$penalty), solution$family)
  separated <- by_deadline(problem$control, list(find_separation(problem, solution)), grace = 0.5)
  if (isTRUE(problem$columns$timed_out) || (problem$plan$exact && is.null(separated))) {
    solution <- out_of_time(solution, problem$control)
  }
  if (!is.null(problem$family$thresholds)) {
    solution <- fold_intercept(problem, solution)
    problem <- with_family(problem, solution$family)
  }

  fit <- new_fit(problem, solution, options$call)
  fit$separated <- separated[[1L]]
  if (!isTRUE(solution$outline)) {
    resumably(function() fit$coefficients, {
      fit <- add_covariance(fit, problem, solution)
      fit <- add_row_results(fit, problem, solution)
    })
  }
  if (length(options$glm_control)) fit$glm_control <- options$glm_control
  if (!isFALSE(options$hold_data)) fit$holder <- new_holder(problem$source, options$control)
  signal_findings(fit)
  signal_stop(solution)
  with_class(fit, "sirtr")
}

find_separation <- function(problem, solution) {
  if (!problem$plan$exact) return(separating_unpenalised(problem))
  if (!can_separate(problem$family, problem$stats) || is_far_from_limits(problem, solution)) {
    return(character())
  }
  union(separating_columns(problem, solution), one_sided_columns(problem))
}

require_full_rank <- function(spec) {
  if (length(spec$aliased) == 0L) return(invisible())
  stop_sirtr(
    "The fit is singular, which `singular.ok = FALSE` forbids: ",
    enumerate(spec$encoding$columns[spec$aliased]), " is constant, or aliased with earlier columns."
  )
}

# The fields of a fit, as a plain list.
new_fit <- function(problem, solution, call) {
  spec <- problem$spec
  family <- problem$family
  stats <- problem$stats
  columns <- problem$columns
  spec$aliased <- as.integer(spec$aliased)
  spec$recipe$left_out <- lost_levels(spec$recipe$left_out, spec$encoding$variables)
  spec$level_effects <- absorbed_effects(to_user(solution$par, problem$model), spec)
  named <- stats$columns[c("mean", "sd", "centre")]
  if (absorbs(spec)) named <- lapply(named, named_part, spec)
  fit <- c(
    list(
      coefficients = user_coefficients(problem, solution$par),
      converged = solution$converged, status = solution$status, cost = solution$cost,
      trace = solution$trace, trish = solution$trish, call = with_family_spelt(call, spec$family),
      nobs = stats$nobs, constant = which(constant_columns(named, spec$intercept)),
      has_offset = !is.null(stats$offset), boundary = solution$on_boundary && !family$kinked,
      format_version = format_version,
      training = c(
        stats[c("rows", "weight", "y")], named,
        list(fingerprint = new_fingerprint(stats), needs_basis = !is.null(columns$basis)),
        stats[names(stats) == "class_weights"]
      )
    ),
    spec, kernel_record(problem$model), family$shown
  )
  fit$cv <- solution[["cv"]]
  fit$perfect_levels <- columns$perfect$counts
  fit$eliminated <- if (is_sparse_form(problem$model)) TRUE
  fit$unsearched <- if (isTRUE(columns$unsearched)) TRUE
  if (length(spec$aliased)) {
    fit$null_direction <- null_direction(fit, stats, columns$direction)
    fit$aliased_with <- aliased_terms(fit, stats, columns$direction)
  }
  excluded <- length(excluded_columns(spec)) * c(dim(fit$coefficients), 1L)[[1L]]
  fit$rank <- sum(!is.na(fit$coefficients)) - excluded + absorbed_rank(spec)
  cases <- count_cases(family, stats$nobs, stats$weight)
  fit$df.residual <- cases - fit$rank - length(family$thresholds)
  fit$passes <- (solution$read + columns$read + stats$rows) / stats$rows
  fit[names(solution$fields)] <- solution$fields
  fit
}

# Other packages evaluate a fit's call, so a family that do.call() passed by value is spelt out.
with_family_spelt <- function(call, family) {
  given <- call[["family"]]
  by_value <- is.symbol(given) && startsWith(as.character(given), "<")
  if (by_value && is.null(family$object)) call$family <- family_call(family)
  call
}

# The directions by which inference-estimable.R tells which rows the fit can estimate. `found` is
# the one for the columns that are not constant, from null_space().
null_direction <- function(fit, stats, found) {
  level <- stats$columns$mean
  own <- replace(numeric(length(level)), fit$constant, unrelated(fit$constant))
  own <- own / ifelse(level == 0, 1, abs(level))
  direction <- cbind(c(-sum(own * level), own), c(if (!fit$intercept && length(found)) 0, found))
  sizes <- c(1, pmax(abs(stats$columns$low), abs(stats$columns$high)))
  slack <- 10 * aliasing_tolerance * colSums(abs(direction) * sizes)
  list(direction = direction, limit = 1e-6 + slack)
}

# The labels of the terms that take part in the null vectors, of which `direction` is a mixture on
# the user's scale. Absorbed effects have null vectors of their own, so which of them take part is
# not determined, and they are named together.
aliased_terms <- function(fit, stats, direction) {
  if (length(direction) == 0L) return(NULL)
  columns <- stats$columns
  spread <- if (fit$intercept) columns$high - columns$low else pmax(abs(columns$low), columns$high)
  sizes <- abs(direction[fit$intercept + seq_along(spread)]) * spread
  involved <- sizes > 1e-6 * max(sizes)
  terms <- Filter(function(own) any(involved[own] | own %in% fit$aliased), term_columns(fit))
  absorbed <- any(involved[seq_along(involved) > length(fit$encoding$columns)])
  unique(c(names(terms), if (absorbed) names(absorbed_widths(fit$encoding))))
}
