measures <- list(
  hatvalues, cooks.distance, rstandard, function(x) rstandard(x, type = "pearson"), rstudent,
  dfbeta, dfbetas, influence
)

test_that("the measures of influence are glm()'s", {
  for (family in c("gaussian", "poisson", "binomial", "Gamma")) {
    data <- simulate_table(80, family)
    if (family == "poisson") data$w[c(2, 30)] <- 0 else data$a[c(2, 30)] <- NA
    link <- if (family == "Gamma") Gamma("log") else family
    formula <- y ~ a + I(-a) + f + offset(o)
    fit <- suppressWarnings(sirtr(formula, link, data, w, na.action = na.exclude))
    reference <- glm(formula, link, data, w, na.action = na.exclude, epsilon = 1e-11)
    for (measure in measures) {
      expect_equal(measure(fit), suppressWarnings(measure(reference)), tolerance = 1e-4)
    }
  }
})

test_that("a row that is fitted exactly has no standardised residual", {
  formula <- mpg ~ wt + factor(carb)
  for (measure in measures[1:5]) {
    # From R 4.6 on, rstudent() divides such a row's rounding error by zero.
    expected <- measure(glm(formula, data = mtcars))
    expect_equal(measure(sirtr(formula, mtcars)), replace(expected, is.infinite(expected), NaN))
  }
})

test_that("simulate() draws what it draws for glm()", {
  data <- simulate_table(40, "poisson")
  cases <- list(
    list(y ~ a, poisson), list(b ~ a, gaussian), list(b ~ a, Gamma), list(y > 1 ~ a, binomial),
    list(factor(y > 1, labels = c("few", "many")) ~ a, binomial), list(cbind(y, w) ~ a, binomial)
  )
  for (case in cases) {
    fit <- sirtr(case[[1]], case[[2]], data)
    expected <- simulate(tight_glm(case[[1]], case[[2]], data), 2, seed = 3)
    expect_equal(simulate(fit, 2, seed = 3), expected, tolerance = 1e-5)
  }
  expect_refusal(simulate(sirtr(y ~ a, quasipoisson, data)), "no distribution")

  data$a[1] <- NA
  fit <- sirtr(f ~ a, data, na.action = na.exclude)
  draws <- as.matrix(simulate(fit, 500, seed = 1))
  expect_true(all(is.na(draws[1, ])))
  shares <- sapply(levels(data$f), function(level) rowMeans(draws == level))
  expect_lt(max(abs(shares - fitted(fit)), na.rm = TRUE), 0.08)
})
