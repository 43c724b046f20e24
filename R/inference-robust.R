#' Robust and clustered standard errors
#'
#' [vcov()][vcov.sirtr], [summary()][summary.sirtr], [confint()][confint.sirtr] and
#' [tidy()][sirtr-tidiers] take the arguments `type` and `cluster`. The covariance comes from one
#' pass over the training data, in memory or in shards, and no model matrix is made.
#'
#' * `type = "model"` trusts the family's variance, as [glm()] does.
#' * `"HC0"` is the sandwich estimator, and `"HC1"` multiplies it by n / (n - k), for n rows and k
#'   coefficients. They equal `sandwich::vcovHC()` of the same types.
#' * With `cluster` they equal `sandwich::vcovCL()`, and the default is `"HC0"`. Both are multiplied
#'   by G / (G - 1) for G clusters, and `"HC1"` by (n - 1) / (n - k) as well.
#'
#' `cluster` is a formula such as `~ firm` or `~ firm + year`, whose variables are looked up in the
#' training data. For data in memory it may also be a vector, or a list of vectors, with a value for
#' each row of the data or of the fit. A cluster may have rows in many shards.
#'
#' Rows of weight zero and levels with no rows count towards neither n nor G, where sandwich counts
#' them. Tests and intervals keep the model's degrees of freedom. With few clusters, a covariance
#' of more than one way can have a negative variance, which gives a warning.
#'
#' Where a large factor was eliminated, the tables give robust errors for the ordinary terms alone.
#'
#' @examples
#' fit <- sirtr(weight ~ Time * Diet, ChickWeight)
#' summary(fit, cluster = ~Chick)
#' confint(fit, type = "HC1")
#' sqrt(diag(vcov(fit, type = "HC1", cluster = ~ Chick + Time)))
#' @name sirtr-robust
NULL

covariance_types <- c("model", "HC0", "HC1")

# NULL for the model's own covariance.
robust_request <- function(type, cluster) {
  if (!is.null(cluster) && identical(type, covariance_types)) type <- "HC0"
  type <- check_choice(type, "type", covariance_types)
  if (type != "model") return(list(type = type, cluster = cluster))
  if (!is.null(cluster)) stop_sirtr("`cluster` needs `type` to be \"HC0\" or \"HC1\".")
  NULL
}

# The `covariance` of the user's coefficients, or with large factors of those at some `places`, and
# a `text` that describes it.
robust_covariance <- function(fit, request, data, places = fit$covariance[["known"]]) {
  require_scores(fit)
  ways <- cluster_ways(request$cluster)
  with_training(fit, data, columns = ways$columns, function(found) {
    model <- training_model(fit, found$stats)
    par <- to_internal(from_coefficients(fit$coefficients, fit), model)
    if (is.null(places)) {
      bread <- fit_covariance(fit, if (is.null(fit$covariance)) data)
      sums <- sandwich_meat(found, fit, model, par, ways)
      covariance <- around_meat(sums$meat, bread, model, fit)
    } else {
      directions <- scale_inputs(inverse_columns(fit, found, places), model)
      sums <- sandwich_meat(found, fit, model, par, ways, directions)
      estimates <- fit$coefficients[places]
      covariance <- structure(sums$meat, dimnames = rep(list(names(estimates)), 2L))
      covariance[is.na(estimates), ] <- covariance[, is.na(estimates)] <- NA
    }
    if (request$type == "HC1") {
      covariance <- covariance * (fit$nobs - !is.null(ways)) / (fit$nobs - fit$rank)
    }
    negative <- rownames(covariance)[which(diag(covariance) < 0)]
    if (length(negative)) {
      warn_sirtr("The variance of ", enumerate(negative), " is negative: the clusters are too few.")
    }
    list(covariance = covariance, text = robust_text(request, sums$clusters))
  })
}

require_scores <- function(fit) {
  require_inference(fit)
  if (!is.null(fit$family$information)) {
    stop_sirtr("The ", fit$family$family, " family has only its own standard errors.")
  }
}

# The bread may have been made with another scaling or order of the inputs than the meat.
around_meat <- function(meat, bread, model, fit) {
  inputs <- length(input_names(fit))
  own <- function(root) {
    dim(root) <- dim(bread$root)
    if (fit$family$per_class) root[-seq_len(inputs), , drop = FALSE] else root
  }
  root <- unscale_inputs(matrix(bread$root, inputs), bread$model)
  scaled <- own(scale_inputs(root, model))
  root <- own(root)
  covariance <- root %*% tcrossprod(crossprod(scaled, meat %*% scaled), root)
  estimates <- flat_coefficients(fit)
  covariance[is.na(estimates), ] <- NA
  dimnames(covariance) <- rep(list(names(estimates)), 2L)
  (covariance + t(covariance)) / 2
}

# The slope of each row's log-likelihood in its outputs, less that of a reference class.
row_scores <- function(rows, fit) {
  scores <- if (fit$family$per_class) {
    row_residuals(rows, fit, "response")[, -1L, drop = FALSE] * prior_weights(rows)
  } else {
    as.matrix(row_residuals(rows, fit, "working") * working_weights(rows, fit))
  }
  scores[rows$weights == 0, ] <- 0
  scores
}

# The meat, for the standardised inputs of `model`. Several ways of clustering are joined by
# inclusion and exclusion over their intersections.
#
# `directions` is a matrix with a row for each input, and makes the result D' meat D. With the
# columns of the inverse information that belong to some coefficients, that is their covariance, and
# no matrix of all the parameters is made.
sandwich_meat <- function(found, fit, model, par, ways, directions = NULL) {
  ways <- locate_clusters(ways, found)
  outline <- fit[c("family", "response", "hidden_units", "penalty")]
  parts <- found$source$map(part_meat, outline, model, par, ways, directions)
  if (is.null(ways)) return(list(meat = add_parts(lapply(parts, `[[`, 1L), "meat")))
  sums <- lapply(seq_along(ways$sets), function(k) join_meat(lapply(parts, `[[`, k)))
  counts <- vapply(sums, `[[`, 0, "count")
  if (any(counts < 2)) stop_sirtr("`cluster` must have at least two clusters in each way.")
  factors <- (-1)^(lengths(ways$sets) + 1) * counts / (counts - 1)
  list(
    meat = Reduce(`+`, Map(`*`, lapply(sums, `[[`, "meat"), factors)),
    clusters = stats::setNames(counts[seq_along(ways$names)], ways$names)
  )
}

part_meat <- function(part, fit, model, par, ways, directions) {
  slopes <- row_scores(part_rows(part, fit, model, par), fit)
  clusterings <- if (is.null(ways)) list(list()) else part_clusterings(part, ways)
  bound <- bind_table(model[names(model) != "loss"], part$table)
  sums <- .Call(C_score_sums, bound, list(slopes = slopes, directions = directions), clusterings)
  Map(function(own, of) c(own, list(keys = of$keys, count = of$count)), sums, clusterings)
}

# Completes the clusters that lie in several parts.
join_meat <- function(parts) {
  keys <- unlist(lapply(parts, `[[`, "keys"))
  distinct <- unique(keys)
  shared <- matrix(0, nrow(parts[[1L]]$meat), length(distinct))
  for (part in parts) {
    at <- match(part$keys, distinct)
    shared[, at] <- shared[, at] + part$shared
  }
  list(
    meat = add_parts(parts, "meat") + tcrossprod(shared),
    count = sum(vapply(parts, `[[`, 0, "count")) - length(keys) + length(distinct)
  )
}

robust_text <- function(request, clusters) {
  by <- paste0(names(clusters), " (", count_text(clusters), ")", collapse = " and ")
  paste0(request$type, if (length(clusters)) paste(", clustered by", by))
}
