#' Analysis of deviance
#'
#' `anova()` of one fit adds its terms in order, and of several compares each with the one before.
#' The tables are those for [glm()], and the multinomial has them too. The smaller models are fitted
#' to the fit's own data from warm starts, with no model matrix. Without a formula, each column of
#' `x` is a term.
#'
#' Fits whose deviances are on different scales are compared by their likelihoods, and the table
#' then has \eqn{-2 \log L} for the deviance. That holds among Poisson and negative binomial fits,
#' and among fits to classes. Other mixtures of families are refused. The Poisson lies on the edge
#' of the negative binomial, so the p-value between them is about twice too large.
#'
#' Quantile fits have no likelihood ratio. Each is compared with the one before by Wald's F test on
#' the larger fit's covariance, as by quantreg's `anova(..., se = "ker")`. One quantile fit
#' alone is refused, and so are Huber fits: test their terms by Wald's test on [vcov()].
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
  if (length(others) && all(vapply(fits, has_working_likelihood, NA))) {
    if (!is.null(test)) check_choice(test, "test", c("F", "Wald"))
    return(wald_between_fits(fits, data))
  }
  if (has_working_likelihood(object) && length(others) == 0L) {
    stop_sirtr(
      "The ", object$family$family, " loss is not a likelihood, so its terms have no analysis of ",
      "deviance. Give two fits or more, for Wald's test.",
      class = "sirtr_error_inference"
    )
  }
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
  known <- inherits(fit, "negbin") || !is.na(fit$family$dispersion %||% NA)
  if (!is.null(dispersion) || known) return("Chisq")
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
  rows <- vapply(fits, function(fit) if (inherits(fit, "glm")) nobs(fit) else fit$nobs, 0)
  if (length(unique(rows)) > 1L) {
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
  if (!share_deviance_scale(fits)) {
    likelihoods <- comparable_likelihoods(fits, rao)
    deviance <- -2 * vapply(likelihoods, as.vector, 0)
    # At the Poisson limit, two likelihoods differ by rounding alone.
    same <- which(abs(diff(deviance)) < 1e-9 * abs(deviance[-1L]))
    deviance[same + 1L] <- deviance[same]
    counts <- vapply(likelihoods, attr, 0, "df")
    freedom <- freedom[[1L]] + counts[[1L]] - counts
  }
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
  structure(table, heading = c("Analysis of Deviance Table\n", model_list(fits)))
}

model_list <- function(fits) {
  labels <- vapply(fits, function(fit) paste(model_label(fit), collapse = "\n"), "")
  paste0("Model ", format(seq_along(fits)), ": ", labels, collapse = "\n")
}

# A deviance leaves out a term that depends on the variance function, and so on any parameter of it.
# Without such a function, it is -2 log L itself.
share_deviance_scale <- function(fits) {
  variances <- lapply(fits, function(fit) {
    variance <- fit$family$variance
    if (is.null(variance)) fit$family$family else variance(c(0.2, 0.7))
  })
  estimated <- function(fit) inherits(fit, "negbin") || !is.null(fit$family$first_estimates)
  same <- vapply(variances, function(own) isTRUE(all.equal(own, variances[[1L]])), NA)
  all(same) && !any(vapply(fits, function(fit) estimated(fit) && !is.null(fit$family$variance), NA))
}

# What a fit's likelihood is a probability of: "counts", "classes", or NA for anything else.
sample_space <- function(fit) {
  if (inherits(fit, "negbin")) return("counts")
  family <- if (inherits(fit, "glm")) as_family(fit$family) else fit$family
  known <- isTRUE(family$dispersion == 1) || startsWith(family$family, "Negative Binomial")
  single <- if (inherits(fit, "glm")) all(fit$y %in% 0:1) else fit$response$type == "classes"
  numbers <- family$response == "numbers"
  if (!known || !numbers && !single) NA_character_ else if (numbers) "counts" else "classes"
}

comparable_likelihoods <- function(fits, rao) {
  spaces <- vapply(fits, sample_space, "")
  likelihoods <- if (!anyNA(spaces) && all(spaces == spaces[[1L]])) lapply(fits, stats::logLik)
  families <- unique(vapply(fits, function(fit) fit$family$family, ""))
  known <- length(likelihoods) > 0L && all(is.finite(unlist(likelihoods)))
  if (!known || rao && length(families) > 1L) {
    stop_sirtr(
      "The deviances of ", enumerate(families, ""), " fits are on different scales, and there is ",
      "no ", if (rao) "score test" else "likelihood ratio", " between them.",
      class = "sirtr_error_inference"
    )
  }
  likelihoods
}

has_working_likelihood <- function(fit) {
  inherits(fit, "sirtr") && isTRUE(check_fit(fit)$family$likelihood$working)
}

wald_between_fits <- function(fits, data) {
  check_comparable(fits)
  if (length(unique(lapply(fits, function(fit) fit$family$title))) > 1L) {
    stop_sirtr("The models are not all for the same quantile.")
  }
  freedom <- vapply(fits, stats::df.residual, 0)
  tests <- vapply(seq_along(fits)[-1L], function(k) {
    pair <- fits[k - 1:0][order(-freedom[k - 1:0])]
    wald_test(pair[[1L]], pair[[2L]], data)
  }, numeric(2L))
  table <- data.frame(
    `Resid. Df` = freedom, Df = c(NA, -diff(freedom)), F = c(NA, tests[1L, ]),
    `Pr(>F)` = c(NA, tests[2L, ]), row.names = as.character(seq_along(fits)), check.names = FALSE
  )
  as_anova(table, c("Wald tests\n", model_list(fits)))
}

# The F statistic and its p-value, for the coefficients that only the larger fit has.
wald_test <- function(small, large, data) {
  require_inference(small)
  estimates <- flat_coefficients(large)
  if (!all(input_names(small) %in% names(estimates))) {
    stop_sirtr("Wald's test needs each model's columns to be among the next one's.")
  }
  places <- which(!names(estimates) %in% input_names(small) & !is.na(estimates))
  if (length(places) == 0L) return(c(NA_real_, NA_real_))
  root <- inverse_root(covariance_at(large, places, data))
  statistic <- sum(crossprod(root, estimates[places])^2) / length(places)
  c(statistic, stats::pf(statistic, length(places), large$df.residual, lower.tail = FALSE))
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
