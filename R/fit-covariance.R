# The covariance of some combinations L' of the parameters is D'MD, where D = H^-1 L solves the
# bread H for them, and M is the meat. A likelihood's own covariance has M = H, which leaves L' H^-1
# L. A family supplies H and M by rows (see likelihood_information()), and gram.R does the algebra.
#
# A fit keeps its own covariance, over the dispersion, when that is cheap or cannot be had later:
#
# * Whole: a `root` R of the standardised parameters' covariance RR' + diag(`own`), beside the
#   `model` that says how they are scaled, and the rows of R for any `thresholds`. Standard errors
#   of predictions then stay accurate for any column.
# * For a huge model: the `matrix` of the coefficients at the places `known` in flat_coefficients().
#   Where the elimination has found them, it has their `directions` D on the user's scale too.

# Why a fit has no standard errors, or NULL if it has them.
inference_obstacle <- function(fit) {
  if (is_network(fit)) return("a network's weights are not identified")
  if (fit$penalty > 0) return("the penalty biases the coefficients")
  family <- family_fields(fit$family)
  if (is.null(family$likelihood) && is.null(family$information)) {
    return(paste("the", family$family, "loss is not a likelihood"))
  }
  if (fit$method != "second_order") return("only the second-order method reaches the minimum")
  if (!fit$converged) return(paste0("the fit stopped early: ", fit$status))
  NULL
}

family_information <- function(problem, par, robust) {
  family <- problem$family
  if (is.null(family$information)) return(likelihood_information(problem$spec$family))
  family$information(row_sums(problem, par), robust)
}

# The family's information, with its `bread` and any `meat` as operators. `values` is the Hessian at
# `par`, if the solver has left it.
sandwich_parts <- function(problem, par, robust = FALSE, values = NULL) {
  par <- nearest_vertex(problem, par)
  parts <- family_information(problem, par, robust)
  bread <- gram(problem, par, parts$weights, isTRUE(parts$fused), values)
  if (!is.null(parts$border)) bread <- with_border(bread, parts$border$cross, parts$border$block)
  list(
    bread = bread, variance = parts$variance %||% small_sample_factor(problem),
    scores = parts$scores,
    meat = if (!is.null(parts$meat)) gram(problem, par, parts$meat)
  )
}

# `contrasts` is L, from as_contrasts().
model_covariance <- function(parts, contrasts) {
  if (is.null(parts$meat)) return(parts$bread$inverse(contrasts) * parts$variance)
  directions <- solve_bread(parts$bread, contrasts)
  crossprod(directions, parts$meat$times(directions))
}

solve_bread <- function(bread, contrasts) {
  bread$solve(scatter_rows(contrasts$weights, contrasts$index, bread$size))
}

# What a fit keeps: the whole covariance if it can be had, or else that of the ordinary terms. It is
# NULL if those are too many to solve for.
new_covariance <- function(fit, problem, parts) {
  sandwich <- !is.null(parts$meat)
  whole <- if (!sandwich || is.null(fit[["eliminated"]])) parts$bread$root()
  if (is.null(whole)) {
    known <- ordinary_places(fit)
    if (length(known) > parts$bread$most_solves) return(NULL)
    contrasts <- as_contrasts(problem, known)
    return(list(
      known = known, matrix = model_covariance(parts, contrasts),
      directions = kept_directions(problem, parts$bread, contrasts)
    ))
  }
  root <- whole$root * sqrt(parts$variance)
  # With QQ' the inverse of M, the root of H^-1 M H^-1 is H^-1 M Q.
  if (sandwich) root <- parts$bread$solve(parts$meat$times(parts$meat$root()$root))
  model <- problem$model
  own <- seq_len(count_parameters(model))
  list(
    root = from_basis(root[own, , drop = FALSE], model),
    model = plain_model(model)[c("intercept", "position", "centre", "multiplier")],
    own = if (!is.null(whole$own)) from_basis(whole$own * parts$variance, model),
    thresholds = if (has_thresholds(fit)) rbind(0, root[-own, , drop = FALSE])
  )
}

kept_directions <- function(problem, bread, contrasts) {
  if (!isTRUE(bread$has_directions) || !is.null(problem$family$information)) return(NULL)
  model <- problem$model
  unscale_inputs(from_basis(solve_bread(bread, contrasts), model), plain_model(model))
}

# A covariance that runs out of time, or that the family refuses, is left until it is asked for.
add_covariance <- function(fit, problem, solution) {
  model <- problem$model
  if (!is.null(inference_obstacle(fit)) || !keeps_whole_hessian(model)) return(fit)
  stats <- problem$stats
  own <- !is.null(problem$family$information)
  at_hand <- !own && (!is.null(solution[["values"]]) || solution$exact && problem$family$canonical)
  if (!at_hand && !own && !keeps_information(problem)) return(fit)
  values <- if (at_hand) solution[["values"]] %||% (solution$curvature * stats$weight)
  fit$passes <- fit$passes + !at_hand
  fit$covariance <- by_deadline(problem$control, grace = 0.5, tryCatch(
    new_covariance(fit, problem, sandwich_parts(problem, solution$par, values = values)),
    sirtr_error_inference = function(e) NULL
  ))
  fit
}
