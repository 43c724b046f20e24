#' Absorbed effects
#'
#' Terms after a bar, as in `y ~ x | id + state^year + id[t]`, are fitted and not reported. They are
#' the fixed effects of a panel, and are spelt as in the fixest package.
#'
#' | Term | Gives |
#' |---|---|
#' | `id` | an effect for each value of any column |
#' | `state^year`, `state:year` | an effect for each cell |
#' | `id[t]`, `id[t, u]` | an effect for each level, and a slope in each variable |
#' | `id[[t]]` | the slopes alone |
#'
#' They work for every family with one linear predictor, in memory and on shards, and are never
#' penalised. Networks and the multinomial family refuse them.
#'
#' In R a bar means "or", and it keeps that meaning where both sides are logical or hold only 0 and
#' 1. For such numbers there is a warning. Write `I(a | b)` for "or", and `a | factor(b)` to absorb.
#'
#' # What a fit has
#'
#' `coef()`, `vcov()` and `summary()` have the ordinary terms alone, with no intercept. One that the
#' effects explain is `NA`, with a warning. `nlme::fixef()` gives the effects, and `predict()` uses
#' them. Influence measures and `predict(type = "terms")` need the effects before the bar.
#'
#' Only some sums of effects are determined. The first set of levels has the intercept, and the
#' first level of each later set is zero. Where the levels fall into groups that share no rows,
#' effects from different groups cannot be compared, nor combined in a prediction. Nor does a level
#' whose variable never changes have a slope. As in fixest, `predict()` does not warn of such rows.
#'
#' # Conventions
#'
#' These are those of fixest 0.14. Without a bar they are those of [glm()].
#'
#' * A level with one row is dropped, as is one whose responses all lie at one end of the family's
#'   range. `print()` counts their rows, which join the fit's `na.action`. Their prediction is `NA`.
#' * The count of parameters k has every level, less one for each set of levels after the first.
#' * A GLM's own covariance is multiplied by (n - 1) / (n - k), except for least squares.
#' * A clustered covariance is by default `"HC1"`: it is multiplied by (n - 1) / (n - k) and by
#'   G / (G - 1), for the fewest clusters G of any way. Here k leaves out levels that are nested in
#'   the clusters. A t test then has G - 1 degrees of freedom.
#' * A covariance of several ways that is not positive is made so, with a warning.
#'
#' Two things stay as in [glm()] and `MASS::glm.nb()`: the log-likelihood with weights, and negative
#' binomial errors, which take `theta` as known.
#'
#' In cross-validation, a held-out row is not scored if the other folds do not fit its level.
#'
#' An ordinal fit's first threshold is zero, as the effects take its place.
#'
#' # Short panels
#'
#' With few rows in each level, a logit, probit or ordinal fit is biased, however many levels there
#' are. This is the incidental parameter problem: with two rows each, a logit's slopes tend to twice
#' their true values. `print()` says so below 20 rows a level. Least squares and Poisson fits have
#' no such bias.
#'
#' @param object A fit with absorbed effects.
#' @param ... Not used.
#' @return `fixef()` gives a list with a vector for each term, named by its sorted levels.
#' @examples
#' fit <- sirtr(weight ~ Time:Diet | Chick, ChickWeight)
#' summary(fit, cluster = ~Chick)
#' if (requireNamespace("nlme")) head(nlme::fixef(fit)$Chick)
#' @name sirtr-absorbed
#' @exportS3Method nlme::fixef
fixef.sirtr <- function(object, ...) { # nolint: object_name_linter.
  if (!absorbs(check_fit(object))) {
    stop_sirtr("The fit has no absorbed effects. They follow a bar, as in `y ~ x | id`.")
  }
  groups <- object$encoding$absorbed
  terms <- Map(group_effects, groups, effect_places(object$encoding), list(object$level_effects))
  constants <- which(vapply(groups, `[[`, NA, "intercept"))
  for (k in constants[-1L]) {
    reference <- terms[[k]][[1L]][[1L]]
    terms[[k]][[1L]] <- terms[[k]][[1L]] - reference
    terms[[constants[[1L]]]][[1L]] <- terms[[constants[[1L]]]][[1L]] + reference
  }
  stats::setNames(unlist(terms, recursive = FALSE), names(absorbed_widths(object$encoding)))
}

# A group's own effects and then its slopes, about the origin of each slope's variable.
group_effects <- function(group, places, effects) {
  terms <- lapply(places$slopes, function(own) effects[own])
  if (group$intercept) {
    shifts <- Reduce(`+`, Map(`*`, terms, group$centre), 0)
    terms <- c(list(effects[places$intercept] - shifts), terms)
  }
  sorted <- do.call(order, c(unname(group$levels), method = "radix"))
  labels <- make.unique(level_labels(pick_levels(group$levels, sorted)))
  lapply(terms, function(values) stats::setNames(values[sorted], labels))
}

print_absorbed <- function(fit, short_panel = 20) {
  if (!absorbs(fit)) return(invisible())
  widths <- absorbed_widths(fit$encoding)
  say("Absorbed: ", paste0(names(widths), " (", count_text(widths), ")", collapse = ", "))
  causes <- c(singletons = "singletons", perfect = "in perfectly fitted levels")
  counts <- unlist(fit$recipe$absorbed[names(causes)])
  if (any(counts > 0)) {
    say("Rows dropped: ", paste(paste(count_text(counts), causes)[counts > 0], collapse = ", and "))
  }
  if (fit$family$probabilities && fit$nobs < short_panel * max(widths)) {
    say(
      "With ", format(fit$nobs / max(widths), digits = 2L), " rows a level the slopes are biased ",
      "(the incidental parameter problem); see ?`sirtr-absorbed`"
    )
  }
}
