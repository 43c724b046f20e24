# Two crossed factors, with `levels` each, and a small one.
crossed_table <- function(rows, levels, family = "poisson", seed = 1) {
  set.seed(seed)
  draw <- function(count) factor(sample.int(count, rows, TRUE))
  data <- data.frame(x = rnorm(rows), z = runif(rows), a = draw(levels[[1]]), b = draw(levels[[2]]))
  data$s <- draw(6)
  data$w <- sample(0:3, rows, TRUE, c(1, 9, 5, 5))
  effects <- rnorm(levels[[1]], sd = 0.3)[data$a] + rnorm(levels[[2]], sd = 0.3)[data$b]
  data$y <- draw_response(0.4 * data$x + effects + (family == "poisson"), family)
  data
}

quietly <- function(expr) suppressWarnings(expr, classes = "sirtr_warning")

# The inverse of the information, and the Newton step from a fit, by Matrix's sparse algebra.
sparse_check <- function(fit, formula, data, names) {
  x <- Matrix::sparse.model.matrix(formula, data)[, !is.na(coef(fit))]
  information <- Matrix::crossprod(x * sqrt(weights(fit, "working")))
  score <- Matrix::crossprod(x, weights(fit, "working") * residuals(fit, "working"))
  solved <- as.matrix(Matrix::solve(information, cbind(score, outer(colnames(x), names, `==`))))
  list(
    decrement = sum(solved[, 1] * score), directions = solved[, -1], x = x,
    covariance = solved[match(names, colnames(x)), -1]
  )
}

test_that("large factors give glm()'s fit, for any family, order of terms and weights", {
  cases <- list(
    list(y ~ x + a + b + s, poisson()), list(y ~ b + z + s + a + x, gaussian()),
    list(y + 1 ~ 0 + a + x * s + offset(z), Gamma("log")), list(y ~ s + a:z + x, gaussian())
  )
  data <- crossed_table(4000, c(420, 110))
  for (case in cases) {
    fit <- quietly(sirtr(case[[1]], data, family = case[[2]], weights = w))
    reference <- suppressWarnings(tight_glm(case[[1]], case[[2]], data, weights = w))
    expect_true(fit$eliminated)
    finite <- !is.na(coef(reference)) & suppressWarnings(sqrt(diag(vcov(reference)))) < 20
    suppressWarnings(expect_like_glm(fit, reference, finite))
    expect_equal(deviance(fit), deviance(reference), tolerance = 1e-6)
    expect_equal(df.residual(fit), df.residual(reference))
    expect_equal(coef(summary(fit))[, 2], sqrt(diag(vcov(fit, complete = FALSE))))
  }
})

test_that("aliased columns among large factors are those that glm() drops", {
  data <- crossed_table(2500, c(420, 110), "gaussian")
  data <- transform(data,
    group = factor(as.integer(a) %/% 3), level = sin(as.integer(a)), twice = 2 * x + z,
    year = 500 + as.integer(b) %% 20, island = factor(paste(b, as.integer(a) %% 4 == 0))
  )
  formulas <- c(
    y ~ a + level + x, y ~ level + a + x, y ~ group + a + b, y ~ a + group + x + z + twice,
    y ~ year + I(year^2) + I(year^3) + a + x, y ~ year + I(year^2) + island + a + b
  )
  for (formula in formulas) {
    fit <- quietly(sirtr(formula, data))
    expect_true(fit$eliminated)
    # With this many columns, rounding can pass glm()'s own tolerance.
    expect_like_glm(fit, lm(formula, data))
  }
  fit <- quietly(sirtr(y ~ a + level + x, data))
  expect_silent(predict(fit, data[1:5, ]))
  expect_warning(predict(fit, transform(data[1, ], level = 3)), class = "sirtr_warning_estimable")
})

test_that("the ordinary terms have standard errors however many levels there are", {
  for (levels in list(c(4000, 150), c(3500, 3200))) {
    data <- crossed_table(40000, levels)
    data$y <- data$y + 1
    formula <- y ~ x + s + a + b
    fit <- sirtr(formula, data, family = poisson)
    names <- c("(Intercept)", "x", paste0("s", 2:6))
    expect_identical(rownames(vcov(fit)), names)
    expect_identical(names(which(!is.na(coef(summary(fit))[, 2]))), names)
    expect_refusal(hatvalues(fit), "only the ordinary terms")
    if (levels[[2]] > 3000) next # The sparse factor would fill in.
    right <- sparse_check(fit, formula, data, names)
    expect_lt(right$decrement, 1e-3)
    expect_equal(vcov(fit), right$covariance, tolerance = 1e-4, ignore_attr = TRUE)
    scores <- rowsum(as.matrix(right$x %*% right$directions) * residuals(fit, "response"), data$b)
    robust <- crossprod(scores) * nrow(scores) / (nrow(scores) - 1)
    expect_equal(vcov(fit, cluster = ~b), robust, tolerance = 1e-4, ignore_attr = TRUE)
  }
})

test_that("conjugate gradients solve barely linked factors, and count their components", {
  set.seed(1)
  worker <- rep(1:8000, each = 4)
  home <- sample.int(3200, 8000, TRUE)[worker]
  firm <- home + (runif(32000) < 0.3) * sample(-2:2, 32000, TRUE)
  data <- data.frame(x = rnorm(32000), worker = factor(worker), firm = factor(firm))
  data <- transform(
    data, fixed = sin(firm == firm[1]) + cos(as.integer(worker)), y = x + rnorm(32000)
  )
  formula <- y ~ x + worker + firm + fixed
  expect_warning(fit <- sirtr(formula, data), class = "sirtr_warning_aliased")
  expect_true(fit$converged && is.na(coef(fit)[["fixed"]]))

  component <- as.integer(data$firm)
  repeat {
    joined <- ave(ave(component, worker, FUN = min), firm, FUN = min)
    if (identical(joined, component)) break
    component <- joined
  }
  expect_equal(fit$rank, 1 + 8000 + nlevels(data$firm) - length(unique(component)))
  right <- sparse_check(fit, formula, data, c("(Intercept)", "x"))
  expect_lt(right$decrement, 1e-3)
  expect_equal(vcov(fit)[1:2, 1:2], right$covariance * sigma(fit)^2, ignore_attr = TRUE)
})

test_that("perfectly fitted levels are counted in one warning, and cost no iterations", {
  data <- crossed_table(6000, c(450, 8))
  data$y <- data$y + 1
  plain <- sirtr(y ~ x + a + b, data, family = poisson)
  empty <- data$a %in% 1:40
  data$y[empty] <- 0
  expect_warning(fit <- sirtr(y ~ x + a + b, data, family = poisson), "40 of `a`")
  expect_lte(fit$iter, plain$iter + 2)
  reference <- glm(y ~ x + a + b, poisson, data[!empty, ])
  expect_equal(coef(summary(fit))["x", 1:2], coef(summary(reference))["x", 1:2], tolerance = 1e-3)
  expect_equal(deviance(fit), deviance(reference), tolerance = 1e-6)

  data$flag <- seq_len(6000) %in% which(!empty)[1:3]
  data$y[data$flag] <- 0
  expect_true("flagTRUE" %in% quietly(sirtr(y ~ x + flag + a, data, family = poisson))$separated)
})

test_that("large factors work on shards, with a penalty, in robust errors and in drop1()", {
  skip_if_not_installed("sandwich")
  data <- crossed_table(4000, c(420, 110), "gaussian")
  formula <- y ~ x + z + a + b
  fit <- sirtr(formula, data)
  reference <- lm(formula, data)
  shards <- sirtr_shards(split(data, data$s), identity)
  expect_equal(coef(summary(sirtr(formula, shards))), coef(summary(reference)), tolerance = 1e-6)
  robust <- sandwich::vcovCL(reference, ~b, type = "HC1")
  expect_equal(vcov(fit, type = "HC1", cluster = ~b), robust, tolerance = 1e-6)
  errors <- coef(summary(fit, type = "HC1", cluster = ~b))[1:3, 2]
  expect_equal(errors, sqrt(diag(robust))[1:3], tolerance = 1e-6)
  expect_equal(hatvalues(fit), hatvalues(reference), tolerance = 1e-6)
  expect_equal(drop1(fit)$Deviance, drop1(reference)$RSS, tolerance = 1e-6)
  dense <- sirtr(model.matrix(reference)[, -1], data$y, penalty = 0.01)
  expect_equal(coef(sirtr(formula, data, penalty = 0.01)), coef(dense), tolerance = 1e-3)
  one <- sirtr(formula, data, control = list(threads = 1))
  expect_identical(coef(one), coef(fit))
})

test_that("a wide matrix that cannot be searched for aliased columns says so", {
  set.seed(1)
  x <- Matrix::rsparsematrix(20000, 3100, 0.002)
  expect_warning(sirtr(x, rnorm(20000)), "not searched")
})
