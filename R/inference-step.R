#' Drop or add one term at a time
#'
#' These give the tables that they give for [glm()], so [step()] and `MASS::stepAIC()` work. Each
#' model is fitted to the fit's own data from a warm start, with no model matrix. `add1()` uses the
#' rows that have a value for every term in `scope`, and warns if those are fewer than the fit's.
#'
#' @param object,fit A fit from [sirtr()]; see [anova.sirtr()] for the kinds that are refused.
#' @param scope The terms to try, as labels or a formula. `drop1()` by default tries each term that
#'   no other term contains.
#' @param scale The dispersion, or 0 to estimate it.
#' @param test The test to add to the table.
#' @param k The weight of a degree of freedom in the AIC.
#' @param data The training data, if the fit does not hold them; see [without_data()].
#' @param sorted Whether to sort the rows by AIC.
#' @param ... Not used.
#' @return A data frame of class `"anova"`. `extractAIC()` gives the number of coefficients and the
#'   AIC.
#' @examples
#' fit <- sirtr(case ~ spontaneous + induced + age, infert, family = binomial)
#' drop1(fit, test = "Chisq")
#' add1(fit, ~ . + parity + education)
#' formula(step(fit, trace = 0))
#' @importFrom stats add1 drop1 extractAIC
#' @export
drop1.sirtr <- function(object, scope, scale = 0, test = c("none", "Rao", "LRT", "Chisq", "F"),
                        k = 2, data = NULL, ...) {
  check_not_ignored(..., refused = c("cluster", "type", "vcov"))
  require_deviance_test(object)
  test <- check_choice(test, "test", term_tests)
  columns <- term_columns(object)
  if (missing(scope)) scope <- droppable_terms(object)
  if (!is.character(scope)) scope <- labels(terms(stats::update.formula(terms(object), scope)))
  unknown <- setdiff(scope, names(columns))
  if (length(unknown)) stop_sirtr("The model has no term ", enumerate(unknown), ".")
  start <- warm_starts(object)
  problem <- as_problem(object, data)
  whole <- as_refit(object, problem, test == "Rao")
  fits <- c(list(whole), lapply(scope, function(label) {
    kept <- setdiff(unlist(columns), columns[[label]])
    less <- refit(problem, kept, start(kept))
    c(less, score = if (test == "Rao") rao_score(less$coefficients, whole))
  }))
  single_term_table(object, fits, scope, scale, test, k, adding = FALSE)
}

term_tests <- c("none", "Rao", "LRT", "Chisq", "F")

droppable_terms <- function(fit) {
  labels <- names(term_columns(fit))
  variables <- lapply(fit$encoding$terms, `[[`, "variables")
  interactions <- variables[lengths(variables) > 1L]
  if (length(interactions) == 0L) return(labels)
  labels[!vapply(variables, function(own) {
    contains <- function(other) length(other) > length(own) && all(own %in% other)
    any(vapply(interactions, contains, NA))
  }, NA)]
}

#' @rdname drop1.sirtr
#' @export
add1.sirtr <- function(object, scope, scale = 0, test = c("none", "Rao", "LRT", "Chisq", "F"),
                       k = 2, data = NULL, ...) {
  check_not_ignored(..., refused = c("cluster", "type", "vcov"))
  require_deviance_test(object)
  test <- check_choice(test, "test", term_tests)
  if (!missing(scope) && !is.character(scope)) {
    scope <- stats::add.scope(terms(object), stats::update.formula(terms(object), scope))
  }
  if (missing(scope) || length(scope) == 0L) stop_sirtr("`scope` has no term to add.")
  problem <- larger_problem(object, scope, data)
  columns <- term_columns(problem$spec)
  keys <- term_keys(names(columns))
  own <- unlist(columns[keys %in% term_keys(names(term_columns(object)))])
  base <- refit(problem, own, placed_coefficients(object, problem$spec))
  fits <- c(list(base), lapply(term_keys(scope), function(key) {
    more <- refit(problem, c(own, unlist(columns[keys == key])), base$coefficients)
    c(more, score = if (test == "Rao") rao_score(base$coefficients, more))
  }))
  single_term_table(object, fits, scope, scale, test, k, adding = TRUE)
}

# Labels in which the order of an interaction's variables does not matter.
term_keys <- function(labels) {
  vapply(labels, function(label) {
    variables <- attr(stats::terms(stats::reformulate(label)), "variables")
    paste(sort(frame_names(as.list(variables)[-1L])), collapse = ":")
  }, "", USE.NAMES = FALSE)
}

# `fits` has the model itself, and then one for each term of the `scope`.
single_term_table <- function(fit, fits, scope, scale, test, k, adding) {
  scale <- check_number(scale, "scale", "not_negative") %||% 0
  dispersion <- if (scale > 0) scale else fit_dispersion(fit)
  deviance <- vapply(fits, `[[`, 0, "deviance")
  rank <- vapply(fits, `[[`, 0, "rank")
  # Twice the negative log-likelihood, less a constant. A normal variance is profiled out.
  profiled <- fit$family$family == "gaussian" && scale == 0
  misfit <- if (profiled) fit$nobs * log(deviance) else deviance / dispersion
  gain <- function(x) c(NA, if (adding) x[[1L]] - x[-1L] else x[-1L] - x[[1L]])
  table <- data.frame(
    Df = 0 - gain(rank), Deviance = deviance,
    row.names = make.unique(c("<none>", scope))
  )
  aic <- extractAIC(fit, k = k)[[2L]]
  if (!is.na(aic)) table$AIC <- aic + misfit - misfit[[1L]] + k * (rank - rank[[1L]])
  tested <- ifelse(table$Df > 0, table$Df, NA)
  if (test == "F") {
    if (!is.na(fit$family$dispersion)) warn_f_test()
    left <- fit$df.residual - adding * tested
    variance <- (if (adding) deviance else deviance[[1L]]) / left
    table$`F value` <- pmax(0, gain(deviance)) / tested / variance
    table$`Pr(>F)` <- stats::pf(table$`F value`, tested, left, lower.tail = FALSE)
  } else if (test != "none") {
    rao <- test == "Rao"
    statistic <- if (rao) c(NA, vapply(fits[-1L], `[[`, 0, "score")) / dispersion else gain(misfit)
    names <- if (rao) c("Rao score", "scaled Rao sc.") else c("LRT", "scaled dev.")
    table[[names[[2L - isTRUE(dispersion == 1)]]]] <- pmax(0, statistic)
    table$`Pr(>Chi)` <- stats::pchisq(statistic, tested, lower.tail = FALSE)
  }
  as_anova(table, c(
    if (adding) "Single term additions" else "Single term deletions", "\nModel:", model_label(fit),
    if (scale > 0) paste("\nscale: ", format(scale), "\n")
  ))
}

#' @rdname drop1.sirtr
#' @export
extractAIC.sirtr <- function(fit, scale = 0, k = 2, ...) {
  require_deviance_test(fit)
  k <- check_number(k, "k", "not_negative", optional = FALSE)
  count <- fit$rank + length(fit$family$thresholds)
  c(count, stats::AIC(fit) + (k - 2) * count)
}

as_mass_table <- function(table, sorted) {
  names(table) <- sub("Pr(>", "Pr(", names(table), fixed = TRUE)
  if (sorted && !is.null(table$AIC)) table[order(table$AIC), ] else table
}

# nolint start: object_name_linter. The generics are MASS's.

#' @rdname drop1.sirtr
#' @exportS3Method MASS::dropterm
dropterm.sirtr <- function(object, ..., sorted = FALSE) as_mass_table(drop1(object, ...), sorted)

#' @rdname drop1.sirtr
#' @exportS3Method MASS::addterm
addterm.sirtr <- function(object, ..., sorted = FALSE) as_mass_table(add1(object, ...), sorted)

# nolint end
