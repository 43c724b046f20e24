# The families of glm().

glm_functions <- c("linkfun", "linkinv", "mu.eta", "variance", "dev.resids")

native_losses <- c(
  "gaussian identity" = "gaussian",
  "binomial logit" = "logit", "binomial probit" = "probit", "binomial cloglog" = "cloglog",
  "quasibinomial logit" = "logit", "quasibinomial probit" = "probit",
  "quasibinomial cloglog" = "cloglog",
  "poisson log" = "poisson", "quasipoisson log" = "poisson",
  "Gamma log" = "gamma_log", "Gamma inverse" = "gamma_inverse"
)

from_glm_family <- function(object) {
  native <- paste(object$family, object$link) %in% names(native_losses)
  new_family(object$family, object$link, if (!native) portable_value(object))
}

stats_record <- function(name, link) {
  glm_record(getExportedValue("stats", name)(link = link), native = TRUE)
}

glm_record <- function(object, native) {
  name <- object$family
  loss <- if (native) native_losses[[paste(name, object$link)]] else callback_loss(object)
  binomial <- name %in% c("binomial", "quasibinomial")
  record <- new_record(
    loss = loss, title = paste(name, "with", object$link, "link"), linkinv = object$linkinv,
    start = function(facts) suppressWarnings(object$linkfun(facts$y$mean)), glm = object,
    response = if (binomial) "two_classes" else "numbers", proportions = binomial,
    counts = binomial, probabilities = binomial, outside = glm_range(object, native),
    dispersion = if (name %in% c("binomial", "poisson")) 1 else NA_real_,
    likelihood = glm_likelihood(object), zero_is_valid = native && loss != "gamma_inverse",
    separates = binomial || (object$link == "log" && !name %in% c("Gamma", "gaussian")),
    least_squares = identical(loss, "gaussian"), true_hessian = native,
    canonical = !native || !loss %in% c("probit", "cloglog", "gamma_log")
  )
  c(record, unclass(object)[setdiff(names(object), names(record))])
}

glm_range <- function(object, native) {
  name <- object$family
  if (name %in% c("binomial", "quasibinomial")) return(outside_proportions)
  if (grepl("poisson$|^Negative Binomial", name)) {
    return(outside_interval(0, Inf, "values of at least 0"))
  }
  if (name %in% c("Gamma", "inverse.gaussian")) {
    return(outside_interval(0, Inf, "positive values", open = TRUE))
  }
  function(y) {
    if (native || max(y) <= 0) return(NULL)
    ones <- rep(1, length(y))
    deviance <- suppressWarnings(object$dev.resids(y, max(y) * ones, ones))
    if (anyNA(deviance)) list(rows = is.na(deviance), wanted = "values that have a deviance")
  }
}

deviance_loglik <- function(constant, deviance, ...) constant - deviance / 2

# A log-likelihood is value(constant, deviance, rows, weight), where constant(y, trials, mu,
# weights) is a sum over the rows, so that shards can add it. As in glm(), a dispersion is the mean
# deviance, and counts among the `parameters`.
glm_likelihood <- function(object) {
  weighted_log <- function(y, trials, mu, weights) sum(weights * log(y))
  switch(object$family,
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

# The loss of a family that has none in C, which calls this on each tile of rows.
callback_loss <- function(object) {
  force(object)
  holds <- function(test, x) is.null(test) || isTRUE(test(x))
  function(eta, y, weights) {
    used <- weights > 0
    slope <- curvature <- numeric(length(eta))
    eta <- eta[used]
    mu <- if (any(used) && all(is.finite(eta)) && holds(object$valideta, eta)) object$linkinv(eta)
    if (is.null(mu) || !holds(object$validmu, mu)) {
      return(list(value = if (any(used)) Inf else 0, slope = slope, curvature = curvature))
    }
    rise <- object$mu.eta(eta)
    scaled <- weights[used] * rise / object$variance(mu)
    slope[used] <- scaled * (mu - y[used])
    curvature[used] <- scaled * rise
    deviance <- sum(suppressWarnings(object$dev.resids(y[used], mu, weights[used])))
    list(value = deviance / 2, slope = slope, curvature = curvature)
  }
}
