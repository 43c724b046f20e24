data <- simulate_table(400, "poisson")
data$a[7] <- NA
fit <- sirtr(y ~ a + f, data, family = poisson, weights = w)
reference <- tight_glm(y ~ a + f, poisson, data, weights = w)

expect_near <- function(a, b) expect_equal(a, b, tolerance = 1e-4, ignore_attr = TRUE)

test_that("the tidiers give broom's columns and values", {
  skip_if_not_installed("broom")
  expect_equal(broom::tidy(fit), broom::tidy(reference), tolerance = 1e-5)
  limits <- broom::tidy(fit, conf.int = TRUE, exponentiate = TRUE)[c("conf.low", "conf.high")]
  expect_near(as.matrix(limits), exp(confint.default(reference)))
  expected <- broom::glance(reference)
  expect_equal(broom::glance(fit)[names(expected)], expected, tolerance = 1e-6)
  own <- broom::augment(fit)
  columns <- c("y", "a", "f", ".fitted", ".resid")
  expect_near(own[columns], broom::augment(reference)[columns])
  new <- broom::augment(fit, newdata = data[1:3, ], type.predict = "response", se_fit = TRUE)
  expect_near(new$.se.fit, predict(reference, data[1:3, ], "response", TRUE)$se.fit)
})

test_that("the tidiers serve fits that have no standard errors, or many classes", {
  skip_if_not_installed("generics")
  network <- sirtr(Species ~ ., iris, hidden_units = 2)
  expect_true(all(is.na(generics::tidy(network, conf.int = TRUE)$conf.low)))
  expect_identical(generics::glance(network)$AIC, NA_real_)
  expect_identical(generics::augment(network)$.fitted, unname(predict(network, type = "class")))
  classes <- generics::tidy(sirtr(f ~ b, data))
  expect_identical(classes$y.level, c("v", "v", "w", "w"))
})

test_that("sandwich's estimators agree with those for glm()", {
  skip_if_not_installed("sandwich")
  gamma <- simulate_table(200, "Gamma")
  pairs <- list(
    list(fit, reference),
    list(sirtr(y ~ a + f, gamma, family = Gamma("log")), tight_glm(y ~ a + f, Gamma("log"), gamma))
  )
  for (pair in pairs) {
    for (f in c(sandwich::estfun, sandwich::bread, sandwich::sandwich, sandwich::vcovHC)) {
      expect_near(f(pair[[1]]), f(pair[[2]]))
    }
  }
  expect_near(sandwich::vcovCL(pair[[1]], gamma$g), sandwich::vcovCL(pair[[2]], gamma$g))
})

engine <- function(model, ...) parsnip::set_engine(model, "sirtr", ...)

test_that("each parsnip model gives sirtr()'s predictions, with case weights", {
  skip_if_not_installed("parsnip")
  data <- transform(simulate_table(300), y = factor(y, labels = c("no", "yes")))
  cases <- list(
    list(parsnip::linear_reg(), b ~ a + g),
    list(parsnip::logistic_reg(penalty = 0.1, mixture = 0), y ~ a + g, penalty = 0.1),
    list(parsnip::multinom_reg(), f ~ a + b),
    list(parsnip::mlp("regression"), b ~ a + g, hidden_units = 5),
    list(
      parsnip::mlp("classification", hidden_units = 2, activation = "relu"), f ~ a + b,
      hidden_units = 2, activation = "relu"
    )
  )
  weights <- hardhat::importance_weights(data$w)
  for (case in cases) {
    set.seed(1)
    wrapped <- parsnip::fit(engine(case[[1]]), case[[2]], data, case_weights = weights)
    set.seed(1)
    direct <- do.call(sirtr, c(case[-1], list(data = data, weights = data$w)))
    regression <- case[[1]]$mode == "regression"
    expected <- predict(direct, data, if (regression) "response" else "class")
    expect_identical(predict(wrapped, data)[[1]], unname(expected))
    if (regression) next
    prob <- predict(wrapped, data[1, ], type = "prob")
    expect_named(prob, paste0(".pred_", levels(expected)))
    expect_equal(as.matrix(prob), predict(direct, data[1, ], "prob"), ignore_attr = TRUE)
  }
  dropping <- engine(parsnip::mlp("regression", dropout = 0.5))
  expect_refusal(parsnip::fit(dropping, b ~ a, data), "`dropout`")
  short <- to_limit(parsnip::fit(engine(parsnip::mlp("regression", epochs = 2)), b ~ a, data))
  expect_match(short$fit$status, "`max_cost` = 4")
})

test_that("tune cross-validates the penalty", {
  withr::local_envvar(TZ = "UTC") # or loading tune asks the system, which may warn
  skip_if_not_installed("tune")
  data <- with(simulate_matrix(60, 40, "gaussian"), data.frame(x, y))
  flow <- workflows::workflow(y ~ ., engine(parsnip::linear_reg(penalty = tune::tune())))
  grid <- data.frame(penalty = c(1e-6, 1, 1e4))
  results <- tune::tune_grid(flow, rsample::vfold_cv(data, 5), grid = grid)
  expect_identical(tune::select_best(results, metric = "rmse")$penalty, 1)
})

test_that("the engine registers in either load order, and sirtr loads nothing it does not need", {
  skip_if_not_installed("parsnip")
  for (order in list(c("sirtr", "parsnip"), c("parsnip", "sirtr"))) {
    output <- run_fresh(
      {
        invisible(loadNamespace(commandArgs(TRUE)[1]))
        cat(isNamespaceLoaded("parsnip"), "")
        invisible(loadNamespace(commandArgs(TRUE)[2]))
        cat(sum(parsnip::show_engines("mlp")$engine == "sirtr"))
      },
      order
    )
    expect_identical(tail(output, 1), paste(order[1] == "parsnip", 2))
  }
  output <- run_fresh({
    fit <- sirtr::sirtr(Species ~ Sepal.Width, iris)
    cat(isNamespaceLoaded("Matrix"))
  })
  expect_identical(output, "FALSE")
})

test_that("parsnip's intervals are those of its engines for lm() and glm()", {
  skip_if_not_installed("parsnip")
  data$won <- factor(data$y > 1, labels = c("no", "yes"))
  cases <- list(
    list(parsnip::linear_reg(), b ~ y + f, "conf_int", FALSE),
    list(parsnip::linear_reg(), b ~ y + f, "pred_int", FALSE),
    list(parsnip::logistic_reg(), won ~ b + f, "conf_int", TRUE)
  )
  for (case in cases) {
    limits <- lapply(list(engine(case[[1]]), case[[1]]), function(model) {
      fit <- parsnip::fit(model, case[[2]], data)
      as.matrix(predict(fit, data[1:4, ], type = case[[3]], level = 0.8, std_error = case[[4]]))
    })
    expect_near(limits[[1]], limits[[2]])
    expect_identical(colnames(limits[[1]]), colnames(limits[[2]]))
  }
})

test_that("tidy() gives the coefficients of the penalty that it is asked for", {
  skip_if_not_installed("generics")
  lasso <- function(penalty) sirtr(y ~ b + g, poisson, data, mixture = 1, penalty = penalty)
  for (start in c(0, 0.001)) {
    table <- generics::tidy(lasso(start), penalty = 0.03, conf.int = TRUE)
    expect_equal(table$estimate, unname(coef(lasso(0.03))), tolerance = 1e-3)
    expect_true(all(is.na(table[c("std.error", "conf.low")])))
  }
  models <- list(
    list(f ~ b + y), list(w ~ b + y, family = "ordinal"), list(y ~ b + w | g, family = poisson),
    list(y * w ~ b + f, family = "negative_binomial"), list(b ~ y + f, family = "huber")
  )
  for (model in models) {
    ridge <- function(penalty) do.call(sirtr, c(model, list(data = data, penalty = penalty)))
    own <- generics::tidy(ridge(0), penalty = 0.3)
    expect_equal(own, generics::tidy(ridge(0.3)), tolerance = 2e-3)
  }
  expect_refusal(generics::tidy(fit, s = 1), "`s`")
  expect_refusal(generics::augment(fit, penalty = 1), "one penalty")
  expect_refusal(generics::glance(fit, lambda = 1), "one penalty")
  expect_refusal(coef(fit, s = 1), "one penalty")
})

test_that("butcher leaves a small fit that predicts", {
  skip_if_not_installed("butcher")
  large <- sirtr(y ~ b + f, poisson, simulate_table(5000, "poisson"))
  small <- butcher::butcher(large)
  expect_lt(length(serialize(small, NULL)), length(serialize(large, NULL)) / 3)
  expect_identical(predict(small, data, se.fit = TRUE), predict(large, data, se.fit = TRUE))
  expect_s3_class(small, "butchered_sirtr")
  expect_refusal(fitted(small), "rows")
})
