complete_table <- function(family) subset(route_table(family), !is.na(a) & w > 0)

sandwich_by_hand <- function(bread, scores, cluster) {
  sums <- rowsum(scores, cluster)
  solve(bread, t(solve(bread, crossprod(sums)))) * nrow(sums) / (nrow(sums) - 1)
}

test_that("an ordinal fit's covariances are those of its likelihood's derivatives", {
  data <- complete_table("ordinal")
  data$y <- cut(data$a + rlogis(nrow(data)), c(-Inf, -1, 0, 1, Inf))
  for (link in c("logit", "probit")) {
    fit <- sirtr(y ~ a + h, data, weights = w, family = sirtr_family("ordinal", link = link))
    x <- model.matrix(~ a + h, data)[, -1]
    cdf <- if (link == "logit") plogis else pnorm
    chances <- function(par, x) {
      below <- cdf(outer(-drop(x %*% par[1:7]), c(-Inf, par[8:10], Inf), `+`))
      below[, -1] - below[, -5]
    }
    each <- function(par) data$w * log(chances(par, x)[cbind(seq_along(data$y), data$y)])
    par <- c(coef(fit), fit$zeta)
    scores <- central_differences(each, par)
    bread <- -central_differences(function(par) colSums(central_differences(each, par)), par, 1e-4)
    close <- function(a, b) expect_equal(a, b, tolerance = 1e-4, ignore_attr = TRUE)
    close(vcov(fit), solve(bread))
    close(vcov(fit, cluster = ~k), sandwich_by_hand(bread, scores, data$k))

    slopes <- central_differences(function(par) c(chances(par, x[1:3, ])), par)
    errors <- sqrt(rowSums(slopes %*% vcov(fit) * slopes))
    close(c(predict(fit, data[1:3, ], se.fit = TRUE)$se.fit), errors)
    errors <- sqrt(rowSums(x %*% vcov(fit)[1:7, 1:7] * x))
    close(predict(fit, type = "link", se.fit = TRUE)$se.fit, errors)
    expect_refusal(predict(fit, interval = "confidence"), "ordinal")
    skip_if_not_installed("sandwich")
    close(sandwich::estfun(fit), scores)
    close(sandwich::vcovHC(fit, "HC1"), vcov(fit, type = "HC1"))
  }
})

test_that("a multinomial fit's predictions have the errors of the delta method", {
  data <- complete_table("multinomial")
  fit <- sirtr(y ~ a + h, data)
  x <- model.matrix(~ a + h, data)[1:4, ]
  for (type in c("link", "prob")) {
    slopes <- central_differences(par = c(t(coef(fit))), function(par) {
      eta <- cbind(0, x %*% matrix(par, ncol = 2))
      c(if (type == "link") eta else proportions(exp(eta), 1))
    })
    found <- predict(fit, data[1:4, ], type, se.fit = TRUE)
    expect_identical(dimnames(found$se.fit), dimnames(found$fit))
    expect_equal(c(found$se.fit), sqrt(rowSums(slopes %*% vcov(fit) * slopes)), tolerance = 1e-6)
    expect_identical(dim(predict(fit, data[0, ], type, se.fit = TRUE)$se.fit), c(0L, 3L))
  }
})

test_that("Huber and quantile fits have the sandwiches of their estimating equations", {
  data <- complete_table("huber")
  x <- model.matrix(~ a + h, data)
  fit <- sirtr(y ~ a + h, data, weights = w, family = "huber")
  bend <- 1.345 * fit$scale
  inside <- abs(residuals(fit)) <= bend
  scores <- x * data$w * pmax(-bend, pmin(bend, residuals(fit)))
  expected <- sandwich_by_hand(crossprod(x * sqrt(data$w * inside)), scores, data$k)
  expect_equal(vcov(fit, cluster = ~k), expected, tolerance = 1e-6)

  skip_if_not_installed("quantreg")
  fit <- sirtr(y ~ a + h, data, family = sirtr_family("quantile", tau = 0.37))
  peer <- quantreg::rq(y ~ a + h, 0.37, data)
  bread <- solve(summary(peer, se = "ker", covariance = TRUE)$Hinv)
  expected <- sandwich_by_hand(bread, x * (0.37 - (residuals(peer) < -1e-9)), data$k)
  expect_equal(vcov(fit, cluster = ~k), expected, tolerance = 1e-3, ignore_attr = TRUE)
})

test_that("a huge sparse matrix has errors for the coefficients and rows that are named", {
  set.seed(1)
  x <- Matrix::rsparsematrix(16000, 3100, 0.003)
  y <- x[, 1] + rnorm(16000)
  expect_warning(fit <- sirtr(x, y), "not searched")
  expect_match(summary(fit)$note, "`parm`")
  expect_refusal(confint(fit), "`parm`")
  expect_refusal(vcov(fit, parm = "V0"), "no `V0`")
  expect_refusal(predict(fit, se.fit = TRUE), "a few rows")
  # The variance of a coefficient is the dispersion over its column's residual sum of squares.
  left <- suppressWarnings(deviance(sirtr(x[, -1], x[, 1], control = list(tolerance = 1e-8))))
  table <- coef(summary(fit, parm = "V1"))
  expect_equal(table[["V1", "Std. Error"]], sigma(fit) / sqrt(left), tolerance = 1e-5)
  expect_output(print(summary(fit, parm = 1:2)), "V1 ")
  row <- matrix(replace(numeric(3100), 1, 2), 1)
  expected <- sqrt(drop(c(1, 2) %*% vcov(fit, parm = 1:2) %*% c(1, 2)))
  expect_equal(predict(fit, row, se.fit = TRUE)$se.fit, expected, tolerance = 1e-6)
})

test_that("a column that was not searched, and is aliased, gets no standard error", {
  data <- transform(complete_table("gaussian"), twice = 2 * b)
  with_plan(route_plans$matrix_free, {
    fit <- sirtr(y ~ a + b + twice, data)
    expect_warning(errors <- sqrt(diag(vcov(fit))), "no standard error for .*`b`, `twice`")
  })
  expected <- summary(lm(y ~ a + b, data))$cov.unscaled[["a", "a"]]
  expect_equal(errors[["a"]] / sigma(fit), sqrt(expected), tolerance = 1e-6)
})

test_that("a column that an infinite factor keeps out counts for nothing in the errors", {
  fit <- sirtr(mpg ~ wt + hp + qsec, mtcars, penalty = 0, penalty_factor = c(hp = Inf))
  reference <- lm(mpg ~ wt + qsec, mtcars)
  expect_identical(coef(fit)[["hp"]], 0)
  expect_equal(vcov(fit)[-3, -3], vcov(reference))
})
