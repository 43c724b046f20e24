# The active-set method and batch screening, judged by the optimality conditions in plain R.

chained_columns <- function(n, p, rho) {
  x <- matrix(rnorm(n * p), n)
  for (j in seq_len(p)[-1]) x[, j] <- rho * x[, j - 1] + sqrt(1 - rho^2) * x[, j]
  x
}

# The largest violation at each penalty, as a share of it. `residuals` gives y less its mean.
violations <- function(x, beta, penalties, mixture, residuals) {
  x <- as.matrix(x)
  spread <- sqrt(colMeans(sweep(x, 2, colMeans(x))^2))
  vapply(seq_along(penalties), function(k) {
    own <- as.matrix(beta(penalties[[k]]))
    pull <- crossprod(x, residuals(cbind(1, x) %*% own)) / nrow(x) / spread / penalties[[k]]
    scaled <- own[-1, ] * spread
    off <- pull - mixture * sign(scaled) - (1 - mixture) * scaled
    max(ifelse(scaled == 0, abs(pull) - mixture, abs(off)))
  }, 0)
}

expect_optimal_path <- function(x, y, family, mixture = 1, tolerance = 1e-3, ...) {
  path <- sirtr_path(x, y, family, mixture = mixture, folds = 0, ...)
  expect_true(all(path$converged))
  worst <- violations(x, function(at) coef(path, at), path$penalty, mixture, function(eta) {
    y - family$linkinv(eta)
  })
  expect_lt(max(worst), tolerance)
  invisible(path)
}

expect_same_on_threads <- function(x, y, family, penalty, least_nonzero) {
  fit <- function(threads) {
    sirtr_path(x, y, family, penalty = penalty, folds = 0, control = list(threads = threads))
  }
  one <- fit(1)
  expect_gt(max(one$nonzero), least_nonzero)
  expect_identical(fit(2)$coefficients, one$coefficients)
}

test_that("paths are optimal at every penalty, from tall to saturated", {
  set.seed(1)
  for (shape in list(c(300, 130), c(140, 140), c(40, 900))) {
    x <- chained_columns(shape[[1]], shape[[2]], runif(1, 0, 0.95))
    eta <- drop(x[, c(3, 50, 120)] %*% c(1, -1, 0.5))
    expect_optimal_path(x, eta + rnorm(nrow(x)), gaussian(), tolerance = 1e-5)
    expect_optimal_path(x, eta + rnorm(nrow(x)), gaussian(), mixture = 0.3)
    expect_optimal_path(x, rbinom(nrow(x), 1, plogis(eta)), binomial(), tolerance = 5e-3)
    expect_optimal_path(x, rpois(nrow(x), exp(eta / 2)), poisson(), tolerance = 5e-3)
  }
})

test_that("a lasso never holds more columns than the rows can tell apart", {
  set.seed(2)
  x <- chained_columns(30, 200, 0.5)
  path <- expect_optimal_path(x, rnorm(30), gaussian(), penalty = 0.5^(1:16))
  expect_identical(max(path$nonzero), 29L)
})

test_that("a column that screening passed over is found", {
  set.seed(3)
  for (family in list(gaussian(), binomial())) {
    x <- matrix(rnorm(150 * 1500), 150)
    # The second column cancels the first one's noise, and has no correlation with the response.
    eta <- 2 * x[, 1]
    y <- if (family$family == "gaussian") eta + rnorm(150, sd = 0.1) else as.double(eta > 0)
    x[, 2] <- residuals(lm(x[, 2] ~ y))
    x[, 1] <- x[, 1] + x[, 2]
    path <- expect_optimal_path(x, y, family)
    expect_lt(coef(path, min(path$penalty))[[3]], 0)
  }
})

test_that("copies of a column, and sparse columns, leave a path optimal", {
  set.seed(4)
  x <- chained_columns(80, 300, 0.3)
  x[, 11:13] <- cbind(x[, 1], -2 * x[, 1], x[, 1] + x[, 2])
  y <- x[, 1] + x[, 2] + rnorm(80)
  expect_optimal_path(x, y, gaussian(), tolerance = 1e-5)
  sparse <- Matrix::Matrix(x * (abs(x) > 1.2 | col(x) %% 7 == 0), sparse = TRUE)
  expect_optimal_path(sparse, y, gaussian())
  expect_optimal_path(sparse, as.double(y > 0), binomial(), tolerance = 5e-3)
})

test_that("a wide path for several classes is optimal", {
  set.seed(5)
  x <- chained_columns(90, 400, 0.5)
  y <- factor(max.col(2 * x[, c(1, 100, 200)] + rnorm(270)))
  path <- sirtr_path(x, y, folds = 0)
  worst <- violations(x, function(at) t(coef(path, at)), path$penalty, 1, function(eta) {
    outer(y, levels(y), `==`) - exp(eta) / rowSums(exp(eta))
  })
  expect_lt(max(worst), 5e-3)
})

test_that("the count of threads changes no digit of a wide path", {
  set.seed(6)
  x <- matrix(rnorm(601 * 1300), 601)
  y <- rbinom(601, 1, plogis(x[, 1] - x[, 2]))
  expect_same_on_threads(x, y, "binomial", 0.1 * 0.9^(0:24), least_nonzero = 200)
})

test_that("a limit inside a batch ends the path with a warning", {
  set.seed(7)
  x <- matrix(rnorm(50 * 1000), 50)
  y <- as.double(x[, 1] + rnorm(50) > 0)
  expect_warning(
    path <- sirtr_path(x, y, "binomial", folds = 0, control = sirtr_control(max_iter = 6)),
    "max_iter",
    class = "sirtr_warning_convergence"
  )
  expect_identical(which(!path$converged), length(path$penalty))
})

test_that("folds that are read one at a time give the curve of those that are held together", {
  set.seed(8)
  x <- chained_columns(120, 30, 0.6)
  y <- x[, 1] - x[, 9] + rnorm(120)
  folds <- rep_len(1:4, 120)
  curve <- function(cells) {
    withr::local_options(sirtr.plan = list(most_fold_cells = cells))
    sirtr_path(x, y, penalty = 0.5^(1:9), folds = folds)$cv$loss
  }
  expect_equal(curve(0), curve(Inf), tolerance = 1e-9)
  # The first fold now holds all but a trace of one column's spread.
  x[1, 9] <- 1e7
  expect_equal(curve(0), curve(Inf), tolerance = 1e-5)
})

test_that("a tiny penalty still picks the lasso's answer among those that fit every row", {
  set.seed(9)
  x <- matrix(rnorm(40 * 150), 40)
  y <- 1 + rpois(40, exp(1 + x[, 1] / 2))
  path <- expect_optimal_path(x, y, poisson(), penalty = c(1e-2, 1e-7, 1e-8), tolerance = 0.2)
  expect_lt(max(path$nonzero), 40)
})

test_that("a nearly perfect least-squares path keeps the digits of its deviance", {
  set.seed(10)
  x <- matrix(rnorm(300 * 4), 300)
  y <- drop(x %*% 1:4) + rnorm(300, sd = 1e-8)
  path <- sirtr_path(x, y, penalty = c(1, 1e-12), folds = 3)
  squares <- sum((y - cbind(1, x) %*% coef(path, 1e-12))^2)
  expect_equal(path$deviance[[2]] / squares, 1, tolerance = 1e-4)
  expect_equal(path$cv$loss[[2]] / (squares / 300), 1, tolerance = 0.2)
})

test_that("sparse columns of any lengths give the dense matrix's path", {
  set.seed(11)
  n <- 600
  lengths <- c(n, 450, 300, 270, pmin(rgeom(896, 0.2) + 2, 40))
  x <- Matrix::sparseMatrix(
    unlist(lapply(lengths, sample.int, n = n)), rep(seq_along(lengths), lengths),
    x = rexp(sum(lengths))
  )
  eta <- drop(scale(as.vector(x[, 1:40] %*% rnorm(40))))
  responses <- list(gaussian = eta + rnorm(n), poisson = rpois(n, exp(pmin(eta, 3) / 2)))
  weights <- rbinom(n, 3, 0.6)
  for (family in names(responses)) {
    fit <- function(x) {
      sirtr_path(x, responses[[family]], family, 0.9, 0.2 * 0.7^(0:9), 0, weights = weights)
    }
    sparse <- fit(x)
    expect_gt(max(sparse$nonzero), 250)
    expect_equal(sparse$deviance, fit(as.matrix(x))$deviance, tolerance = 1e-5)
    expect_optimal_path(x, responses[[family]], get(family)(), penalty = 0.2 * 0.7^(0:9))
  }
})

test_that("the count of threads changes no digit of a path on long sparse columns", {
  set.seed(12)
  x <- Matrix::rsparsematrix(4000, 800, 0.025)
  y <- rpois(4000, exp(as.vector(x[, 1:30] %*% rnorm(30, sd = 0.2))))
  expect_same_on_threads(x, y, "poisson", 0.05 * 0.6^(0:6), least_nonzero = 500)
})

test_that("a sparse path stays optimal where it has nearly as many columns as rows", {
  set.seed(13)
  n <- 400
  columns <- sample(600, 10 * n, TRUE, 1 / 1:600)
  x <- Matrix::sparseMatrix(sample(n, 10 * n, TRUE), columns, x = rexp(10 * n))
  x <- x[, diff(x@p) > 0]
  y <- as.vector(x[, 1:20] %*% rnorm(20)) + rnorm(n)
  for (mixture in c(1, 0.5)) {
    path <- expect_optimal_path(x, y, gaussian(), mixture, 5e-3, penalty = 0.6^(0:18))
    expect_gt(max(path$nonzero), 0.9 * n)
  }
})
