skip_if_not_installed("sandwich")

panel <- function(n = 600, family = "poisson", seed = 1) {
  data <- simulate_table(n, family, seed)
  data$firm <- sample(60, n, TRUE)
  data$year <- sample(paste0("y", 1:25), n, TRUE)
  data$pair <- sample(n / 2, n, TRUE)
  data
}

expect_same_covariance <- function(actual, expected, tolerance = 1e-3) {
  expect_identical(dimnames(actual), dimnames(expected))
  expect_lt(max(abs(actual - expected) / sqrt(tcrossprod(diag(expected)))), tolerance)
}

test_that("every type and way equals sandwich's on a glm", {
  families <- list(gaussian(), poisson(), binomial("probit"), Gamma("log"), quasipoisson("sqrt"))
  formulas <- c(y ~ a + f + offset(o), y ~ g * a + f, y ~ 0 + g + b)
  for (k in seq_along(families)) {
    family <- families[[k]]
    data <- panel(family = sub("quasi", "", family$family), seed = k)
    formula <- formulas[[k %% 3 + 1]]
    fit <- sirtr(formula, data, family = family, weights = w)
    reference <- tight_glm(formula, family, data, weights = w)
    for (type in c("HC0", "HC1")) {
      expect_same_covariance(vcov(fit, type = type), sandwich::vcovHC(reference, type))
      for (ways in list("firm", "pair", c("firm", "year"), c("firm", "year", "pair"))) {
        expect_same_covariance(
          vcov(fit, type = type, cluster = reformulate(ways)),
          sandwich::vcovCL(reference, data[ways], type)
        )
      }
    }
  }
})

test_that("clusters follow the rows that were dropped, however they are given", {
  data <- panel()
  data$a[c(2, 40)] <- NA
  data$firm[2] <- NA
  data$twin <- 2 * data$b
  data$w[data$firm %in% 7] <- 0
  used <- subset(data, g != "B" & !is.na(a) & w > 0)
  expected <- sandwich::vcovCL(tight_glm(y ~ a + b + g, poisson, used, w), used$firm, "HC1")
  own_omit <- function(frame) na.omit(frame)
  for (action in c(na.omit, na.exclude, own_omit)) {
    fit <- suppressWarnings(sirtr(
      y ~ a + b + twin + g, data, family = poisson, weights = w, subset = g != "B",
      na.action = action
    ))
    given <- list(
      ~firm, ~ factor(firm), data$firm, data["firm"], data$firm[data$g != "B"],
      as.character(data$firm[data$g != "B" & !is.na(data$a)])
    )
    for (cluster in given) {
      expect_same_covariance(vcov(fit, complete = FALSE, type = "HC1", cluster = cluster), expected)
    }
    expect_true(all(is.na(vcov(fit, cluster = ~firm)["twin", ])))
  }
})

test_that("summary(), confint() and tidy() use the covariance that is asked for", {
  skip_if_not_installed("generics")
  data <- panel()
  fit <- sirtr(y ~ a + f, data, family = poisson)
  errors <- sqrt(diag(sandwich::vcovCL(glm(y ~ a + f, poisson, data), data[c("firm", "year")])))
  ways <- ~ firm + year
  result <- summary(fit, cluster = ways)
  expect_equal(coef(result)[, 2], errors, tolerance = 1e-4)
  expect_output(print(result), "HC0, clustered by firm (60) and year (25)", fixed = TRUE)
  expect_equal(confint(fit, cluster = ways)[, 2], coef(fit) + 1.959964 * errors, tolerance = 1e-4)
  expect_equal(generics::tidy(fit, cluster = ways)$std.error, unname(errors), tolerance = 1e-4)
  expect_identical(vcov(fit, "HC1", ways), vcov(fit, type = "HC1", cluster = ways))
  expect_identical(vcov(fit, data, FALSE), vcov(fit))
  expect_equal(vcov(without_data(fit), data, cluster = ways), vcov(fit, cluster = ways))
})

test_that("a multinomial fit and a sparse matrix have clustered errors", {
  data <- panel(family = "multinomial")
  fit <- sirtr(y ~ a + g, data)
  x <- model.matrix(~ a + g, data)
  residuals <- outer(data$y, c("b", "c"), `==`) - fitted(fit)[, -1]
  scores <- cbind(x * residuals[, 1], x * residuals[, 2])
  around <- function(scores) vcov(fit) %*% crossprod(scores) %*% vcov(fit)
  expect_same_covariance(vcov(fit, type = "HC0"), around(scores))
  expect_same_covariance(vcov(fit, cluster = ~firm), around(rowsum(scores, data$firm)) * 60 / 59)

  fit <- sirtr(as_sparse(x[, -1]), data$b)
  expected <- sandwich::vcovCL(lm(b ~ a + g, data), data$pair, "HC1")
  expect_same_covariance(vcov(fit, type = "HC1", cluster = data$pair), expected)
})

test_that("clusters may span shards and workers", {
  data <- panel()
  data$a[5] <- NA
  pieces <- lapply(split(data, cut(data$firm + 20 * data$b, 4)), transform, year = factor(year))
  reference <- tight_glm(y ~ a * g, poisson, data)
  workers <- sirtr_cluster(2)
  withr::defer(parallel::stopCluster(workers))
  for (cluster in list(NULL, workers)) {
    fit <- sirtr(y ~ a * g, sirtr_shards(pieces, identity, cluster), family = poisson)
    expect_same_covariance(vcov(fit, type = "HC1"), sandwich::vcovHC(reference, "HC1"))
    expect_same_covariance(
      vcov(fit, cluster = ~ firm + year), sandwich::vcovCL(reference, data[c("firm", "year")])
    )
  }
  expect_refusal(vcov(fit, cluster = data$firm), "must be a formula")
  expect_refusal(vcov(fit, cluster = ~ as.integer(factor(firm))), "depends on the other rows")
  expect_refusal(vcov(fit, cluster = ~plant), "lack the column `plant`")
})

test_that("directions give the block of some coefficients alone", {
  fit <- sirtr(y ~ a + b + factor(firm), panel(family = "gaussian"))
  block <- suppressWarnings(vcov(fit, cluster = ~ firm + year, parm = c("a", "b")))
  expect_equal(block, suppressWarnings(vcov(fit, cluster = ~ firm + year))[2:3, 2:3])
})

test_that("a cluster that cannot be used is refused", {
  data <- transform(panel(), gap = replace(firm, 9, NA), one = 1)
  fit <- sirtr(y ~ a, data, family = poisson)
  expect_refusal(vcov(fit, cluster = ~gap), "`gap` is NA in row 9")
  expect_refusal(vcov(fit, cluster = ~one), "at least two clusters")
  expect_refusal(vcov(fit, cluster = 1:7), "has 7 rows")
  expect_refusal(vcov(fit, cluster = y ~ firm), "one-sided")
  expect_refusal(vcov(fit, cluster = ~1), "one to four")
  expect_refusal(summary(fit, cluster = ~plant), "plant")
  expect_refusal(vcov(fit, type = "model", cluster = ~firm), "needs `type`")
  expect_refusal(vcov(fit, type = "HC3"), "one of")
  expect_refusal(vcov(sirtr(y ~ a, data, penalty = 1), type = "HC0"), "penalty")
  board <- data.frame(y = c(1, -1, -1, 1), u = c(1, 1, 2, 2), v = 1:2)
  expect_warning(vcov(sirtr(y ~ 1, board), cluster = ~ u + v), "negative")
})
