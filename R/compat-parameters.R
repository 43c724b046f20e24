# Methods for parameters and modelsummary. See ?`sirtr-packages`.

# nolint start: object_name_linter, object_length_linter. The generics are other packages'.

#' @exportS3Method parameters::model_parameters
model_parameters.sirtr <- function(model, ...) {
  class <- if (check_fit(model)$family$per_class) "multinom" else "default"
  table <- borrowed("parameters", "model_parameters", class)(model, ...)
  if (has_thresholds(model)) table <- with_threshold_component(table, model)
  structure(table, object_name = insight::safe_deparse_symbol(substitute(model)))
}

# As for polr(), the thresholds lose their prefix and become a component of their own.
with_threshold_component <- function(table, fit) {
  names <- without_backticks(names(fit$family$thresholds))
  at <- match(table$Parameter, paste0("Intercept: ", names))
  table$Parameter[!is.na(at)] <- names[stats::na.omit(at)]
  table$Component <- ifelse(is.na(at), "beta", "alpha")
  table
}

#' @exportS3Method parameters::standard_error
standard_error.sirtr <- function(model, vcov = NULL, vcov_args = NULL, ...) {
  estimable_table(model, list(SE = requested_errors(model, vcov, vcov_args)))
}

#' @exportS3Method parameters::p_value
p_value.sirtr <- function(model, dof = NULL, method = NULL, vcov = NULL, vcov_args = NULL, ...) {
  statistic <- flat_coefficients(model) / requested_errors(model, vcov, vcov_args)
  freedom <- dof %||% get_df.sirtr(model, method %||% "wald")
  estimable_table(model, list(p = 2 * stats::pt(-abs(statistic), freedom)))
}

#' @exportS3Method parameters::ci
ci.sirtr <- function(x, ci = 0.95, dof = NULL, method = NULL, vcov = NULL, vcov_args = NULL, ...) {
  methods <- c("wald", "normal", "residual", "profile")
  method <- check_choice(tolower(method %||% "wald"), "ci_method", methods)
  if (method == "profile") {
    if (!is.null(vcov)) stop_sirtr("A profile interval takes no `vcov`. Use \"wald\".")
    return(parameters::ci(small_glm(x), ci = ci, method = method))
  }
  estimates <- flat_coefficients(x)
  errors <- requested_errors(x, vcov, vcov_args)
  bind_rows(lapply(ci, function(level) {
    half_width <- errors * stats::qt((1 + level) / 2, dof %||% get_df.sirtr(x, method))
    estimable_table(x, list(
      CI = rep(level, length(errors)), CI_low = estimates - half_width,
      CI_high = estimates + half_width
    ))
  }))
}

# For `standardize = "refit"`. Without a method, the fit would be returned as it is.
#' @exportS3Method datawizard::standardize
standardize.sirtr <- function(x, ...) {
  borrowed("datawizard", "standardize", "default")(as_listed(x), ...)
}

# modelsummary adds the log-likelihood to the table of a glm, and Wald's F test of the slopes.
#' @exportS3Method modelsummary::glance_custom
glance_custom.sirtr <- function(x, ...) {
  if (absorbs(x)) return(absorbed_rows(x))
  if (usual_class(x) != "glm" || !has_errors(x)) return(NULL)
  # The generic is not told of the table's covariance. Its caller holds the label, as `vcov_type`.
  label <- callers_value("vcov_type", parent.frame(), NA) %||% ""
  plain <- label %in% c("", "IID", "Classical", "Constant", "Default")
  test <- if (plain || grepl("^HC", label)) slopes_test(x, if (!plain) label)
  data.frame(F = test %||% NA, logLik = as.double(logLik(x)))
}

# nolint end

# As for fixest, a row marks each absorbed term.
absorbed_rows <- function(fit) {
  labels <- names(absorbed_widths(fit$encoding))
  as_data_frame(stats::setNames(as.list(rep("X", length(labels))), paste("FE:", labels)))
}

slopes_test <- function(fit, vcov) {
  slopes <- estimable_coefficients(fit)[-1L]
  if (!fit$intercept || length(slopes) == 0L || has_hidden_effects(fit)) return(NULL)
  covariance <- requested_covariance(fit, vcov)[-1L, -1L, drop = FALSE]
  z <- slopes / sqrt(diag(covariance))
  tryCatch(sum(z * solve(stats::cov2cor(covariance), z)) / length(z), error = function(e) NULL)
}
