# A `spec` is what is known of a fit before its numbers. A fit stores these fields at its top level,
# so a function that takes a spec takes a fit too.
spec_fields <- c(
  "method", "hidden_units", "activation", "standardize", "intercept", "family", "response",
  "encoding", "recipe", "dropped_rows", "penalty", "penalty_chosen", "mixture", "penalty_factor",
  "aliased", "level_effects"
)

fit_spec <- function(fit) .subset(fit, intersect(spec_fields, names(fit)))

# `seen` is the result of describe_source(). The penalty is settled later, by choose_penalty().
new_spec <- function(seen, reader, options) {
  family <- options$family %||% default_family(seen$response)
  intercept <- options$intercept && !isFALSE(seen$recipe$intercept) || !is.null(family$thresholds)
  groups <- seen$recipe[["absorbed"]]$groups
  if (!is.null(groups)) {
    require_absorbable(seen$recipe, family, options)
    intercept <- intercept || any(vapply(groups, `[[`, NA, "intercept"))
  }
  encoding <- new_encoding(seen$recipe, seen$variables, intercept, reader$contrasts)
  encoding$absorbed <- encode_absorbed(groups, seen[["absorbed"]])
  if (length(encoding$columns) + intercept == 0L && length(options$hidden_units)) {
    stop_sirtr("The network has no predictors and no intercept.")
  }
  spec <- c(
    options[c("method", "hidden_units", "activation", "standardize")],
    list(
      family = family, intercept = intercept, response = new_response(seen$response, family),
      encoding = encoding, recipe = portable_recipe(seen$recipe, reader$formula),
      dropped_rows = seen$dropped, penalty = options[["penalty"]], mixture = options[["mixture"]]
    )
  )
  spec$penalty_factor <- column_factors(options[["penalty_factor"]], encoding$columns)
  spec
}

portable_recipe <- function(recipe, formula) {
  recipe$terms <- NULL
  if (is.null(formula)) return(recipe)
  is_code <- if (length(recipe$offsets)) vapply(recipe$offsets, is.language, NA) else logical()
  recipe$offset_by_value <- any(!is_code & lengths(recipe$offsets))
  recipe$offsets <- recipe$offsets[is_code]
  environment(formula) <- recipe$env
  recipe$formula <- formula
  if (!is.null(recipe$formula_terms)) environment(recipe$formula_terms) <- recipe$env
  recipe
}

with_first_estimates <- function(family, stats, method) {
  if (!has_estimates(family) || !is.null(family[["estimates"]])) return(family)
  if (method != "second_order" && !family$kinked) {
    stop_sirtr(
      "The ", family$family, " family has parameters to estimate, which only the second-order ",
      "method does."
    )
  }
  with_estimates(family, family$first_estimates(stats))
}

activations <- c("tanh", "relu", "sigmoid", "linear")
