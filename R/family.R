#' A family with parameters
#'
#' `sirtr_family()` sets the parameters of a family. A name alone, as in `family = "tweedie"`, takes
#' the defaults.
#'
#' @section Tweedie:
#' `sirtr_family("tweedie", power = 1.5, link = "log")` has the variance \eqn{\mu^{power}}. A power
#' between 1 and 2 suits amounts with exact zeros, such as insurance claims. The dispersion is
#' estimated, and there is no AIC.
#'
#' @section Negative binomial:
#' `sirtr_family("negative_binomial", theta = NULL)` has the log link and the variance
#' \eqn{\mu + \mu^2 / \theta}. Unless `theta` is given it is estimated by maximum likelihood, as in
#' `MASS::glm.nb()`, and the fit has `theta` and `SE.theta`. Counts that are not overdispersed give
#' the Poisson fit, with a warning. [drop1()] and the [anova()] of one fit hold theta fixed.
#'
#' @section Ordinal:
#' `sirtr_family("ordinal", link = "logit")`, or `"probit"`, is the cumulative link model of
#' `MASS::polr()`, with its signs and names. The response is a factor whose levels are in order, or
#' numbers. [coef()] gives the slopes, and `zeta` holds the thresholds, which [summary()] and
#' [vcov()] put after them. [predict()] gives each class's probability, or the likeliest class.
#' Weights count as cases, so [nobs()] is their sum.
#'
#' @section Huber:
#' `sirtr_family("huber", k = 1.345, scale = NULL)` squares a residual up to `k * scale`, and grows
#' in a straight line beyond. Unless it is given, the fit's `scale` is the median absolute residual
#' over 0.6745. The fit and its standard errors are those of `MASS::rlm()` with `wt.method =
#' "case"`. If half of the rows or more are fitted exactly, the scale collapses to zero. The fit
#' then warns, and has no standard errors. Weights count as cases in the errors, but the t tests
#' take their degrees of freedom from the rows.
#'
#' @section Quantile:
#' `sirtr_family("quantile", tau = 0.5)` minimises the check loss, as `quantreg::rq()` does, by an
#' interior-point method. Where ties leave many minima, it gives one in the middle of them. Standard
#' errors come from Powell's kernel sandwich with the bandwidth of Hall and Sheather, which is
#' `se = "ker"` in quantreg. As there, [logLik()] is that of an asymmetric Laplace law, without the
#' weights, and [anova()] compares fits by Wald's test.
#'
#' Rows of weight zero are left out, where quantreg counts them. For this family and for Huber's,
#' `null.deviance` is `NA`.
#'
#' @section Estimated parameters:
#' The default method alternates between the coefficients and the family's parameters until both
#' settle. Every step in theta or the thresholds raises the likelihood, and Huber's scale is found
#' inside a bracket. A network gets three such rounds. [sirtr_path()] and `penalty = "cv"` estimate
#' the parameters at each penalty. The first-order method and TRish need them given, so they refuse
#' the ordinal family. All have robust and clustered standard errors; see [sirtr-robust].
#'
#' @param name The family's name. A family of the stats package, such as `"binomial"`, serves too.
#' @param ... Its parameters, by name.
#' @return An object for the `family` argument of [sirtr()].
#' @examples
#' sirtr(count ~ spray, InsectSprays, family = sirtr_family("tweedie", power = 1.3))
#' sirtr(count ~ spray, InsectSprays, family = "negative_binomial")$theta
#' summary(sirtr(ordered(gear) ~ mpg, mtcars, family = "ordinal"))
#' sirtr(stack.loss ~ ., stackloss, family = "huber")
#' sirtr(dist ~ speed, cars, family = sirtr_family("quantile", tau = 0.9))
#' @export
sirtr_family <- function(name, ...) {
  name <- check_choice(name, "name", c(own_families(), names(family_variances), "quasi"))
  maker <- family_maker(name)
  parameters <- list(...)
  if (is.null(maker)) {
    made <- explain_error(do.call(name, parameters, envir = asNamespace("stats")), "")
    return(as_family(made))
  }
  known <- setdiff(names(formals(maker)), "estimates")
  unknown <- setdiff(names(parameters) %||% rep("", length(parameters)), known)
  if (length(unknown)) {
    stop_sirtr(
      "The ", name, " family has no parameter ", enumerate(unknown), ".",
      if (length(known)) c(" It takes ", enumerate(known), ", by name.")
    )
  }
  new_family(name, do.call(maker, parameters)$link, parameters = parameters)
}

#' @export
print.sirtr_family <- function(x, ...) {
  say("Family: ", x$title)
  invisible(x)
}

# A family is one record that holds all that the rest of the package may know of it. The function
# `record_<name>()`, in the family's own file, makes that record.
#
# A fit stores only what names its family, so that no code is saved with it. `$` looks any other
# field up in the record.

# The fields of a record. Those of a GLM family go on with the functions of its `glm` object.
#
#   loss             the name of the C function, or an R function (see callback_loss())
#   glm_parts        the link and variance of the C function "composed"
#   glm              the family as glm() would hold it, or NULL if glm() has no such family
#   title            how print() names it
#   linkfun, linkinv from the mean to the linear predictor, and back
#   response         "numbers", "two_classes" or "classes"
#   per_class        whether a model has an output for each class, and not just one
#   proportions      whether a two-class response may lie between 0 and 1
#   counts           whether the response may be a matrix of counts
#   outside(y)       NULL if y is in range; else the failing `rows`, and words for what is `wanted`
#   target(y)        what the mean estimates, from the coded response
#   probabilities    whether the mean is a probability. If not, its sign decides between two classes
#   dispersion       a number, or NA if it is estimated
#   likelihood       NULL if the loss is none; else see glm_likelihood()
#   start(stats)     the outputs of the best model with no predictors and no offset
#   domain           NULL, or the open interval in which the linear predictor must lie
#   natural_unit     whether a move of one in the linear predictor changes the curvature severalfold
#   zero_is_valid    whether the loss is finite where the linear predictor is zero
#   separates        whether the loss can fall for ever
#   side(y)          for such a loss with one output: towards which end, as -1 or 1, or else 0
#   least_squares    whether the loss is half the squared residual
#   true_hessian     whether the loss's curvature is its second derivative, and not a stand-in
#   canonical        whether that curvature is Fisher's information too
#   steady           whether the curvature cannot fade on the way to the minimum
#   kinked           whether the loss has kinks, which the solver's barrier smooths
#   degree           for a loss of the residual: the power of the response's unit that it has
#   noise            what stands for the dispersion in the stopping test, if that is not one
#
# A loss with parameters of its own has these too; see fit-family-parameters.R. Its record is made
# again from each new list of `estimates`, whose first element is the one that must settle.
#
#   loss_parameters(unit)   the numbers for C, where the response has been divided by `unit`
#   first_estimates(stats)  NULL if there is nothing to estimate
#   update(sums)            for one positive number: the best `estimates` at the present eta, their
#                           `limits`, and the `information` in the logarithm. A likelihood adds the
#                           summed `loss` there. `misfit` is a loss at the old value, whose meaning
#                           does not depend on that value
#   held_out(rows)          the summed loss by which folds compare estimates, if there is one
#   tilted(by)              for a loss with a kink, a family nearby; see fit-vertex.R
#   weights_are_cases       whether nobs() adds the weights up, as it does for MASS::polr()
#   shown, remark           fields for the fit, and any warning about them
#   thresholds              those that take the place of a linear model's intercept
#   information(sums, robust)  what its covariance is made of; see likelihood_information()
#
# `sums` asks questions of the rows; see row_sums(). A family whose response is classes also has
#
#   mean_slopes(eta)        for each class, the derivatives of its probability: a matrix with a
#                           column for each output but the reference class's, and each threshold
new_record <- function(loss, title, linkinv, start, ...) {
  record <- list(
    loss = loss, title = title, linkinv = linkinv, start = start, response = "numbers",
    per_class = FALSE, proportions = FALSE, counts = FALSE, outside = function(y) NULL,
    target = identity, probabilities = FALSE, dispersion = NA_real_, zero_is_valid = TRUE,
    natural_unit = FALSE, separates = FALSE, least_squares = FALSE, true_hessian = TRUE,
    canonical = TRUE, steady = FALSE, kinked = FALSE, weights_are_cases = FALSE
  )
  given <- list(...)
  record[names(given)] <- given
  record
}

own_families <- function() sub("record_", "", ls(topenv(), pattern = "^record_"))

family_maker <- function(name) get0(paste0("record_", name), topenv(), "function", inherits = FALSE)

new_family <- function(name, link, object = NULL, parameters = NULL) {
  family <- list(family = name, link = link, object = object, parameters = parameters)
  class(family) <- "sirtr_family"
  family
}

as_family <- function(family) {
  if (is.null(family) || inherits(family, "sirtr_family")) return(family)
  if (is.character(family) && length(family) == 1L && !is.na(family)) {
    own <- !is.null(family_maker(family))
    if (own) return(remembered("own_family", family, sirtr_family(family)))
    family <- get0(family, asNamespace("stats"), "function") %||% family
  }
  # A user's own function may give another family each time.
  made_by_stats <- is.function(family) && identical(environment(family), asNamespace("stats"))
  if (made_by_stats) remembered("made_family", family, made_family(family)) else made_family(family)
}

# From a GLM family, or a function that returns one.
made_family <- function(family) {
  given <- family
  if (is.function(family)) family <- tryCatch(family(), error = function(e) NULL)
  if (!is.list(family) || !all(vapply(unclass(family)[glm_functions], is.function, NA))) {
    wanted <- paste("a GLM family or one of", enumerate(own_families(), "\"", Inf))
    stop_argument("family", wanted, given)
  }
  from_glm_family(family)
}

# Making a record takes as long as a small fit. Of the families that have more than a name and a
# link, only the latest is remembered.
plain_families <- new.env(parent = emptyenv())

# The family's record and what names it, in a locked environment. `$` gives the same on this as on
# the family, and is ten times as quick. It must not be stored in a fit, or sent to a worker.
family_fields <- function(family) {
  family <- unclass(family)
  if (!is.null(family$object) || length(family$parameters) + length(family$estimates) > 0L) {
    return(remembered("fields", family, make_fields(family)))
  }
  fields <- plain_families[[family$family]][[family$link]]
  if (is.null(fields)) {
    fields <- make_fields(family)
    plain_families[[family$family]][family$link] <- list(fields)
  }
  fields
}

make_fields <- function(family) {
  record <- Filter(Negate(is.null), family_record(family))
  fields <- list2env(c(family, record[nzchar(names(record))]), parent = emptyenv())
  lockEnvironment(fields, bindings = TRUE)
  fields
}

#' @export
`$.sirtr_family` <- function(x, name) family_fields(x)[[name]]

family_record <- function(family) {
  if (!is.null(family$object)) return(glm_record(family$object))
  maker <- family_maker(family$family)
  if (is.null(maker)) return(stats_record(family$family, family$link))
  do.call(maker, c(as.list(family$parameters), family[names(family) == "estimates"]))
}

# The family as glm() would hold it. Those that glm() lacks have only a name and a link.
glm_family <- function(family) {
  if (!is.null(family$glm)) return(family$glm)
  parts <- c("linkfun", "linkinv", "mu.eta", "valideta")
  link <- Filter(is.function, as.list(family_fields(family))[parts])
  structure(c(unclass(family)[c("family", "link")], link), class = "family")
}

# A missing link gives a missing mean, whatever the family's function would make of it. A link
# outside its domain gives the mean at the boundary.
inverse_link <- function(family, eta) {
  if (family$response == "classes") return(family$linkinv(eta))
  known <- !is.na(eta)
  ends <- family$domain
  if (!is.null(ends)) eta[] <- pmin(pmax(eta, ends[[1L]]), ends[[2L]])
  if (any(known)) eta[known] <- family$linkinv(eta[known])
  eta
}

# A record's `outside`, for a response that must lie in an interval. An `open` one lacks its ends.
outside_interval <- function(low, high, wanted, open = FALSE) {
  fails <- if (open) function(y) y <= low | y >= high else function(y) y < low | y > high
  function(y) if (any(fails(c(min(y), max(y))))) list(rows = fails(y), wanted = wanted)
}

outside_proportions <- function(y) outside_interval(0, 1, "two classes, or numbers from 0 to 1")(y)

family_call <- function(family) {
  if (is.null(family$glm)) family$family else call(family$family, link = family$link)
}

with_estimates <- function(family, estimates) {
  family[["estimates"]] <- estimates
  family
}

has_estimates <- function(family) !is.null(family$first_estimates)

# A held-out probability counts as no less than this, so that one row cannot decide the penalty.
least_held_out_chance <- 1e-5

# What nobs() gives, from the `nobs` rows that have weight and the sum of their `weight`.
count_cases <- function(family, nobs, weight) if (family$weights_are_cases) weight else nobs
