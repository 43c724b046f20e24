# What a fit learns from its own rows once the solver has ended.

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
summary_sums <- function(rows, fit) {
  sums <- c(pearson = NA, null_deviance = NA, constant = 0)
  family <- family_fields(fit$family)
  if (is.null(family$glm) && !isTRUE(family$likelihood$working)) return(sums)
  rows <- tally_counts(rows, family) %||% rows
  y <- as.double(rows$y)
  weights <- prior_weights(rows)
  used <- if (is.null(rows$weights)) TRUE else weights > 0
  if (!all(used)) {
    y <- y[used]
    weights <- weights[used]
  }
  if (length(y) == 0L) return(replace(sums, 1:2, 0))
  delayedAssign("mu", if (is.null(rows$eta)) y else family$linkinv(rows$eta[used]))
  sums[["constant"]] <- family$likelihood$constant(y, rows$trials[used], mu, weights)
  if (is.null(family$glm)) return(sums)
  if (is.na(family$dispersion)) sums[["pearson"]] <- sum(weights * (y - mu)^2 / family$variance(mu))
  if (!fit$has_offset) {
    null <- if (fit$intercept) fit$training$y$mean else family$linkinv(0)
    sums[["null_deviance"]] <- sum(family$dev.resids(y, rep(null, length(y)), weights))
  }
  sums
}

# The sums of R's own binomial and Poisson do not depend on the fitted means. So small counts are
# replaced by one row for each value, whose weight is its frequency. Other rows give NULL.
tally_counts <- function(rows, family) {
  own <- is.null(family$object) && is_one_of(family$family, c("binomial", "poisson"))
  if (!own || !is.null(rows$weights) || max(rows$y) >= 1e4) return(NULL)
  counts <- as.integer(rows$y)
  if (is.double(rows$y) && any(counts != rows$y)) return(NULL)
  frequencies <- tabulate(counts, max(counts))
  frequencies <- c(length(counts) - sum(frequencies), frequencies)
  list(y = which(frequencies > 0L) - 1, weights = as.double(frequencies[frequencies > 0L]))
}

finish_part <- function(part, fit, model, par, keep) {
  rows <- part_rows(part, fit, model, par)
  list(loss = summed_loss(rows, fit), sums = summary_sums(rows, fit), rows = if (keep) rows)
}

# A fit that keeps its rows can compute their sums when they are wanted. Any other does so now.
add_row_results <- function(fit, problem, solution) {
  model <- problem$model
  part <- problem$source$part
  keep <- problem$control$keep_fitted
  if (!is.null(part)) {
    rows <- part_rows(part, fit, model, solution$par, solution[["eta"]])
    loss <- solution$mean_loss * fit$training$weight * loss_unit(model, problem$family)
    known <- !is.na(loss) && deviance_fits_slope(problem$family, fit$training$y)
    fit$deviance <- 2 * if (known) loss else summed_loss(rows, fit)
    if (!keep) fit$sums <- summary_sums(rows, fit)
    fit$na.action <- part$frame$na_action
  } else {
    outline <- fit[c(row_fields, "intercept", "has_offset", "training")]
    parts <- problem$source$map(finish_part, outline, model, solution$par, keep)
    fit$deviance <- 2 * add_parts(parts, "loss")
    fit$sums <- add_parts(parts, "sums")
    rows <- join_rows(lapply(parts, `[[`, "rows"), c("eta", "y", "weights", "trials", "offset"))
  }
  fit$passes <- fit$passes + (is.null(part) || !keep)
  if (keep) fit$rows <- stored_rows(rows)
  fit
}

# A fit stores the linear predictor under the name `link`.
stored_rows <- function(rows) {
  names(rows)[names(rows) == "eta"] <- "link"
  rows
}

fit_sums <- function(fit) fit[["sums"]] %||% moment_sums(fit) %||% summary_sums(kept_rows(fit), fit)

# For least squares, and for a response of zeros and ones, the sums follow from the deviance and the
# moments of the response. Otherwise the result is NULL.
moment_sums <- function(fit) {
  family <- family_fields(fit$family)
  if (!is.null(family$object) || fit$has_offset) return(NULL)
  if (family$family != "gaussian" && family$family != "binomial") return(NULL)
  y <- fit$training$y
  weight <- fit$training$weight
  rows <- kept_rows(fit)
  null <- if (fit$intercept) y$mean else if (!is.null(family$glm)) family$linkinv(0)
  if (family$least_squares && family$family == "gaussian") {
    total <- weight * (y$sd^2 + (y$mean - null)^2)
    logs <- log(rows$weights[rows$weights > 0] %||% 1)
    return(c(pearson = fit$deviance, null_deviance = total, constant = sum(logs)))
  }
  binary <- family$family == "binomial" && is.null(rows$weights) && is.null(rows$trials) &&
    abs(y$sd^2 / (y$mean * (1 - y$mean)) - 1) < 1e-11
  if (!isTRUE(binary)) return(NULL)
  total <- sum(family$dev.resids(c(0, 1), c(null, null), weight * c(1 - y$mean, y$mean)))
  c(pearson = NA, null_deviance = total, constant = 0)
}

# Names values for the training rows, and pads them as `na.action` asks.
by_training_row <- function(values, fit) {
  stats::naresid(fit$na.action, name_rows(values, fit$rows$names))
}
