# predict(type = "terms"): each term's part of the linear predictor, centred as in predict.lm().

require_terms <- function(fit) {
  if (is_network(fit) || fit$family$per_class) {
    stop_sirtr("Only a linear model with one linear predictor has a value for each term.")
  }
}

# The plain means of the columns over the rows that have weight, where there is an intercept to take
# them up.
term_centres <- function(fit, data) {
  if (!fit$intercept) return(0 * fit$training$mean)
  known <- fit$training
  if (is.null(known$fingerprint$weights) && known$weight == known$rows) return(known$mean)
  problem <- as_problem(fit, data)
  Reduce(`+`, problem$source$map(part_column_sums)) / problem$stats$nobs
}

part_column_sums <- function(part) {
  design <- part$table$design
  used <- prior_weights(part$table) > 0
  if (!any(used)) return(0)
  means <- .Call(C_column_moments, design, as.double(used), default_threads())[1L, ]
  sum(used) * replace(means, design$position, means)
}

# For each term, weights whose products with the centred columns give its value, and `roots` whose
# squared products add up to its variance.
term_plan <- function(fit, wanted, errors, data) {
  require_terms(fit)
  if (absorbs(fit)) stop_absorbed("This needs a column for each level")
  columns <- term_columns(fit)
  if (!is.null(wanted)) {
    columns <- columns[wanted]
    if (anyNA(names(columns))) stop_argument("terms", "among the model's terms", wanted)
  }
  estimates <- from_coefficients(fit$coefficients, fit)
  slopes <- estimates[fit$intercept + seq_along(fit$encoding$columns)]
  centre <- term_centres(fit, data)
  covariance <- if (!is.null(errors)) unscaled_covariance(fit, errors$covariance)
  list(
    columns = columns, slopes = slopes, centre = centre,
    constant = if (fit$intercept) estimates[[1L]] + sum(centre * slopes) else 0,
    roots = if (!is.null(errors)) {
      lapply(columns, function(own) {
        own <- fit$intercept - has_thresholds(fit) + own
        square_root(errors$dispersion * covariance[own, own, drop = FALSE])
      })
    }
  )
}

design_terms <- function(design, plan) {
  product <- function(columns, values) {
    weights <- matrix(0, 1L + length(plan$slopes), NCOL(values))
    weights[1L + columns, ] <- values
    design_product(design, weights, plan$centre)
  }
  eta <- matrix(0, design$rows, length(plan$columns), dimnames = list(NULL, names(plan$columns)))
  se <- if (!is.null(plan$roots)) eta
  all <- seq_along(plan$slopes)
  for (block in chunks(ncol(eta), 16L)) {
    slopes <- vapply(plan$columns[block], function(own) plan$slopes * all %in% own, plan$slopes)
    eta[, block] <- product(all, matrix(slopes, length(all)))
  }
  for (k in seq_along(plan$roots)) {
    root <- plan$roots[[k]]
    for (block in chunks(ncol(root), 16L)) {
      se[, k] <- se[, k] + rowSums(product(plan$columns[[k]], root[, block, drop = FALSE])^2)
    }
  }
  list(eta = eta, se = if (!is.null(se)) sqrt(se))
}

part_terms <- function(part, plan) design_terms(part$table$design, plan)

predict_terms <- function(fit, newdata, plan, data, unseen) {
  if (is.null(newdata)) {
    return(join_rows(as_problem(fit, data)$source$map(part_terms, plan), c("eta", "se")))
  }
  if (inherits(newdata, "sirtr_shards")) stop_sirtr("`type = \"terms\"` takes no shards.")
  fit$has_offset <- FALSE
  fit$recipe[c("offsets", "offset_columns")] <- NULL
  frame <- prediction_frame(fit, newdata, NULL, unseen)
  if (frame$rows == 0L) {
    none <- matrix(0, 0L, length(plan$columns), dimnames = list(NULL, names(plan$columns)))
    return(list(eta = none, se = none))
  }
  design <- prediction_design(fit, frame)
  rows <- lapply(design_terms(design, plan), function(values) {
    if (!is.null(values)) values[is.na(values) | row(values) %in% design$incomplete] <- NA
    values
  })
  c(rows, list(names = frame$row_names))
}
