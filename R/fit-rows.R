# What a fit learns from its own rows once the solver has ended.

# The solver's outputs as users see them: a vector, or for classes a matrix like the coefficients'.
as_eta <- function(values, fit) {
  if (!fit$family$per_class) return(values)
  classes <- class_names(fit)
  eta <- matrix(values, ncol = length(classes), dimnames = list(NULL, classes))
  if (is_network(fit) || fit$penalty > 0) eta else eta - eta[, 1L]
}

part_eta <- function(part, model, par) {
  .Call(C_model_eta, bind_table(model[names(model) != "loss"], part$table), par)
}

part_rows <- function(part, fit, model, par, eta = NULL) {
  eta <- eta %||% part_eta(part, model, par)
  if (model$y_scale != 1 || model$y_centre != 0) eta <- eta * model$y_scale + model$y_centre
  table <- part$table
  list(
    eta = as_eta(eta, fit), y = own_copy(table$y), weights = own_copy(table$weights),
    trials = table$trials, offset = own_copy(table$offset), names = part$frame$row_names
  )
}

# The summed loss of rows whose linear predictor is known.
summed_loss <- function(rows, fit) {
  family <- fit$family
  if (!deviance_fits_slope(family, fit$training$y)) {
    used <- prior_weights(rows) > 0
    mu <- family$linkinv(rows$eta[used])
    return(sum(family$dev.resids(rows$y[used], mu, prior_weights(rows)[used])) / 2)
  }
  eta <- as.matrix(rows$eta)
  outputs <- ncol(eta)
  unscaled <- list(centre = numeric(outputs), multiplier = rep(1, outputs))
  model <- new_model(unscaled, seq_len(outputs), FALSE, outputs)
  model[c("loss", "glm_parts", "weight_scale")] <- list(family$loss, family$glm_parts, 1)
  if (!is.null(family$loss_parameters)) model$loss_parameters <- family$loss_parameters(1)
  table <- list(design = matrix_design(eta), y = rows$y, weights = rows$weights)
  .Call(C_evaluate_model, c(model, table), as.vector(diag(outputs)), list())$value
}

# Sums over the rows that inference needs: the Pearson statistic, the null deviance, and the part of
# the log-likelihood that depends on the data alone.
row_sums <- function(rows, fit) {
  y <- as.double(rows$y)
  weights <- prior_weights(rows)
  used <- weights > 0
  sums <- c(pearson = NA, null_deviance = NA, constant = 0)
  if (is.null(fit$family$glm)) return(sums)
  family <- fit$family
  y <- y[used]
  weights <- weights[used]
  if (length(y) == 0L) return(replace(sums, 1:2, 0))
  delayedAssign("mu", family$linkinv(rows$eta[used]))
  if (is.na(family$dispersion)) sums[["pearson"]] <- sum(weights * (y - mu)^2 / family$variance(mu))
  if (!fit$has_offset) {
    null <- if (fit$intercept) fit$training$y$mean else family$linkinv(0)
    sums[["null_deviance"]] <- sum(family$dev.resids(y, rep(null, length(y)), weights))
  }
  sums[["constant"]] <- family$likelihood$constant(y, rows$trials[used], mu, weights)
  sums
}

finish_part <- function(part, fit, model, par, keep) {
  rows <- part_rows(part, fit, model, par)
  list(loss = summed_loss(rows, fit), sums = row_sums(rows, fit), rows = if (keep) rows)
}

join_rows <- function(parts, names) {
  join <- function(name) {
    values <- lapply(parts, `[[`, name)
    if (is.matrix(values[[1L]])) do.call(rbind, values) else unlist(values)
  }
  lapply(stats::setNames(nm = names), join)
}

# A fit that keeps its rows can compute their sums when they are wanted. Any other does so now.
add_row_results <- function(fit, source, model, result, keep) {
  if (keep && !is.null(source$part)) {
    fit$rows <- part_rows(source$part, fit, model, result$par, result$eta)
    loss <- result$mean_loss * fit$training$weight * loss_unit(model, fit$family)
    known <- !is.na(loss) && deviance_fits_slope(fit$family, fit$training$y)
    fit$deviance <- 2 * if (known) loss else summed_loss(fit$rows, fit)
  } else {
    outline <- fit[c(
      "family", "response", "hidden_units", "penalty", "intercept", "has_offset", "training"
    )]
    parts <- source$map(finish_part, outline, model, result$par, keep)
    fit$passes <- fit$passes + 1
    fit$deviance <- 2 * add_parts(parts, "loss")
    fit$sums <- add_parts(parts, "sums")
    rows <- lapply(parts, `[[`, "rows")
    if (keep) fit$rows <- join_rows(rows, c("eta", "y", "weights", "trials", "offset"))
  }
  fit$na.action <- source$part$frame$na_action
  if (keep) fit$rows <- stored_rows(fit$rows)
  fit
}

# A fit stores the linear predictor under the name `link`.
stored_rows <- function(rows) `names<-`(rows, replace(names(rows), names(rows) == "eta", "link"))

fit_sums <- function(fit) fit[["sums"]] %||% row_sums(kept_rows(fit), fit)

kept_rows <- function(fit) {
  rows <- check_fit(fit)[["rows"]] %||% stop_sirtr(
    "This fit did not keep its rows. Use `predict(fit, newdata)`, or fit with ",
    "`keep_fitted = TRUE` in `control`."
  )
  `names<-`(rows, replace(names(rows), names(rows) == "link", "eta"))
}

# Names values for the training rows, and pads them as `na.action` asks.
by_training_row <- function(values, fit) {
  stats::naresid(fit$na.action, name_rows(values, fit$rows$names))
}

name_rows <- function(values, names) {
  if (is.null(names)) return(values)
  if (is.matrix(values)) `rownames<-`(values, names) else stats::setNames(values, names)
}
