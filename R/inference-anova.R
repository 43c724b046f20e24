#' Analysis of deviance
#'
#' `anova()` of one fit adds its terms in order, and of several compares each with the one before.
#' The tables are those for [glm()], and the multinomial has them too. The smaller models are fitted
#' to the fit's own data from warm starts, with no model matrix. Without a formula, each column of
#' `x` is a term.
#'
#' A penalised fit and a network have no degrees of freedom, and are refused.
#'
#' @param object A fit from [sirtr()].
#' @param ... More fits to the same rows, from [sirtr()] or [glm()].
#' @param dispersion The dispersion for the tests. By default, that of the largest model.
#' @param test `"Chisq"` (also `"LRT"`), `"Rao"`, `"F"`, `"Cp"`, or `FALSE` for none. `NULL` does as
#'   it does for [glm()]: from R 4.4 on that is `"F"` where the dispersion is estimated and
#'   `"Chisq"` elsewhere, and before that no test.
#' @param data The training data, if the fit does not hold them; see [without_data()].
#' @return A data frame of class `"anova"`.
#' @seealso [drop1.sirtr()]
#' @examples
#' fit <- sirtr(breaks ~ wool * tension, warpbreaks, family = poisson)
#' anova(fit, test = "Chisq")
#' anova(update(fit, . ~ wool + tension), fit, test = "Chisq")
#' @importFrom stats anova
#' @export
anova.sirtr <- function(object, ..., dispersion = NULL, test = NULL, data = NULL) {
  others <- list(...)
  is_model <- vapply(others, inherits, NA, c("sirtr", "glm"))
  if (!all(is_model)) {
    do.call(check_no_dots, c(others[!is_model], list(known = names(formals()))), quote = TRUE)
  }
  fits <- c(list(object), unname(others))
  for (fit in fits) if (inherits(fit, "sirtr")) require_deviance_test(fit)
  dispersion <- check_number(dispersion, "dispersion", "positive")
  largest <- fits[[which.min(vapply(fits, stats::df.residual, 0))]]
  test <- test %||% default_test(largest, dispersion)
  test <- if (!isFALSE(test)) check_choice(test, "test", c("Rao", "LRT", "Chisq", "F", "Cp"))
  rao <- identical(test, "Rao")
  table <- if (length(others)) between_fits(fits, rao, data) else by_term(object, rao, data)
  heading <- attr(table, "heading")
  if (!is.null(test)) table <- add_deviance_test(table, largest, test, dispersion)
  as_anova(table, heading)
}

# As in the running R's anova.glm().
default_test <- function(fit, dispersion) {
  if (getRversion() < "4.4.0") return(FALSE)
  if (!is.null(dispersion) || !is.na(fit$family$dispersion %||% NA)) return("Chisq")
  if (fit$df.residual > 0) "F" else FALSE
}

as_anova <- function(table, heading) {
  structure(table, heading = heading, class = c("anova", "data.frame"))
}

add_deviance_test <- function(table, fit, test, dispersion) {
  dispersion <- dispersion %||%
    if (inherits(fit, "sirtr")) fit_dispersion(fit) else summary(fit)$dispersion
  freedom <- if (isTRUE(dispersion == 1)) Inf else fit$df.residual
  if (test == "F" && is.infinite(freedom)) warn_f_test()
  stats::stat.anova(table, test, dispersion, freedom, nobs(fit))
}

warn_f_test <- function() {
  warn_sirtr("An F test needs an estimated dispersion, and here it is fixed. Use \"Chisq\".")
}

by_term <- function(fit, rao, data) {
  columns <- term_columns(fit)
  start <- warm_starts(fit)
  problem <- as_problem(fit, data)
  fits <- lapply(seq_along(columns), function(k) {
    kept <- unlist(columns[seq_len(k - 1L)])
    refit(problem, kept, start(kept))
  })
  fits <- c(fits, list(as_refit(fit, problem, rao)))
  deviance <- vapply(fits, `[[`, 0, "deviance")
  freedom <- fit$df.residual + fit$rank - vapply(fits, `[[`, 0, "rank")
  table <- data.frame(
    Df = c(NA, -diff(freedom)), Deviance = c(NA, pmax(0, -diff(deviance))),
    `Resid. Df` = freedom, `Resid. Dev` = deviance,
    row.names = make.unique(c("NULL", names(columns))), check.names = FALSE
  )
  score <- function(k) rao_score(fits[[k]]$coefficients, fits[[k + 1L]])
  if (rao) table$Rao <- c(NA, vapply(seq_along(columns), score, 0))
  structure(table, heading = paste0(
    "Analysis of Deviance Table\n\nModel: ", fit$family$family, ", link: ", fit$family$link,
    "\n\nResponse: ", frame_name(fit$recipe[["response"]] %||% quote(y)),
    "\n\nTerms added sequentially (first to last)\n\n"
  ))
}

model_label <- function(fit) {
  has_formula <- inherits(fit, "glm") || !is.null(fit$recipe$formula)
  deparse(if (has_formula) formula(fit) else fit$call)
}

# Deviances can be compared only for one response on the same rows.
check_comparable <- function(fits) {
  if (length(unique(vapply(fits, nobs, 0))) > 1L) {
    stop_sirtr("The models were not all fitted to the same number of rows.")
  }
  means <- vapply(fits, function(fit) {
    if (inherits(fit, "glm")) return(stats::weighted.mean(fit$y, fit$prior.weights))
    fit$training$y$mean[[1L]]
  }, 0)
  spread <- fits[[1L]]$training$y$sd[[1L]] + abs(means[[1L]])
  if (any(abs(means - means[[1L]]) > 1e-8 * spread, na.rm = TRUE)) {
    stop_sirtr("The models were not all fitted to the same response and weights.")
  }
}

between_fits <- function(fits, rao, data) {
  check_comparable(fits)
  freedom <- vapply(fits, stats::df.residual, 0)
  deviance <- vapply(fits, stats::deviance, 0)
  # A deviance leaves out a term that depends on the family's estimated parameters.
  if (has_estimates(fits[[1L]]$family)) deviance <- -2 * vapply(fits, stats::logLik, 0)
  table <- data.frame(
    `Resid. Df` = freedom, `Resid. Dev` = deviance, Df = c(NA, -diff(freedom)),
    Deviance = c(NA, -diff(deviance)),
    row.names = as.character(seq_along(fits)), check.names = FALSE
  )
  if (rao) {
    table$Rao <- c(NA, vapply(seq_along(fits)[-1L], function(k) {
      pair <- fits[k - 1:0][order(-freedom[k - 1:0])]
      sign(table$Df[[k]]) * nested_score(pair[[1L]], pair[[2L]], data)
    }, 0))
  }
  labels <- vapply(fits, function(fit) paste(model_label(fit), collapse = "\n"), "")
  models <- paste0("Model ", format(seq_along(fits)), ": ", labels, collapse = "\n")
  structure(table, heading = c("Analysis of Deviance Table\n", models))
}

nested_score <- function(small, large, data) {
  if (!inherits(small, "sirtr") || !inherits(large, "sirtr") ||
        !all(input_names(small) %in% input_names(large))) {
    stop_sirtr("Rao's test needs each model's columns to be among the next one's. See `as_glm()`.")
  }
  problem <- as_problem(large, data)
  rao_score(placed_coefficients(small, large), as_refit(large, problem, TRUE))
}

# A fit's coefficients among those of a larger spec, matched by name.
placed_coefficients <- function(fit, spec) {
  values <- rbind(fit$coefficients)
  wanted <- utils::tail(input_names(spec), length(input_names(spec)) - has_thresholds(spec))
  values <- values[, match(wanted, colnames(values)), drop = FALSE]
  replace(values, is.na(values), 0)
}
