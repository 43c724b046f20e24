# What the settings save: passes over the rows, at no cost in accuracy.

test_that("least squares takes one pass for X'X and one for the fitted values", {
  set.seed(1)
  n <- 40000
  x <- matrix(rnorm(n * 25, 100), n) %*% chol(0.7^abs(outer(1:25, 1:25, `-`)))
  weights <- rexp(n)
  y <- drop(x %*% rnorm(25)) + rnorm(n) / sqrt(weights)
  withr::local_options(sirtr.plan = list(most_covariance_work = 0))
  fit <- sirtr(x, y, weights = weights, model = FALSE)
  # Before those come the scan of the columns, and a sample that shows none to be aliased.
  expect_lt(fit$passes, 3.1)
  reference <- lm(y ~ x, weights = weights)
  rm(x)
  table <- function(fit) unname(coef(summary(fit))[, 1:2])
  expect_equal(table(fit), table(reference), tolerance = 1e-9)
})

test_that("the solver's last pass gives the standard errors of a GLM", {
  set.seed(2)
  n <- 100000
  x <- matrix(rnorm(n * 6), n)
  for (family in list(binomial(), poisson())) {
    mu <- family$linkinv(drop(x %*% runif(6, -0.4, 0.4)))
    y <- if (family$family == "binomial") rbinom(n, 1, mu) else rpois(n, mu)
    fit <- function(passes) {
      withr::local_options(sirtr.plan = list(most_covariance_work = 0, most_gram_passes = passes))
      set.seed(3)
      sirtr(x, y, family)
    }
    eager <- fit(Inf)
    lazy <- fit(0)
    expect_null(lazy[["covariance"]])
    expect_false(is.null(eager[["covariance"]]))
    expect_lte(eager$passes, lazy$passes)
    information <- crossprod(cbind(1, x) * sqrt(family$variance(fitted(eager))))
    expect_equal(solve(unname(vcov(eager))), information, tolerance = 1e-9)
  }
})

test_that("sums that come from the moments of the response are glm()'s", {
  set.seed(4)
  data <- data.frame(x = rnorm(60), z = rnorm(60, 1e4), w = rexp(60), class = rbinom(60, 1, 0.3))
  data$share <- replace(data$class, 1, 0.999)
  for (formula in c(~x, ~ x - 1, ~ x + offset(w))) {
    for (case in list(c("z", "gaussian"), c("class", "binomial"), c("share", "binomial"))) {
      data$y <- data[[case[[1]]]]
      data$weights <- if (case[[2]] == "gaussian") data$w
      fields <- function(f) {
        fit <- suppressWarnings(do.call(f, list(
          update(formula, y ~ .), data = data, family = case[[2]], weights = data$weights
        )))
        unlist(summary(fit)[c("null.deviance", "dispersion", "aic")])
      }
      expect_equal(fields(sirtr), fields(glm), tolerance = 1e-8)
    }
  }
})
