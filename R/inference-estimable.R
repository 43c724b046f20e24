# Which rows have a mean that a fit with aliased columns can estimate.
#
# Each aliased column gives a direction in which the coefficients can move and change no fitted
# value. A fit keeps one combination of those directions, with weights that bear no relation to each
# other. A row is estimable if that `direction` moves its linear predictor by no more than `limit`.

# The linear predictors of a design's rows, for each column of `weights`. Those are on the user's
# scale, with an intercept's first, and multiply the columns less `centre`.
design_product <- function(design, weights, centre = numeric(length(design$position))) {
  scaling <- list(centre = centre, multiplier = rep(1, length(centre)))
  model <- new_model(scaling, design$position, TRUE, NCOL(weights), threads = default_threads())
  par <- as.vector(as.matrix(weights)[input_order(model), ])
  matrix(.Call(C_model_link, c(model, list(design = design)), par), design$rows)
}

# `found` is the part for the columns that are not constant, if the search for them gave it.
null_direction <- function(fit, source, facts, found) {
  if (length(fit$aliased) == 0L) return(NULL)
  weights <- replace(numeric(length(facts$position)), fit$aliased, 2 + sin(fit$aliased^2))
  level <- facts$columns$mean
  own <- replace(numeric(length(level)), fit$constant, weights[fit$constant])
  own <- own / ifelse(level == 0, 1, abs(level))
  direction <- c(-sum(own * level), own)
  dependent <- setdiff(fit$aliased, fit$constant)
  if (!is.null(found)) {
    direction <- direction + c(if (!fit$intercept) 0, found)
  } else if (length(dependent)) {
    direction <- direction + dependent_direction(fit, source, facts, dependent, weights)
  }
  largest <- max(unlist(source$map(part_largest_move, direction)))
  list(direction = direction, limit = 1e-6 + 10 * largest)
}

# Regresses a combination of the `dependent` columns on the kept ones.
dependent_direction <- function(fit, source, facts, dependent, weights) {
  fit$aliased <- fit$constant
  model <- gram_model(training_model(fit, facts))
  par <- c(if (model$intercept) 0, (weights * seq_along(weights) %in% dependent)[model$position])
  gram <- evaluate_source(source, model, 0 * par, list(share = 1))$curvature
  gram <- matrix(gram, length(par))
  kept <- which(par == 0 & c(if (model$intercept) TRUE, model$multiplier != 0))
  root <- inverse_root(gram[kept, kept, drop = FALSE])
  par[kept] <- -root %*% crossprod(root, gram[kept, , drop = FALSE] %*% par)
  c(if (!model$intercept) 0, to_user(par, model))
}

part_largest_move <- function(part, direction) {
  move <- abs(design_product(part$table$design, direction))
  max(0, if (is.null(part$table$weights)) move else move[part$table$weights > 0])
}

# Whether each row of a design is known not to be estimable.
not_estimable <- function(design, fit) {
  null <- fit[["null_direction"]]
  if (is.null(null)) return(NULL)
  drop(abs(design_product(design, null$direction))) > null$limit
}

warn_not_estimable <- function(rows, fit) {
  doubtful <- which(rows$doubtful & stats::complete.cases(rows$link))
  if (length(doubtful) == 0L) return(invisible())
  warn_sirtr(
    "The fit cannot estimate the mean of row ", enumerate(doubtful, ""), ": the prediction ",
    "depends on the coefficient of ", enumerate(fit$encoding$columns[fit$aliased]), ", which is NA.",
    class = "sirtr_warning_estimable"
  )
}
