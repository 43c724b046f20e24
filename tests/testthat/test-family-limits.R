# The families with parameters at their limits, and their likelihoods beside the peers'.

test_that("the derivatives in theta and in the thresholds are the loss's", {
  set.seed(1)
  rows <- list(eta = rnorm(30, 1, 2), y = c(0:3, 5000, 2.5, rpois(24, 4)), weights = runif(30))
  loss <- function(theta) {
    ways <- lgamma(rows$y + theta) - lgamma(theta) - rows$y * (log(rows$y + (rows$y == 0)) - 1)
    mu <- exp(rows$eta)
    -sum(rows$weights * (ways + rows$y * log(mu / (mu + theta)) - theta * log1p(mu / theta)))
  }
  for (theta in c(0.05, 3, 400)) {
    values <- vapply(theta * (1 + 1e-3 * (-1:1)), loss, 0)
    step <- 1e-3 * theta
    expected <- c(values[[2]], diff(values[-2]) / (2 * step), diff(values, 1, 2) / step^2)
    expect_equal(theta_sums(rows, theta) / expected, rep(1, 3), tolerance = 1e-4)
  }
  # Near the Poisson, the slope in 1 / theta is half the excess of the squared residuals.
  excess <- with(rows, sum(weights * ((y - exp(eta))^2 - y)))
  expect_equal(1e24 * theta_sums(rows, 1e12)[[2]], excess / 2, tolerance = 1e-5)

  rows$y <- rep(0:4, 6)
  rows$eta[1:2] <- c(20, -400)
  zeta <- c(-1, 0, 0.1, 2)
  for (link in c("logit", "probit")) {
    loss <- function(zeta) {
      ends <- c(-Inf, zeta, Inf)
      chances <- log_interval(ends[rows$y + 1] - rows$eta, ends[rows$y + 2] - rows$eta, link)
      -sum(rows$weights * chances)
    }
    slopes <- function(f) apply(1e-5 * diag(4), 1, function(h) (f(zeta + h) - f(zeta - h)) / 2e-5)
    sums <- threshold_sums(rows, zeta, link)
    expect_equal(sums$value, loss(zeta))
    expect_equal(sums$gradient, slopes(loss), tolerance = 1e-5)
    gradient <- function(zeta) threshold_sums(rows, zeta, link)$gradient
    expect_equal(sums$hessian, slopes(gradient), tolerance = 1e-4)
  }
})

test_that("Poisson counts always settle, at the best point of the profile", {
  skip_if_not_installed("MASS")
  set.seed(1)
  limits <- replicate(20, {
    x <- rnorm(40)
    y <- rpois(40, exp(runif(1, 0, 6) + x))
    fit <- suppressWarnings(sirtr(y ~ x, family = "negative_binomial"))
    families <- c(lapply(10^(1:4), MASS::negative.binomial), list(poisson()))
    profile <- vapply(families, function(family) logLik(glm(y ~ x, family = family)), 0)
    expect_true(fit$converged)
    expect_gt(logLik(fit), max(profile) - 1e-5)
    is.na(fit$SE.theta)
  })
  expect_true(any(limits) && !all(limits))
})

test_that("a zero count may have a mean past the largest number", {
  set.seed(1)
  x <- c(rnorm(8000), 2000)
  y <- c(rnbinom(8000, 0.05, mu = exp(x[-8001])), 0)
  fit <- sirtr(y ~ x, family = "negative_binomial")
  eta <- predict(fit, type = "link")
  expect_true(fit$converged && eta[[8001]] > 710)
  losses <- family_losses(list(kind = "negative_binomial"), eta, fit$theta, y)
  expect_equal(as.vector(logLik(fit)), -sum(losses))
})

test_that("the scale of the weights changes no estimate", {
  set.seed(1)
  x <- cbind(rnorm(200))
  responses <- list(
    negative_binomial = rnbinom(200, 2, mu = exp(x)), huber = x + rt(200, 2),
    ordinal = cut(20 * x + rlogis(200), c(-Inf, -20, -5, 5, 20, Inf)), quantile = x + rexp(200)
  )
  weights <- rexp(200)
  for (family in names(responses)) {
    estimates <- sapply(c(1, 1e-9, 1e9), function(size) {
      fit <- sirtr(x, drop(responses[[family]]), family, weights = size * weights)
      expect_true(fit$converged)
      c(coef(fit), own_parameters(fit))
    })
    expect_equal(estimates[, 2:3], estimates[, c(1, 1)], tolerance = 1e-4)
  }
})

test_that("ordered classes that separate along with their thresholds are reported", {
  set.seed(1)
  data <- data.frame(x = rnorm(90), z = rnorm(90), g = gl(3, 30))
  noisy <- data$x + rlogis(90)
  for (link in c("logit", "probit")) {
    family <- sirtr_family("ordinal", link = link)
    expect_warning(sirtr(cut(x, 4) ~ x + z, data, family = family), "of `x`")
    blocks <- 2 * as.integer(data$g) + (noisy > 0)
    expect_warning(sirtr(blocks ~ x + g, data, family = family), "of `g2`, `g3` has")
    expect_warning(sirtr(cut(noisy, 4) ~ x + z, data, family = family), NA)
  }
})

test_that("a scale that collapses is a warning, and leaves no standard errors", {
  set.seed(1)
  data <- data.frame(x = rnorm(80), noise = rnorm(80), g = factor(pmin(1:80, 46)))
  formulas <- c(noise ~ x + g, I(2 * x + noise * (1:80 > 65)) ~ x, I(3 - x) ~ x, I(0 * x + 7) ~ x)
  for (formula in formulas) {
    expect_warning(fit <- sirtr(formula, data, family = "huber"), "collapsed")
    expect_true(fit$converged)
    expect_refusal(vcov(fit), "collapsed")
    expect_match(summary(fit)$note, "collapsed")
  }
  expect_warning(fit <- sirtr(I(x + 1e-6 * noise) ~ x, data, family = "huber"), NA)
  expect_equal(fit$scale / 1e-6, sirtr(noise ~ x, data, family = "huber")$scale, tolerance = 1e-3)
})

test_that("ordinal fits count their cases, and name their residuals, as polr() does", {
  skip_if_not_installed("MASS")
  data <- transform(MASS::housing, o = as.integer(Type) / 5)
  for (formula in c(Sat ~ Infl + Cont, Sat ~ Infl + offset(o))) {
    fit <- sirtr(formula, data, weights = Freq, family = "ordinal")
    reference <- MASS::polr(formula, data, Freq)
    null <- update(reference, . ~ . - Infl - Cont)
    facts <- function(x) c(nobs(x), df.residual(x), BIC(x), extractAIC(x, k = 5))
    expect_equal(facts(fit), facts(reference), tolerance = 1e-6)
    expect_equal(
      c(fit$null.deviance, fit$df.null), c(deviance(null), df.residual(null)), tolerance = 1e-6
    )
    expect_equal(anova(fit)[1, "Resid. Dev"], fit$null.deviance)
  }
  expect_identical(colnames(residuals(fit)), levels(data$Sat))
})

test_that("quantile fits have quantreg's likelihood, weighted errors and Wald test", {
  skip_if_not_installed("quantreg")
  formulas <- c(mag ~ depth, mag ~ depth + lat + long)
  for (w in list(rep(1, 1000), 1 / quakes$stations)) {
    data <- cbind(quakes, w)
    family <- sirtr_family("quantile", tau = 0.7)
    fits <- lapply(formulas, function(f) sirtr(f, data, family = family, weights = w))
    peers <- lapply(formulas, function(f) quantreg::rq(f, 0.7, data, weights = w))
    expect_equal(AIC(fits[[2]]), AIC(peers[[2]])[[1]], tolerance = 1e-7)
    errors <- coef(summary(peers[[2]], se = "ker"))[, 2]
    expect_equal(sqrt(diag(vcov(fits[[2]]))), errors, tolerance = 1e-4)
    test <- anova(peers[[2]], peers[[1]], se = "ker")$table
    expect_equal(anova(fits[[1]], fits[[2]])$F[[2]], test$Tn, tolerance = 1e-4)
  }
  expect_refusal(anova(fits[[1]]), "two fits")
  expect_refusal(anova(fits[[1]], update(fits[[2]], family = "quantile")), "same quantile")
})

test_that("a level whose quantile is not unique keeps a standard error of the usual size", {
  set.seed(1)
  data <- data.frame(g = rep(c("a", "b"), c(200, 2)), y = c(rnorm(200), -30, 30))
  errors <- sqrt(diag(vcov(sirtr(y ~ g, data, family = "quantile"))))
  alone <- sqrt(vcov(sirtr(y ~ 1, data[1:200, ], family = "quantile")))
  expect_equal(errors[[1]], drop(alone), tolerance = 0.05)
  expect_lt(errors[[2]], 3)
})

test_that("across families, anova() gives the likelihood ratio or refuses", {
  fit <- function(family, formula = breaks ~ wool) sirtr(formula, warpbreaks, family = family)
  expect_ratio <- function(small, large, freedom) {
    row <- anova(small, large, test = "Chisq")[2, ]
    expect_equal(c(row$Df, row$Deviance), c(freedom, 2 * (logLik(large) - logLik(small))))
  }
  counts <- fit("negative_binomial", breaks ~ wool + tension)
  expect_ratio(fit(poisson), counts, 3)
  expect_ratio(counts, glm(breaks ~ wool, poisson, warpbreaks), -3)
  expect_ratio(fit(sirtr_family("negative_binomial", theta = 2)), counts, 3)
  expect_ratio(fit("ordinal", tension ~ breaks), fit("multinomial", tension ~ breaks), 1)
  for (family in list(gaussian, quasipoisson, Gamma)) {
    expect_refusal(anova(fit(family), counts), "different scales")
  }
  expect_refusal(anova(fit(gaussian), fit(Gamma)), "different scales")
})

test_that("an ordinal fit's smaller models do not depend on a column's origin", {
  set.seed(1)
  data <- data.frame(x = rnorm(100), z = rnorm(100), o = runif(100))
  data$y <- cut(data$x + rlogis(100), c(-Inf, -1, 1, Inf))
  deviances <- lapply(c(0, 1e9), function(origin) {
    fit <- sirtr(y ~ x + z + offset(o), transform(data, x = x + origin), family = "ordinal")
    c(fit$null.deviance, anova(fit)$`Resid. Dev`, drop1(fit)$Deviance)
  })
  expect_equal(deviances[[2]], deviances[[1]], tolerance = 1e-6)
})
