data <- simulate_table(300, "Gamma")
data$a[c(4, 9)] <- NA
fit <- sirtr(y ~ a + log(b) + f, data, family = Gamma("log"), weights = w, na.action = na.exclude)
reference <- tight_glm(y ~ a + log(b) + f, Gamma("log"), data, weights = w, na.action = na.exclude)

test_that("the accessors agree with glm()'s, padded alike", {
  for (type in c("deviance", "pearson", "working", "response")) {
    expect_equal(residuals(fit, type), residuals(reference, type), tolerance = 1e-5)
  }
  expect_equal(fitted(fit), fitted(reference), tolerance = 1e-6)
  expect_equal(predict(fit, type = "link"), predict(reference), tolerance = 1e-5)
  expect_equal(weights(fit), weights(reference))
  expect_equal(hatvalues(fit)[-c(4, 9)], hatvalues(reference)[-c(4, 9)], tolerance = 1e-5)
  expect_identical(nobs(fit), 298)
  expect_identical(family(fit)[c("family", "link")], family(reference)[c("family", "link")])
  expect_equal(model.matrix(fit), model.matrix(reference))
  expect_equal(model.frame(fit), model.frame(reference))
  expect_identical(labels(terms(fit)), labels(terms(reference)))
})

test_that("the summary and the intervals agree with glm()'s", {
  own <- summary(fit)
  for (name in c("coefficients", "dispersion", "deviance", "null.deviance", "df.null", "aic")) {
    expect_equal(own[[name]], summary(reference)[[name]], tolerance = 1e-5)
  }
  expected <- confint(lm(dist ~ speed, cars), level = 0.9)
  expect_equal(confint(sirtr(dist ~ speed, cars), level = 0.9), expected)
  expect_equal(
    confint(sirtr(am ~ wt, mtcars, family = binomial), "wt"),
    confint.default(tight_glm(am ~ wt, binomial, mtcars), "wt"),
    tolerance = 1e-5
  )
  for (type in c("link", "response")) {
    expected <- predict(reference, data[10:14, ], type, se.fit = TRUE)
    expect_equal(predict(fit, data[10:14, ], type, se.fit = TRUE), expected, tolerance = 1e-5)
  }
})

test_that("printing says what was fitted and dropped", {
  expect_output(print(fit), "298 rows \\(2 dropped")
  expect_output(print(summary(fit)), "Std. Error.*Residual deviance.*Converged")
  expect_output(print(sirtr(f == "v" ~ b, data)), "Positive class: TRUE")
  expect_output(print(sirtr(y ~ b + I(0 * b), data, penalty = 1)), "constant: `I\\(0 \\* b\\)`")
})

test_that("where standard errors would mislead, the reason is given", {
  fits <- list(
    penalty = sirtr(dist ~ speed, cars, penalty = 1),
    network = sirtr(dist ~ speed, cars, hidden_units = 1),
    `second-order` = trish(dist ~ speed, cars),
    `stopped early` = to_limit(sirtr(am > 0 ~ wt, mtcars, control = list(max_iter = 1))),
    likelihood = sirtr(am ~ wt, mtcars, family = "squared_hinge")
  )
  for (reason in names(fits)) {
    expect_output(print(summary(fits[[reason]])), paste0("no standard errors.*", reason))
    expect_refusal(vcov(fits[[reason]]), reason)
    expect_refusal(confint(fits[[reason]]), reason)
  }
  expect_identical(AIC(fits$penalty), NA_real_)
})

test_that("standard errors on demand need the training data", {
  big <- simulate_matrix(60000, 130)
  fit <- sirtr(big$x, big$y, binomial)
  expect_null(fit$covariance)
  design <- cbind(1, big$x)
  expected <- solve(crossprod(design * sqrt(fitted(fit) * (1 - fitted(fit)))))
  expect_equal(vcov(fit), expected, ignore_attr = TRUE)

  kept <- big
  big$y <- rev(big$y)
  expect_equal(vcov(fit), expected, ignore_attr = TRUE)
  fit <- without_data(fit)
  expect_refusal(vcov(fit), "not the training data")
  expect_match(summary(fit)$note, "Pass the training data")
  expect_equal(vcov(fit, data = kept), expected, ignore_attr = TRUE)
  expect_refusal(vcov(fit, data = list(kept$x[-1, ], kept$y[-1])), "59999 rows")
  expect_refusal(vcov(fit, data = list(kept$x * 2, kept$y)), "predictors differ")
})

test_that("update() changes the formula and the arguments where it is called", {
  local_cars <- mtcars
  extra <- seq_len(32)
  whole <- sirtr(mpg ~ ., local_cars)
  expect_equal(formula(whole), formula(lm(mpg ~ ., mtcars)), ignore_attr = TRUE)
  expected <- coef(lm(mpg ~ . - hp, cbind(mtcars, extra)))
  expect_equal(coef(update(whole, . ~ . - hp + extra)), expected)
  expect_identical(update(whole, penalty = 2)$penalty, 2)
  expect_identical(update(sirtr(as.matrix(mtcars[2:3]), mtcars$mpg), penalty = 2)$penalty, 2)
  expect_refusal(formula(sirtr(matrix(1:3), c(1, 3, 2))), "not made from a formula")
})

test_that("a fit that keeps no rows still has a summary", {
  lean <- update(fit, control = sirtr_control(keep_fitted = FALSE))
  expect_equal(summary(lean)$coefficients, summary(fit)$coefficients)
  expect_equal(AIC(lean), AIC(fit))
  expect_refusal(residuals(lean), "keep_fitted")
})

test_that("each panel is drawn for each kind of fit, and the layout is restored", {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  fits <- list(
    fit, trish(am ~ wt, mtcars, family = binomial), sirtr(Species ~ ., iris, hidden_units = 2),
    sirtr(dist ~ 1, cars), sirtr(cbind(ncases, ncontrols) ~ agegp, esoph)
  )
  for (each in fits) {
    expect_silent(plot(each))
    expect_identical(par("mfrow"), c(1L, 1L))
  }
  plot(fit, "sizes", main = "Sizes")
  expect_gt(par("usr")[4], 298)
  expect_refusal(plot(fit, "cake"), "`which`")
})
