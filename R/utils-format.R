# The format of a saved fit.

# An older fit is read as it is: kept_covariance() and restore_columns() allow for what it lacks.
format_version <- 3L

# Every method calls this first.
check_fit <- function(fit) {
  version <- if (is.list(fit)) .subset2(fit, "format_version")
  if (!is.numeric(version) || length(version) != 1L || is.na(version)) stop_malformed("fit")
  if (version > format_version) {
    stop_sirtr(
      "This fit has format ", version, ", from a newer version of sirtr. This version reads up to ",
      "format ", format_version, ". Update the package to open it."
    )
  }
  for (name in c("encoding", "family", "response", "recipe")) {
    if (!is.list(.subset2(fit, name))) stop_malformed("fit")
  }
  if (!is.numeric(.subset2(fit, "coefficients"))) stop_malformed("fit")
  fit
}

is_ensemble <- function(fit) !is.null(.subset2(fit, "ensemble"))
