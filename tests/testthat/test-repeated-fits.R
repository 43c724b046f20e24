# A fit remembers what does not depend on its rows. No fit may be changed by the one before it.

expect_glm_table <- function(formula, data, family = "gaussian", ...) {
  fit <- sirtr(formula, data, family = family, ...)
  reference <- glm(formula, family, data, control = glm.control(1e-13), ...)
  expect_equal(coef(summary(fit)), coef(summary(reference)), tolerance = 1e-4)
  expect_equal(AIC(fit), AIC(reference))
  expect_equal(summary(fit)$null.deviance, reference$null.deviance)
  expect_equal(predict(fit, data, type = "link"), predict(reference, data), tolerance = 1e-5)
}

test_that("one formula serves tables whose columns change in name, order and type", {
  set.seed(1)
  n <- 80
  makers <- list(
    function() rnorm(n), function() rpois(n, 4), function() runif(n) > 0.5,
    function() gl(3, 1, n), function() sample(c("u", "v"), n, TRUE),
    function() as.Date("2020-01-01") + sample(n), function() matrix(rnorm(2 * n), n),
    function() matrix(rnorm(2 * n), n, dimnames = list(NULL, sample(letters, 2)))
  )
  families <- list("gaussian", "poisson", poisson, gaussian, poisson("sqrt"))
  for (trial in 1:40) {
    data <- data.frame(y = rpois(n, 9))
    for (name in sample(c("a", "b c", "d"), 2)) data[[name]] <- sample(makers, 1)[[1]]()
    data <- data[sample(3)]
    if (anyNA(coef(lm(y ~ ., data)))) next
    formula <- if (runif(1) < 0.7) y ~ . else y ~ . - 1
    family <- families[[if (length(formula[[3]]) > 1) 1 else sample(5, 1)]]
    expect_glm_table(formula, data, family)
  }
})

test_that("one formula finds each caller's own variables", {
  set.seed(2)
  data <- data.frame(y = rnorm(30), a = rnorm(30))
  fit_with <- function(outside, power) {
    formula <- y ~ outside + I(a^power)
    list(sirtr(formula, data), lm(formula, data))
  }
  fits <- list(fit_with(rnorm(30), 2), fit_with(rnorm(30), 3))
  for (both in fits) {
    expect_equal(coef(both[[1]]), coef(both[[2]]))
    expect_equal(model.matrix(both[[1]]), model.matrix(both[[2]]))
  }
})

test_that("a change of the default contrasts reaches the next fit", {
  set.seed(3)
  data <- data.frame(y = rnorm(30), g = gl(3, 10), flag = runif(30) > 0.5)
  for (contrasts in c("contr.treatment", "contr.sum")) {
    withr::local_options(contrasts = c(contrasts, "contr.poly"))
    for (formula in c(y ~ g, y ~ flag)) expect_glm_table(formula, data)
  }
})

test_that("what is remembered keeps no caller's frame alive", {
  freed <- FALSE
  fit_and_forget <- function() {
    reg.finalizer(environment(), function(frame) freed <<- TRUE)
    coef(sirtr(mpg ~ wt + qsec, mtcars))
  }
  fit_and_forget()
  for (round in 1:3) gc()
  expect_true(freed)
})

test_that("counts that are tallied give glm()'s null deviance and AIC", {
  set.seed(4)
  a <- rnorm(60)
  responses <- list(rpois(60, 0.3), as.double(rpois(60, 40)), rpois(60, 1e4))
  for (y in responses) {
    for (formula in c(y ~ a, y ~ exp(a / 9) - 1, y ~ a + offset(a^2 / 9))) {
      expect_glm_table(formula, data.frame(y, a), "poisson")
    }
  }
})

test_that("a family that the user names is made afresh", {
  withr::defer(rm("own_binomial", envir = globalenv()))
  for (link in c("logit", "probit")) {
    assign("own_binomial", function() binomial(link), globalenv())
    expect_identical(family(sirtr(am ~ wt, mtcars, family = "own_binomial"))$link, link)
  }
})

test_that("a factor's levels may come and go from one sample to the next", {
  set.seed(5)
  data <- data.frame(y = rnorm(12), g = gl(4, 3), h = rep(c("u", "v"), 6))
  for (left_out in c(0, 1, 4, 0)) expect_glm_table(y ~ g + h, data[data$g != left_out, ])
})

test_that("a user's own function is not taken for R's elementwise one of that name", {
  data <- data.frame(y = c(1, 3, 2, 5, 4, 7), a = c(2, 1, 4, 3, 6, 5))
  expect_glm_table(y ~ sqrt(a) + I(log(a, 2) > 1), data)
  sqrt <- function(x) x^2
  fit <- unserialize(serialize(sirtr(y ~ sqrt(a), data), NULL))
  expect_equal(unname(predict(fit, data.frame(a = 3))), sum(coef(fit) * c(1, 9)))
  log <- rank
  expect_warning(predict(sirtr(y ~ log(a), data), data[1:2, ]), "depends on the other rows")
})
