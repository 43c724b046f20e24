data <- simulate_table(200, "poisson")
data$a[7] <- NA
data$id <- rep(1:20, 10)
formula <- y ~ a + log(b) + f
fit <- lapply(list(data), function(part) sirtr(formula, poisson, part))[[1]]
reference <- tight_glm(formula, poisson, data)

near <- function(a, b, ...) expect_equal(a, b, tolerance = 1e-4, ...)

test_that("a cluster formula is looked up in the fit's own data", {
  skip_if_not_installed("sandwich")
  expected <- sandwich::vcovCL(reference, ~id)
  df <- data
  fits <- c(
    list(fit, sirtr(formula, poisson, df), sirtr(formula, poisson, utils::head(df, 200))),
    lapply(list(data, data[1:50, ]), sirtr, formula = formula, family = poisson)[1],
    list(do.call(sirtr, list(formula, poisson, data)))
  )
  df$id <- rev(sort(df$id))
  for (each in fits) near(sandwich::vcovCL(each, ~id), expected)

  saved <- unserialize(serialize(sirtr(formula, poisson, data), NULL))
  near(sandwich::vcovCL(saved, ~id), expected)
  near(sandwich::vcovHC(without_data(fit), data = data), sandwich::vcovHC(reference))

  skip_if_not_installed("data.table")
  table <- data.table::as.data.table(data)
  own <- sirtr(formula, poisson, table)
  near(sandwich::vcovCL(own, ~id), expected)
  data.table::set(table, 1L, "id", 2L)
  expect_refusal(sandwich::vcovCL(own, ~id), "changed in place.*`id`")
})

test_that("vcovHC() leaves out rows of weight zero", {
  skip_if_not_installed("sandwich")
  weighted <- sirtr(formula, poisson, data, as.double(id > 5), na.action = na.exclude)
  for (type in c("HC1", "HC3", "HC4", "const")) {
    expected <- sandwich::vcovHC(tight_glm(formula, poisson, data, subset = id > 5), type)
    near(sandwich::vcovHC(weighted, type), expected)
  }
})

test_that("the multinomial has sandwich covariances", {
  skip_if_not_installed("sandwich")
  two <- sirtr(y > 1 ~ a + f, "multinomial", data, w)
  binary <- tight_glm(y > 1 ~ a + f, binomial, data, w)
  for (type in c("HC0", "HC1", "HC3")) {
    near(sandwich::vcovHC(two, type), sandwich::vcovHC(binary, type), ignore_attr = TRUE)
  }
  near(sandwich::vcovCL(two, ~id), sandwich::vcovCL(binary, ~id), ignore_attr = TRUE)

  three <- sirtr(f ~ b, data)
  losses <- function(par) {
    link <- cbind(0, cbind(1, data$b) %*% matrix(par, 2))
    log(rowSums(exp(link))) - link[cbind(1:200, as.integer(data$f))]
  }
  scores <- central_differences(losses, as.vector(t(coef(three))))
  near(sandwich::vcovHC(three, "HC0"), vcov(three) %*% crossprod(scores) %*% vcov(three))
})

test_that("lmtest gives z tests, and compares models", {
  skip_if_not_installed("lmtest")
  near(lmtest::coeftest(fit), lmtest::coeftest(reference))
  near(lmtest::coefci(fit, level = 0.9), lmtest::coefci(reference, level = 0.9))
  near(lmtest::coeftest(fit, 2 * vcov(fit), 9), lmtest::coeftest(reference, 2 * vcov(fit), 9))
  less <- tight_glm(y ~ a + log(b), poisson, data)
  near(lmtest::waldtest(fit, "f"), lmtest::waldtest(reference, less))
  near(lmtest::lrtest(fit, "f"), lmtest::lrtest(reference, less))
  classes <- sirtr(f ~ b, data)
  near(lmtest::coeftest(classes)[, ], coef(summary(classes)))
})

test_that("multcomp tests contrasts", {
  skip_if_not_installed("multcomp")
  tests <- lapply(list(fit, reference), function(model) {
    hypotheses <- multcomp::glht(model, multcomp::mcp(f = "Tukey"))
    summary(hypotheses, multcomp::adjusted("holm"))$test[c("coefficients", "sigma", "pvalues")]
  })
  near(tests[[1]], tests[[2]])
})

test_that("emmeans gives glm()'s means, and none for an empty cell", {
  skip_if_not_installed("emmeans")
  means <- function(model, ...) as.data.frame(summary(emmeans::emmeans(model, ...)))
  near(means(fit, ~f, type = "response"), means(reference, ~f, type = "response"))
  some <- data[!(data$f == "u" & data$w == 1), ]
  cells <- b ~ f * factor(w) + offset(o)
  own <- means(suppressWarnings(sirtr(cells, some)), ~ f * w)
  near(own, means(glm(cells, data = some), ~ f * w))
  expect_identical(which(is.na(own$emmean)), 1L)
})

test_that("marginaleffects gives glm()'s slopes, and serves other fits", {
  skip_if_not_installed("marginaleffects")
  # The package expects base R to have this operator.
  if (getRversion() < "4.4") withr::local_environment(list2env(list(`%||%` = `%||%`)))
  slopes <- function(model, ...) {
    as.data.frame(marginaleffects::avg_slopes(model, ...))[c("term", "estimate", "std.error")]
  }
  expect_equal(slopes(fit), slopes(reference), tolerance = 1e-3, ignore_attr = TRUE)
  robust <- lapply(list(fit, reference), slopes, variables = "a", vcov = ~id)
  expect_equal(robust[[1]], robust[[2]], tolerance = 1e-3, ignore_attr = TRUE)

  classes <- marginaleffects::avg_predictions(sirtr(f ~ b, data))
  shares <- as.vector(prop.table(table(data$f)))
  near(classes$estimate, shares)
  expect_equal(classes$std.error, sqrt(shares * (1 - shares) / 200), tolerance = 0.02)
})

test_that("geom_smooth() and cv.glm() take a fit", {
  skip_if_not_installed("ggplot2")
  smooth <- function(method) {
    plot <- ggplot2::ggplot(data, ggplot2::aes(b, y))
    ggplot2::layer_data(plot + ggplot2::geom_smooth(method = method, formula = y ~ x, level = 0.9))
  }
  near(smooth(sirtr), smooth(lm))
  skip_if_not_installed("boot")
  errors <- lapply(c(sirtr, glm), function(f) {
    set.seed(1)
    boot::cv.glm(data, do.call(f, list(y ~ b, poisson, data)), K = 4)$delta
  })
  near(errors[[1]], errors[[2]])
})

test_that("a large, weighted parsnip fit has its data", {
  skip_if_not_installed("parsnip")
  model <- parsnip::set_engine(parsnip::linear_reg(), "sirtr")
  weights <- hardhat::importance_weights(data$w)
  own <- parsnip::fit(model, b ~ y + f, data, case_weights = weights)$fit
  own$covariance <- NULL # as in a large fit
  expected <- lm(b ~ y + f, data, weights = w)
  near(vcov(own), vcov(expected))
  near(cooks.distance(own), cooks.distance(expected))
})
