# A smooth surface on raw, badly scaled columns.
surface <- function(n, noise = 0.1, seed = 1) {
  set.seed(seed)
  u <- matrix(runif(2 * n, -2, 2), n)
  truth <- sin(2 * u[, 1]) + u[, 1] * u[, 2] / 2
  x <- cbind(year = 2000 + u[, 1], tiny = 1e-6 * u[, 2])
  list(x = x, y = 5000 + 100 * (truth + noise * rnorm(n)), truth = 5000 + 100 * truth)
}
train <- surface(3000)
test <- surface(1000, seed = 2)
unexplained <- function(fit) mean((predict(fit, test$x) - test$truth)^2) / var(test$truth)

test_that("small, deep and large networks learn a surface from raw columns", {
  for (units in list(10, c(6, 6, 6), c(40, 40))) {
    for (activation in c("tanh", "relu")) {
      set.seed(1)
      fit <- expect_silent(sirtr(train$x, train$y, hidden_units = units, activation = activation))
      expect_lt(unexplained(fit), 0.03)
      expected <- plain_network(coef(fit), test$x, c(units, 1), activation)
      expect_equal(predict(fit, test$x), expected, tolerance = 1e-7)
    }
  }
  expect_output(print(fit), "Network 2-40-40-1 of relu units.*chosen by the fit")
  expect_identical(names(coef(fit))[c(2, 121)], c("h1_1:year", "h2_1:(Intercept)"))
})

test_that("one linear unit gives the linear model, and one tanh unit its own curve", {
  data <- simulate_matrix(500, 3, "gaussian")
  line <- sirtr(data$x, data$y, hidden_units = 1, activation = "linear", penalty = 0)
  expect_equal(fitted(line), fitted(sirtr(data$x, data$y)), tolerance = 1e-3)
  y <- 3 * tanh(data$x[, 1] - 2 * data$x[, 2])
  expect_lt(sd(residuals(sirtr(data$x, y, hidden_units = 1))), 1e-3)
})

test_that("every family fits, with weights, an offset and sparse input", {
  families <- list(
    binomial = binomial(), binomial = binomial("cauchit"), binomial = "squared_hinge",
    binomial = "sigmoid_ls", poisson = poisson(), Gamma = Gamma("log"), Gamma = Gamma(),
    multinomial = "multinomial"
  )
  set.seed(1)
  x <- Matrix::rsparsematrix(1500, 3, 0.7)
  weights <- runif(1500)
  for (k in seq_along(families)) {
    y <- draw_response(2 * cos(2 * x[, 1]) - 1, names(families)[k])
    offset <- if (!is.factor(y)) runif(1500) / 100
    loss <- function(units) {
      deviance(sirtr(x, y, families[[k]], units, weights = weights, offset = offset))
    }
    for (units in c(4, 200)) expect_lt(loss(units), 0.9 * loss(NULL))
  }
})

test_that("a small, noisy table is not overfitted, even with more weights than rows", {
  for (units in c(10, 30, 100)) {
    ratios <- vapply(1:6, function(seed) {
      data <- simulate_matrix(2100, 8, "gaussian", seed)
      error <- function(...) {
        fit <- sirtr(data$x[1:100, ], data$y[1:100], ...)
        mean((predict(fit, data$x[-(1:100), ]) - data$y[-(1:100)])^2)
      }
      error(hidden_units = units) / error()
    }, 0)
    expect_lt(mean(ratios), 1.2)
  }
})

test_that("a given penalty is honoured exactly", {
  data <- simulate_matrix(400, 3)
  control <- sirtr_control(tolerance = 1e-6)
  fit <- sirtr(data$x, data$y, binomial, 3, penalty = 0.01, standardize = FALSE, control = control)
  objective <- function(par) {
    eta <- plain_network(par, data$x, c(3, 1))
    mean(log1p(exp(eta)) - data$y * eta) + 0.005 * sum(par[!grepl("Intercept", names(par))]^2)
  }
  expect_identical(fit$penalty, 0.01)
  expect_equal(tail(fit$trace$loss, 1), objective(coef(fit)))
  expect_lt(max(abs(central_differences(objective, coef(fit)))), 1e-4)
  expect_identical(sirtr(data$x, data$y, binomial, 300, penalty = 0.01)$penalty, 0.01)
})

test_that("dead relu units leave a finite fit", {
  data <- simulate_matrix(300, 2, "gaussian")
  for (units in c(3, 300)) {
    start <- c(rep(c(-100, 0.1, 0.1), units), 0, rep(1, units))
    fit <- to_limit(sirtr(data$x, data$y + 1, NULL, units, "relu", start = start))
    expect_true(all(is.finite(coef(fit))))
    expect_equal(mean(fitted(fit)), mean(data$y) + 1, tolerance = 0.1)
  }
})

test_that("a trial step whose loss is not finite is a rejection", {
  data <- simulate_matrix(600, 2, "poisson")
  outside <- 0
  family <- poisson("sqrt")
  family$valideta <- local(function(eta) all(eta > 0), baseenv())
  for (units in list(NULL, 3, 300)) {
    for (method in c("first_order", "second_order")) {
      set.seed(1)
      control <- sirtr_control(radius = 1e6, max_radius = 1e6)
      fit <- to_limit(sirtr(data$x, data$y, family, units, method = method, control = control))
      outside <- outside + sum(!fit$trace$accepted)
      expect_true(all(is.finite(c(coef(fit), fit$trace$loss))))
    }
  }
  expect_gt(outside, 10)
})
