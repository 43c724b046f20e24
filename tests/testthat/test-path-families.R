# Paths for the families with parameters, the grid's end, and the folds' measures.

sparse_signal <- function(n, p, beta, seed = 1) {
  set.seed(seed)
  x <- matrix(rnorm(n * p), n, dimnames = list(NULL, paste0("x", 1:p)))
  beta <- c(beta, numeric(p - length(beta)))
  list(x = x, beta = beta, eta = drop(x %*% beta))
}

test_that("each point of a path is the fit at its penalty, with that fit's own parameters", {
  data <- sparse_signal(120, 6, c(1, -0.6))
  weights <- rep(0:2, 40)
  responses <- list(
    negative_binomial = rnbinom(120, 2, mu = exp(1 + data$eta)), huber = data$eta + rt(120, 2),
    ordinal = cut(2 * data$eta + rlogis(120), c(-Inf, -2, 0, 1, Inf))
  )
  for (family in names(responses)) {
    fit_with <- function(f, ...) {
      f(data$x, responses[[family]], family, weights = weights, mixture = 0.8, ...)
    }
    path <- fit_with(sirtr_path, penalty = c(0.2, 0.05, 0.01), folds = 0)
    for (penalty in c(0.2, 0.03, 0.01)) {
      fit <- fit_with(sirtr, penalty = penalty)
      expect_equal(coef(path, penalty), coef(fit), tolerance = 1e-3)
      expect_equal(predict(path, data$x, penalty), predict(fit, data$x), tolerance = 1e-3)
    }
    expect_equal(path$parameters[3, ], own_parameters(fit), tolerance = 1e-3, ignore_attr = TRUE)
    expect_equal(path$deviance[[3]], deviance(fit), tolerance = 1e-3)
    expect_true(all(diff(path$explained) > 0))
    withr::with_pdf(NULL, expect_identical(plot(path), path))
  }
})

test_that("cross-validation finds weak predictors beside one that dwarfs the first scale", {
  data <- sparse_signal(150, 12, c(50, 1, -1))
  y <- data$eta + 0.3 * rt(150, 2)
  for (family in c("huber", "quantile")) {
    path <- sirtr_path(data$x, y, family, folds = 3)
    expect_lt(sum((coef(path)[-1] - data$beta)^2), 0.05)
  }
})

test_that("a class with one row does not stop an ordinal path's folds", {
  data <- sparse_signal(60, 3, 2)
  y <- findInterval(rank(data$eta + rlogis(60)), c(2, 30, 31))
  path <- sirtr_path(data$x, y, "ordinal", penalty = c(0.3, 0.03), folds = 3)
  expect_true(all(is.finite(path$cv$loss)))
  expect_identical(path$best, 0.03)
})

test_that("the grid goes on past plateaus, whatever the columns' factors and scales", {
  data <- sparse_signal(300, 6, c(1e5, 1, 0.5))
  y <- data$eta + rnorm(300)
  scales <- c(1e8, rep(1, 5))
  paths <- list(
    sirtr_path(data$x, y),
    sirtr_path(data$x, y, penalty_factor = unname(1 / abs(coef(lm(y ~ data$x))[-1]))),
    sirtr_path(data$x * rep(scales, each = 300), y, standardize = FALSE),
    sirtr_path(data$x * rep(scales, each = 300), y, standardize = FALSE, mixture = 0)
  )
  for (path in paths) {
    expect_lt(min(path$cv$loss), 1.3)
    expect_lt(sd(diff(log(path$penalty))), 1e-8)
  }
  unvalidated <- sirtr_path(data$x, y, folds = 0)
  expect_gt(coef(unvalidated, min(unvalidated$penalty))[["x3"]], 0.3)

  classes <- rbinom(300, 1, plogis(data$x[, 1] + data$x[, 2]))
  path <- sirtr_path(data$x * rep(scales, each = 300), classes, binomial, standardize = FALSE)
  expect_gt(coef(path)[["x2"]], 0.5)
})

test_that("a quantile path starts with no column, and has exact zeros among ties", {
  set.seed(2)
  x <- matrix(rbinom(1200, 1, 0.5), 300)
  path <- sirtr_path(x, round(3 * x[, 1] + 2 * x[, 2] + rnorm(300)), "quantile", folds = 3)
  expect_identical(path$nonzero[[1]], 0L)
  slopes <- coef(path, path$penalty)[-1, ]
  expect_true(all(slopes == 0 | abs(slopes) > 1e-6))
  expect_true(all(coef(path)[2:3] > 1))
})

test_that("a held-out loss that falls to the end of the grid is a warning", {
  set.seed(1)
  x <- cbind(a = c(-1, 1, -1e-8, 1e-8)[rep(1:4, 10)])
  expect_warning(sirtr_path(x, x[, 1] > 0, binomial, folds = 4), NA)
  falls <- data.frame(penalty = 2^-(1:5), loss = 5:1)
  expect_true(still_falls(falls))
  expect_false(still_falls(transform(falls, loss = 1 + 1e-5 * loss)))
  x <- cbind(a = c(-1, 1) * rep(10^-(0:5), each = 20))
  expect_warning(sirtr_path(x, x[, 1] > 0, binomial, folds = 4), class = "sirtr_warning_grid")
})

test_that("every measure is cv.glmnet()'s", {
  skip_if_not_installed("glmnet")
  measures <- list(
    gaussian = c("mse", "mae"), poisson = "mse", binomial = c("auc", "class", "mse", "mae"),
    multinomial = c("class", "mae")
  )
  data <- sparse_signal(240, 5, c(1, -0.5))
  shared <- list(x = data$x, weights = rep(1:3, 80))
  folds <- rep(1:4, each = 60)
  grid <- c(0.1, 0.03, 0.003)
  for (family in names(measures)) {
    shared[c("y", "family")] <- list(draw_response(data$eta, family), family)
    for (measure in measures[[family]]) {
      own <- list(penalty = grid, folds = folds, measure = measure)
      theirs <- list(lambda = grid, foldid = folds, type.measure = measure)
      cv <- do.call(sirtr_path, c(shared, own))$cv
      peer <- do.call(glmnet::cv.glmnet, c(shared, theirs))
      expect_equal(cv[["auc"]] %||% cv$loss, peer$cvm, tolerance = 2e-3, ignore_attr = TRUE)
      expect_equal(cv$se, peer$cvsd, tolerance = 2e-2, ignore_attr = TRUE)
    }
  }
})

test_that("the AUC counts ties as halves, and is refused where it has no meaning", {
  set.seed(1)
  score <- sample(5, 40, TRUE)
  y <- rbinom(40, 1, score / 6)
  pairs <- sign(outer(score[y == 1], score[y == 0], `-`))
  expect_equal(area_under_curve(score, y, rep(1, 40)), mean(pairs + 1) / 2)
  expect_refusal(sirtr_path(mpg ~ ., mtcars, measure = "class"), "fits numbers")
  expect_refusal(sirtr_path(Species ~ ., iris, measure = "auc"), "has 3")
  expect_refusal(sirtr_path(mpg ~ ., mtcars, measure = "rmse"), "`measure` must be")
  expect_refusal(
    sirtr_path(am ~ wt, mtcars, family = binomial, folds = 32, measure = "auc", penalty = 0.1),
    "both classes"
  )
})

test_that("unpenalised columns are checked for separation, and so is the penalty zero", {
  data <- sparse_signal(100, 4, 1)
  classes <- findInterval(data$eta + rlogis(100), c(-1, 1))
  x <- cbind(data$x, marker = classes == 2 & runif(100) < 0.4)
  cases <- list(binomial = classes == 2, ordinal = classes, multinomial = classes)
  for (family in names(cases)) {
    for (f in c(sirtr, sirtr_path)) {
      fit_with <- function(factor) {
        f(x, cases[[family]], family, penalty = 0.05, mixture = 1, penalty_factor = factor)
      }
      expect_warning(fit_with(c(marker = 0)), "`marker`.*`penalty_factor`")
      expect_warning(fit_with(c(x1 = 0)), NA)
    }
  }
  at_zero <- function(x, ...) sirtr_path(x, classes == 2, ..., penalty = c(0.1, 0), folds = 0)
  expect_warning(at_zero(x, binomial), "`marker`", class = "sirtr_warning_separation")
  expect_warning(at_zero(cbind(x, copy = x[, 1]), gaussian), "`copy` is aliased")
})

test_that("summary() of a path has its table, its choices and their coefficients", {
  path <- sirtr_path(mpg ~ ., mtcars)
  found <- summary(path)
  expect_identical(found$chosen$penalty, c(path$best, path$one_se))
  expect_equal(found$table$explained, 1 - path$deviance / sum((mtcars$mpg - mean(mtcars$mpg))^2))
  expect_identical(found$coefficients[, "best"], coef(path)[rownames(found$coefficients)])
  expect_true(all(names(which(coef(path) != 0)) %in% rownames(found$coefficients)))
  expect_output(print(found, most = 2), "wt.*and [0-9]+ more")
  expect_output(print(summary(sirtr_path(Species ~ ., iris, penalty = 0.1))), "setosa:Petal")
  expect_null(summary(sirtr_path(mpg ~ ., mtcars, folds = 0))$chosen)
})

test_that("glmnet's arguments are told our names for them", {
  for (name in names(glmnet_arguments)[1:7]) {
    call <- c(list(mpg ~ ., mtcars), stats::setNames(list(1), name))
    if (name == "s") next
    expect_refusal(do.call(sirtr_path, call), glmnet_arguments[[name]])
    expect_refusal(do.call(sirtr, call), glmnet_arguments[[name]])
  }
  path <- sirtr_path(mpg ~ ., mtcars)
  expect_refusal(predict(path, newx = mtcars), "`newdata`")
  expect_refusal(coef(path, s = 1), "`penalty`")
  expect_refusal(coef(path, "lambda.1se"), "one_se")
  expect_refusal(sirtr_path(mpg ~ ., mtcars, nlambda = 5), "grid")
})

test_that("one code in the response does not empty a robust path's simpler model", {
  data <- sparse_signal(150, 3, 2)
  y <- replace(data$eta + rnorm(150), 7, 9999999)
  for (family in c("huber", "quantile")) {
    expect_gt(coef(sirtr_path(data$x, y, family, folds = 5), "one_se")[["x1"]], 1)
  }
})

test_that("a path has the family's parameters at its best penalty, as a fit has", {
  fields <- c(negative_binomial = "theta", ordinal = "zeta", huber = "scale")
  for (family in names(fields)) {
    data <- route_table(family, 240)
    path <- sirtr_path(y ~ a + h, data, family = family, penalty = c(0.1, 0.02), folds = 3)
    fit <- sirtr(y ~ a + h, data, family = family, penalty = path$best, mixture = 1)
    expect_equal(path[[fields[[family]]]], fit[[fields[[family]]]], tolerance = 1e-2)
  }
})
