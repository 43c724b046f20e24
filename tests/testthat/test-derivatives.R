families <- list(
  gaussian = gaussian(), binomial = binomial(), binomial = binomial("probit"),
  binomial = binomial("cloglog"), poisson = poisson(), Gamma = Gamma("log"), Gamma = Gamma(),
  multinomial = "multinomial", binomial = "sigmoid_ls", binomial = "squared_hinge",
  binomial = binomial("cauchit")
)

# The offset keeps the inverse link positive.
random_model <- function(k, sparse = FALSE, n = 70, ...) {
  data <- simulate_matrix(n, 3, names(families)[k], seed = k, density = 0.7)
  offset <- if (names(families)[k] != "multinomial") runif(n) + 2 * (names(families)[k] == "Gamma")
  x <- if (sparse) as_sparse(data$x) else data$x
  model <- bound_model(x, data$y, runif(n), offset, family = families[[k]], ...)
  list(model = model, par = rnorm(count_parameters(model), sd = 0.2))
}

expect_gradient <- function(case) {
  numerical <- central_differences(function(par) evaluate(case$model, par)$value, case$par)
  exact <- evaluate(case$model, case$par, gradient = TRUE)$gradient
  expect_equal(exact, numerical, tolerance = 1e-6)
}

test_that("every gradient matches finite differences", {
  for (k in seq_along(families)) {
    for (sparse in c(FALSE, TRUE)) {
      expect_gradient(random_model(k, sparse))
      expect_gradient(random_model(k, sparse, hidden_units = c(9, 2)))
    }
  }
  for (activation in c("linear", "relu", "sigmoid")) {
    expect_gradient(random_model(1, hidden_units = c(3, 1, 4), activation = activation))
    expect_gradient(random_model(8, hidden_units = 7, activation = activation, intercept = FALSE))
  }
})

test_that("a linear model's curvature is the derivative of its gradient", {
  for (k in c(1:8, 10)) {
    for (sparse in c(FALSE, TRUE)) {
      case <- random_model(k, sparse)
      gradient <- function(par) evaluate(case$model, par, gradient = TRUE)$gradient
      hessian <- central_differences(gradient, case$par)
      curvature <- function() evaluate(case$model, case$par, hessian = TRUE)$curvature
      expect_equal(curvature(), c(hessian), tolerance = 1e-6)
      case$model$form <- "diagonal"
      expect_equal(curvature(), diag(hessian), tolerance = 1e-6)
    }
  }
})

test_that("a network's curvature is J'HJ, with J from finite differences", {
  for (k in c(2, 8)) {
    case <- random_model(k, sparse = k == 2, n = 40, hidden_units = c(3, 2))
    link <- function(par) .Call(C_model_eta, case$model, par)
    jacobian <- central_differences(link, case$par)
    eta <- matrix(link(case$par), 40)
    weights <- case$model$weights / mean(case$model$weights)
    expected <- Reduce(`+`, lapply(1:40, function(i) {
      p <- if (k == 2) plogis(eta[i, ]) else exp(eta[i, ]) / sum(exp(eta[i, ]))
      own <- jacobian[i + 40 * (seq_along(p) - 1), , drop = FALSE]
      weights[i] * t(own) %*% (diag(p, length(p)) - tcrossprod(p)) %*% own
    }))
    hessian <- evaluate(case$model, case$par, hessian = TRUE)$curvature
    expect_equal(hessian, c(expected), tolerance = 1e-6)
  }
})

test_that("on one row, the Kronecker factors multiply to the layer's curvature", {
  case <- random_model(1, hidden_units = 5)
  case$model$weights <- NULL
  case$model$weight_scale <- 1
  whole <- matrix(evaluate(case$model, case$par, hessian = TRUE, rows = 3L)$curvature, 26)
  case$model$form <- "kronecker"
  factors <- evaluate(case$model, case$par, hessian = TRUE, rows = 3L)$curvature
  first <- kronecker(matrix(factors[16 + 1:25], 5), matrix(factors[1:16], 4))
  expect_equal(first, whole[1:20, 1:20])
  expect_equal(factors[[78]] * matrix(factors[41 + 1:36], 6), whole[21:26, 21:26])
})

test_that("sampled curvature is unbiased", {
  case <- random_model(2, n = 5000)
  exact <- evaluate(case$model, case$par, hessian = TRUE)$curvature
  probes <- rnorm(8 * 4)
  for (own in list(NULL, probes)) {
    draws <- sapply(1:200, function(seed) {
      evaluate(case$model, case$par, hessian = 0.1, probes = own, seed = seed)$curvature
    })
    expect_equal(rowMeans(draws), exact, tolerance = 0.03)
    expect_gt(sd(draws[1, ]), 0)
  }
})

test_that("the portable, vector and BLAS paths agree, and so do dense and sparse", {
  withr::defer(.Call(C_cap_simd, 2L))
  for (k in seq_along(families)) {
    for (units in list(NULL, c(13, 7))) {
      results <- lapply(0:4, function(level) {
        .Call(C_cap_simd, level)
        case <- random_model(k, sparse = level == 3, n = 333, hidden_units = units)
        case$model$blas <- level == 4
        # Without curvature, whole tiles of doubles are read in place.
        lapply(0:1, function(h) evaluate(case$model, case$par, gradient = TRUE, hessian = h))
      })
      for (other in results[-1]) expect_equal(other, results[[1]], tolerance = 1e-12)
    }
  }
})

test_that("wide layers give the outputs of plain R on every path", {
  withr::defer(.Call(C_cap_simd, 2L))
  data <- simulate_matrix(45, 300, "gaussian")
  model <- bound_model(data$x, data$y, hidden_units = c(131, 8), standardize = FALSE)
  par <- rnorm(count_parameters(model), sd = 0.1)
  for (level in 0:3) {
    .Call(C_cap_simd, level)
    model$blas <- level == 3
    expect_equal(.Call(C_model_eta, model, par), plain_network(par, data$x, c(131, 8, 1)))
  }
})

test_that("losses stay accurate far into the tails, on every path", {
  withr::defer(.Call(C_cap_simd, 2L))
  model <- bound_model(matrix(c(1, -1)), 1:0, family = binomial, intercept = FALSE)
  eta <- c(-700, -40, -1, -1e-9, 0, 1, 3, 20, 30, 40, 700)
  for (level in 0:2) {
    .Call(C_cap_simd, level)
    sums <- sapply(eta, function(at) unlist(evaluate(model, at, gradient = TRUE)))
    expect_lt(max(abs(sums["value", ] / plogis(eta, log.p = TRUE) + 2)), 1e-13)
    expect_lt(max(abs(sums["gradient", ] / plogis(-eta) + 2)), 1e-13)
  }
})
