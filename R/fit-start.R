# Where a solver starts if the user does not say.

# The null model's outputs, moved inside the link's domain if they lie on its boundary.
null_level <- function(family, stats) {
  level <- family$start(stats)
  level[!is.finite(level)] <- 0
  ends <- family$domain
  if (is.null(ends) || (level > ends[[1L]] && level < ends[[2L]])) return(level)
  if (all(is.finite(ends))) mean(ends) else sum(ifelse(is.finite(ends), ends, sign(ends)))
}

# How far the null model lies from the boundary of the link's domain.
domain_width <- function(family, stats) min(abs(null_level(family, stats) - family$domain))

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
default_start <- function(spec, model, stats) {
  n <- count_parameters(model)
  zero_is_valid <- spec$family$zero_is_valid
  live <- per_parameter(model, model$multiplier != 0, TRUE, TRUE)
  if (spec$method != "second_order" && zero_is_valid) {
    return(if (is_linear(model)) numeric(n) else stats::runif(n, -0.5, 0.5) * live)
  }
  if (model$form == "kronecker") live <- live / excess_scale(model, stats)
  layers <- split_layers(if (is_linear(model)) numeric(n) else random_weights(model) * live, model)
  last <- length(layers)
  if (!zero_is_valid) layers[[last]][] <- 0
  if (model$intercept) layers[[last]][1L, ] <- null_eta(spec$family, model, stats)
  unlist(layers)
}

part_normal_equations <- function(part, model, level) {
  table <- bind_table(gram_model(model), part$table)
  table[c("y", "offset")] <- list(rep(level, table$design$rows), part$table$offset)
  .Call(C_evaluate_model, table, numeric(model$inputs), list(gradient = TRUE, hessian = TRUE))
}

# Without an intercept, zero may lie outside the link's domain. This gives the coefficients whose
# linear predictor is nearest to the null model's.
projected_start <- function(source, family, model, stats) {
  sums <- add_evaluations(source$map(part_normal_equations, model, null_level(family, stats)))
  -drop(tcrossprod(inverse_root(matrix(sums$curvature, model$inputs))) %*% sums$gradient)
}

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
