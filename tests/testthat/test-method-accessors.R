test_that("sigma(), anova() and the measures of influence follow the running R's glm()", {
  data <- transform(warpbreaks, w = rep(1:3, 18), high = breaks > 26)
  for (family in list(poisson(), quasipoisson(), Gamma("log"), gaussian(), binomial("probit"))) {
    formula <- if (family$family == "binomial") high ~ wool + tension else breaks ~ wool + tension
    fit <- sirtr(formula, data, family = family, weights = w)
    reference <- tight_glm(formula, family, data, weights = w)
    for (measure in list(sigma, rstandard, rstudent, dfbeta, dfbetas, cooks.distance)) {
      expect_equal(measure(fit), measure(reference), tolerance = 1e-4)
    }
    expect_equal(influence(fit), influence(reference), tolerance = 1e-4)
    table <- function(...) `attr<-`(anova(...), "heading", NULL)
    expect_equal(table(fit), table(reference), tolerance = 1e-4)
    expect_equal(table(fit, dispersion = 2), table(reference, dispersion = 2), tolerance = 1e-4)
    smaller <- tight_glm(update(formula, ~wool), family, data, weights = w)
    expect_equal(table(update(fit, ~wool), fit), table(smaller, reference), tolerance = 1e-4)
  }
})

test_that("a fit refuses to answer for another penalty", {
  fit <- sirtr(mpg ~ ., mtcars, mixture = 1, penalty = 0.1)
  for (method in c(coef, fitted, residuals)) {
    expect_refusal(method(fit, s = 2), "sirtr_path")
    expect_refusal(method(fit, penalty = 2), "sirtr_path")
  }
})

test_that("every family that the error offers can be made", {
  offered <- tryCatch(sirtr(mpg ~ wt, mtcars, family = "negbin"), error = conditionMessage)
  names <- setdiff(strsplit(offered, "\"")[[1]][c(FALSE, TRUE)], c("negbin", NA))
  expect_gt(length(names), 5)
  for (name in names) expect_s3_class(sirtr_family(name), "sirtr_family")
})

test_that("a terms object serves as the formula, with its order and its constants", {
  model <- terms(breaks ~ wool * tension + I(1:54), keep.order = TRUE)
  expect_like_glm(sirtr(model, warpbreaks, family = poisson), glm(model, poisson, warpbreaks))
  expect_named(coef(sirtr_path(model, warpbreaks)), names(coef(lm(model, warpbreaks))))
  model <- terms(lm(dist ~ poly(speed, 2), cars))
  fit <- sirtr(model, cars[1:30, ])
  expect_equal(coef(fit), coef(lm(model, cars[1:30, ])))
  expect_equal(predict(fit, cars[40, ]), predict(lm(model, cars[1:30, ]), cars[40, ]))
})

test_that("a cluster reads relative paths from the caller's folder", {
  skip_on_cran()
  folders <- c(withr::local_tempdir(), withr::local_tempdir())
  for (k in 1:2) saveRDS(transform(cars, dist = k * dist), file.path(folders[k], "part.rds"))
  cluster <- withr::with_dir(folders[1], sirtr_cluster(1))
  withr::defer(parallel::stopCluster(cluster))
  shards <- sirtr_shards("part.rds", readRDS, cluster)
  for (k in 2:1) {
    fit <- withr::with_dir(folders[k], sirtr(dist ~ speed, shards))
    expect_equal(coef(fit), k * coef(lm(dist ~ speed, cars)))
  }
})

test_that("an earlier fit's family brings none of its estimates", {
  first <- sirtr(breaks ~ wool, warpbreaks, family = "negative_binomial")
  again <- function(family) sirtr(breaks ~ ., warpbreaks, family = family, penalty = "cv")
  expect_identical(coef(again(first$family)), coef(again("negative_binomial")))
})

test_that("an argument that would change the answer is not ignored", {
  fit <- sirtr(mpg ~ wt, mtcars)
  expect_refusal(vcov(fit, clusters = ~cyl), "Did you mean `cluster`")
  expect_refusal(drop1(fit, cluster = ~cyl), "no argument `cluster`")
  expect_refusal(fitted(fit, newdata = mtcars[1:2, ]), "no argument `newdata`")
  expect_equal(vcov(fit, verbose = FALSE), vcov(fit))
})
