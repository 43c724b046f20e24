# sandwich's bootstrap and jackknife; see ?`sirtr-sandwich`.
#
# Its default method draws the rows, and asks update() for a fit to that `subset`, or with those
# `weights`. It is given a stand-in for the fit, whose rows are just those that were fitted.

# nolint start: object_name_linter. The generics and their arguments are other packages'.

#' @rdname sirtr-sandwich
#' @exportS3Method sandwich::vcovBS
vcovBS.sirtr <- function(x, cluster = NULL, R = 250, start = FALSE, type = "xy", ..., data = NULL) {
  require_inference(x)
  if (!is.null(data)) x <- holding(x, data)
  problem <- as_problem(x)
  part <- problem$source$part %||% stop_sirtr(
    "Resampling needs the rows in memory. On shards, use `vcov(fit, cluster = )`."
  )
  rows <- which(prior_weights(part$table) > 0)
  stand_in <- list(
    coefficients = resampled_coefficients(x, x$coefficients), nobs = length(rows), terms = ~1,
    refit = function(subset, weights) refit_rows(x, problem, rows[subset], weights)
  )
  clusters <- fitted_clusters(x, cluster %||% attr(x, "cluster"), part$frame)
  if (!is.null(clusters)) clusters <- clusters[rows, , drop = FALSE]
  sandwich::vcovBS(structure(stand_in, class = "sirtr_resampled"), clusters, R, type = type, ...)
}

#' @export
update.sirtr_resampled <- function(object, subset = TRUE, weights = NULL, ...) {
  # The solver's own samples must not change the rows that are drawn next.
  list(coefficients = keeping_random_state(object$refit(subset, weights)))
}

# clubSandwich's default method would take a GLM for least squares.
#' @exportS3Method clubSandwich::vcovCR
vcovCR.sirtr <- function(obj, ...) clubSandwich::vcovCR(small_glm(obj), ...)

# nolint end

# As for polr(), an ordinal fit's thresholds are left out.
resampled_coefficients <- function(fit, values) {
  fit$coefficients <- values
  flat_coefficients(fit)[seq_along(values)]
}

# A data frame of the clusters, with a row for each row of the fit's `frame`.
fitted_clusters <- function(fit, cluster, frame) {
  if (is.null(cluster)) return(NULL)
  if (inherits(cluster, "formula")) {
    rows <- fitted_data(fit, all.vars(cluster))
    return(explain_error(
      stats::model.frame(cluster, rows, na.action = stats::na.pass), "Cannot evaluate `cluster`: "
    ))
  }
  cluster <- as.data.frame(cluster)
  if (nrow(cluster) == frame$rows) return(cluster)
  if (!identical(nrow(cluster), as.integer(frame$source_rows))) {
    stop_rows("cluster", nrow(cluster), frame$rows)
  }
  cluster[frame$kept, , drop = FALSE]
}

# The coefficients on some of the problem's rows, whose weights are multiplied by any `weights`. The
# jackknife's fits differ by a small part of a standard error, so the tolerance is tight. As in
# sandwich's method for a glm, a negative binomial keeps its theta.
refit_rows <- function(fit, problem, rows, weights) {
  frame <- slice_frame(problem$source$part$frame, rows)
  if (!is.null(weights)) frame$weights <- weights * (frame$weights %||% 1)
  source <- frame_source(frame)
  spec <- problem$spec[names(problem$spec) != "aliased"]
  control <- with_control(problem, tolerance = 1e-10)$control
  stats <- encode_source(source, spec[c("encoding", "response", "family")], control$threads)
  problem <- search_columns(assemble_problem(source, spec, stats, control))
  solve <- if (is.null(fit$family$glm)) minimise else minimise_at_family
  start <- as_parameters(problem, fit$coefficients)
  solution <- solve_from(start, function(par) solve(problem, par))
  resampled_coefficients(fit, user_coefficients(problem, solution$par))
}
