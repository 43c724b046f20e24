# Where a solver starts if the user does not say.

# The intercepts of the model with no predictors, on the model's own scale. Whatever the offset,
# every row stays inside the link's domain if any intercept can keep it there.
null_eta <- function(family, model, stats) {
  offset <- stats$offset
  eta <- null_level(family, stats) - (offset$centre %||% 0)
  if (!is.null(family$domain) && !is.null(offset)) {
    ends <- family$domain - c(offset$low, offset$high)
    margin <- min(domain_width(family, stats), diff(ends) / 2)
    eta <- min(max(eta, ends[[1L]] + margin), ends[[2L]] - margin)
  }
  (eta - model$y_centre) / model$y_scale
}

# Hidden weights keep each unit's input near unit variance, as in LeCun's and He's rules.
random_weights <- function(model) {
  gain <- c(tanh = 1, relu = sqrt(2), sigmoid = 2, linear = 1)[[model$activation]]
  gains <- c(rep(gain, length(model$inputs) - 1L), 0.1)
  unlist(Map(function(inputs, outputs, gain) {
    stats::rnorm(inputs * outputs, sd = gain / sqrt(max(inputs, 1L)))
  }, model$inputs, model$outputs, gains))
}

# The paper starts a linear model at zero, and a network uniformly in [-1/2, 1/2].
default_start <- function(problem) {
  model <- problem$model
  as_paper <- problem$spec$method != "second_order" && problem$family$zero_is_valid
  par <- if (is_linear(model)) numeric(count_parameters(model)) else random_start(problem, as_paper)
  if (as_paper) return(par)
  layers <- split_layers(par, model)
  last <- length(layers)
  if (!problem$family$zero_is_valid) layers[[last]][] <- 0
  if (model$intercept) layers[[last]][1L, ] <- null_eta(problem$family, model, problem$stats)
  unlist(layers)
}

random_start <- function(problem, as_paper) {
  model <- problem$model
  live <- per_parameter(model, model$multiplier != 0, TRUE, TRUE)
  if (as_paper) return(stats::runif(length(live), -0.5, 0.5) * live)
  if (model$form == "kronecker") live <- live / excess_scale(model, problem$stats)
  random_weights(model) * live
}

# Without an intercept, zero may lie outside the link's domain. This gives the parameters whose
# linear predictor is nearest to the null model's, by least squares.
projected_start <- function(problem) {
  zero <- numeric(count_parameters(problem$model))
  gaps <- row_function(weighted_gaps, null_level(problem$spec$family, problem$stats))
  start <- gram(problem, zero, row_function(prior_weights))$solve(cross(problem, zero, gaps))
  replace(drop(start), is.na(start), 0)
}

weighted_gaps <- function(rows, level) rows$weights * (level - rows$eta)

stop_bad_start <- function(result, family, stats, given) {
  offset <- stats$offset
  cause <- if (given) {
    "Try another `start`."
  } else if (!is.null(family$domain)) {
    "No coefficients were found that keep every mean in the family's range. Give some as `start`."
  }
  hint <- if (!is.null(offset)) {
    c(
      "The `offset` runs from ", format(offset$low), " to ", format(offset$high), ". It is added ",
      "to the linear predictor, so with a log link an exposure needs `log()`."
    )
  }
  text <- c(cause, if (length(cause) && length(hint)) " ", hint) %||% "Try a `start`."
  stop_sirtr("Cannot fit: ", result$status, ". ", text)
}
