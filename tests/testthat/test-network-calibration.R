predictors <- function(n) {
  data <- data.frame(matrix(rnorm(n * 6), n), w = sample(3, n, TRUE), o = runif(n, -1, 1))
  transform(data, signal = 0.6 * X1 + 0.5 * sin(2 * X2) + 0.3 * X3 * X4)
}

formula <- y ~ X1 + X2 + X3 + X4 + X5 + X6 + offset(o)

fit_to <- function(data, family, model = formula) {
  set.seed(1)
  to_limit(sirtr(model, data, family, "auto", weights = w, control = few_steps))
}

coverage <- function(fit, data, level) {
  limits <- predict(fit, data, interval = "prediction", level = level)
  mean(data$y >= limits[, "lwr"] & data$y <= limits[, "upr"])
}

test_that("totals on new rows are within 5%, and coverage within 3 points", {
  cases <- list(
    list(poisson(), function(eta) exp(eta + 1), function(mean) rpois(length(mean), mean)),
    list(Gamma("log"), exp, function(mean) mean * rgamma(length(mean), 3, 3)),
    list(gaussian(), function(eta) eta + 3, function(mean) mean + rexp(length(mean)) - 1),
    list("tweedie", exp, function(mean) rgamma(length(mean), rpois(length(mean), 2 * mean), 2))
  )
  for (case in cases) {
    draw <- function(n) {
      data <- transform(predictors(n), mean = case[[2]](signal + o))
      transform(data, y = case[[3]](mean))
    }
    set.seed(2)
    data <- draw(1500)
    test <- draw(10000)
    fit <- fit_to(data, case[[1]])
    # No fit can know by how much chance has moved the training total.
    luck <- sum(data$w * data$y) / sum(data$w * data$mean)
    expect_equal(sum(predict(fit, test)), luck * sum(test$mean), tolerance = 0.05)
    expect_equal(sum(data$w * fitted(fit)), sum(data$w * data$y), tolerance = 0.05)
    for (level in c(0.8, 0.95)) expect_lt(abs(coverage(fit, test, level) - level), 0.03)
    if (min(data$y) >= 0 && !fit$family$least_squares) {
      expect_gte(min(predict(fit, test, interval = "prediction")), 0)
    }
  }
})

test_that("a rare event has its rate on new rows", {
  set.seed(2)
  data <- predictors(6000)
  data$y <- rbinom(6000, 1, plogis(-5 + data$signal + data$o))
  rate <- mean(predict(fit_to(data, binomial), predictors(30000)))
  expect_equal(rate / weighted.mean(data$y, data$w), 1, tolerance = 0.05)
})

test_that("each class has its rate on new rows, ordered or not", {
  set.seed(2)
  data <- predictors(1500)
  data$y <- cut(3 * data$X1^2 + rlogis(1500), c(-Inf, 0, 2, 9, Inf))
  rates <- as.vector(tapply(data$w, data$y, sum)) / sum(data$w)
  test <- predictors(20000)
  test$X1 <- sample(data$X1, 20000, TRUE)
  for (family in c("multinomial", "ordinal")) {
    fit <- fit_to(data, family, y ~ X1 + X2 + X3)
    expect_lt(max(abs(colMeans(predict(fit, test)) / rates - 1)), 0.05)
    expect_equal(fitted(fit), predict(fit, data))
  }
})

test_that("a quantile has its share of new rows below it", {
  draw <- function(n) transform(predictors(n), y = signal + o + rexp(n))
  set.seed(2)
  fit <- fit_to(draw(1500), sirtr_family("quantile", tau = 0.8))
  test <- draw(10000)
  expect_lt(abs(mean(test$y < predict(fit, test)) - 0.8), 0.03)
  expect_lt(abs(coverage(fit, test, 0.9) - 0.9), 0.03)
})

test_that("where weights are precisions, the interval is for a row of weight one", {
  set.seed(2)
  data <- transform(predictors(1500), w = w^3)
  data$y <- data$X1 + data$o + rnorm(1500) / sqrt(data$w)
  test <- transform(predictors(10000), y = X1 + o + rnorm(10000))
  fit <- fit_to(data, gaussian)
  expect_lt(abs(coverage(fit, test, 0.9) - 0.9), 0.03)
  limits <- predict(fit, interval = "prediction", level = 0.9)
  expect_lt(abs(mean(data$y >= limits[, "lwr"] & data$y <= limits[, "upr"]) - 0.9), 0.03)
})

test_that("an interval that cannot be given says why", {
  fit <- auto(dist ~ speed, cars)
  expect_warning(limits <- predict(fit, cars, interval = "prediction", level = 0.99), "too few")
  expect_equal(unname(limits[1, -1]), c(-Inf, Inf))
  expect_identical(dim(predict(fit, cars[0, ], interval = "prediction")), c(0L, 3L))
  expect_refusal(predict(fit, cars, interval = "confidence"), "network")
  expect_refusal(predict(auto(am > 0 ~ wt, mtcars), interval = "prediction"), "numeric response")
})

test_that("a proportion's interval is for rows with such trials as it was trained on", {
  draw <- function(n) {
    data <- transform(predictors(n), trials = 20 * w)
    transform(data, y = rbinom(n, trials, plogis(X1)) / trials)
  }
  set.seed(2)
  model <- cbind(y * trials, (1 - y) * trials) ~ X1
  fit <- to_limit(auto(model, draw(1000), family = binomial, control = list(max_iter = 10)))
  expect_lt(abs(coverage(fit, draw(10000), 0.9) - 0.9), 0.03)
})

test_that("a link with a pole gives no infinite mean", {
  set.seed(2)
  data <- transform(predictors(200), y = exp(X1) * rgamma(200, 5, 5))
  fit <- to_limit(auto(y ~ X1, data, family = Gamma, control = list(max_iter = 10)))
  expect_no_warning(means <- predict(fit, data.frame(X1 = c(3, 30))))
  expect_equal(max(means), max(data$y))
})
