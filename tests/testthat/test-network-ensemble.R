# A threshold, an interaction, a skewed column with a wild value, and gaps that carry information.
awkward_table <- function(n, seed) {
  set.seed(seed)
  data <- data.frame(a = rnorm(n), size = rlnorm(n, sdlog = 3), g = sample(letters[1:4], n, TRUE))
  data$noise <- rnorm(n)
  gap <- runif(n) < 0.2
  data$y <- 2 * (data$size > 1) + data$a * (data$g == "a") + 3 * gap + rnorm(n, sd = 0.3)
  data$noise[[1]] <- 99999999
  data$a[gap] <- NA
  data
}

test_that("it learns from dirty columns, drops no row, and predicts for any", {
  data <- awkward_table(1500, 1)
  test <- awkward_table(1000, 2)
  fit <- auto(y ~ ., data)
  expect_equal(nobs(fit), 1500)
  expect_lt(mean((predict(fit, test) - test$y)^2), 0.1 * var(test$y))
  expect_equal(fitted(fit), predict(fit, data))
  strange <- data.frame(
    a = c(NA, Inf, 0), size = c(Inf, NA, -5), g = c("new", NA, "a"), noise = NA
  )
  expect_true(all(abs(predict(fit, strange)) < 20))
  expect_equal(predict(fit, test, unseen = "missing"), predict(fit, test))
  expect_equal(nobs(auto(y ~ ., data[1:200, ], na.action = na.omit)), sum(!is.na(data$a[1:200])))
  expect_output(print(fit), "Held-out loss")
  expect_output(print(summary(fit)), "no standard errors")

  importance <- sirtr_importance(fit, test)
  expect_identical(importance$variable[[4]], "noise")
  withr::local_pdf(NULL)
  expect_identical(plot(importance), importance)
})

test_that("a seed fixes the result whatever the threads, and the fit saves without its data", {
  data <- awkward_table(300, 1)
  fit <- auto(y ~ ., data)
  expect_identical(coef(auto(y ~ ., data, control = list(threads = 1))), coef(fit))
  expect_false(identical(coef(auto(y ~ ., data, seed = 2)), coef(fit)))
  expect_identical(predict(unserialize(serialize(fit, NULL)), data), predict(fit, data))
})

test_that("it takes any family, weights, offsets and matrices", {
  data <- simulate_table(500, "poisson")
  data$o <- 4 * data$o
  data$y <- rpois(500, exp(data$o + data$a^2 / 4))
  fit <- sirtr(y ~ a + f + offset(o), data, family = poisson, weights = w, hidden_units = "auto")
  expect_lt(deviance(fit), 0.9 * deviance(glm(y ~ a + f + offset(o), poisson, data, w)))
  expect_equal(predict(fit, transform(data, o = o + 1)), exp(1) * fitted(fit))

  expect_gt(mean(predict(auto(Species ~ ., iris), iris, "class") == iris$Species), 0.93)
  data <- simulate_matrix(400, 6, "gaussian", density = 0.15)
  x <- as_sparse(data$x)
  fit <- auto(x, data$y)
  expect_equal(predict(fit, x), fitted(fit))
  expect_equal(predict(fit, data$x), fitted(fit))
  expect_refusal(auto(y ~ ., sirtr_shards(list(data.frame(data)), identity)), "shards")
})

test_that("data with no noise end without a warning, unless the user's own limit ends them", {
  set.seed(1)
  data <- data.frame(a = runif(100), b = runif(100))
  expect_no_warning(fit <- auto(a^2 + b ~ a + b, data))
  expect_match(fit$status, "stopped falling")
  expect_lt(mean(residuals(fit)^2), 1e-3 * var(data$a^2 + data$b))
  expect_no_warning(fit <- auto(a > 0.5 ~ a + b, data))
  expect_equal(unname(fitted(fit) > 0.5), data$a > 0.5)
  expect_warning(
    auto(a > 0.5 ~ a + b, data, control = list(max_cost = 3)),
    class = "sirtr_warning_convergence"
  )
})

test_that("the importance in a linear fit is twice what the column explains", {
  data <- data.frame(simulate_matrix(4000, 3)$x)
  data$y <- 2 * data$x1 + data$x2 + rnorm(4000)
  importance <- sirtr_importance(sirtr(y ~ ., data))
  expect_identical(importance$variable, c("x1", "x2", "x3"))
  expect_equal(importance$importance, c(4, 1, 0), tolerance = 0.1) # The loss is half the square.
})

test_that("parsnip's mlp() takes it", {
  skip_if_not_installed("parsnip")
  model <- parsnip::set_engine(parsnip::mlp("classification", hidden_units = "auto"), "sirtr")
  data <- iris
  data$Sepal.Width[1:5] <- NA
  fit <- parsnip::fit(model, Species ~ ., data)
  expect_equal(nobs(fit$fit), 150)
  expect_gt(mean(predict(fit, data)$.pred_class == data$Species), 0.9)
})

test_that("networks saved in format 2 give the predictions that they gave", {
  for (case in readRDS(test_path("fixtures", "networks-format-2.rds"))) {
    expect_identical(case$fit$format_version, 2L)
    expect_equal(predict(case$fit, case$newdata), case$predicted, tolerance = 1e-12)
    expect_output(print(case$fit), "ramped")
  }
  expect_refusal(predict(case$fit, case$newdata, interval = "prediction"), "Fit it again")
})

test_that("many irrelevant columns do little harm", {
  draw <- function(n) {
    data <- data.frame(matrix(rnorm(n * 40), n))
    transform(data, y = X1 * X2 + abs(X3) + rnorm(n, sd = 0.5))
  }
  set.seed(1)
  fit <- to_limit(auto(y ~ ., draw(600), control = list(max_iter = 100)))
  expect_lt(squared_error(fit, draw(2000)), 2 * 0.5^2) # The response has the variance 1.6.
})

test_that("the held-out loss does not flatter a fit to pure noise", {
  set.seed(1)
  data <- data.frame(matrix(rnorm(80 * 60), 80), y = rnorm(80))
  fit <- auto(y ~ ., data)
  expect_gt(2 * fit$ensemble$held_out[["loss"]], 0.93 * var(data$y))
})

test_that("the effects are the partial dependence of the most important variables", {
  set.seed(1)
  data <- data.frame(noise = rnorm(600), x = runif(600, -2, 2), g = sample(c("a", "b"), 600, TRUE))
  data$y <- 2 * data$x^2 + 2 * (data$g == "b") + rnorm(600, sd = 0.3)
  fit <- to_limit(auto(y ~ ., data, control = list(max_iter = 100)))
  effects <- partial_effects(fit, NULL, 2L)
  expect_identical(vapply(effects, `[[`, "", "name"), c("x", "g"))
  expect_equal(effects[[1]]$mean[, 1], 2 * effects[[1]]$at^2 + 1, tolerance = 0.05)
  expect_equal(diff(effects[[2]]$mean[, 1]), 2, tolerance = 0.05)

  linear <- sirtr(breaks ~ wool * tension, warpbreaks)
  tension <- partial_effects(linear, NULL, 1L)[[1]]
  expect_equal(tension$mean[, 1], as.vector(tapply(warpbreaks$breaks, warpbreaks$tension, mean)))

  withr::local_pdf(NULL)
  classifier <- sirtr(Species ~ ., iris, penalty = 0.1)
  state <- globalenv()$.Random.seed
  draw <- function(x, y, frame) do.call(plot, c(list(x, y), frame))
  panels <- c(effect_panels(fit), effect_panels(classifier))
  expect_length(panels, 7)
  expect_silent(for (panel in panels) panel(draw))
  expect_identical(globalenv()$.Random.seed, state)
})

test_that("a fit with no time for its networks warns, and still predicts", {
  expect_warning(fit <- auto(dist ~ speed, cars, control = list(max_time = 1e-6)), "max_time")
  expect_named(fit$ensemble$kinds, "linear")
  expect_equal(predict(fit, cars), fitted(fit))
  expect_output(print(fit), "max_time")
})
