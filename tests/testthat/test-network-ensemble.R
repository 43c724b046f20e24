auto <- function(..., seed = 1) {
  set.seed(seed)
  sirtr(..., hidden_units = "auto")
}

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
    a = c(NA, Inf, 0), size = c(1e300, NA, -5), g = c("new", NA, "a"), noise = NA
  )
  expect_true(all(abs(predict(fit, strange)) < 20))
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
