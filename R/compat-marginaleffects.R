# Methods for the marginaleffects package, and for insight, through which it reads a model's data.
# See ?`sirtr-packages`.

# marginaleffects takes only the classes that it knows, and those in this option.
declare_to_marginaleffects <- function(...) {
  known <- getOption("marginaleffects_model_classes")
  options(marginaleffects_model_classes = union(known, "sirtr"))
}

# nolint start: object_name_linter. The generics are other packages'.

#' @exportS3Method marginaleffects::get_coef
get_coef.sirtr <- function(model, ...) {
  estimates <- flat_coefficients(model)
  estimates[!is.na(estimates)]
}

#' @exportS3Method marginaleffects::set_coef
set_coef.sirtr <- function(model, coefs, ...) {
  estimates <- flat_coefficients(model)
  estimates[!is.na(estimates)] <- coefs
  if (has_thresholds(model)) {
    slopes <- seq_along(estimates) <= length(model$coefficients)
    model$family <- with_estimates(model$family, list(zeta = estimates[!slopes]))
    estimates <- estimates[slopes]
  }
  shape <- dim(model$coefficients)
  model$coefficients[] <- if (is.null(shape)) estimates else t(matrix(estimates, shape[[2L]]))
  model
}

#' @exportS3Method marginaleffects::get_predict
get_predict.sirtr <- function(model, newdata = training_data(model), type = "response", ...) {
  values <- predict(model, as.data.frame(newdata), type %||% "response")
  table <- data.frame(estimate = as.vector(values))
  if (is.matrix(values)) {
    table <- cbind(group = factor(colnames(values), colnames(values))[col(values)], table)
  }
  cbind(rowid = rep_len(newdata[["rowid"]] %||% seq_len(NROW(values)), nrow(table)), table)
}

#' @exportS3Method insight::get_varcov
get_varcov.sirtr <- function(x, vcov = NULL, vcov_args = NULL, ...) {
  if (is.null(vcov)) stats::vcov(x, complete = FALSE) else NextMethod()
}

#' @exportS3Method insight::get_data
get_data.sirtr <- function(x, ...) {
  data <- training_data(x)
  if (!is.data.frame(data)) data <- stats::get_all_vars(formula(x), data)
  data[match(row.names(model.frame(x)), row.names(data), 0L), , drop = FALSE]
}

# nolint end
