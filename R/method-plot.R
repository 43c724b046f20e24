#' Plot a fit
#'
#' Shows the estimates, how well they fit, and what the solver did.
#'
#' @section Panels:
#' 1. `"loss"`: the loss on the solver's sample against the cost. Crosses mark rejected steps.
#' 2. `"sizes"`: the three sample sizes against the iteration.
#' 3. `"radius"`: the trust-region radius, or TRish's step length.
#' 4. `"fitted"`: fitted against observed values. Classes get a box each.
#' 5. `"coefficients"`: a linear model's coefficients with the intervals of
#'    [confint()][confint.sirtr], if it has them. Intercepts, thresholds, the levels of large
#'    factors and a penalty's zeros are left out. If there is no room for all, it shows those that
#'    move the linear predictor most.
#' 6. `"residuals"`: residuals against fitted values, with a smooth curve. For probabilities it
#'    shows the mean residual in bins of rows, and a band of two standard errors about zero.
#' 7. `"calibration"`: the mean response against the mean fitted value, in ten bins of rows, with
#'    bars of two standard errors. A calibrated fit follows the diagonal.
#' 8. `"effects"`: the partial dependence on each of the six most important variables. That is the
#'    mean prediction for a sample of the rows, with the variable set to each value in turn. These
#'    panels share their vertical scale.
#'
#' With more than two classes, residuals and calibration are those of each row's likeliest class.
#' All the panels describe the training rows, of which at most 5,000 are drawn as points.
#'
#' By default a linear model gets its coefficients, and a fit that kept its rows gets residuals, and
#' either calibration for probabilities or else fitted values. The solver's panels follow, less any
#' that has nothing to show, such as the sizes of a sample that never changed.
#'
#' @param x A fit from [sirtr()] or [trish()].
#' @param which The panels, by name or number.
#' @param ... Graphical parameters for each panel.
#' @param level,type,cluster For the coefficients' intervals, as in [confint()][confint.sirtr].
#' @param data The training data, if the fit needs them and does not hold them; see
#'   [without_data()].
#' @return `x`, invisibly.
#' @seealso [as_glm()] for the diagnostic plots of a glm.
#' @examples
#' plot(sirtr(mpg ~ wt + qsec + factor(cyl), mtcars))
#'
#' fit <- sirtr(case ~ spontaneous + induced + age, infert, family = binomial)
#' plot(fit, c("coefficients", "calibration"), cluster = ~stratum)
#'
#' fit <- sirtr(case ~ spontaneous + induced, infert, family = "sigmoid_ls", method = "first_order")
#' plot(fit, "sizes", main = "Sample sizes")
#' @export
plot.sirtr <- function(x, which = NULL, ..., level = 0.95, type = c("model", "HC0", "HC1"),
                       cluster = NULL, data = NULL) {
  check_fit(x)
  # plot() has a `type` of its own, such as "l", which is a graphical parameter.
  is_style <- length(type) == 1L && isTRUE(nchar(type) == 1L)
  settings <- c(list(...), if (is_style) list(type = type))
  intervals <- list(level = level, cluster = cluster, data = data)
  if (!missing(type) && !is_style) intervals$type <- type

  # Each panel is worked out before any is drawn, so that an error leaves no half-drawn page.
  panels <- lapply(check_panels(which %||% default_panels(x), panel_names), function(name) {
    switch(name,
      loss = loss_panel(x), sizes = sizes_panel(x), radius = radius_panel(x),
      fitted = fitted_panel(x), coefficients = coefficients_panel(x, intervals),
      residuals = residuals_panel(x), calibration = calibration_panel(x),
      effects = effect_panels(x, data)
    )
  })
  draw_panels(unlist(panels), settings)
  invisible(x)
}

panel_names <- c(
  "loss", "sizes", "radius", "fitted", "coefficients", "residuals", "calibration", "effects"
)

default_panels <- function(fit) {
  has_coefficients <- !is_network(fit) && !is_ensemble(fit) && length(shown_coefficients(fit)) > 0L
  agreement <- if (fits_probabilities(fit)) "calibration" else "fitted"
  chosen <- c(
    if (has_coefficients) "coefficients", if (!is.null(fit[["rows"]])) c("residuals", agreement),
    informative_solver_panels(fit$trace)
  )
  if (length(chosen)) chosen else "loss"
}
