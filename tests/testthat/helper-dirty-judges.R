# Judges of fits to the problems of helper-dirty-families.R. Each computes the objective itself, and
# compares the fit with a peer's and with points nearby.

# log(F(upper) - F(lower)), from the tail in which it keeps its digits.
log_interval <- function(lower, upper, link) {
  cdf <- if (link == "logit") plogis else pnorm
  flip <- lower > -upper
  high <- cdf(ifelse(flip, -lower, upper), log.p = TRUE)
  high + log1p(-exp(cdf(ifelse(flip, -upper, lower), log.p = TRUE) - high))
}

# Each row's loss. `own` is theta, the thresholds or the scale.
family_losses <- function(problem, eta, own, y = problem$y) {
  switch(problem$kind,
    negative_binomial = if (own >= 1e9) {
      -dpois(y, exp(eta), log = TRUE)
    } else {
      ways <- ifelse(y > 0, -lbeta(own, pmax(y, 1)) - log(y), 0)
      share <- function(sign) plogis(sign * (eta - log(own)), log.p = TRUE)
      -ways - y * share(1) - own * share(-1)
    },
    ordinal = -log_interval(c(-Inf, own)[y] - eta, c(own, Inf)[y] - eta, problem$link),
    huber = {
      inner <- pmin(abs(y - eta), 1.345 * own)
      inner * (abs(y - eta) - inner / 2)
    },
    quantile = (y - eta) * (problem$tau - (y < eta)),
    multinomial = {
      eta <- eta - eta[cbind(seq_along(y), max.col(eta, "first"))]
      log(rowSums(exp(eta))) - eta[cbind(seq_along(y), as.integer(y))]
    }
  )
}

# A point is `beta`, with a column for each output and an intercept first, and `own`.
as_point <- function(problem, coefficients, own) {
  beta <- t(rbind(replace(coefficients, is.na(coefficients), 0)))
  if (problem$kind == "ordinal") beta <- rbind(0, beta)
  if (problem$kind == "multinomial" && ncol(beta) < nlevels(problem$y)) beta <- cbind(0, beta)
  list(beta = unname(beta), own = unname(own))
}

own_parameters <- function(fit) c(fit[["theta"]], fit[["zeta"]], fit[["scale"]])

# The terms of the objective: the rows' weighted losses, and last the penalty.
objective_terms <- function(problem, point) {
  losses <- problem$w * family_losses(problem, drop(problem$x %*% point$beta), point$own)
  scaled <- point$beta * problem$spread
  c(losses, length(losses) * net_penalty(scaled, problem$penalty, problem$mixture))
}

weighted_mad <- function(residuals, weights, share = 0.5) {
  order <- order(abs(residuals))
  abs(residuals)[order][cumsum(weights[order]) >= share * sum(weights)][[1]] / 0.6745
}

# The peer's answer, or NULL. It gets columns of moderate size, which helps it to arrive.
peer_point <- function(problem, own) {
  size <- apply(abs(problem$x), 2, max)
  x <- sweep(problem$x, 2, size + (size == 0), "/")
  y <- problem$y
  w <- problem$w
  fit <- function() {
    switch(problem$kind,
      negative_binomial = {
        fits <- list(
          glm.fit(x, y, w, family = poisson()),
          tryCatch(MASS::glm.nb(y ~ x - 1, weights = w), error = function(e) NULL)
        )
        lapply(Filter(length, fits), function(f) as_point(problem, coef(f), f$theta %||% Inf))
      },
      ordinal = {
        f <- ordinal::clm(y ~ x[, -1], weights = w, link = problem$link)
        list(as_point(problem, f$beta, f$alpha))
      },
      huber = {
        beta <- lm.wfit(x, y, w)
        for (step in 1:40) beta <- lm.wfit(x, y, w * pmin(1, 1.345 * own / abs(beta$residuals)))
        list(as_point(problem, coef(beta), own))
      },
      quantile = {
        # The lasso is the check loss of two more rows for each column.
        lasso <- diag(length(y) * problem$penalty * problem$spread / (size + (size == 0)))
        rows <- rbind(w * x, if (problem$penalty > 0) rbind(lasso, -lasso))
        kept <- with(qr(rows), pivot[seq_len(rank)])
        method <- if (length(y) > 2000) "fn" else "br"
        f <- quantreg::rq.fit(
          rows[, kept], c(w * y, numeric(nrow(rows) - length(y))), problem$tau, method
        )
        list(as_point(problem, replace(0 * size, kept, coef(f)), own))
      },
      multinomial = {
        f <- nnet::multinom(y ~ x - 1, weights = w, trace = FALSE, maxit = 200)
        list(as_point(problem, coef(f), own))
      }
    )
  }
  points <- tryCatch(suppressMessages(suppressWarnings(fit())), error = function(e) NULL)
  lapply(points, function(point) replace(point, "beta", list(point$beta / (size + (size == 0)))))
}

# Points along some lines from the fit's: each centred column, each of the family's parameters, and
# a stretch of everything. At the minimum, none is better.
nearby_points <- function(problem, point) {
  steps <- c(outer(c(-1, 1), c(0.002, 0.03, 0.5)))
  unit <- if (problem$kind %in% c("huber", "quantile")) problem$noise else 1
  lines <- diag(ncol(problem$x))
  lines[1, -1] <- -apply(problem$x[, -1], 2, median)
  lines <- sweep(lines, 2, apply(abs(problem$x %*% lines), 2, max) + 1e-100, "/")
  # A column with codes needs moves that are large for those rows, and small for the others.
  lines <- cbind(lines, sweep(lines[, 2:3], 2, apply(abs(problem$x[, 2:3]), 2, max), "*"))
  with_own <- function(own, beta = point$beta) list(beta = beta, own = own)
  output <- diag(ncol(point$beta))[, ncol(point$beta)]
  moved <- function(j, t) with_own(point$own, point$beta + t * unit * lines[, j] %o% output)
  points <- Map(moved, rep(seq_len(ncol(lines)), each = length(steps)), steps)
  c(points, switch(problem$kind,
    negative_binomial = lapply(c(point$own * exp(steps), 10^(-2:6), Inf), with_own),
    ordinal = c(
      lapply(exp(steps), function(t) with_own(t * point$own, t * point$beta)),
      lapply(steps, function(t) with_own(sort(point$own + t * rnorm(length(point$own)))))
    )
  ))
}

# How far a point's deviance lies above the best rival's, in squared standard errors. Huber's scale
# must also be the median absolute residual's.
family_excess <- function(problem, point, thorough = TRUE) {
  residuals <- if (is.numeric(problem$y)) problem$y - drop(problem$x %*% point$beta)
  unit <- 1
  if (problem$kind %in% c("huber", "quantile")) {
    least <- 1e-6 * weighted_mad(problem$y - median(problem$y), problem$w, 0.9) +
      1e-10 * median(abs(problem$y))
    problem$noise <- max(weighted_mad(residuals, problem$w), least, 1e-100)
    unit <- if (problem$kind == "huber") max(point$own, least)^2 else problem$noise
  }
  if (problem$kind == "huber" && !problem$collapsed) {
    ends <- vapply(0.5 + c(-1e-9, 1e-9), function(p) weighted_mad(residuals, problem$w, p), 0)
    if (point$own < 0.99 * ends[[1]] || point$own > 1.01 * ends[[2]]) return(Inf)
  }
  rivals <- c(
    if (thorough || problem$kind == "quantile") peer_point(problem, point$own),
    if (length(problem$y) <= 5000) nearby_points(problem, point)
  )
  terms <- objective_terms(problem, point)
  gains <- vapply(rivals, function(rival) {
    theirs <- objective_terms(problem, rival)
    sum(terms - theirs) - 1e-14 * sum(abs(terms))
  }, 0)
  if (is.finite(sum(terms))) 2 * max(0, gains, na.rm = TRUE) / unit else Inf
}

# The problem on some of its rows, with a penalty.
penalised_problem <- function(problem, penalty, mixture, rows = TRUE) {
  problem$x <- problem$x[rows, ]
  problem$y <- problem$y[rows]
  problem$w <- problem$w[rows] / mean(problem$w[rows])
  problem$spread <- c(0, column_spread(problem$x[, -1], problem$w))
  replace(problem, c("penalty", "mixture", "collapsed"), list(penalty, mixture, FALSE))
}

# Calls sirtr() or sirtr_path(), and notes the classes of its warnings.
fit_dirty <- function(f, problem, shards, weights = problem$weights, ...) {
  data <- cbind(problem$data, w = weights)
  if (shards) {
    parts <- split(data, ceiling(3 * seq_len(nrow(data)) / nrow(data)))
    data <- sirtr_shards(parts, identity)
  }
  warned <- character()
  value <- withCallingHandlers(
    f(y ~ . - w, data, family = problem$family, weights = w, ...),
    sirtr_warning = function(w) {
      warned <<- c(warned, class(w)[[1]])
      invokeRestart("muffleWarning")
    }
  )
  list(value = value, warned = warned)
}

judge_family_fit <- function(problem, shards, penalty, mixture) {
  found <- fit_dirty(sirtr, problem, shards, penalty = penalty, mixture = mixture)
  fit <- found$value
  problem <- penalised_problem(problem, penalty, mixture)
  problem$collapsed <- "sirtr_warning_family" %in% found$warned
  point <- as_point(problem, coef(fit), own_parameters(fit))
  list(
    converged = fit$converged, separated = "sirtr_warning_separation" %in% found$warned,
    excess = family_excess(problem, point, penalty == 0), iterations = nrow(fit$trace)
  )
}

# Judges the path's fit at its best penalty and at its last. Each fold is then fitted again by
# sirtr(), and scored here: the `fold_error` is that of the path's curve, in its standard errors.
judge_family_path <- function(problem, shards, mixture) {
  folds <- ave(seq_along(problem$used), problem$used, xtfrm(problem$data$y) * is.factor(problem$y),
    FUN = function(rows) seq_along(rows) %% 3 + 1
  )
  found <- fit_dirty(sirtr_path, problem, shards, mixture = mixture, folds = folds)
  path <- found$value
  best <- match(path$best, path$penalty)
  excess <- vapply(unique(c(best, length(path$penalty))), function(k) {
    own <- penalised_problem(problem, path$penalty[[k]], mixture)
    own$collapsed <- "sirtr_warning_family" %in% found$warned
    point <- as_point(own, coef(path, path$penalty[[k]]), path$parameters[k, ])
    if (path$converged[[k]]) family_excess(own, point, FALSE) else 0
  }, 0)
  list(
    converged = all(path$converged) && !anyNA(path$cv$loss), separated = FALSE,
    excess = max(excess), iterations = NA,
    fold_error = abs(refitted_loss(problem, path, folds) - path$cv$loss[[best]]) /
      (path$cv$se[[best]] + 1e-3 * abs(path$cv$loss[[best]]) + 1e-100)
  )
}

refitted_loss <- function(problem, path, folds) {
  losses <- numeric(length(problem$y))
  if (problem$kind %in% c("negative_binomial", "huber")) {
    given <- path$parameters[match(path$best, path$penalty), , drop = FALSE]
    problem$family <- do.call(sirtr_family, c(problem$kind, as.data.frame(given)))
  }
  for (fold in 1:3) {
    fit <- fit_dirty(sirtr, problem, FALSE, problem$weights * (folds != fold),
      penalty = path$best, mixture = path$mixture
    )$value
    point <- as_point(problem, coef(fit), own_parameters(fit))
    out <- folds[problem$used] == fold
    whole <- nrow(point$beta) == ncol(problem$x) && all(table(problem$y[!out]) > 0)
    if (!fit$converged || !whole) return(NA)
    eta <- problem$x[out, ] %*% point$beta
    if (problem$kind == "multinomial") eta <- pmax(eta - apply(eta, 1, max), log(1e-5))
    losses[out] <- if (problem$kind == "huber") {
      abs(problem$y[out] - eta) / 2
    } else {
      family_losses(problem, drop(eta), point$own, problem$y[out])
    }
  }
  if (problem$kind == "ordinal") losses <- pmin(losses, -log(1e-5))
  if (problem$kind == "negative_binomial") losses <- losses + dpois(problem$y, problem$y, TRUE)
  # A code among the held-out rows can make their loss too large to compare.
  if (max(losses) > 1e6 * min(path$cv$loss, na.rm = TRUE)) NA else 2 * mean(problem$w * losses)
}

# One problem in `paths` is a path with its folds, one in five of the others has a penalty, and one
# in ten is on shards.
judge_family_seeds <- function(seeds, sizes, paths = 50) {
  do.call(rbind, lapply(seeds, function(seed) {
    is_path <- paths > 0 && seed %/% length(dirty_kinds) %% paths == 0
    problem <- dirty_family_problem(seed, if (is_path) sizes[sizes <= 200] else sizes)
    shards <- chance(0.1)
    mixture <- pick(c(1, 1, 0.5, 0))
    unit <- if (problem$kind == "huber") mad(problem$y) else 1
    penalty <- if (chance(0.2) && !is_path) unit * 10^runif(1, -5, -1) else 0
    found <- withCallingHandlers(
      if (is_path) {
        judge_family_path(problem, shards, mixture)
      } else {
        c(judge_family_fit(problem, shards, penalty, mixture), fold_error = NA)
      },
      error = function(e) message("Seed ", seed, " failed.")
    )
    data.frame(
      seed, family = problem$kind, rows = nrow(problem$data), path = is_path, shards, penalty,
      mixture, found
    )
  }))
}

# A fit that is called converged is wrong if a rival beats it by a tenth of a standard error. One
# that says it did not converge has stopped short, unless it is there all the same. A separated
# problem has no minimum, so its fit may say that it did not converge.
family_failures <- function(found) {
  folds_differ <- !is.na(found$fold_error) & found$fold_error > 0.1
  wrong <- found$converged & (is.na(found$excess) | found$excess > 0.01 | folds_differ)
  stopped <- !found$converged & !found$separated
  verdict <- ifelse(wrong, "wrong", ifelse(found$excess <= 0.01 & !found$path, "there", "short"))
  cbind(found, verdict)[wrong | stopped, ]
}
