#' Use a fit with other packages
#'
#' These packages take a fit as they take the usual fit of the same model: that of [glm()],
#' `MASS::glm.nb()`, `MASS::polr()` or `nnet::multinom()`. What a fit cannot give is an error.
#'
#' | Package | What works |
#' |---|---|
#' | modelsummary, parameters, insight | tables, with `vcov` as a type, formula or matrix |
#' | performance | `model_performance()`, `r2()` and its kin, and the checks of a glm |
#' | ggeffects | `predict_response()`, `ggpredict()`, `ggemmeans()` and `ggaverage()` |
#' | marginaleffects | any fit. One without standard errors needs `vcov = FALSE` |
#' | emmeans | means and trends, with the modes of `polr()` and `multinom()` |
#' | multcomp | `glht()`. For the multinomial it takes a matrix or names, and not `mcp()` |
#' | car | `Anova()`, `linearHypothesis()`, `deltaMethod()`, `Confint()`, `vif()` and `Boot()` |
#' | lmtest | `coeftest()` and `coefci()`, with z tests by default; `waldtest()` and `lrtest()` |
#' | DHARMa | `simulateResiduals()`, which warns that it does not know the class |
#' | broom, broom.helpers | see [sirtr-tidiers]; gtsummary's tables are built on these |
#' | sandwich, clubSandwich | see [sirtr-sandwich] |
#' | parsnip | see [sirtr_engine()] |
#' | butcher | `butcher()`, which drops the call, the data and the rows; see [without_data()] |
#' | MASS | `stepAIC()`; see [drop1.sirtr()] |
#' | ggplot2 | `geom_smooth(method = sirtr)` |
#'
#' For any other, use [as_glm()]. That serves too for the functions that take only a fixed list of
#' classes, such as `performance::compare_performance()` and `ggeffects::test_predictions()`.
#' performance's checks, profile intervals and clubSandwich call it by themselves, if the model
#' matrix has at most 20,000,000 cells.
#'
#' @section Differences:
#' * Intervals are Wald's by default. parameters gives profile intervals for
#'   `ci_method = "profile"`.
#' * `marginaleffects::predictions()` makes its intervals on the scale of the response. For those
#'   that it gives a glm, use `type = "invlink(link)"`. Loading both packages adds `"sirtr"` to
#'   `options(marginaleffects_model_classes)`.
#' * ggeffects and insight give each class's probability an interval by the delta method, on the
#'   scale of its logit.
#' * `ggaverage()` averages on the scale of the response, and for a glm on that of the link.
#' * A multinomial fit always has z tests. `model_performance()` gives it no sigma, and an ordinal
#'   fit no sigma or RMSE.
#' * `performance::r2()` of a response such as `log(y)` is on the scale that was fitted.
#'
#' @section Large factors:
#' Past 3,000 coefficients, [vcov()][vcov.sirtr] leaves out the levels of large factors, and tables
#' show no errors for them. emmeans and multcomp get the part that they need, for up to 10,000
#' coefficients. marginaleffects gives errors for slopes and differences of a linear predictor, in
#' which those levels cancel, and refuses the rest. [predict()][predict.sirtr] has standard errors
#' at any size.
#'
#' @section Absorbed effects:
#' Tables of a fit [with a bar][sirtr-absorbed] have fixest's errors and measures of fit, but
#' the log-likelihood, AIC and BIC of least squares are those of [glm()], which counts the variance
#' and treats weights differently. emmeans gives contrasts and trends, and no means. marginaleffects
#' is as beside a large factor. The intervals of ggeffects allow for the effects' errors.
#'
#' @examplesIf requireNamespace("parameters", quietly = TRUE)
#' fit <- sirtr(breaks ~ wool + tension, warpbreaks, family = poisson)
#' parameters::model_parameters(fit, vcov = "HC1", exponentiate = TRUE)
#' @examplesIf requireNamespace("lmtest", quietly = TRUE)
#' lmtest::coeftest(sirtr(breaks ~ wool + tension, warpbreaks, family = poisson))
#' @name sirtr-packages
NULL

# The method that another package has for one of its own classes. A fit answers to the fields and
# generics of a glm, so many such methods serve it as they are.
borrowed <- function(package, generic, class) {
  utils::getS3method(generic, class, envir = asNamespace(package))
}

# Some generics do not pass on all that a right answer needs. This reads it from the `frame` of the
# function that called the generic. A method must be safe with `otherwise`, in case that changes.
callers_value <- function(name, frame, otherwise = NULL) {
  tryCatch(get(name, frame, inherits = FALSE), error = function(e) otherwise)
}

# The class of the usual fit of the same model, whose conventions other packages follow. A loss that
# is no likelihood has "default".
usual_class <- function(fit) {
  family <- check_fit(fit)$family
  if (has_thresholds(fit)) return("polr")
  if (family$per_class) return("multinom")
  if (is.null(family$glm)) "default" else "glm"
}

has_classes <- function(fit) check_fit(fit)$family$response == "classes"

has_errors <- function(fit) is.null(inference_obstacle(check_fit(fit))) && any(in_covariance(fit))

# Whether the coefficients can be counted as degrees of freedom.
has_freedom <- function(fit) !is_network(fit) && fit$penalty == 0

# The estimates that are not aliased, in the order of vcov().
estimable_coefficients <- function(fit) {
  estimates <- flat_coefficients(check_fit(fit))
  estimates[!is.na(estimates)]
}

# The fit with other values for flat_coefficients().
with_coefficients <- function(fit, estimates) {
  slopes <- seq_along(estimates) <= length(fit$coefficients)
  if (has_thresholds(fit)) fit$family <- with_estimates(fit$family, list(zeta = estimates[!slopes]))
  shape <- dim(fit$coefficients)
  fit$coefficients[] <- if (is.null(shape)) estimates[slopes] else t(matrix(estimates, shape[[2L]]))
  fit
}

# The `Parameter` of each of flat_coefficients(), and for the multinomial its `Response`.
coefficient_labels <- function(fit) {
  values <- fit$coefficients
  if (!is.matrix(values)) return(list(Parameter = names(flat_coefficients(fit)) %||% character()))
  list(Parameter = colnames(values)[t(col(values))], Response = rownames(values)[t(row(values))])
}

# The model matrix of a grid of predictors, which need not have the response.
grid_matrix <- function(fit, grid) {
  terms <- stats::delete.response(terms(fit))
  model.matrix(fit, stats::model.frame(terms, grid, na.action = stats::na.pass, xlev = fit$xlevels))
}
