# A fit keeps its family as a plain list: its name and link, the C loss that serves it, and only
# for a family that has none, the R object.

native_losses <- c(
  "gaussian identity" = "gaussian",
  "binomial logit" = "logit", "binomial probit" = "probit", "binomial cloglog" = "cloglog",
  "quasibinomial logit" = "logit", "quasibinomial probit" = "probit",
  "quasibinomial cloglog" = "cloglog",
  "poisson log" = "poisson", "quasipoisson log" = "poisson",
  "Gamma log" = "gamma_log", "Gamma inverse" = "gamma_inverse"
)

own_links <- c(multinomial = "softmax", sigmoid_ls = "logit", squared_hinge = "identity")

as_family <- function(family) {
  if (is.null(family) || inherits(family, "sirtr_family")) return(family)
  if (is.character(family) && length(family) == 1L && !is.na(family)) {
    if (family %in% names(own_links)) return(new_family(family, own_links[[family]], family))
    family <- get0(family, asNamespace("stats"), "function") %||% family
  }
  given <- family
  if (is.function(family)) family <- tryCatch(family(), error = function(e) NULL)
  needed <- c("linkfun", "linkinv", "mu.eta", "variance", "dev.resids")
  if (!is.list(family) || !all(vapply(unclass(family)[needed], is.function, NA))) {
    wanted <- paste("a GLM family or one of", enumerate(names(own_links), "\""))
    stop_argument("family", wanted, given)
  }
  loss <- unname(native_losses[paste(family$family, family$link)])
  if (is.na(loss)) return(new_family(family$family, family$link, object = portable_value(family)))
  new_family(family$family, family$link, loss)
}

new_family <- function(name, link, loss = NULL, object = NULL) {
  family <- list(family = name, link = link, loss = loss, object = object)
  class(family) <- "sirtr_family"
  family
}

# The family as glm() would hold it. Those that glm() lacks have only a name and a link.
glm_family <- function(family) {
  if (!is.null(family$object)) return(family$object)
  key <- paste(family$family, family$link)
  if (!is.null(made_families[[key]])) return(made_families[[key]])
  made_families[[key]] <- if (is_own_family(family)) {
    link <- if (family$link != "softmax") unclass(stats::make.link(family$link))
    structure(c(family[c("family", "link")], link), class = "family")
  } else {
    getExportedValue("stats", family$family)(link = family$link)
  }
  made_families[[key]]
}

# Making one takes a good part of a small fit's time.
made_families <- new.env(parent = emptyenv())

is_own_family <- function(family) family$family %in% names(own_links)
is_binomial <- function(family) family$family %in% c("binomial", "quasibinomial")
is_multinomial <- function(family) family$family == "multinomial"

is_likelihood <- function(family) !family$family %in% c("sigmoid_ls", "squared_hinge")

is_two_class <- function(family) {
  is_binomial(family) || family$family %in% c("sigmoid_ls", "squared_hinge")
}

has_fixed_dispersion <- function(family) {
  family$family %in% c("binomial", "poisson", "multinomial")
}

# The loss for C: the name of one of its own, or an R function that it calls on each tile of rows.
family_loss <- function(family) family$loss %||% callback_loss(family$object)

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

softmax <- function(link) {
  odds <- exp(link - link[cbind(seq_len(nrow(link)), max.col(link, "first"))])
  odds / rowSums(odds)
}

# A missing link gives a missing mean, whatever the family's function would make of it.
inverse_link <- function(family, link) {
  if (is_multinomial(family)) return(softmax(link))
  known <- !is.na(link)
  if (any(known)) link[known] <- glm_family(family)$linkinv(link[known])
  link
}
