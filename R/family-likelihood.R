# The log-likelihoods of glm()'s families.

deviance_loglik <- function(constant, deviance, ...) constant - deviance / 2

# A log-likelihood is value(constant, deviance, rows, weight), where constant(y, trials, mu,
# weights) is a sum over the rows, so that shards can add it. As in glm(), a dispersion is the mean
# deviance, and counts among the `parameters`. A `working` likelihood is one that the data are not
# taken to follow, so its ratios are no tests.
glm_likelihood <- function(object) {
  weighted_log <- function(y, trials, mu, weights) sum(weights * log(y))
  own <- is_one_of(object$family, names(family_variances)) &&
    same_code(object, getExportedValue("stats", object$family)(), "aic")
  switch(if (own) object$family else "other",
    gaussian = list(
      constant = function(y, trials, mu, weights) sum(log(weights)), parameters = 1L,
      value = function(constant, deviance, rows, weight) {
        (constant - rows * (log(2 * pi * deviance / rows) + 1)) / 2
      }
    ),
    Gamma = list(
      constant = weighted_log, parameters = 1L,
      value = function(constant, deviance, rows, weight) {
        shape <- weight / deviance
        weight * (shape * log(shape) - lgamma(shape) - shape - 1 / 2) - constant
      }
    ),
    inverse.gaussian = list(
      constant = weighted_log, parameters = 1L,
      value = function(constant, deviance, rows, weight) {
        -(weight * (log(2 * pi * deviance / weight) + 1) + 3 * constant) / 2
      }
    ),
    list(constant = saturated_loglik(object), value = deviance_loglik, parameters = 0L)
  )
}

saturated_loglik <- function(object) {
  function(y, trials, mu, weights) {
    if (!is.function(object$aic)) return(NA_real_)
    deviance <- sum(object$dev.resids(y, mu, weights))
    trials <- trials %||% rep(1, length(y))
    (deviance - suppressWarnings(object$aic(y, trials, mu, weights, deviance))) / 2
  }
}
