# Methods for the marginaleffects package; see ?`sirtr-packages`.
#
# Its delta method moves each coefficient in turn, and takes any that it is not given as known.

# marginaleffects takes only the classes that it knows, and those in this option.
declare_to_marginaleffects <- function(...) {
  known <- getOption("marginaleffects_model_classes")
  options(marginaleffects_model_classes = union(known, "sirtr"))
}

is_movable <- function(fit) !is.na(flat_coefficients(fit)) & (in_covariance(fit) | !has_errors(fit))

# Whether the effects that vcov() leaves out cancel in a request of marginaleffects. They do in a
# difference of linear predictors, by variables that have no part in those effects.
hidden_effects_cancel <- function(fit, request) {
  if (!isS4(request)) return(FALSE)
  if (request@calling_function == "hypotheses") return(TRUE)
  if (request@calling_function == "predictions" || length(request@variables) == 0L) return(FALSE)
  linear <- request@type == "link" || (request@type == "response" && fit$family$link == "identity")
  comparisons <- lapply(request@variables, `[[`, "comparison")
  differences <- vapply(comparisons, function(x) {
    is.character(x) && grepl("^(difference|dydx|dyex)(avg)?(wts)?$", x)
  }, NA)
  linear && all(differences) && !any(names(request@variables) %in% hidden_variables(fit))
}

# nolint start: object_name_linter. The generics are marginaleffects'.

#' @exportS3Method marginaleffects::get_coef
get_coef.sirtr <- function(model, ...) {
  estimates <- flat_coefficients(model)[is_movable(model)]
  stats::setNames(estimates, without_backticks(names(estimates)))
}

#' @exportS3Method marginaleffects::set_coef
set_coef.sirtr <- function(model, coefs, ...) {
  with_coefficients(model, replace(flat_coefficients(model), is_movable(model), coefs))
}

# marginaleffects would fall back on the model's covariance, where the one asked for fails.
#' @exportS3Method marginaleffects::get_vcov
get_vcov.sirtr <- function(model, vcov = NULL, ...) {
  if (isFALSE(vcov)) return(NULL)
  if (isTRUE(vcov)) vcov <- NULL
  if (is.null(vcov) && !has_errors(model)) {
    warn_sirtr("The fit has no standard errors; see its `summary()`. Use `vcov = FALSE`.")
    return(NULL)
  }
  # The generic is not told what the covariance is for. Its caller holds that, as `mfx`.
  request <- callers_value("mfx", parent.frame())
  if (has_hidden_effects(model) && !hidden_effects_cancel(model, request)) {
    stop_hidden_effects("Use `vcov = FALSE`, or `predict(se.fit = TRUE)`, which allows for them.")
  }
  if (is.character(vcov)) {
    vcov <- switch(tolower(vcov), stata = "HC2", robust = "HC3", sub("^hc", "HC", vcov))
  }
  names <- names(get_coef.sirtr(model))
  require_covered(get_varcov.sirtr(model, vcov), names)[names, names, drop = FALSE]
}

#' @exportS3Method marginaleffects::get_predict
get_predict.sirtr <- function(model, newdata = fitted_data(model), type = "response", ...) {
  type <- switch(type %||% "response", probs = "prob", type %||% "response")
  values <- predict(model, as.data.frame(newdata), type)
  table <- data.frame(estimate = as.vector(values))
  if (is.matrix(values)) {
    table <- cbind(group = factor(colnames(values), colnames(values))[col(values)], table)
  }
  cbind(rowid = rep_len(newdata[["rowid"]] %||% seq_len(NROW(values)), nrow(table)), table)
}

# nolint end
