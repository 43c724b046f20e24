# Methods for broom.helpers, on which gtsummary's regression tables are built. They name the
# coefficients, as odds ratios for one, and count the events. See ?`sirtr-packages`.

# nolint start: object_name_linter, object_length_linter. The generics are broom.helpers'.

#' @exportS3Method broom.helpers::model_get_coefficients_type
model_get_coefficients_type.sirtr <- function(model) {
  if (is_network(model)) return("generic")
  if (has_classes(model)) return(if (model$family$link == "probit") "generic" else "logistic")
  if (!is.null(model[["theta"]])) return("poisson")
  borrowed("broom.helpers", "model_get_coefficients_type", "glm")(list(family = family(model)))
}

#' @exportS3Method broom.helpers::model_get_response
model_get_response.sirtr <- function(model) {
  if (has_classes(model)) NextMethod() else model$y
}

#' @exportS3Method broom.helpers::model_get_weights
model_get_weights.sirtr <- function(model) model$prior.weights

#' @exportS3Method broom.helpers::model_get_n
model_get_n.sirtr <- function(model) {
  if (has_thresholds(model)) return(NextMethod())
  borrowed("broom.helpers", "model_get_n", usual_class(model))(model)
}

# nolint end
