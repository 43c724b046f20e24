near <- function(a, b, ...) expect_equal(a, b, tolerance = 2e-4, ...)

families <- list(
  gaussian = gaussian(), poisson = poisson(), binomial = binomial("probit"), Gamma = Gamma("log"),
  poisson = quasipoisson()
)

test_that("anova(), drop1() and add1() give glm()'s tables", {
  for (k in seq_along(families)) {
    data <- simulate_table(150, names(families)[k], seed = k)
    data$a[3] <- NA
    family <- families[[k]]
    formula <- y ~ a * f + log(b) + g + I(2 * a)
    fit <- suppressWarnings(sirtr(formula, family, data, w))
    reference <- glm(formula, family, data, w, epsilon = 1e-10) # any tighter misses the alias
    small <- sirtr(y ~ a + f, family, data, w)
    less <- tight_glm(y ~ a + f, family, data, w)
    for (test in c("Chisq", "Rao", if (k %in% c(1, 4, 5)) "F")) {
      near(anova(fit, test = test), anova(reference, test = test))
      near(anova(small, fit, test = test), anova(less, reference, test = test))
      near(drop1(fit, test = test), drop1(reference, test = test))
      scope <- ~ . + f:a + g + poly(b, 2)
      near(add1(small, scope, test = test, k = 3), add1(less, scope, test = test, k = 3))
    }
    near(extractAIC(fit, k = 4), extractAIC(reference, k = 4))
  }
})

test_that("offsets, no intercept, a scale and a scope are followed", {
  data <- simulate_table(150, "poisson")
  for (formula in c(y ~ 0 + f + g + offset(o), y ~ a + offset(o), y ~ 0 + b, y ~ 1)) {
    fit <- sirtr(formula, poisson, data)
    reference <- tight_glm(formula, poisson, data)
    near(anova(fit, dispersion = 2, test = "Cp"), anova(reference, dispersion = 2, test = "Cp"))
    near(drop1(fit, scale = 2), drop1(reference, scale = 2))
  }
  fit <- sirtr(y ~ a * f, poisson, data)
  near(drop1(fit, ~.), drop1(tight_glm(y ~ a * f, poisson, data), ~.))
  expect_refusal(drop1(fit, "b"), "no term `b`")
  expect_refusal(add1(fit, ~.), "no term to add")
  expect_warning(drop1(fit, test = "F"), "estimated dispersion")
})

test_that("add1() finds a later column, and says when it loses rows", {
  data <- simulate_table(150, "poisson")
  fit <- sirtr(y ~ a, poisson, data)
  data$z <- replace(sqrt(data$b), 1:3, NA)
  expect_warning(table <- add1(fit, ~ . + z + f), "147 of 150")
  near(table, suppressWarnings(add1(tight_glm(y ~ a, poisson, data), ~ . + z + f)))
  data <- data[150:1, ]
  expect_refusal(add1(fit, ~ . + z), "not the training data")
})

test_that("step() and stepAIC() take glm()'s path, even from lapply()", {
  data <- simulate_table(200)
  scope <- ~ a * f + b + g
  expected <- step(tight_glm(y ~ b + g, binomial, data), scope, trace = 0)
  fit <- lapply(list(data), function(part) sirtr(y ~ b + g, binomial, part))[[1]]
  found <- step(fit, scope, trace = 0)
  near(found$anova, expected$anova)
  near(coef(found), coef(expected))
  skip_if_not_installed("MASS")
  near(coef(MASS::stepAIC(fit, scope, trace = 0)), coef(expected))
  near(
    MASS::dropterm(found, test = "Chisq", sorted = TRUE),
    MASS::dropterm(expected, test = "Chisq", sorted = TRUE)
  )
})

test_that("matrices, shards and the multinomial have tables too", {
  data <- simulate_table(200)
  expected <- drop1(tight_glm(y ~ a + b, binomial, data))
  near(drop1(sirtr(as.matrix(data[1:2]), data$y, binomial)), expected, ignore_attr = "heading")
  shards <- sirtr_shards(list(1:50, 51:200), function(rows) data[rows, ])
  near(drop1(sirtr(y ~ a + b, binomial, shards)), expected)
  near(add1(sirtr(y ~ a, binomial, shards), "b")$Deviance, expected$Deviance[c(3, 1)])

  skip_if_not_installed("nnet")
  peer <- function(formula) nnet::multinom(formula, data, trace = FALSE, reltol = 1e-12)$deviance
  table <- anova(sirtr(f ~ a + g, data))
  near(table$`Resid. Dev`, vapply(c(f ~ 1, f ~ a, f ~ a + g), peer, 0))
  expect_equal(table$Df, c(NA, 2, 12))
  near(add1(sirtr(f ~ a, data), "g")$Deviance, table$`Resid. Dev`[2:3])
})

test_that("deviances that cannot be compared are refused", {
  fit <- sirtr(dist ~ speed, cars)
  expect_refusal(anova(update(fit, penalty = 1)), "penalised")
  expect_refusal(drop1(update(fit, hidden_units = 1)), "network")
  expect_refusal(anova(fit, update(fit, subset = -1)), "number of rows")
  expect_refusal(anova(fit, update(fit, log(.) ~ .)), "same response")
  expect_refusal(anova(fit, tset = "F"), "Did you mean `test`")
})
