set.seed(1)
n <- 20000
time <- runif(n, 0, 5)
y <- 3 * exp(-0.7 * time) + rnorm(n, sd = 0.1)
fn <- function(par, index, unit = c(1, 1)) {
  par <- par * unit
  mean((par[[1]] * exp(-par[[2]] * time[index]) - y[index])^2)
}
gr <- function(par, index, unit = c(1, 1)) {
  par <- par * unit
  decay <- exp(-par[[2]] * time[index])
  gap <- par[[1]] * decay - y[index]
  2 * unit * c(mean(gap * decay), -par[[1]] * mean(gap * decay * time[index]))
}
best <- coef(nls(y ~ size * exp(-rate * time), start = c(size = 3, rate = 1)))

test_that("the result reads like optim()'s, keeps its names, and is nls()'s", {
  named <- function(par, index) fn(par[c("size", "rate")], index)
  result <- sirtr_optim(c(size = 1, rate = 3), named, gr, n)
  expect_equal(result$par, best, tolerance = 1e-4)
  expect_equal(result$value, fn(result$par, 1:n))
  expect_identical(result$convergence, 0L)
  limited <- to_limit(sirtr_optim(c(1, 3), fn, gr, n, control = list(max_iter = 2)))
  expect_identical(limited$convergence, 1L)
  expect_equal(limited$value, fn(limited$par, 1:n))
})

test_that("the paper's two methods get near", {
  first <- sirtr_optim(c(1, 3), fn, gr, n, method = "first_order")
  other <- trish_optim(c(1, 3), fn, gr, n, control = trish_control(alpha = 0.03))
  expect_lt(max(first$value, other$value), 1.3 * fn(best, 1:n))
})

test_that("badly scaled parameters change nothing", {
  for (unit in list(c(1e-6, 1e6), c(1e8, 1), c(1e-3, 1e-9))) {
    result <- sirtr_optim(c(1, 3) / unit, fn, gr, n, unit = unit, check_gradient = TRUE)
    expect_equal(result$par * unit, unname(best), tolerance = 1e-4)
    expect_lt(result$passes, 15)
  }
})

test_that("many parameters reach glm()'s minimum", {
  for (p in c(30, 150)) {
    data <- simulate_matrix(5000, p)
    x <- data$x * rep(10^runif(p, -3, 3), each = 5000)
    eta <- function(par, index) drop(x[index, , drop = FALSE] %*% par)
    loss <- function(par, index) mean(log1p(exp((1 - 2 * data$y[index]) * eta(par, index))))
    slope <- function(par, index) {
      (plogis(eta(par, index)) - data$y[index]) %*% x[index, , drop = FALSE] / length(index)
    }
    result <- sirtr_optim(numeric(p), loss, slope, 5000)
    expect_lt(result$value - glm.fit(x, data$y, family = binomial())$deviance / 1e4, 1e-6)
  }
})

test_that("a sum of one term, with no noise, is minimised too", {
  valley <- function(par, index) 100 * (par[2] - par[1]^2)^2 + (1 - par[1])^2
  slope <- function(par, index) {
    c(-400 * par[1] * (par[2] - par[1]^2) - 2 * (1 - par[1]), 200 * (par[2] - par[1]^2))
  }
  for (terms in c(1, 5000)) {
    result <- sirtr_optim(c(-1.2, 1), valley, slope, terms)
    expect_equal(result$par, c(1, 1), tolerance = 1e-5)
    expect_identical(result$convergence, 0L)
  }
})

test_that("a value that is not finite is a rejection, or at the start an error", {
  outside <- 0
  loss <- function(par, index) {
    outside <<- outside + (par <= 0)
    if (par > 0) par * mean(time[index]) - log(par) else NaN
  }
  slope <- function(par, index) mean(time[index]) - 1 / par
  for (method in c("first_order", "second_order")) {
    result <- sirtr_optim(5.5, loss, slope, n, method = method)
    expect_equal(result$par, 1 / mean(time), tolerance = 0.05)
  }
  expect_gt(outside, 0)
  expect_refusal(sirtr_optim(-1, loss, slope, n), "not finite at the start")
})

test_that("a callback's error arrives intact, and a wrong result is named", {
  calls <- 0
  failing <- function(par, index) {
    if ((calls <<- calls + 1) > 40) stop(errorCondition("50% {odd}", class = "own", extra = 7))
    gr(par, index)
  }
  for (minimise in c(sirtr_optim, trish_optim)) {
    error <- expect_error(minimise(c(1, 3), fn, failing, n), class = "own")
    expect_identical(error[c("message", "extra")], list(message = "50% {odd}", extra = 7))
    expect_refusal(minimise(c(1, 3), gr, gr, n), "`fn` must return one number")
    expect_refusal(minimise(c(1, 3), fn, fn, n), "`gr` must return 2 numbers")
    expect_refusal(minimise(c(1, 3), function(...) "1", gr, n), "`fn` must return")
    expect_refusal(minimise(c(1, NA), fn, gr, n), "`par`")
    expect_refusal(minimise(c(1, 3), fn, gr, 0), "`n`")
  }
})

test_that("a wrong gradient is caught on request", {
  wrong <- function(par, index) gr(par, index) * c(1, 1.01)
  expect_refusal(sirtr_optim(c(a = 1, b = 3), fn, wrong, n, check_gradient = TRUE), "parameter b")
})

test_that("callbacks may draw random numbers and fit models", {
  draws <- NULL
  busy <- function(par, index) {
    draws <<- c(draws, runif(1))
    sirtr(dist ~ speed, cars, method = "first_order", control = list(tolerance = 10))
    fn(par, index)
  }
  expect_equal(sirtr_optim(c(1, 3), busy, gr, n)$par, unname(best), tolerance = 1e-4)
  expect_identical(anyDuplicated(draws), 0L)
})

test_that("curvature that is not finite is a failed step", {
  set.seed(1)
  y <- rnorm(2000, 3)
  calls <- 0
  # Two of the gradients that the curvature is made from are spoilt.
  gr <- function(par, index) {
    calls <<- calls + 1
    if (calls %in% c(37, 70)) c(Inf, 1e200) else par - c(mean(y[index]), 1)
  }
  fn <- function(par, index) mean((par[[1]] - y[index])^2 + (par[[2]] - 1)^2) / 2
  expect_equal(sirtr_optim(c(0, 0), fn, gr, 2000)$par, c(mean(y), 1), tolerance = 1e-3)
  expect_gt(calls, 70)
})
