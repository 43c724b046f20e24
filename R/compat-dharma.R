# Methods for DHARMa, which compares each response with its simulations. See ?`sirtr-packages`.

# The fit without the padding of `na.exclude`, since DHARMa pairs values with the model frame.
unpadded <- function(fit) {
  fit$na.action <- NULL
  fit
}

# The number of trials behind each proportion, or NULL if the response is no proportion.
row_trials <- function(fit) {
  if (has_classes(fit)) stop_sirtr("DHARMa needs a response of numbers or of two classes.")
  if (fit$family$response == "two_classes") kept_rows(fit)$trials %||% prior_weights(kept_rows(fit))
}

# nolint start: object_name_linter. The generics are DHARMa's.

#' @exportS3Method DHARMa::getFamily
getFamily.sirtr <- function(object, ...) usual_family(object)

#' @exportS3Method DHARMa::getFitted
getFitted.sirtr <- function(object, ...) unname(object$fitted.values)

#' @exportS3Method DHARMa::getResiduals
getResiduals.sirtr <- function(object, ...) residuals(unpadded(object), "response")

#' @exportS3Method DHARMa::getObservedResponse
getObservedResponse.sirtr <- function(object, ...) {
  trials <- row_trials(object)
  if (is.null(trials)) unname(object$y) else round(unname(object$y) * trials)
}

#' @exportS3Method DHARMa::getSimulations
getSimulations.sirtr <- function(object, nsim = 1, type = c("normal", "refit"), ...) {
  trials <- row_trials(object)
  if (check_choice(type, "type", c("normal", "refit")) == "refit") {
    return(simulate(unpadded(object), nsim))
  }
  if (is.null(trials)) return(data.matrix(simulate(unpadded(object), nsim)))
  check_type(object, "prob")
  if (any(trials != round(trials))) stop_sirtr("The weights are not whole numbers of trials.")
  matrix(stats::rbinom(length(trials) * nsim, trials, object$fitted.values), ncol = nsim)
}

#' @exportS3Method DHARMa::getRefit
getRefit.sirtr <- function(object, newresp, ...) {
  refit_formula(object, .simulated ~ ., list(.simulated = newresp))
}

# nolint end
