# Judges of penalised fits that use nothing of the package.

column_spread <- function(x, weights) {
  centre <- colSums(x * weights) / sum(weights)
  sqrt(colSums(sweep(x, 2, centre)^2 * weights) / sum(weights))
}

net_penalty <- function(scaled, penalty, mixture, factor = 1) {
  penalty * sum(factor * (mixture * abs(scaled) + (1 - mixture) * scaled^2 / 2))
}

# The most that the penalised deviance of a dirty problem falls along some lines, at any scale of
# step. They are each column, the difference of two that may share a far value, and Newton's step
# for the coefficients that are not zero. At the minimum of a convex objective it falls along none.
line_gain <- function(problem, beta, penalty, mixture, standardize, ends = c(-Inf, Inf)) {
  weights <- problem$weights[problem$used]
  x <- problem$x[problem$used, ]
  y <- problem$data$y[problem$used]
  spread <- c(0, if (standardize) column_spread(x[, -1], weights) else rep(1, ncol(x) - 1))
  eta <- drop(x %*% beta)
  objective <- function(moved, beta) {
    if (min(moved) <= ends[[1]] || max(moved) >= ends[[2]]) return(Inf)
    2 * sum(weights * exact_losses(problem$object, moved, y)) +
      2 * sum(weights) * net_penalty(beta * spread, penalty, mixture)
  }
  lines <- diag(ncol(x))
  lines[1, -1] <- -apply(x[, -1], 2, median)
  lines <- cbind(lines, lines[, 2] - lines[, 3])
  steps <- outer(c(-1, 1), 10^(-12:0))
  lowest <- apply(lines, 2, function(line) {
    move <- drop(x %*% line)
    min(sapply(steps, function(t) objective(eta + t * move, beta + t * line)), na.rm = TRUE)
  })
  objective(eta, beta) - min(lowest)
}

# Findings on a path for one of the problems of helper-dirty.R.
judge_dirty_path <- function(seed, sizes, families = dirty_families(), folds = 0) {
  problem <- dirty_problem(seed, sizes, families)
  mixture <- sample(c(1, 1, 0.5, 0), 1)
  standardize <- runif(1) < 0.5
  data <- problem$data
  fit <- function(f, ...) {
    suppressWarnings(classes = "sirtr_warning", f(y ~ ., data,
      family = problem$object, weights = problem$weights, mixture = mixture,
      standardize = standardize, ...
    ))
  }
  path <- fit(sirtr_path, folds = folds, penalty = if (runif(1) < 0.5) 10^seq(0, -5, -0.25))
  shown <- unique(ceiling(length(path$penalty) * c(0.3, 1)))
  single <- fit(sirtr, penalty = 10^runif(1, -6, -1), start = problem$start)
  gain <- function(beta, penalty) {
    line_gain(problem, beta, penalty, mixture, standardize, single$family$domain %||% c(-Inf, Inf))
  }
  gains <- vapply(path$penalty[shown], function(penalty) gain(coef(path, penalty), penalty), 0)
  data.frame(
    seed, mixture, standardize,
    family = paste(problem$object$family, problem$object$link), rows = nrow(data),
    concave = problem$concave, unconverged = sum(!path$converged), single = single$converged,
    unscored = sum(is.na(path$cv$loss)),
    path_gain = max(0, gains[path$converged[shown]]),
    single_gain = if (single$converged) gain(coef(single), single$penalty) else 0
  )
}
