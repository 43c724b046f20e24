test_that("every link and variance of stats runs in C, and is the family's own loss", {
  data <- simulate_matrix(60, 2)
  y <- runif(60, 0.1, 0.9)
  links <- c(lapply(c(names(link_powers), quantile_links), make.link), list(power(1 / 3)))
  for (link in links) {
    for (variance in names(quasi_variances)) {
      family <- eval(bquote(quasi(link, .(variance))))
      model <- bound_model(data$x, y, family = family)
      expect_type(model$loss, "character")
      par <- c(family$linkfun(0.4), 0.02, -0.03)
      mu <- family$linkinv(.Call(C_model_eta, model, par))
      sums <- evaluate(model, par, gradient = TRUE)
      expect_equal(sums$value, sum(family$dev.resids(y, mu, 1)) / 2)
      slopes <- central_differences(function(par) evaluate(model, par)$value, par)
      expect_equal(sums$gradient, slopes, tolerance = 1e-6)
      model$expected <- TRUE
      information <- sum(family$mu.eta(family$linkfun(mu))^2 / family$variance(mu))
      expect_equal(evaluate(model, par, hessian = TRUE)$curvature[[1]], information)
    }
  }
})

test_that("the Tweedie agrees with statmod's, which runs in C too", {
  skip_if_not_installed("statmod")
  data <- simulate_table(400, "poisson")
  data$y <- rgamma(400, 2 * data$y, 2)
  for (power in c(1, 1.3, 1.8)) {
    theirs <- statmod::tweedie(power, 0)
    reference <- tight_glm(y ~ a + f, theirs, data, w)
    for (family in list(theirs, sirtr_family("tweedie", power = power))) {
      fit <- sirtr(y ~ a + f, data, family = family, weights = w)
      expect_type(fit$family$loss, "character")
      expect_like_glm(fit, reference)
      expect_equal(deviance(fit), deviance(reference))
    }
  }
  expect_refusal(sirtr_family("tweedie", power = 0.5), "`power`")
  expect_refusal(sirtr_family("tweedie", p = 1.5), "no parameter")
  expect_refusal(sirtr(a ~ b, data, family = "tweedie"), "at least 0")
})

test_that("any other family object is honoured as it is", {
  data <- simulate_table(300, "poisson")
  edited <- quasipoisson()
  edited[c("variance", "dev.resids")] <- MASS::negative.binomial(2)[c("variance", "dev.resids")]
  halfway <- quasipoisson()
  halfway$variance <- function(mu) mu^1.5
  exposed <- local({
    days <- 3
    link <- make.link("log")
    link$linkfun <- function(mu) log(mu / days)
    link$linkinv <- link$mu.eta <- function(eta) days * exp(eta)
    poisson(link)
  })
  for (family in list(edited, halfway, exposed, quasi("log", "mu^2"))) {
    fit <- unserialize(serialize(sirtr(y ~ a + f, data, family = family), NULL))
    reference <- tight_glm(y ~ a + f, family, data)
    expect_like_glm(fit, reference)
    expect_equal(predict(fit, data), fitted(reference), tolerance = 1e-4)
  }
  known <- quasipoisson()
  known$dispersion <- 4
  expect_equal(
    vcov(sirtr(y ~ a, data, family = known)), 4 * vcov(tight_glm(y ~ a, poisson, data)),
    tolerance = 1e-5
  )
})

test_that("a multinomial response may be a matrix of counts", {
  data <- simulate_table(60)
  data$counts <- t(sapply(data$a, function(a) rmultinom(1, 6, exp(c(0, a, -a)))))
  colnames(data$counts) <- c("x", "y", "z")
  long <- data.frame(a = data$a, class = rep(c("x", "y", "z"), each = 60), n = c(data$counts))
  fit <- sirtr(counts ~ a, data, family = "multinomial")
  expect_equal(coef(fit), coef(sirtr(class ~ a, long, weights = n)), tolerance = 1e-5)
  expect_equal(vcov(fit), vcov(sirtr(class ~ a, long, weights = n)), tolerance = 1e-4)
})
