separated_columns <- function(...) {
  suppressWarnings(sirtr(...), classes = "sirtr_warning_separation")$separated
}

test_that("every family that can be separated names the column", {
  data <- simulate_table(300, "poisson")
  data$y[data$f == "w"] <- 0
  for (family in list(poisson(), quasipoisson(), "tweedie", MASS::negative.binomial(2))) {
    expect_identical(separated_columns(y ~ a + f, data, family = family), "fw")
  }
  for (link in c("logit", "probit", "cloglog", "cauchit", "log")) {
    expect_identical(separated_columns(y > 1 ~ f, data, family = binomial(link)), "fw")
  }
  expect_identical(separated_columns(factor(pmin(y, 2)) ~ a + f, data), "fw")
})

test_that("separation by a combination of columns is found, on shards too", {
  data <- simulate_table(400)
  data$c <- data$a + ifelse(data$y == 1, runif(400) * (data$f == "u"), 0)
  shards <- sirtr_shards(split(data, data$g), identity, cache = FALSE)
  for (rows in list(data, shards)) {
    expect_setequal(separated_columns(y ~ a + b + c, rows, family = binomial), c("a", "c"))
  }
})

test_that("rare events, skewed columns and steep slopes are not taken for separation", {
  for (seed in 1:15) {
    set.seed(seed)
    income <- exp(10 + 2.5 * rnorm(400))
    expect_silent(sirtr(rbinom(400, 1, 0.04) ~ income, family = binomial))
    x <- sort(rnorm(100))
    y <- replace(rep(0:1, each = 50), 50:51, 1:0)
    expect_silent(sirtr(y ~ x, family = binomial))
  }
})

test_that("one separated row is found, whatever the tolerance", {
  set.seed(5)
  for (n in c(30, 3000)) {
    data <- data.frame(a = rnorm(n), lone = seq_len(n) == 1, y = c(0, rbinom(n - 1, 1, 0.5)))
    for (family in list(binomial(), poisson(), quasipoisson())) {
      found <- function(...) separated_columns(y ~ a + lone, data, family = family, ...)
      expect_identical(found(), "loneTRUE")
      expect_identical(found(control = sirtr_control(tolerance = 1e-3)), "loneTRUE")
      expect_identical(found(control = sirtr_control(keep_fitted = FALSE)), "loneTRUE")
    }
  }
})
