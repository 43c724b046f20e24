# Methods for butcher, which takes from a fit what predict() does not need. See ?`sirtr-packages`.

# Marks a fit as butcher marks its own, with the functions that no longer work.
butchered <- function(fit, disabled, verbose) {
  if (verbose) message("Disabled: ", enumerate(disabled, most = Inf))
  disabled <- union(attr(fit, "butcher_disabled"), disabled)
  structure(fit, class = union("butchered_sirtr", class(fit)), butcher_disabled = disabled)
}

# nolint start: object_name_linter. The generics are butcher's.

#' @exportS3Method butcher::axe_call
axe_call.sirtr <- function(x, verbose = FALSE, ...) {
  x$call <- call("dummy_call")
  butchered(x, "update()", verbose)
}

#' @exportS3Method butcher::axe_data
axe_data.sirtr <- function(x, verbose = FALSE, ...) {
  butchered(without_data(x), c("model.frame()", "model.matrix()"), verbose)
}

#' @exportS3Method butcher::axe_fitted
axe_fitted.sirtr <- function(x, verbose = FALSE, ...) {
  butchered(without_data(x, rows = FALSE), c("fitted()", "residuals()"), verbose)
}

# nolint end
