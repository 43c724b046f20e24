expect_same_table <- function(fit, estimates, errors, within = 0.05) {
  table <- coef(summary(fit))
  expect_true(fit$converged)
  expect_identical(rownames(table), names(estimates))
  expect_lt(max(abs(table[, 1] - estimates) / errors), within)
  expect_equal(table[, 2], errors, tolerance = 0.01, ignore_attr = TRUE)
}

check_loss <- function(residuals, tau, weights = 1) {
  sum(weights * residuals * (tau - (residuals < 0)))
}

test_that("the negative binomial is glm.nb()'s, with weights and offsets", {
  skip_if_not_installed("MASS")
  data <- transform(MASS::quine, w = rep(1:2, 73), o = as.integer(Age) / 10)
  formulas <- c(Days ~ Eth + Sex * Age + Lrn, Days ~ Lrn + offset(o))
  fits <- lapply(formulas, function(formula) {
    fit <- sirtr(formula, data, family = "negative_binomial", weights = w)
    reference <- MASS::glm.nb(formula, data, w)
    expect_like_glm(fit, reference)
    expect_equal(fit[c("theta", "SE.theta")], reference[c("theta", "SE.theta")], tolerance = 1e-3)
    expect_equal(
      c(AIC(fit), deviance(fit)), c(AIC(reference), deviance(reference)), tolerance = 1e-6
    )
    fit
  })
  gain <- 2 * (logLik(fits[[1]]) - logLik(fits[[2]]))
  expect_equal(anova(fits[[2]], fits[[1]])$Deviance[[2]], as.vector(gain))
  given <- sirtr(Days ~ Age, data, family = sirtr_family("negative_binomial", theta = 2))
  expect_equal(
    coef(given), coef(glm(Days ~ Age, MASS::negative.binomial(2), data)), tolerance = 1e-5
  )
  expect_refusal(sirtr(Days - 1 ~ Age, data, family = "negative_binomial"), "is -1 in row")
})

test_that("counts that are not overdispersed get the Poisson fit, and a warning", {
  expect_warning(fit <- sirtr(carb ~ hp, mtcars, family = "negative_binomial"), "not overdispersed")
  expect_like_glm(fit, glm(carb ~ hp, poisson, mtcars))
})

test_that("the ordinal family is polr()'s and clm()'s", {
  skip_if_not_installed("MASS")
  skip_if_not_installed("ordinal")
  for (link in c("logit", "probit")) {
    family <- sirtr_family("ordinal", link = link)
    fit <- sirtr(Sat ~ Infl + Type + Cont, MASS::housing, family = family, weights = Freq)
    reference <- MASS::polr(Sat ~ Infl + Type + Cont, MASS::housing, Freq,
      Hess = TRUE, method = c(logit = "logistic", probit = "probit")[[link]]
    )
    expect_same_table(fit, c(coef(reference), reference$zeta), sqrt(diag(vcov(reference))))
    expect_equal(coef(fit), coef(reference), tolerance = 1e-3)
    expect_equal(AIC(fit), AIC(reference), tolerance = 1e-6)
    expect_equal(predict(fit, MASS::housing, "prob"), fitted(reference), tolerance = 1e-3)
    expect_equal(as.character(predict(fit, type = "class")), as.character(predict(reference)))
    expect_equal(drop1(fit)$AIC, drop1(reference)$AIC, tolerance = 1e-6)

    fit <- sirtr(rating ~ response + temp + offset(as.integer(contact)), transform(
      ordinal::wine,
      response = response + 15 * sin(1:72)
    ), family = family)
    reference <- ordinal::clm(formula(fit), data = training_data(fit), link = link)
    order <- c(5:6, 1:4)
    expect_same_table(fit, coef(reference)[order], sqrt(diag(vcov(reference)))[order])
  }
  expect_output(print(fit), "Thresholds")
  expect_output(print(summary(fit)), "4\\|5")
  expect_refusal(sirtr(as.character(Sat) ~ Infl, MASS::housing, family = "ordinal"), "in order")
  expect_warning(sirtr(ordered(cyl) ~ disp, mtcars[mtcars$cyl != 6, ], family = "ordinal"))
})

test_that("the Huber family is rlm()'s, whatever the outliers", {
  skip_if_not_installed("MASS")
  wild <- transform(cars, dist = replace(dist, 3:4, 99999999))
  cases <- list(
    list(stack.loss ~ ., stackloss), list(time ~ ., MASS::hills), list(dist ~ speed, wild)
  )
  for (case in cases) {
    for (w in list(rep(1, nrow(case[[2]])), rep_len(1:3, nrow(case[[2]])))) {
      fit <- sirtr(case[[1]], case[[2]], family = "huber", weights = w)
      reference <- MASS::rlm(case[[1]], case[[2]], w, wt.method = "case", acc = 1e-14, maxit = 500)
      expect_same_table(fit, coef(reference), coef(summary(reference))[, 2])
      expect_equal(fit$scale, unname(reference$s), tolerance = 1e-3)
    }
  }
})

test_that("quantiles reach rq()'s exact minimum, with ties and outliers too", {
  skip_if_not_installed("quantreg")
  set.seed(1)
  ties <- data.frame(x = sample(4, 300, TRUE), g = gl(3, 100), y = rpois(300, 3))
  wild <- transform(cars, dist = replace(dist, 3:4, 99999999))
  cases <- list(
    list(Ozone ~ ., na.omit(airquality)), list(mag ~ ., quakes), list(y ~ ., ties),
    list(dist ~ speed, wild)
  )
  for (case in cases) {
    for (tau in c(0.1, 0.5, 0.9)) {
      w <- if (tau == 0.5) rep_len(1:3, nrow(case[[2]])) else rep(1, nrow(case[[2]]))
      fit <- sirtr(case[[1]], case[[2]], family = sirtr_family("quantile", tau = tau), weights = w)
      reference <- suppressWarnings(quantreg::rq(case[[1]], tau, case[[2]], weights = w))
      best <- check_loss(residuals(reference), tau, w)
      expect_true(fit$converged)
      expect_equal(deviance(fit) / 2, check_loss(residuals(fit), tau, w))
      expect_lt(deviance(fit) / 2 - best, 1e-5)
    }
  }
  fit <- sirtr(mag ~ ., quakes, family = sirtr_family("quantile", tau = 0.75))
  table <- coef(summary(quantreg::rq(mag ~ ., 0.75, quakes), se = "ker"))
  expect_same_table(fit, table[, 1], table[, 2], within = 0.01)
})

test_that("each family takes sparse input, shards, penalties and networks", {
  set.seed(1)
  data <- simulate_matrix(600, 4, density = 0.5)
  x <- data$x
  eta <- drop(x %*% c(1, -0.5, 0, 0))
  responses <- list(
    negative_binomial = rnbinom(600, 2, mu = exp(eta)), huber = 1000 * (eta + rt(600, 3)),
    ordinal = cut(2 * eta + rlogis(600), c(-Inf, -1, 0, 1, Inf)),
    quantile = 1000 * (eta + rt(600, 3))
  )
  for (family in names(responses)) {
    y <- responses[[family]]
    fit <- sirtr(x, y, family)
    table <- coef(summary(fit))
    expect_equal(coef(summary(sirtr(as_sparse(x), y, family))), table, tolerance = 1e-3)
    pieces <- lapply(split(1:600, order(order(y)) %/% 250), function(i) list(x[i, ], y[i]))
    on_shards <- sirtr(sirtr_shards(pieces, identity), family = family)
    expect_equal(coef(summary(on_shards)), table, tolerance = 1e-3)
    expect_equal(predict(unserialize(serialize(fit, NULL)), x), fitted(fit))

    slopes <- function(...) unname(coef(sirtr(x, y, family, ...))[colnames(x)])
    penalty <- if (family == "huber") 100 else 0.05
    expect_identical(slopes(penalty = penalty, mixture = 1) != 0, c(TRUE, TRUE, FALSE, FALSE))
    expect_equal(slopes(penalty = 1e-12), slopes(), tolerance = 1e-3)
    expect_gt(cor(slopes(penalty = "cv", mixture = 1), slopes()), 0.9)
    for (units in list(3, "auto")) {
      network <- sirtr(x, y, family, hidden_units = units)
      expect_gt(cor(predict(network, x, "link"), eta), 0.85)
    }
  }
  expect_refusal(trish(x, responses$huber, "huber"), "second-order")
})
