# Random problems with the dirt of real tables, and independent judges of a fit to one.
# tools/differential.R runs thousands of them.

dirty_family <- function(object, draw, level, concave = TRUE) {
  list(object = object, draw = draw, level = level, concave = concave)
}

dirty_families <- function() {
  binary <- function(mu) rbinom(length(mu), 1, mu)
  counts <- function(mu) rpois(length(mu), mu)
  noisy <- function(mu) mu + rnorm(length(mu), sd = 0.3)
  positive <- function(mu) rgamma(length(mu), 4, 4 / mu)
  claims <- function(mu) rgamma(length(mu), 2 * rpois(length(mu), mu), 2)
  list(
    dirty_family(gaussian(), noisy, 2), dirty_family(binomial(), binary, 0.4),
    dirty_family(binomial(), binary, 0.05), dirty_family(binomial("probit"), binary, 0.4),
    dirty_family(binomial("cloglog"), binary, 0.3), dirty_family(binomial("log"), binary, 0.4),
    dirty_family(binomial("identity"), binary, 0.4), dirty_family(quasibinomial(), binary, 0.5),
    dirty_family(poisson(), counts, 2), dirty_family(quasipoisson(), counts, 0.5),
    dirty_family(poisson("identity"), counts, 1), dirty_family(poisson("sqrt"), counts, 1),
    dirty_family(Gamma(), positive, 2), dirty_family(Gamma("log"), positive, 2),
    dirty_family(inverse.gaussian(), positive, 2),
    dirty_family(inverse.gaussian("inverse"), positive, 2),
    dirty_family(quasi(power(1 / 3), "mu"), counts, 3),
    dirty_family(family(sirtr(1:3, c(1, 2, 2), "tweedie")), claims, 1),
    dirty_family(binomial("cauchit"), binary, 0.4, FALSE),
    dirty_family(gaussian("log"), noisy, 3, FALSE),
    dirty_family(Gamma("identity"), positive, 2, FALSE),
    dirty_family(inverse.gaussian("log"), positive, 2, FALSE)
  )
}

# The means stay in a range that every family allows, so links with a boundary often reach it.
dirty_response <- function(family, signal) {
  object <- family$object
  centre <- object$linkfun(family$level)
  natural <- object$link %in% c("logit", "probit", "cloglog", "cauchit", "log")
  eta <- centre + signal * if (natural) 1 else 0.6 * centre
  if (!natural && object$family != "gaussian") eta <- pmax(eta, 0.02 * centre)
  most <- if (grepl("binomial", object$family)) 1 - 1e-9 else 1e4
  family$draw(pmin(object$linkinv(eta), most))
}

dirty_problem <- function(seed, sizes, families = dirty_families()) {
  set.seed(seed)
  family <- families[[seed %% length(families) + 1]]
  n <- pick(sizes)
  data <- data.frame(a = rnorm(n), b = rnorm(n), c = rbinom(n, 1, 0.4))
  signal <- drop(as.matrix(data) %*% rnorm(3, sd = 0.5))
  if (chance(0.4)) data$income <- exp(10 + pick(1:3) * rnorm(n))
  if (chance(0.3)) data$year <- sample(1990:2020, n, TRUE)
  if (chance(0.4)) data$g <- factor(sample(c(sample(6, n - 5, TRUE), 7, 7, 8, 8, 8)))
  data$y <- dirty_response(family, signal)
  if (all(data$y == 0)) data$y[1:5] <- 1
  for (column in c("a", "b")[runif(2) < c(0.6, 0.2)]) {
    rows <- sample(n, pick(c(1, 1, 2, ceiling(n / 20))))
    data[rows, column] <- pick(c(-999, 9999, 9999999, 99999999, -99999999))
  }
  weights <- if (chance(0.3)) exp(pick(1:2) * rnorm(n)) else rep(1, n)
  if (chance(0.3)) {
    idle <- sample(n, ceiling(n / 10))
    weights[idle] <- 0
    data$b[idle[[1]]] <- pick(c(-999, 99999999, 1e300))
  }
  x <- model.matrix(y ~ ., data)
  centre <- family$object$linkfun(family$level)
  start <- if (chance(0.2)) c(
    centre + pick(c(-50, 0, 30)), rnorm(ncol(x) - 1, sd = pick(c(0.1, 5)))
  )
  c(family, list(data = data, x = x, weights = weights, start = start, used = weights > 0))
}

# Half the deviance of each row, without the limits that R's links put on a mean.
exact_losses <- function(family, eta, y) {
  if (grepl("binomial", family$family) && !family$link %in% c("log", "identity")) {
    if (family$link == "cloglog") {
      return(ifelse(y == 0, exp(eta), -ifelse(eta < -30, eta, log(-expm1(-exp(eta))))))
    }
    cdf <- switch(family$link, logit = plogis, probit = pnorm, cauchit = pcauchy)
    return(-cdf((2 * y - 1) * eta, log.p = TRUE))
  }
  if (family$link == "log" && grepl("binomial|poisson", family$family)) {
    if (family$family == "binomial") return(ifelse(y == 1, -eta, -log1p(-exp(pmin(eta, 0)))))
    return(exp(eta) - y + ifelse(y == 0, 0, y * (log(y) - eta)))
  }
  mu <- if (family$link == "log") exp(eta) else family$linkinv(eta)
  suppressWarnings(family$dev.resids(y, mu, rep(1, length(y)))) / 2
}

linear_predictor <- function(problem, beta) {
  drop(problem$x[problem$used, ] %*% replace(beta, is.na(beta), 0))
}

exact_deviance <- function(problem, beta) {
  losses <- exact_losses(
    problem$object, linear_predictor(problem, beta), problem$data$y[problem$used]
  )
  2 * sum(problem$weights[problem$used] * losses)
}

# The least deviance that glm() reaches inside the family's range, from its own start or the null
# model. Rows of weight zero are left out, since they can stop it.
glm_deviance <- function(problem) {
  used <- problem$used
  family <- problem$object
  y <- problem$data$y[used]
  null <- c(family$linkfun(mean(y)), numeric(ncol(problem$x) - 1))
  for (start in list(NULL, null)) {
    fit <- tryCatch(error = function(e) NULL, suppressWarnings(
      glm.fit(problem$x[used, ], y, problem$weights[used], start,
        family = family, control = list(epsilon = 1e-10, maxit = 60)
      )
    ))
    valid <- !is.null(fit) && all(family$variance(fit$fitted.values) > 0)
    deviance <- if (valid) exact_deviance(problem, fit$coefficients) else NA
    if (is.finite(deviance)) return(deviance)
  }
  Inf
}

# A fit that is truly separated has rows that are fitted perfectly, and without those rows its
# columns lose rank.
has_perfect_rows <- function(problem, fit) {
  used <- problem$used
  y <- problem$data$y[used]
  side <- (grepl("binomial", problem$object$family) & y == 1) - (y <= 0)
  perfect <- side != 0 & abs(fitted(fit)[used] - pmax(y, 0)) < 1e-3
  x <- problem$x[used, !is.na(coef(fit)), drop = FALSE]
  any(perfect) && qr(x[!perfect, , drop = FALSE], tol = 1e-11)$rank < ncol(x)
}

# The most that any one coefficient, or the intercept, can lower the penalised deviance, by a search
# over every scale of step. At the minimum of a convex objective, none can.
coordinate_gain <- function(problem, fit, standardize) {
  weights <- problem$weights[problem$used]
  x <- problem$x[problem$used, ]
  y <- problem$data$y[problem$used]
  spread <- sqrt(diag(cov.wt(x, weights, method = "ML")$cov))
  ridge <- sum(weights) * fit$penalty * c(0, if (standardize) spread[-1]^2 else spread[-1]^0)
  beta <- coef(fit)
  eta <- linear_predictor(problem, beta)
  ends <- fit$family$domain %||% c(-Inf, Inf)
  objective <- function(step, j) {
    moved <- eta + step * x[, j]
    if (min(moved) <= ends[[1]] || max(moved) >= ends[[2]]) return(Inf)
    2 * sum(weights * exact_losses(problem$object, moved, y)) +
      sum(ridge * replace(beta, j, beta[[j]] + step)^2)
  }
  steps <- outer(c(-1, 1), 10^(-12:0))
  best <- vapply(seq_along(beta), function(j) min(sapply(steps, objective, j), na.rm = TRUE), 0)
  objective(0, 1) - min(best)
}

# One row of findings. `excess` is the deviance above glm()'s, or with a penalty above the best that
# one coefficient can reach.
judge_dirty <- function(problem, penalty = 0, standardize = TRUE, shards = FALSE) {
  data <- cbind(problem$data, w = problem$weights)
  if (shards) {
    parts <- split(data, rep(1:3, length.out = nrow(data)))
    data <- sirtr_shards(parts, identity, cache = FALSE)
  }
  fit <- suppressWarnings(classes = "sirtr_warning", sirtr(y ~ . - w, data,
    family = problem$object, weights = w, start = problem$start, penalty = penalty,
    standardize = standardize
  ))
  if (shards) fit$rows <- list(link = predict(fit, cbind(problem$data, w = 1), "link"))
  excess <- if (penalty > 0) {
    coordinate_gain(problem, fit, standardize)
  } else {
    exact_deviance(problem, coef(fit)) - glm_deviance(problem)
  }
  data.frame(
    family = paste(problem$object$family, problem$object$link), rows = nrow(problem$x),
    concave = problem$concave, converged = fit$converged, iterations = nrow(fit$trace),
    excess = excess, separated = length(fit$separated) > 0,
    false_separation = length(fit$separated) > 0 && !has_perfect_rows(problem, fit)
  )
}

# One problem in four has a penalty, and one in ten is on shards.
judge_seeds <- function(seeds, sizes) {
  families <- dirty_families()
  do.call(rbind, lapply(seeds, function(seed) {
    problem <- dirty_problem(seed, sizes, families)
    penalty <- if (runif(1) < 0.25) 10^runif(1, -6, -1) else 0
    found <- withCallingHandlers(
      judge_dirty(problem, penalty, runif(1) < 0.5, runif(1) < 0.1),
      error = function(e) message("Seed ", seed, " failed.")
    )
    cbind(seed, penalty, found)
  }))
}

# A separated problem has no minimum, so its fit may say that it did not converge.
dirty_failures <- function(found) {
  short <- !(found$converged | found$separated) | !found$excess <= 0.01
  found[found$false_separation | (found$concave & (short | is.na(short))), ]
}
