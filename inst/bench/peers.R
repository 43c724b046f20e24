# The peers of the linear benchmark. Each takes a problem (x, y, penalty) and a level of effort, and
# returns coefficients with the intercept first. `efforts` runs from quick to thorough.

peer <- function(fit, package = "stats", efforts = 1, prepare = identity) {
  list(fit = fit, package = package, efforts = efforts, prepare = prepare)
}

with_ones <- function(problem) replace(problem, "x", list(cbind(1, as.matrix(problem$x))))

as_rows <- function(problem) {
  if (isS4(problem$x)) problem$x <- methods::as(problem$x, "RsparseMatrix")
  problem
}

plain_newton <- function(problem, effort) {
  x <- problem$x
  ridge <- nrow(x) * problem$penalty * c(0, rep(1, ncol(x) - 1L))
  beta <- numeric(ncol(x))
  for (iteration in 1:50) {
    p <- stats::plogis(drop(x %*% beta))
    gradient <- drop(crossprod(x, p - problem$y)) + ridge * beta
    hessian <- crossprod(x * sqrt(p * (1 - p)))
    diag(hessian) <- diag(hessian) * (1 + 1e-12) + ridge
    root <- chol(hessian)
    step <- backsolve(root, backsolve(root, gradient, transpose = TRUE))
    beta <- beta - step
    if (sum(step * gradient) < effort) break
  }
  beta
}

fit_glmnet <- function(problem, effort) {
  family <- if (is.factor(problem$y)) "multinomial" else "binomial"
  fit <- glmnet::glmnet(problem$x, problem$y, family,
    alpha = 0, lambda = problem$penalty, standardize = problem$penalty == 0, thresh = effort,
    maxit = 1e7
  )
  vapply(c(stats::coef(fit)), as.vector, numeric(ncol(problem$x) + 1L))
}

# LIBLINEAR penalises the intercept too, which leaves it a little short of this objective.
fit_liblinear <- function(problem, effort) {
  cost <- min(1e8, 1 / (nrow(problem$x) * problem$penalty))
  fit <- LiblineaR::LiblineaR(problem$x, problem$y, cost = cost, epsilon = effort, bias = 1)
  weights <- drop(fit$W) * if (fit$ClassNames[[1L]] == 1) 1 else -1
  c(weights[[length(weights)]], weights[-length(weights)])
}

fit_multinom <- function(problem, effort) {
  x <- scale(problem$x)
  fit <- nnet::multinom(problem$y ~ x, maxit = 1e4, reltol = effort, MaxNWts = 1e5, trace = FALSE)
  beta <- t(stats::coef(fit))
  slopes <- beta[-1L, ] / attr(x, "scaled:scale")
  cbind(0, rbind(beta[1L, ] - colSums(slopes * attr(x, "scaled:center")), slopes))
}

peers <- list(
  glm.fit = peer(prepare = with_ones, function(problem, effort) {
    stats::glm.fit(problem$x, problem$y, family = stats::binomial())$coefficients
  }),
  newton = peer(plain_newton, efforts = c(1, 1e-2, 1e-4), prepare = with_ones),
  glmnet = peer(fit_glmnet, "glmnet", c(1e-7, 1e-10, 1e-13)),
  LiblineaR = peer(fit_liblinear, "LiblineaR", c(1e-4, 1e-6), as_rows),
  fastglm = peer(package = "fastglm", prepare = with_ones, function(problem, effort) {
    fastglm::fastglmPure(problem$x, problem$y, stats::binomial(), method = 3L)$coefficients
  }),
  speedglm = peer(package = "speedglm", prepare = with_ones, function(problem, effort) {
    speedglm::speedglm.wfit(problem$y, problem$x, family = stats::binomial(), sparse = FALSE)$coef
  }),
  sgd = peer(package = "sgd", efforts = c(3, 10), prepare = with_ones, function(problem, effort) {
    settings <- list(npasses = effort, pass = TRUE)
    family <- list(family = stats::binomial())
    sgd::sgd(problem$x, problem$y, "glm", family, settings)$coefficients
  }),
  multinom = peer(fit_multinom, "nnet", c(1e-8, 1e-12))
)

installed_peers <- function(names) {
  Filter(function(name) requireNamespace(peers[[name]]$package, quietly = TRUE), names)
}
