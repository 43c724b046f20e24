#' Simulate responses from a fit
#'
#' Draws a new response for each training row, at its fitted mean. With the same seed a GLM family
#' gives the draws that it gives for [glm()]. Classes come in the response's own labels.
#'
#' @param object A fit from [sirtr()] or [trish()].
#' @param nsim,seed The number of responses, and a seed; see [simulate()].
#' @param ... Not used.
#' @return A data frame with a column for each response.
#' @examples
#' simulate(sirtr(carb ~ hp, mtcars, family = poisson), 3, seed = 1)[1:4, ]
#' @importFrom stats simulate
#' @export
simulate.sirtr <- function(object, nsim = 1, seed = NULL, ...) {
  nsim <- check_number(nsim, "nsim", "count", optional = FALSE)
  rows <- kept_rows(object)
  mean <- inverse_link(object$family, rows$eta)
  family <- glm_family(object$family)
  if (object$response$type == "classes" && !is_zero_one(object)) {
    family$simulate <- function(outline, nsim) replicate(nsim, draw_classes(mean, object), FALSE)
  }
  if (is.null(family$simulate) && !object$family$least_squares && family$family != "gaussian") {
    stop_sirtr("The ", family$family, " family has no distribution to draw from.")
  }
  # All that the families of stats ask of a glm.
  outline <- list(
    family = family, fitted.values = name_rows(as.matrix(mean)[, 1L], rows$names), y = rows$y,
    prior.weights = name_rows(prior_weights(rows), rows$names), deviance = object$deviance,
    df.residual = if (is_network(object) || object$penalty > 0) object$nobs else object$df.residual,
    model = if (!is.null(rows$trials)) count_frame(object, rows)
  )
  draws <- stats::simulate(structure(outline, class = c("glm", "lm")), nsim, seed)
  if (!inherits(object$na.action, "exclude")) return(draws)
  places <- by_training_row(seq_len(nrow(draws)), object)
  structure(draws[places, , drop = FALSE], row.names = names(places), seed = attr(draws, "seed"))
}

# Such a response with weights is a proportion of trials, as in glm().
is_zero_one <- function(fit) {
  classes <- fit$response$classes
  !is.null(fit$family$glm) && (is.logical(classes) || (is.numeric(classes) && all(classes == 0:1)))
}

draw_classes <- function(mean, fit) {
  check_type(fit, "prob")
  drawn <- if (is.matrix(mean)) {
    cumulative <- mean %*% upper.tri(diag(ncol(mean)), diag = TRUE)
    rowSums(stats::runif(nrow(mean)) > cumulative[, -ncol(mean), drop = FALSE])
  } else {
    stats::rbinom(length(mean), 1L, mean)
  }
  fit$response$classes[fit$response$fitted[1L + drawn]]
}

# A model frame of `cbind(successes, failures)` alone.
count_frame <- function(fit, rows) {
  counts <- round(rows$trials * cbind(rows$y, 1 - rows$y))
  colnames(counts) <- fit$recipe$count_names
  stats::model.frame(counts ~ 1)
}
