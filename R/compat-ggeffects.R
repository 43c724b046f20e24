# The method for ggeffects. See ?`sirtr-packages`.

# nolint start: object_name_linter. The generic is ggeffects'.

#' @exportS3Method ggeffects::get_predictions
get_predictions.sirtr <- function(model, data_grid = NULL, terms = NULL, ci_level = 0.95,
                                  type = NULL, typical = NULL, vcov = NULL, vcov_args = NULL,
                                  condition = NULL, interval = "confidence",
                                  bias_correction = FALSE, link_inverse = NULL, ...) {
  check_choice(type %||% "fixed", "type", "fixed")
  if (interval == "prediction") check_interval(model, "link", interval)
  with_errors <- isTRUE(ci_level > 0) && (has_errors(model) || !is.null(vcov))
  covariance <- if (with_errors && !is.null(vcov)) whole_covariance(model, vcov, vcov_args)
  if (has_classes(model)) {
    probabilities <- predict(model, data_grid, "prob")
    eta <- stats::qlogis(as.vector(probabilities))
    errors <- if (with_errors) class_logit_errors(model, data_grid, covariance)
    data_grid <- data_grid[row(probabilities), , drop = FALSE]
    data_grid$response.level <- colnames(probabilities)[col(probabilities)]
    link_inverse <- stats::plogis
  } else {
    eta <- unname(predict(model, data_grid, "link"))
    errors <- if (with_errors) grid_errors(model, data_grid, covariance)
    if (with_errors && interval == "prediction") errors <- sqrt(errors^2 + fit_dispersion(model))
    link_inverse <- link_inverse %||% family(model)$linkinv
  }
  data_grid$predicted <- link_inverse(eta)
  data_grid[c("conf.low", "conf.high")] <- if (with_errors) {
    half_width <- errors * stats::qt((1 + ci_level) / 2, get_df.sirtr(model, "wald"))
    ends <- list(link_inverse(eta - half_width), link_inverse(eta + half_width))
    list(do.call(pmin, ends), do.call(pmax, ends))
  } else {
    NA_real_
  }
  structure(data_grid, std.error = errors, prediction.interval = interval == "prediction")
}

# nolint end
