# Methods for car; see ?`sirtr-packages`.

# Which terms contain each term, as `a:b` contains `a`.
containing_terms <- function(fit) {
  variables <- lapply(fit$encoding$terms, `[[`, "variables")
  if (isTRUE(fit$recipe$is_matrix)) variables <- as.list(seq_along(fit$encoding$columns))
  lapply(seq_along(variables), function(k) {
    setdiff(which(vapply(variables, function(other) all(variables[[k]] %in% other), NA)), k)
  })
}

# The rise in the deviance and the fall in the rank when each term is left out of a model. That is
# the whole model, or with `marginal` the one without the terms that contain it.
term_deviances <- function(fit, marginal) {
  columns <- term_columns(fit)
  above <- if (marginal) containing_terms(fit) else vector("list", length(columns))
  larger <- lapply(above, as.integer)
  smaller <- Map(function(out, k) sort(c(out, k)), larger, seq_along(columns))
  left_out <- unique(c(larger, smaller))
  fits <- fits_without(fit, lapply(left_out, function(out) unlist(columns[out])))
  change <- function(name) {
    values <- vapply(fits, `[[`, 0, name)
    values[match(smaller, left_out)] - values[match(larger, left_out)]
  }
  freedom <- -change("rank")
  deviance <- ifelse(freedom > 0, pmax(change("deviance"), 0), NA)
  list(names = names(columns), freedom = freedom, deviance = deviance)
}

fits_without <- function(fit, sets) {
  start <- warm_starts(fit)
  problem <- as_problem(fit)
  lapply(sets, function(out) {
    kept <- setdiff(seq_along(fit$encoding$columns), out)
    (if (length(out)) refit(problem, kept, start(kept)) else fit)[c("deviance", "rank")]
  })
}

pearson_sum <- function(fit) {
  if (is.na(fit$family$dispersion)) return(fit_dispersion(fit) * fit$df.residual)
  sum(residuals(fit, "pearson")^2, na.rm = TRUE)
}

likelihood_ratio_table <- function(terms, dispersion) {
  statistic <- terms$deviance / dispersion
  data.frame(
    `LR Chisq` = statistic, Df = terms$freedom,
    `Pr(>Chisq)` = stats::pchisq(statistic, terms$freedom, lower.tail = FALSE),
    row.names = terms$names, check.names = FALSE
  )
}

f_table <- function(terms, error, freedom) {
  statistic <- terms$deviance / terms$freedom / (error / freedom)
  data.frame(
    `Sum Sq` = c(terms$deviance, error), Df = c(terms$freedom, freedom),
    `F value` = c(statistic, NA),
    `Pr(>F)` = c(stats::pf(statistic, terms$freedom, freedom, lower.tail = FALSE), NA),
    row.names = c(terms$names, "Residuals"), check.names = FALSE
  )
}

# The coefficients that car's tests of hypotheses may name, and their covariance. As for polr(),
# those of an ordinal fit are its slopes.
named_estimates <- function(fit, vcov) {
  estimates <- tested_coefficients(check_fit(fit), NULL)
  names <- names(estimates)[!is.na(estimates)]
  covariance <- covariance_for(fit, names, vcov)
  list(estimates = estimates, covariance = covariance[names, names, drop = FALSE])
}

# nolint start: object_name_linter. The generics and their arguments are car's.

#' @exportS3Method car::Anova
Anova.sirtr <- function(mod, type = c("II", "III", 2, 3), test.statistic = c("LR", "Wald", "F"),
                        error.estimate = c("pearson", "deviance"), vcov. = NULL,
                        singular.ok = NULL, ...) {
  check_no_dots(..., known = names(formals()))
  type <- check_choice(as.character(type), "type", c("II", "III", 2, 3))
  type <- if (type %in% c("II", 2)) "II" else "III"
  test <- check_choice(test.statistic, "test.statistic", c("LR", "Wald", "F"))
  singular.ok <- check_flag(singular.ok %||% (type == "II"), "singular.ok")
  if (!singular.ok && length(check_fit(mod)$aliased)) {
    stop_sirtr("The model has aliased coefficients. To test all the same, set `singular.ok`.")
  }
  if (test != "LR" && has_classes(mod)) stop_sirtr("For many classes, the test must be \"LR\".")
  if (test == "Wald") {
    covariance <- covariance_for(mod, names(estimable_coefficients(mod)), vcov.)
    wald <- borrowed("car", "Anova", "default")
    return(wald(mod, type, "Chisq", covariance, singular.ok))
  }
  if (!is.null(vcov.)) stop_sirtr("`vcov.` needs `test.statistic = \"Wald\"`.")
  require_deviance_test(mod)
  terms <- term_deviances(mod, type == "II")
  table <- if (test == "LR") {
    likelihood_ratio_table(terms, fit_dispersion(mod))
  } else {
    error <- check_choice(error.estimate, "error.estimate", c("pearson", "deviance"))
    f_table(terms, if (error == "pearson") pearson_sum(mod) else mod$deviance, mod$df.residual)
  }
  as_anova(table, c(
    paste0("Analysis of Deviance Table (Type ", type, " tests)\n"),
    paste("Response:", frame_name(mod$recipe[["response"]] %||% quote(y)))
  ))
}

#' @exportS3Method car::linearHypothesis
linearHypothesis.sirtr <- function(model, hypothesis.matrix, ..., vcov. = NULL) {
  named <- named_estimates(model, vcov.)
  borrowed("car", "linearHypothesis", "default")(
    model, hypothesis.matrix, ...,
    coef. = named$estimates, vcov. = named$covariance, suppress.vcov.msg = is.null(vcov.)
  )
}

#' @exportS3Method car::deltaMethod
deltaMethod.sirtr <- function(object, g., vcov. = NULL, parameterNames = NULL, ...,
                              envir = parent.frame()) {
  named <- named_estimates(object, vcov.)
  estimates <- stats::setNames(named$estimates, parameterNames %||% names(named$estimates))
  car::deltaMethod(estimates[!is.na(estimates)], g., named$covariance, ..., envir = envir)
}

#' @exportS3Method car::Confint
Confint.sirtr <- function(object, estimate = TRUE, level = 0.95, vcov. = NULL, ...) {
  table <- wald_table(object, requested_errors(object, vcov.))
  cbind(Estimate = if (estimate) table[, 1L], wald_limits(object, table, level))
}

# car's own method would pick rows by their place in the data, and not among the fitted rows.
#' @exportS3Method car::Boot
Boot.sirtr <- function(object, f = coef, labels = names(f(object)), R = 999, method = "case", ...) {
  check_choice(method, "method", "case")
  own <- f(object)
  # A sample may lack a level, and so a coefficient.
  statistic <- function(places, rows) {
    values <- f(refit_formula(object, . ~ ., rows = rows))
    if (length(values) == length(own)) values else NA * own
  }
  result <- boot::boot(seq_len(object$training$rows), statistic, R, ...)
  if (length(labels) == ncol(result$t)) colnames(result$t) <- labels
  result
}

#' @exportS3Method car::vif
vif.sirtr <- function(mod, ...) {
  if (mod$family$per_class) stop_sirtr("A multinomial fit has no variance inflation factors.")
  if (!all(in_covariance(mod))) stop_hidden_effects()
  borrowed("car", "vif", if (has_thresholds(mod)) "polr" else "default")(mod, ...)
}

#' @exportS3Method car::outlierTest
outlierTest.sirtr <- function(model, ...) car::outlierTest(small_glm(model), ...)

#' @exportS3Method car::influencePlot
influencePlot.sirtr <- function(model, ...) car::influencePlot(small_glm(model), ...)

# nolint end
