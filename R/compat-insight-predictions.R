# insight's predictions; see ?`sirtr-packages`.

#' @exportS3Method insight::get_predicted
get_predicted.sirtr <- function(x, data = NULL, predict = "expectation", ci = NULL, ...) { # nolint
  if (has_classes(x)) return(predicted_classes(x, data, predict, ci, ...))
  if (!is.null(ci) && has_hidden_effects(x)) {
    stop_hidden_effects("`predict(interval = \"confidence\")` allows for them.")
  }
  borrowed("insight", "get_predicted", "lm")(x, data = data, predict = predict, ci = ci, ...)
}

# Probabilities come in long form, with limits that are made on the scale of their logits.
predicted_classes <- function(fit, data, predict, ci, ...) {
  types <- c(expectation = "prob", classification = "class", link = "link")
  type <- types[[check_choice(predict %||% "expectation", "predict", names(types))]]
  data <- data %||% list(...)[["newdata"]] %||% fitted_data(fit)
  values <- stats::predict(fit, data, type)
  if (is.matrix(values)) {
    values <- data.frame(
      Row = as.vector(row(values)), Response = colnames(values)[col(values)],
      Predicted = as.vector(values)
    )
  }
  limits <- if (!is.null(ci)) {
    if (type != "prob") stop_sirtr("For many classes, only the probabilities have a `ci`.")
    vcov <- list(...)[["vcov"]]
    covariance <- if (!is.null(vcov)) whole_covariance(fit, vcov, list(...)[["vcov_args"]])
    errors <- class_logit_errors(fit, data, covariance)
    p <- values$Predicted
    half_width <- stats::qnorm((1 + check_number(ci, "ci", "open_fraction")) / 2) * errors
    data.frame(
      values[c("Row", "Response")],
      SE = errors * p * (1 - p), CI_low = stats::plogis(stats::qlogis(p) - half_width),
      CI_high = stats::plogis(stats::qlogis(p) + half_width)
    )
  }
  class(values) <- c("get_predicted", class(values))
  structure(values, data = data, predict = predict, ci = ci, ci_data = limits)
}
