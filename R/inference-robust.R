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
#' A fit with [absorbed effects][sirtr-absorbed] follows fixest in place of sandwich.
#'
#' `~ state:year`, or `~ state^year`, has one cluster for each cell.
#' `cluster` is a formula such as `~ firm` or `~ firm + year`, whose variables are looked up in the
#' training data. For data in memory it may also be a vector, or a list of vectors, with a value for
#' each row of the data or of the fit. A cluster may have rows in many shards.
#'
#' A robust covariance takes each row as one observation, whatever its weight, as sandwich does.
#' Rows of weight zero and levels with no rows count towards neither n nor G, where sandwich counts
#' them. Tests and intervals keep the model's degrees of freedom. With few clusters, a covariance of
#' more than one way can have a negative variance, which gives a warning.
#'
#' Beside a large factor, the tables give robust errors for the ordinary terms alone. Name any
#' others in `parm`.
#'
#' Every family with standard errors has these. For Huber's loss the bread counts the rows inside
#' the bend, as sandwich does for `MASS::rlm()`. A level with no row inside the bend gets a huge
#' error. For a quantile the bread is Powell's kernel estimate.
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
  if (!is.null(cluster) && identical(type, covariance_types)) return(list(cluster = cluster))
  type <- check_choice(type, "type", covariance_types)
  if (type != "model") return(list(type = type, cluster = cluster))
  if (!is.null(cluster)) stop_sirtr("`cluster` needs `type` to be \"HC0\" or \"HC1\".")
  NULL
}

# The `covariance` of the coefficients at some places, a `text` that describes it, and any degrees
# of `freedom` of its own. With absorbed effects it follows fixest, and any repair needs all of it.
robust_covariance <- function(fit, request, data, places) {
  require_inference(fit)
  request$type <- request$type %||% if (absorbs(fit)) "HC1" else "HC0"
  wanted <- places
  if (absorbs(fit)) places <- union(places, fit$covariance[["known"]])
  ways <- cluster_ways(request$cluster)
  at <- robust_directions(fit, data, places, ways$columns, environment())
  unsolved <- is.na(colSums(at$directions))
  at$directions[, unsolved] <- 0
  ways <- locate_clusters(ways, at$problem$source)
  sums <- sandwich_meat(at$problem, at$par, at$scores, at$directions, ways)
  covariance <- sums$meat
  covariance[, unsolved] <- NA
  covariance <- named_covariance(covariance, fit, places)
  if (request$type == "HC1") {
    rows <- at$problem$stats$nobs
    nested <- nested_parameters(at$problem, ways, sums$clusters)
    parameters <- fit$rank + length(fit$family$thresholds) - nested
    covariance <- covariance * (rows - !is.null(ways)) / (rows - parameters)
  }
  if (absorbs(fit) && length(ways$names) > 1L) covariance <- repaired_covariance(covariance)
  covariance <- covariance[match(wanted, places), match(wanted, places), drop = FALSE]
  negative <- rownames(covariance)[which(diag(covariance) < 0)]
  if (length(negative)) {
    warn_sirtr("The variance of ", enumerate(negative), " is negative: the clusters are too few.")
  }
  list(
    covariance = covariance, text = robust_text(request, sums$clusters),
    freedom = if (absorbs(fit) && length(sums$clusters)) min(sums$clusters) - 1
  )
}

# The fit's `problem` and `par`, the family's `scores`, and the `directions` D = H^-1 L of the
# coefficients at some places. A likelihood's kept root gives D with no pass over the rows.
robust_directions <- function(fit, data, places, columns, frame) {
  kept <- fit[["covariance"]]
  scores <- likelihood_information(fit$family)$scores
  if (!is.null(kept[["directions"]]) && all(places %in% kept$known)) {
    problem <- as_problem(fit, data, columns, frame = frame)
    directions <- kept$directions[, match(places, kept$known), drop = FALSE]
    if (!is.null(problem$source$part)) scores$eta <- fit[["rows"]]$link
    par <- if (is.null(scores$eta)) as_parameters(problem, fit$coefficients)
    directions <- scale_inputs(directions, problem$model)
    return(list(problem = problem, par = par, scores = scores, directions = directions))
  }
  if (!is_whole(kept) || !is.null(kept[["own"]]) || !is.null(fit$family$information)) {
    at <- inference_problem(fit, data, columns, frame)
    parts <- sandwich_parts(at$problem, at$par, robust = TRUE)
    directions <- solve_bread(parts$bread, as_contrasts(at$problem, places))
    return(c(at, list(scores = parts$scores, directions = directions)))
  }
  problem <- as_problem(fit, data, columns, frame = frame)
  # The root may have been made with another scaling or order of the inputs.
  root <- unscale_inputs(matrix(kept$root, problem$model$inputs), kept$model)
  root <- `dim<-`(scale_inputs(root, problem$model), dim(kept$root))
  wanted <- user_root(fit, kept)[places, , drop = FALSE]
  list(
    problem = problem, par = as_parameters(problem, fit$coefficients), scores = scores,
    directions = tcrossprod(root, replace(wanted, is.na(wanted), 0))
  )
}

# D'MD, where the meat M sums the outer products of the clusters' scores, and D is `directions`.
# Several ways of clustering are joined by inclusion and exclusion over their intersections.
#
# For a few directions, each row's score is multiplied by D first, and M is never made. For many it
# is quicker to sum M, which keeps sparse rows sparse.
sandwich_meat <- function(problem, par, scores, directions, ways) {
  model <- problem$model
  # The reference class has no scores.
  if (model$outputs > 1L) directions <- directions[-seq_len(model$inputs), , drop = FALSE]
  whole <- 4 * ncol(directions) > nrow(directions) && is.null(problem$spec$family$thresholds)
  if (ncol(directions) == 0L) return(list(meat = matrix(0, 0L, 0L)))
  parts <- problem$source$map(part_meat, model, par, scores, if (!whole) directions, ways)
  sums <- if (is.null(ways)) {
    list(meat = add_parts(lapply(parts, `[[`, 1L), "meat"))
  } else {
    join_ways(parts, ways, fewest = absorbs(problem$spec))
  }
  if (whole) sums$meat <- crossprod(directions, sums$meat %*% directions)
  sums
}

# Each term is multiplied by G / (G - 1), for its own count of clusters or for the `fewest`.
join_ways <- function(parts, ways, fewest) {
  sums <- lapply(seq_along(ways$sets), function(k) join_meat(lapply(parts, `[[`, k)))
  counts <- vapply(sums, `[[`, 0, "count")
  if (any(counts < 2)) stop_sirtr("`cluster` must have at least two clusters in each way.")
  factors <- (-1)^(lengths(ways$sets) + 1) / (1 - 1 / if (fewest) min(counts) else counts)
  list(
    meat = Reduce(`+`, Map(`*`, lapply(sums, `[[`, "meat"), factors)),
    clusters = stats::setNames(counts[seq_along(ways$names)], ways$names)
  )
}

part_meat <- function(part, model, par, scores, directions, ways) {
  slopes <- part_values(part, model, par, scores)
  bound <- bind_table(model[names(model) != "loss"], part$table)
  if (!is.null(directions) && NCOL(slopes) > 1L) {
    values <- row_influences(bound$design, model, slopes, directions)
    unscaled <- new_scaling(list(mean = values[1L, ]), FALSE, scaled = FALSE)
    bound <- new_model(unscaled, seq_len(ncol(values)), FALSE, 1L)
    bound$design <- matrix_design(values)
    slopes <- matrix(1, nrow(values))
    directions <- NULL
  }
  clusterings <- if (is.null(ways)) list(list()) else part_clusterings(part, ways)
  sums <- .Call(C_score_sums, bound, list(slopes = slopes, directions = directions), clusterings)
  Map(function(own, of) c(own, list(keys = of$keys, count = of$count)), sums, clusterings)
}

# Each row's score times the directions, where it has slopes for several outputs or for thresholds.
# The first threshold is held fixed, and so has no direction.
row_influences <- function(design, model, slopes, directions) {
  outputs <- seq_len(max(model$outputs - 1L, 1L))
  border <- seq_len(nrow(directions))[-seq_len(length(outputs) * model$inputs)]
  values <- slopes[, 2L + seq_along(border), drop = FALSE] %*% directions[border, , drop = FALSE]
  for (k in outputs) {
    own <- directions[(k - 1L) * model$inputs + seq_len(model$inputs), , drop = FALSE]
    moves <- replace(combined_inputs(design, model, own), slopes[, k] == 0, 0)
    values <- values + moves * slopes[, k]
  }
  values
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

# For sandwich's estfun(): the slopes of each training row's log-likelihood, as in
# likelihood_information().
training_scores <- function(fit, data = NULL) {
  require_inference(fit)
  if (is.null(fit$family$information)) return(row_scores(kept_rows(fit), fit))
  problem <- as_problem(fit, data)
  par <- as_parameters(problem, fit$coefficients)
  scores <- family_information(problem, par, robust = TRUE)$scores
  do.call(rbind, lapply(problem$source$map(part_values, problem$model, par, scores), as.matrix))
}

# For sandwich's bread(): the inverse of the bread, for the coefficients that are not aliased.
inverse_bread <- function(fit, data = NULL) {
  if (!is_small(fit)) fit_covariance(fit) # This refuses.
  if (is.null(fit$family$information)) return(cov_unscaled(fit, data))
  require_inference(fit)
  places <- which(!is.na(flat_coefficients(fit)))
  at <- inference_problem(fit, data)
  bread <- sandwich_parts(at$problem, at$par, robust = TRUE)$bread
  named_covariance(bread$inverse(as_contrasts(at$problem, places)), fit, places)
}
