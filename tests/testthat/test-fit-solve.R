test_that("one far value does not hide the slope, with a penalty or on shards", {
  for (link in c("logit", "probit", "cloglog")) {
    for (code in c(9999, -9999999, 1e12)) {
      data <- simulate_table(300, seed = 3)
      data[1, c("a", "y")] <- c(code, code > 0)
      clean <- tight_glm(y ~ a + b, binomial(link), data[-1, ])
      shards <- sirtr_shards(split(data, data$f), identity, cache = FALSE)
      expect_silent(fit <- sirtr(y ~ a + b, data, family = binomial(link)))
      expect_like_glm(fit, clean)
      expect_like_glm(sirtr(y ~ a + b, shards, family = binomial(link)), clean)
      ridge <- update(fit, penalty = 1e-7, standardize = FALSE)
      expect_equal(coef(ridge), coef(clean), tolerance = 1e-3)
    }
  }
})

test_that("a far start changes nothing", {
  for (name in c("poisson", "binomial", "Gamma")) {
    data <- simulate_table(200, name)
    family <- if (name == "Gamma") Gamma("log") else name
    for (start in list(c(-50, 0), c(40, 0), c(0, 300))) {
      expect_silent(fit <- sirtr(y ~ a, data, family = family, start = start))
      expect_like_glm(fit, tight_glm(y ~ a, family, data))
    }
  }
})

test_that("a row of weight zero affects nothing, whatever it holds", {
  for (family in list(gaussian(), poisson("sqrt"), Gamma("log"), Gamma(), inverse.gaussian())) {
    data <- simulate_table(200, "Gamma")
    if (family$family == "poisson") data$y <- ceiling(data$y)
    spoilt <- data
    spoilt[1:3, c("a", "o", "y", "w")] <- list(c(99999999, -1e300, 0), c(0, 0, 1e9), 7e8, 0)
    for (penalty in c(0, 0.01)) {
      fit <- function(rows) {
        sirtr(y ~ a + f, rows, family = family, weights = w, offset = o / 9, penalty = penalty)
      }
      expect_equal(coef(fit(spoilt)), coef(fit(data[-(1:3), ])), tolerance = 1e-5)
      expect_equal(deviance(fit(spoilt)), deviance(fit(data[-(1:3), ])))
    }
  }
})

test_that("a bounded link reaches the constrained optimum, and says that it is on the boundary", {
  set.seed(2)
  x <- cbind(1, a = rnorm(150), b = rbinom(150, 1, 0.5))
  events <- rbinom(150, 1, plogis(2 * x[, 2] + x[, 3]))
  counts <- rpois(150, exp(2 * x[, 2] - 1))
  cases <- list(
    list(binomial("log"), events, -x, 0, -1), list(poisson("identity"), counts, x, 0, 1),
    list(poisson("sqrt"), counts, x, 0, 1),
    list(binomial("identity"), events, rbind(x, -x), rep(c(0, -1), each = 150), 0.5)
  )
  for (case in cases) {
    names(case) <- c("family", "y", "ui", "ci", "level")
    deviance <- function(b) {
      sum(case$family$dev.resids(case$y, case$family$linkinv(drop(x %*% b)), 1))
    }
    best <- constrOptim(c(case$level, 0, 0), deviance, NULL, case$ui, case$ci)$value
    expect_warning(fit <- sirtr(x[, -1], case$y, case$family), class = "sirtr_warning_boundary")
    expect_true(fit$converged && fit$boundary)
    expect_lt(deviance(coef(fit)), best + 1e-3)
    expect_true(all(case$ui %*% coef(fit) > case$ci))
  }
  inside <- sirtr(case ~ induced, infert, family = binomial("log"))
  expect_false(inside$boundary)
  expect_like_glm(inside, tight_glm(case ~ induced, binomial("log"), infert))
})

test_that("a mean is never outside its family's range", {
  for (seed in 1:6) {
    set.seed(seed)
    x <- rnorm(200)
    y <- rgamma(200, 1.5, 1.5 / exp(1 + 1.5 * x))
    for (family in list(inverse.gaussian("inverse"), inverse.gaussian(), Gamma("identity"))) {
      fit <- suppressWarnings(sirtr(y ~ x, family = family), classes = "sirtr_warning_boundary")
      expect_true(fit$converged && all(fitted(fit) > 0))
    }
  }
})

test_that("a model may be an offset alone, and the null model has the offset too", {
  data <- simulate_table(200, "poisson")
  expect_equal(
    logLik(sirtr(y ~ 0 + offset(o), data, family = poisson)),
    logLik(glm(y ~ 0 + offset(o), poisson, data))
  )
  data$y <- rbinom(200, 1, 0.5 * exp(-data$o))
  expect_equal(
    summary(sirtr(y ~ f + offset(-o), data, family = binomial("log")))$null.deviance,
    deviance(tight_glm(y ~ offset(-o), binomial("log"), data, start = -1))
  )
})

test_that("an offset that overflows is named", {
  data <- simulate_table(50, "poisson")
  expect_refusal(sirtr(y ~ a + offset(1e4 * o), data, family = poisson), "`offset`.*log")
})

test_that("wide problems that defeat a diagonal Hessian are finished by conjugate gradients", {
  set.seed(3)
  x <- Matrix::rsparsematrix(100, 4000, 0.01)
  y <- rbinom(100, 1, 0.5)
  fit <- sirtr(x, y, "squared_hinge", penalty = 1e-6, standardize = FALSE)
  expect_true(fit$converged)
  expect_identical(fit$trace$iteration, seq_len(fit$iter))
  sign <- 2 * y - 1
  slopes <- -2 * sign * pmax(1 - sign * predict(fit, type = "link"), 0) / 100
  gradient <- as.vector(Matrix::crossprod(x, slopes)) + 1e-6 * coef(fit)[-1]
  expect_lt(max(abs(gradient)), 1e-2 * max(abs(1e-6 * coef(fit)[-1])))
})

test_that("a tiny penalty on wide data is reached through larger ones", {
  set.seed(4)
  x <- Matrix::sparseMatrix(rep(1:300, 30), sample(8000, 9000, TRUE, 1 / 1:8000), x = rlnorm(9000))
  y <- rbinom(300, 1, 0.5)
  fit <- function(...) sirtr(x, y, "squared_hinge", penalty = 1e-7, standardize = FALSE, ...)
  whole <- fit()
  expect_true(whole$converged)
  expect_lt(whole$iter, 500)
  expect_warning(short <- fit(control = list(max_iter = 105)), "max_iter")
  expect_identical(c(whole$penalty, short$penalty), c(1e-7, 1e-7))
})
