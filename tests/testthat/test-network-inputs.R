test_that("a response that is linear in a skewed column is fitted as well as by lm()", {
  draw <- function(n) {
    data <- data.frame(debt = -rlnorm(n, 2, 2), z = rnorm(n))
    transform(data, y = 0.5 * debt - z + rnorm(n))
  }
  set.seed(1)
  data <- draw(600)
  test <- draw(3000)
  expect_lt(squared_error(auto(y ~ ., data), test), 1.05 * squared_error(lm(y ~ ., data), test))
})

test_that("a wild value does not bend the line through the others", {
  set.seed(1)
  data <- data.frame(x = rnorm(300))
  data$y <- 2 * data$x + rnorm(300, sd = 0.1)
  for (wild in c(-999, 1e200)) {
    fit <- auto(y ~ x, transform(data, x = replace(x, 1, wild)))
    expect_lt(squared_error(fit, data), 2 * 0.1^2)
  }
})

test_that("a trend goes on past the training range, on the scale of the link", {
  set.seed(1)
  data <- data.frame(t = runif(800, 0, 10), x = rnorm(800))
  data$y <- rpois(800, exp(3 - 0.2 * data$t + cos(2 * data$x)))
  fit <- to_limit(auto(y ~ ., data, family = poisson, control = few_steps))
  eta <- unname(predict(fit, data.frame(t = c(-20, 0, 10, 30), x = 0), type = "link"))
  expect_equal(diff(eta)[-2] / 20, c(-0.2, -0.2), tolerance = 0.15)
})

test_that("every level has an effect, which is shrunk by how little is known of it", {
  set.seed(1)
  effect <- rnorm(1200)
  draw <- function(level) {
    data <- data.frame(g = paste0("g", level), x = rnorm(length(level)))
    transform(data, y = effect[level] + x + rnorm(length(level)))
  }
  data <- draw(c(rep(1:400, 8), 401:1200))
  fit <- to_limit(auto(y ~ ., data, control = list(max_iter = 10)))
  found <- predict(fit, data.frame(g = paste0("g", 1:1201), x = 0))
  means <- tapply(data$y - data$x, data$g, mean)[paste0("g", 1:1200)]
  kept <- function(levels) coef(lm(found[levels] ~ means[levels]))[[2]]
  # The best linear unbiased predictor keeps n / (n + 1) of the mean of n rows.
  expect_equal(kept(201:400), 8 / 9, tolerance = 0.1)
  expect_equal(kept(401:1200), 1 / 2, tolerance = 0.25)
  expect_lt(abs(found[[1201]]), 0.3)
})

test_that("a large factor serves a response of many classes", {
  set.seed(1)
  favourite <- sample(3, 300, TRUE)
  data <- data.frame(g = gl(300, 5))
  data$y <- factor(ifelse(runif(1500) < 0.9, favourite[data$g], sample(3, 1500, TRUE)))
  fit <- to_limit(auto(y ~ g, data, control = list(max_iter = 10)))
  expect_gt(mean(predict(fit, data.frame(g = gl(300, 1)), "class") == favourite), 0.95)
})

test_that("a time gives its hour, weekday, season and trend, in the zone of the training data", {
  draw <- function(n, days) {
    time <- as.POSIXct("2021-01-01", "Asia/Tokyo") + 86400 * runif(n, days[[1]], days[[2]])
    part <- function(code) as.double(format(time, code))
    mean <- 2 * (part("%H") %in% 9:16) + 2 * (part("%u") == 3) + 2 * cos(part("%j") / 58) +
      as.double(time) / 86400 / 365
    data.frame(time, y = mean + rnorm(n, sd = 0.5))
  }
  set.seed(1)
  fit <- to_limit(auto(y ~ time, draw(1000, c(0, 800)), control = few_steps))
  future <- draw(1000, c(800, 1200))
  expect_lt(squared_error(fit, future), 1.4 * 0.5^2)
  moved <- future
  attr(moved$time, "tzone") <- "America/Lima"
  expect_identical(predict(fit, moved), predict(fit, future))
  expect_true(is.finite(predict(fit, data.frame(time = NA))))
  expect_refusal(predict(fit, data.frame(time = 1)), "`time` is numeric")
})

test_that("a cycle is used only if the data span it", {
  parts <- function(x) derivation_plan(x, seq_along(x))$parts
  day <- as.Date("2024-02-29")
  expect_null(parts(day + 0:3))
  expect_identical(parts(day + c(0, 100, NA, Inf)), "weekday")
  expect_true("month" %in% parts(day + c(0, 400)))
  plan <- list(kind = "date", zone = "UTC", parts = c("weekday", "month"))
  derived <- derive_variables(day, plan, "d")
  expect_identical(vapply(derived, as.character, ""), c(`d[weekday]` = "Thu", `d[month]` = "Feb"))
})

test_that("an interaction that the formula names holds far out, as in lm()", {
  set.seed(1)
  data <- data.frame(x = rlnorm(400), z = rnorm(400), k = gl(2, 200), l = runif(400) > 0.5)
  data$y <- with(data, x * ifelse(k == 1, 1, 5) + x * z + (k == 1 & l) + rnorm(400, sd = 0.1))
  model <- y ~ x * k + x:z + z + k * l
  fit <- to_limit(auto(model, data, control = list(max_iter = 10)))
  far <- data.frame(x = c(10, 30), z = 1, k = gl(2, 2), l = TRUE)
  expect_equal(predict(fit, far), predict(lm(model, data), far), tolerance = 0.05)
  expect_equal(predict(fit, data[7, ]), fitted(fit)[7])
  expect_true(is.finite(predict(fit, data.frame(x = NA, z = 0, k = "new", l = NA))))
})

test_that("a column that was missing in every row may come with any type", {
  fit <- to_limit(auto(dist ~ ., cbind(cars, note = NA), control = list(max_iter = 5)))
  expect_equal(predict(fit, cbind(cars, note = 1:50)), fitted(fit))
})
