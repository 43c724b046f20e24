# Methods for lmtest; see ?`sirtr-packages`.

# A fit whose coefficients are one vector, in the order of its covariance matrix.
with_flat_coefficients <- function(fit) {
  fit$coefficients <- flat_coefficients(fit)
  fit
}

covariance_from <- function(given, fit, ...) {
  if (is.function(given)) given(fit, ...) else given %||% vcov(fit)
}

# nolint start: object_name_linter. The generics and their arguments are other packages'.

#' @exportS3Method lmtest::coeftest
coeftest.sirtr <- function(x, vcov. = NULL, df = Inf, ..., save = FALSE) {
  covariance <- covariance_from(vcov., x, ...)
  table <- lmtest::coeftest.default(with_flat_coefficients(x), covariance, df)
  structure(table, object = if (save) x)
}

#' @exportS3Method lmtest::coefci
coefci.sirtr <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = Inf, ...) {
  covariance <- covariance_from(vcov., x, ...)
  utils::getS3method("coefci", "default", envir = asNamespace("lmtest"))(
    with_flat_coefficients(x), parm, level, covariance, df
  )
}

#' @exportS3Method lmtest::waldtest
waldtest.sirtr <- function(object, ..., test = c("F", "Chisq")) {
  if (object$family$per_class) stop_sirtr("For many classes, use `anova()` or `lmtest::lrtest()`.")
  lmtest::waldtest.default(object, ..., test = check_choice(test, "test", c("F", "Chisq")))
}

# nolint end
