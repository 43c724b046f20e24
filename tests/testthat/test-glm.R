test_that("each family gives glm()'s answer, with weights and offsets", {
  families <- list(
    gaussian = gaussian(), binomial = binomial(), binomial = binomial("probit"),
    binomial = binomial("cloglog"), poisson = poisson(), Gamma = Gamma("log"),
    poisson = quasipoisson(), binomial = binomial("cauchit"), Gamma = inverse.gaussian("log"),
    Gamma = gaussian("log")
  )
  for (k in seq_along(families)) {
    for (n in c(300, 40000)) {
      data <- simulate_table(n, names(families)[k], seed = k)
      family <- families[[k]]
      fit <- sirtr(y ~ a * f + b + g, data, family = family, weights = w, offset = o)
      reference <- tight_glm(y ~ a * f + b + g, family, data, weights = w, offset = o)
      expect_like_glm(fit, reference)
      expect_identical(names(coef(fit)), names(coef(reference)))
      expect_equal(deviance(fit), deviance(reference), tolerance = 1e-7)
      expect_equal(AIC(fit), AIC(reference), tolerance = 1e-7)
    }
  }
})

test_that("R's own data sets give glm()'s answer", {
  cases <- list(
    list(mpg ~ ., mtcars, gaussian()),
    list(Employed ~ ., longley, gaussian()),
    list(case ~ age + parity + education + spontaneous, infert, binomial()),
    list(cbind(ncases, ncontrols) ~ agegp + tobgp + alcgp, esoph, binomial("probit")),
    list(breaks ~ wool * tension, warpbreaks, poisson()),
    list(stations ~ mag + depth + offset(log(mag)), quakes, poisson()),
    list(Volume ~ Girth + Height, trees, Gamma()),
    list(Volume ~ 0 + Girth + Height, trees, Gamma()),
    list(Ozone ~ Wind + Temp + factor(Month), airquality, Gamma("log")),
    list(weight ~ 0 + Diet + Diet:Time, ChickWeight, gaussian())
  )
  for (case in cases) {
    fit <- sirtr(case[[1]], case[[2]], family = case[[3]])
    reference <- tight_glm(case[[1]], case[[3]], case[[2]])
    expect_like_glm(fit, reference)
    expect_equal(logLik(fit), logLik(reference), tolerance = 1e-7)
    expect_equal(summary(fit)$null.deviance, reference$null.deviance, tolerance = 1e-7)
  }
})

test_that("data that defeat subsampling give glm()'s answer", {
  n <- 60000
  spoilers <- list(
    sorted = function(d) d[order(d$y, d$x1), ],
    periodic = function(d) transform(d, x2 = x2 + 20 * (1:n %% 64 == 0), x3 = 1:n %% 2),
    rare_class = function(d) transform(d, y = rbinom(n, 1, plogis(x1 - 8.5))),
    three_rows = function(d) transform(d, y = seq_len(n) %in% c(5, 6, 7)),
    rare_column = function(d) transform(d, x2 = 1:n %in% c(which(y == 1)[1:2], which(y == 0)[9])),
    heavy_tails = function(d) transform(d, x2 = rcauchy(n), x3 = exp(3 * x3)),
    scales = function(d) transform(d, x1 = x1 * 1e8, x2 = x2 * 1e-8, x3 = 2020 + x3 / 10),
    collinear = function(d) transform(d, x2 = x1 + 1e-5 * x2, x4 = x3 + 1e-3 * x4)
  )
  for (spoil in spoilers) {
    data <- spoil(with(simulate_matrix(n, 30), data.frame(x, y)))
    expect_like_glm(sirtr(y ~ ., data, family = binomial), tight_glm(y ~ ., binomial, data))
  }
})

test_that("heavy tails in the response or the weights give glm()'s answer", {
  data <- simulate_matrix(50000, 20, "gaussian")
  x <- data$x
  weights <- exp(3 * rnorm(50000))
  noisy <- data$y + rcauchy(50000)
  counts <- rpois(50000, exp(2.5 * x[, 1]))
  expect_like_glm(sirtr(x, noisy), tight_glm(noisy ~ x))
  expect_like_glm(sirtr(x, data$y, weights = weights), tight_glm(data$y ~ x, weights = weights))
  expect_like_glm(sirtr(x, counts, family = poisson), tight_glm(counts ~ x, poisson))
})

test_that("the response's scale changes nothing, and an exact fit converges", {
  data <- simulate_table(300, "Gamma")
  for (family in list(gaussian(), gaussian("log"), Gamma(), Gamma("log"), quasipoisson())) {
    expected <- fitted(sirtr(y ~ b + f, data, family = family))
    for (unit in c(1e-12, 1e12)) {
      expect_equal(fitted(sirtr(y * unit ~ b + f, data, family = family)) / unit, expected,
        tolerance = 1e-5
      )
    }
    exact <- family$linkinv(3 + data$b)
    expect_equal(unname(coef(expect_silent(sirtr(data$b, exact, family)))), c(3, 1))
  }
})

test_that("the multinomial agrees with nnet::multinom()", {
  skip_if_not_installed("nnet")
  data <- simulate_table(3000, "multinomial")
  fit <- sirtr(y ~ a + b + f, data, weights = w)
  reference <- nnet::multinom(y ~ a + b + f, data, w, trace = FALSE, reltol = 1e-14, Hess = TRUE)
  expect_equal(coef(fit), coef(reference), tolerance = 1e-4)
  expect_equal(vcov(fit), vcov(reference), tolerance = 1e-3)
  expect_equal(AIC(fit), AIC(reference))
  expect_equal(fitted(fit), fitted(reference), tolerance = 1e-4)
})

test_that("ridge fits reach glmnet's objective", {
  skip_if_not_installed("glmnet")
  for (family in c("binomial", "poisson", "multinomial")) {
    for (standardize in c(TRUE, FALSE)) {
      data <- simulate_matrix(3000, 25, family, density = 0.3)
      x <- data$x * rep(1:25, each = 3000)
      spread <- if (standardize) sqrt(colMeans(scale(x, scale = FALSE)^2)) else 1
      # glmnet 5 warns that `thresh` has moved, but older versions take it nowhere else.
      peer <- suppressWarnings(glmnet::glmnet(x, data$y, family,
        alpha = 0, lambda = 0.01, standardize = standardize, thresh = 1e-13
      ))
      beta <- sapply(c(coef(peer)), as.vector)[-1, ]
      fit <- sirtr(as_sparse(x), data$y, family, penalty = 0.01, standardize = standardize)
      own <- t(rbind(coef(fit)))[-1, ]
      objective <- function(deviance, beta) deviance / 6000 + 0.005 * sum((beta * spread)^2)
      expect_lt(objective(deviance(fit), own), objective(deviance(peer), beta) + 1e-7)
      expect_equal(own, beta, tolerance = 1e-2, ignore_attr = TRUE)
    }
  }
})

test_that("the losses that glm() lacks reach optim()'s minimum", {
  data <- simulate_matrix(2000, 4)
  losses <- list(
    sigmoid_ls = function(eta) (data$y - plogis(eta))^2,
    squared_hinge = function(eta) pmax(0, 1 - (2 * data$y - 1) * eta)^2
  )
  for (family in names(losses)) {
    objective <- function(par) mean(losses[[family]](cbind(1, data$x) %*% par))
    best <- optim(numeric(5), objective, method = "BFGS", control = list(reltol = 1e-14))
    expect_equal(unname(coef(sirtr(data$x, data$y, family))), best$par, tolerance = 1e-3)
  }
})

test_that("100,000 sparse columns get a penalty, and reach its minimum", {
  set.seed(1)
  x <- Matrix::rsparsematrix(2000, 1e5, nnz = 1e5)
  y <- rbinom(2000, 1, plogis(as.vector(x %*% rnorm(1e5)) / 3))
  fit <- sirtr(x, y, binomial, standardize = FALSE)
  expect_true(fit$converged && fit$penalty > 0)
  gradient <- as.vector((fitted(fit) - y) %*% x) / 2000 + fit$penalty * coef(fit)[-1]
  expect_lt(sum(gradient^2) / fit$penalty, 1e-5)
  expect_output(print(fit), "chosen by the fit")
})

test_that("wide data with rare columns reach the penalised minimum", {
  for (seed in 1:12) {
    set.seed(seed)
    n <- 500
    family <- list(poisson(), binomial())[[1 + seed %% 2]]
    words <- sample.int(2000, 20 * n, TRUE, prob = 1 / 1:2000)
    x <- Matrix::sparseMatrix(rep(1:n, 20), words, x = rlnorm(20 * n), dims = c(n, 2000))
    y <- draw_response(pmin(drop(scale(as.vector(x %*% rnorm(2000)))), 4), family$family)
    fit <- sirtr(x, y, family, penalty = 1e-3)
    expect_true(fit$converged)
    # With a canonical link, the slope of the mean loss is X'(mean - y) / n.
    spread <- sqrt(Matrix::colMeans(x^2) - Matrix::colMeans(x)^2)
    slope <- as.vector(Matrix::crossprod(x, fitted(fit) - y)) / n + 1e-3 * spread^2 * coef(fit)[-1]
    expect_lt(max(abs(slope / spread)[spread > 0]), 2e-3)
  }
})

test_that("aliased and constant columns get NA, as in glm()", {
  data <- transform(simulate_table(), twice = 2 * a - b, one = 1, same = f == "v")
  formula <- y ~ a + b + twice + one + f + same + g
  expect_warning(
    fit <- sirtr(formula, data, family = binomial), "`twice`, `one`, `sameTRUE`",
    class = "sirtr_warning_aliased"
  )
  reference <- glm(formula, binomial, data)
  expect_like_glm(fit, reference)
  expect_equal(predict(fit, data), fitted(reference), tolerance = 1e-6)
  expect_identical(fit$df.residual, reference$df.residual)
})

test_that("separation gives finite results, and a warning that points to the penalty", {
  data <- simulate_table()
  data$sure <- data$y == 1 & data$a > 1
  for (formula in c(I(a > 0) ~ a + b, y ~ b + sure)) {
    expect_warning(
      fit <- sirtr(formula, data, family = binomial), "`penalty`",
      class = "sirtr_warning_separation"
    )
    expect_true(all(is.finite(coef(fit))))
    expect_silent(sirtr(formula, data, family = binomial, penalty = 0.01))
  }
  expect_warning(sirtr(Species ~ ., iris), class = "sirtr_warning_separation")
})

test_that("separation with no gap between the classes is found in good time", {
  for (n in c(300, 1e4, 1e5)) {
    x <- simulate_matrix(n, 8)$x
    score <- rowSums(x)
    whole <- list(x, score > 0)
    partial <- list(cbind(x, pmax(score, 0)), score > 0 | runif(n) < 0.3)
    for (case in list(whole, partial)) {
      # A row within rounding of the dividing plane may stall the solver, which then says so.
      expect_warning(
        fit <- to_limit(sirtr(case[[1]], case[[2]])),
        class = "sirtr_warning_separation"
      )
      expect_lt(fit$passes, 200)
    }
  }
})

test_that("a fit resumes from another, and converges only on all the data", {
  data <- simulate_matrix(50000, 20)
  expect_warning(
    early <- sirtr(data$x, data$y, binomial, control = sirtr_control(max_iter = 2)), "max_iter",
    class = "sirtr_warning_convergence"
  )
  expect_false(early$converged)
  fit <- sirtr(data$x, data$y, binomial, start = early)
  expect_like_glm(fit, tight_glm(data$y ~ data$x, binomial))
  expect_lte(nrow(sirtr(data$x, data$y, binomial, start = coef(fit))$trace), 1)
  expect_refusal(sirtr(data$x, data$y, start = 1:3), "3 values, where the model has 21")
  expect_refusal(sirtr(data$x[, -1], data$y, start = fit), "other columns")
})
