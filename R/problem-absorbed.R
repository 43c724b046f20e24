# What absorbed effects (see input-absorbed.R) mean for a model's parameters. On the user's scale
# those are the intercept, the ordinary columns, and then the effects. A fit shows the ordinary ones
# as its `coefficients`, and keeps the others as `level_effects`.

require_absorbable <- function(recipe, family, options) {
  if (is.null(recipe[["absorbed"]])) return(invisible())
  model <- if (isTRUE(options$auto) || length(options$hidden_units)) {
    "A network"
  } else if (isTRUE(family$per_class)) {
    c("The ", family$family, " family, with a linear predictor for each class,")
  }
  if (is.null(model)) return(invisible())
  stop_sirtr(model, " cannot absorb effects. Put them before the bar as factors: `+ factor(id)`.")
}

# For each of a model's columns, whether it is not an absorbed effect.
is_named_column <- function(spec, model) {
  if (absorbs(spec)) model$position <= length(spec$encoding$columns) else TRUE
}

# Of some values for the columns in the user's order, those that are not for absorbed effects.
named_part <- function(values, spec) {
  if (absorbs(spec)) values[seq_along(spec$encoding$columns)] else values
}

# As fixest counts them: every column, less one for each set of levels after the first. Further
# dependence among the levels, as when they are nested or fall into separate sets, is not counted.
absorbed_rank <- function(spec) {
  groups <- spec$encoding[["absorbed"]]
  if (is.null(groups)) return(0L)
  constants <- sum(vapply(groups, `[[`, NA, "intercept")) + has_thresholds(spec)
  sum(absorbed_widths(spec$encoding)) - max(constants - 1L, 0L)
}

# The number of parameters that the rows must estimate, beside a family's own.
problem_rank <- function(problem) {
  spec <- problem$spec
  if (!absorbs(spec)) return(length(free_parameters(problem$model)))
  model <- plain_model(problem$model)
  named <- sum(model$multiplier != 0 & is_named_column(spec, model))
  named + shows_intercept(spec) + has_thresholds(spec) + absorbed_rank(spec)
}

absorbed_coefficients <- function(par, spec) {
  columns <- spec$encoding$columns
  values <- replace(par[spec$intercept + seq_along(columns)], spec$aliased, NA)
  shown <- shows_intercept(spec)
  stats::setNames(c(if (shown) par[[1L]], values), c(if (shown) "(Intercept)", columns))
}

# The intercept is added to the first levels that have effects of their own.
absorbed_effects <- function(par, spec) {
  if (!absorbs(spec)) return(NULL)
  effects <- par[(spec$intercept + length(spec$encoding$columns) + 1L):length(par)]
  if (!absorbs_intercept(spec)) return(effects)
  own <- effect_places(spec$encoding)
  first <- Find(length, lapply(own, `[[`, "intercept"))
  replace(effects, first, effects[first] + par[[1L]])
}

# For each group, the places among the effects of its `intercept`, if it has one, and its `slopes`.
effect_places <- function(encoding) {
  before <- 0L
  lapply(encoding$absorbed, function(group) {
    width <- level_count(group$levels)
    take <- function(...) (before <<- before + width) - width + seq_len(width)
    list(intercept = if (group$intercept) take(), slopes = lapply(group$slopes, take))
  })
}

# The inverse of the two above. Effects that neither the values carry nor the spec has are zero.
absorbed_parameters <- function(values, effects, spec) {
  hidden <- spec$intercept && !shows_intercept(spec)
  if (length(values) + hidden != spec$intercept + length(spec$encoding$columns)) return(NULL)
  width <- sum(absorbed_widths(spec$encoding))
  effects <- effects %||% spec[["level_effects"]] %||% numeric(width)
  if (length(effects) == width) c(if (hidden) 0, values, effects)
}

# Coefficients that carry their effects to from_coefficients().
with_effects <- function(coefficients, effects) structure(coefficients, effects = effects)

# A name for each input, in the user's order. An effect has that of its term.
input_labels <- function(spec) {
  widths <- absorbed_widths(spec$encoding)
  c(if (spec$intercept) "(Intercept)", spec$encoding$columns, rep(names(widths), widths %||% 0L))
}

# fixest multiplies the covariance of a GLM by (n - 1) / (n - k). That of least squares has its
# correction in the dispersion.
small_sample_factor <- function(problem) {
  family <- problem$family
  if (!absorbs(problem$spec) || family$least_squares || !is.null(family$information)) return(1)
  rows <- problem$stats$nobs
  left <- rows - problem_rank(problem)
  if (left > 0) (rows - 1) / left else NaN
}
