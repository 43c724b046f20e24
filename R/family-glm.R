# The families of glm(). An object whose functions are those that stats or statmod gave it runs in
# C, composed from its link and its variance. Any other runs through its own functions.

glm_functions <- c("linkfun", "linkinv", "mu.eta", "variance", "dev.resids")

# eta = mu^power, where zero means log(mu).
link_powers <- c(identity = 1, log = 0, sqrt = 0.5, inverse = -1, `1/mu^2` = -2)
quantile_links <- c("logit", "probit", "cloglog", "cauchit")

# The variance is mu^power, or where that is NA, mu (1 - mu).
family_variances <- c(
  gaussian = 0, poisson = 1, quasipoisson = 1, Gamma = 2, inverse.gaussian = 3, binomial = NA,
  quasibinomial = NA
)
quasi_variances <- c(constant = 0, mu = 1, `mu^2` = 2, `mu^3` = 3, `mu(1-mu)` = NA)

# The pairs of link and variance that have a loop of their own.
fused_losses <- c(
  `1 0` = "gaussian", `logit NA` = "logit", `0 1` = "poisson", `0 2` = "gamma_log",
  `-1 2` = "gamma_inverse"
)

is_one_of <- function(x, choices) is.character(x) && length(x) == 1L && x %in% choices

same_code <- function(object, reference, names = TRUE) {
  identical(unclass(object)[names], unclass(reference)[names], ignore.environment = TRUE)
}

# A family that stats can make again is stored by its name alone.
from_glm_family <- function(object) {
  named <- is_one_of(object$family, names(family_variances)) &&
    is_one_of(object$link, c(names(link_powers), quantile_links))
  plain <- new_family(object$family %||% "custom", object$link %||% "custom")
  if (named && same_code(object, plain$glm)) return(plain)
  new_family(object$family %||% "custom", object$link %||% "custom", portable_family(object))
}

stats_record <- function(name, link) {
  glm_record(getExportedValue("stats", name)(link = stats::make.link(link)))
}

# A number that a function finds in its environment.
enclosed_number <- function(f, name) {
  value <- if (typeof(f) == "closure") get0(name, environment(f), "numeric")
  if (length(value) == 1L && is.finite(value)) value
}

# The family that statmod would make with the object's powers, or NULL.
statmod_twin <- function(object) {
  powers <- list(enclosed_number(object$variance, "p"), enclosed_number(object$linkinv, "lambda"))
  if (!identical(object$family, "Tweedie") || is.null(powers[[1L]])) return(NULL)
  if (identical(object$link, "mu^0")) powers[[2L]] <- 0
  if (length(unlist(powers)) < 2L || !requireNamespace("statmod", quietly = TRUE)) return(NULL)
  c(statmod::tweedie(powers[[1L]], powers[[2L]]), list(powers = unlist(powers)))
}

# The link's name or power, or NULL if it is not a known one.
known_link <- function(object, twin) {
  is_like <- function(link) same_code(object, link, c("linkfun", "linkinv", "mu.eta", "valideta"))
  name <- object$link
  if (is_one_of(name, c(names(link_powers), quantile_links)) && is_like(stats::make.link(name))) {
    return(if (name %in% quantile_links) name else link_powers[[name]])
  }
  if (is_like(stats::power(2))) return(enclosed_number(object$linkinv, "lambda"))
  if (!is.null(twin) && is_like(twin)) twin$powers[[2L]]
}

# The variance's power, or NULL if it is not a known one.
known_variance <- function(object, twin) {
  is_like <- function(family) same_code(object, family, c("variance", "dev.resids", "validmu"))
  name <- object$family
  if (is_one_of(name, names(family_variances))) {
    if (is_like(getExportedValue("stats", name)())) family_variances[[name]]
  } else if (is_one_of(object[["varfun"]], names(quasi_variances))) {
    reference <- do.call(stats::quasi, list(variance = object$varfun))
    if (is_like(reference)) quasi_variances[[object$varfun]]
  } else if (!is.null(twin) && is_like(twin)) {
    if (twin$powers[[1L]] == 0 || twin$powers[[1L]] >= 1) twin$powers[[1L]]
  }
}

# Whether the loss is convex in the linear predictor, for every response.
is_convex <- function(link, power) {
  if (is.na(power)) return(if (is.character(link)) link != "cauchit" else link >= 0 && link <= 1)
  if (is.character(link) || power == 0) return(identical(link, 1))
  if (link == 0) power <= 2 else 2 - power >= link && 1 - power <= link
}

# The fields of a record that say how C computes the loss.
composed_loss <- function(link, power) {
  fused <- unname(fused_losses[paste(link, power)])
  convex <- is_convex(link, power)
  list(
    loss = if (is.na(fused)) "composed" else fused, true_hessian = convex,
    canonical = !convex || identical(link, if (is.na(power)) "logit" else 1 - power),
    least_squares = identical(fused, "gaussian"), steady = identical(fused, "gaussian"),
    degree = if (identical(fused, "gaussian")) 2,
    glm_parts = list(
      link = if (is.character(link)) link else "power", link_power = if (is.numeric(link)) link,
      binomial = is.na(power), variance_power = power, scoring = !convex
    )
  )
}

# `link` and `power` are NULL if they are not known.
glm_record <- function(object, twin = statmod_twin(object), link = known_link(object, twin),
                       power = known_variance(object, twin)) {
  name <- object$family %||% "custom"
  binomial <- name %in% c("binomial", "quasibinomial")
  domain <- link_domain(object)
  side <- open_side(object, domain)
  record <- new_record(
    loss = callback_loss(object), title = paste(name, "with", object$link, "link"),
    linkinv = object$linkinv,
    start = function(stats) suppressWarnings(object$linkfun(stats$y$mean)),
    glm = object, response = if (binomial) "two_classes" else "numbers", proportions = binomial,
    counts = binomial, probabilities = binomial, outside = glm_range(object, name, power),
    dispersion = object[["dispersion"]] %||%
      if (name %in% c("binomial", "poisson")) 1 else NA_real_,
    likelihood = glm_likelihood(object), domain = domain, zero_is_valid = is_valid_eta(object, 0),
    separates = !is.null(side), side = side, true_hessian = FALSE,
    natural_unit = identical(link, 0) || is_one_of(object$link, c("log", quantile_links))
  )
  if (!is.null(link) && !is.null(power)) {
    own <- composed_loss(link, power)
    # The fused loops for the Gamma take the logarithm of the response.
    if (name != "Gamma" && identical(power, 2)) own$loss <- "composed"
    record[names(own)] <- own
  }
  c(record, unclass(object)[setdiff(names(object), names(record))])
}

glm_range <- function(object, name, power) {
  if (name %in% c("binomial", "quasibinomial")) return(outside_proportions)
  if (isTRUE(is.na(power))) return(outside_interval(0, 1, "numbers from 0 to 1"))
  if (name %in% c("Gamma", "inverse.gaussian") || isTRUE(power > 2)) {
    return(outside_interval(0, Inf, "positive values", open = TRUE))
  }
  if (grepl("poisson$|^Negative Binomial", name) || isTRUE(power > 0)) {
    return(outside_interval(0, Inf, "values of at least 0"))
  }
  function(y) {
    if (!is.null(power) || max(y) <= 0) return(NULL)
    ones <- rep(1, length(y))
    deviance <- suppressWarnings(object$dev.resids(y, max(y) * ones, ones))
    if (anyNA(deviance)) list(rows = is.na(deviance), wanted = "values that have a deviance")
  }
}
