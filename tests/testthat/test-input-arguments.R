data <- simulate_table(100, "poisson")
expected <- coef(tight_glm(y ~ a, poisson, data))
near <- function(fit, wanted = expected) {
  expect_equal(coef(fit), wanted, tolerance = 1e-5, ignore_attr = TRUE)
}

test_that("the family may come second", {
  for (family in list(poisson, poisson(), "poisson")) near(sirtr(y ~ a, family, data))
  near(with(data, sirtr(y ~ a, poisson)))
  near((function(...) sirtr(y ~ a, ...))(poisson, data))
  fit <- sirtr(y ~ a, poisson, data, w, b > 2)
  near(fit, coef(tight_glm(y ~ a, poisson, data, w, b > 2)))
  expect_named(fit$call, c("", "formula", "data", "family", "weights", "subset"))
  near(update(sirtr(y ~ a, data, gaussian), family = poisson))
  expect_refusal(sirtr(y ~ a, data = poisson), "`data` must be a data frame")
})

test_that("glm()'s other arguments are honoured, or say why not", {
  near(sirtr(y ~ a, poisson, data, x = TRUE, y = FALSE, method = "glm.fit"))
  fit <- sirtr(y ~ a, poisson, data, control = glm.control(1e-12, 100))
  near(fit)
  expect_identical(fit$control$maxit, 100)
  expect_warning(sirtr(y ~ a, poisson, data, maxit = 1), class = "sirtr_warning_convergence")
  expect_output(sirtr(y ~ a, poisson, data, trace = TRUE), "Iteration 1: mean loss")
  expect_warning(near(sirtr(y ~ a, poisson, data, mustart = y + 1)), "`mustart` is not used")
  expect_warning(sirtr(y ~ a, poisson, data, etastart = o), "`etastart` is not used")
  expect_null(held_data(sirtr(y ~ a, poisson, data, model = FALSE)))
  expect_refusal(sirtr(y ~ a + I(-a), data, singular.ok = FALSE), "singular")
})

test_that("a subset is recycled, and the data may be an environment or a list", {
  near(sirtr(y ~ a, data, subset = c(TRUE, FALSE, NA)), coef(lm(y ~ a, data[seq(1, 100, 3), ])))
  wanted <- lm(y ~ poly(a, 2), data)
  inner <- list2env(list(y = data$y, k = 2), parent = list2env(data["a"]))
  for (given in list(inner, c(data, k = 2))) {
    fit <- sirtr(y ~ poly(a, k), given)
    expect_equal(predict(fit, data[1:3, ]), fitted(wanted)[1:3])
    expect_equal(hatvalues(fit), hatvalues(wanted))
  }
})

test_that("a term may have an empty argument", {
  near(sirtr(data[, "y"] ~ data[, 1], poisson))
  m <- as.matrix(data[c("a", "o")])
  near(sirtr(y ~ m[, 1] + offset(m[, 2]), data), coef(lm(y ~ a + offset(o), data)))
  near(sirtr(y ~ a, data[, ], weights = m[, 2]), coef(lm(y ~ a, data, weights = o)))
})

test_that("arithmetic on an integer64 is done in doubles", {
  skip_if_not_installed("bit64")
  wide <- transform(data, w = bit64::as.integer64(w))
  for (formula in c(y ~ I(w * 0.5), I(w * 0.3) ~ a + offset(w * 0.5), y ~ I(wide$w * 0.5))) {
    wanted <- lm(as.formula(deparse(formula), list2env(list(wide = data))), data, weights = w * 0.5)
    near(sirtr(formula, wide, weights = w * 0.5), coef(wanted))
  }
  fit <- sirtr(y ~ I(w * 0.5), data)
  expect_identical(predict(fit, wide), predict(fit, data))
})

test_that("update() uses the fit's own data where their name is out of sight", {
  make <- function(data, family, power) sirtr(y ~ I(b^power) + a, family, data[data$b > 2, ])
  fit <- make(data, poisson, 2)
  data <- data[1:10, ]
  near(update(fit, . ~ . - a), coef(glm(y ~ I(b^2), poisson, fit$data)))

  fit <- sirtr(y ~ a, data)
  data$y <- data$b
  near(update(fit), coef(lm(b ~ a, data)))
})
