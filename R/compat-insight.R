# Methods for insight, through which parameters, performance, ggeffects, modelsummary and
# marginaleffects read a model. See ?`sirtr-packages`.

# A data frame with a row for each coefficient, in insight's order and with its names. That puts the
# thresholds first. `columns` has vectors in the order of flat_coefficients().
parameter_table <- function(fit, columns = NULL) {
  labels <- coefficient_labels(check_fit(fit))
  threshold <- seq_along(labels$Parameter) > length(fit$coefficients)
  names <- paste0(ifelse(threshold, "Intercept: ", ""), without_backticks(labels$Parameter))
  columns <- c(list(Parameter = names), columns, labels[names(labels) == "Response"])
  as_data_frame(lapply(columns, function(x) unname(x)[order(!threshold)]))
}

# polr() tests its coefficients by the t distribution.
has_t_tests <- function(fit) {
  is.finite(test_freedom(fit)) || (has_thresholds(fit) && fit$df.residual > 0)
}

# Some functions of insight serve only a fixed list of classes, though all that they ask of the
# model goes through generics.
as_listed <- function(fit) structure(fit, class = c(class(fit), "lm"))

# These packages drop from their lists of arguments any unknown object that has a NULL among its
# fields, which they look for in its text.
#' @export
as.character.sirtr <- function(x, ...) deparse1(x$call)

# nolint start: object_name_linter, object_length_linter. The generics are insight's.

#' @exportS3Method insight::model_info
model_info.sirtr <- function(x, ...) {
  info <- borrowed("insight", "model_info", "default")(x, ...)
  family <- x$family
  own <- if (has_classes(x)) {
    list(family = "binomial", is_binomial = TRUE, is_logit = family$link != "probit")
  } else if (!is.null(x[["theta"]])) {
    list(family = usual_family(x)$family, is_binomial = FALSE, is_count = TRUE, is_negbin = TRUE)
  } else if (family$response == "two_classes") {
    list(is_bernoulli = !has_counts(x) && is_binary(x), is_linear = FALSE)
  } else if (is.null(family$glm)) {
    list(is_linear = TRUE, is_hurdle = FALSE, is_zero_inflated = FALSE, is_zeroinf = FALSE)
  }
  if (family$per_class) own$link_function <- "logit"
  known <- intersect(names(own), names(info))
  replace(info, known, own[known])
}

has_counts <- function(fit) any(startsWith(fit$recipe$classes[1L] %||% "", "nmatrix.2"))

# The variance of values from 0 to 1 reaches mean * (1 - mean) only if each is 0 or 1.
is_binary <- function(fit) {
  y <- fit$training$y
  y$sd^2 >= y$mean * (1 - y$mean) * (1 - 1e-9)
}

#' @exportS3Method insight::link_function
link_function.sirtr <- function(x, ...) usual_link(x)$linkfun

#' @exportS3Method insight::link_inverse
link_inverse.sirtr <- function(x, ...) usual_link(x)$linkinv

usual_link <- function(fit) {
  if (!has_classes(fit)) return(family(fit))
  stats::make.link(if (has_thresholds(fit)) fit$family$link else "logit")
}

#' @exportS3Method insight::find_formula
find_formula.sirtr <- function(x, ...) {
  if (!absorbs(check_fit(x))) return(NextMethod())
  formula <- formula(x)
  effects <- stats::reformulate(backquote(all.vars(formula[[3L]][[3L]])))
  formula[[3L]] <- formula[[3L]][[2L]]
  structure(list(conditional = formula, cluster = effects), class = c("insight_formula", "list"))
}

#' @exportS3Method insight::has_intercept
has_intercept.sirtr <- function(x, ...) check_fit(x)$intercept && !absorbs_intercept(x)

#' @exportS3Method insight::find_parameters
find_parameters.sirtr <- function(x, flatten = FALSE, ...) {
  names <- unique(parameter_table(x)$Parameter)
  if (flatten) names else list(conditional = names)
}

#' @exportS3Method insight::get_parameters
get_parameters.sirtr <- function(x, ...) parameter_table(x, list(Estimate = flat_coefficients(x)))

#' @exportS3Method insight::n_parameters
n_parameters.sirtr <- function(x, remove_nonestimable = FALSE, ...) {
  length(if (remove_nonestimable) estimable_coefficients(x) else flat_coefficients(x))
}

#' @exportS3Method insight::find_statistic
find_statistic.sirtr <- function(x, ...) if (has_t_tests(x)) "t-statistic" else "z-statistic"

#' @exportS3Method insight::get_statistic
get_statistic.sirtr <- function(x, ...) {
  table <- estimable_table(x, list(Statistic = flat_coefficients(x) / requested_errors(x)))
  structure(table, statistic = find_statistic.sirtr(x))
}

estimable_table <- function(fit, columns) {
  table <- parameter_table(fit, c(columns, list(kept = !is.na(flat_coefficients(fit)))))
  `rownames<-`(table[table$kept, names(table) != "kept", drop = FALSE], NULL)
}

#' @exportS3Method insight::get_varcov
get_varcov.sirtr <- function(x, vcov = NULL, vcov_args = NULL, ...) {
  covariance <- requested_covariance(x, vcov, vcov_args)
  `dimnames<-`(covariance, lapply(dimnames(covariance), without_backticks))
}

#' @exportS3Method insight::n_obs
n_obs.sirtr <- function(x, disaggregate = FALSE, ...) {
  binomial <- disaggregate && x$family$response == "two_classes"
  has_trials <- binomial && (has_counts(x) || !is_binary(x))
  if (has_trials) round(x$training$weight) else nobs(x)
}

#' @exportS3Method insight::get_df
get_df.sirtr <- function(x, type = "residual", ...) {
  wald <- c("wald", "any")
  normal <- c("normal", "profile", "uniroot", "likelihood", "boot")
  type <- check_choice(tolower(type), "type", c("residual", "analytical", "model", wald, normal))
  if (type %in% normal || (type %in% wald && !has_t_tests(x))) return(Inf)
  if (!has_freedom(x)) return(NA_real_)
  if (type != "model") return(x$df.residual)
  if (is.null(x$family$likelihood)) x$rank + 1L else attr(logLik(x), "df")
}

#' @exportS3Method insight::get_data
get_data.sirtr <- function(x, source = "environment", additional_variables = NULL, ...) {
  if (source %in% c("frame", "mf")) NextMethod() else fitted_data(x, additional_variables)
}

#' @exportS3Method insight::null_model
null_model.sirtr <- function(model, ...) {
  offsets <- formula_recipe(model)$offset_terms
  refit_formula(model, stats::reformulate(c("1", vapply(offsets, deparse1, "")), quote(.)))
}

#' @exportS3Method insight::find_transformation
find_transformation.sirtr <- function(x, ...) {
  if (is.null(x$recipe$formula)) return(NULL)
  borrowed("insight", "find_transformation", "default")(as_listed(x), ...)
}

#' @exportS3Method insight::get_datagrid
get_datagrid.sirtr <- function(x, ...) {
  structure(borrowed("insight", "get_datagrid", "default")(as_listed(x), ...), model = x)
}

# nolint end
