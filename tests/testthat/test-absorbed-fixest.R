skip_if_not_installed("fixest", "0.13.0")

fit_fixest <- function(formula, data, family) {
  arguments <- list(formula, data, weights = data$w, nthreads = 1L, notes = FALSE, fixef.tol = 1e-9)
  if (family$family == "gaussian") return(do.call(fixest::feols, arguments))
  do.call(fixest::feglm, c(arguments, list(family = family, glm.tol = 1e-10, glm.iter = 100L)))
}

test_that("fits, counts and every kind of error are fixest's, however the factors are linked", {
  families <- list(y = gaussian(), count = poisson(), yes = binomial(), size = quasipoisson())
  effects <- c("id + firm", "id + firm + state^year", "firm + id[t]", "id + firm[z]")
  clusters <- list(~id, ~firm, ~ state^year, ~ id + year)
  cases <- expand.grid(family = 1:4, links = c("random", "nested", "islands", "chain"))
  for (k in seq_len(nrow(cases))) {
    response <- names(families)[[cases$family[[k]]]]
    # Few rows in a level would separate the classes.
    years <- if (response == "yes") 20L else 6L
    data <- panel_data(k, as.character(cases$links[[k]]), years = years)
    family <- families[[response]]
    if (k %% 3L != 0L || response == "yes") data$w <- 1
    # A slope for each person separates counts and classes.
    absorbed <- effects[[if (response == "y") k %/% 4L + 1L else c(1L, 2L, 4L)[[k %% 3L + 1L]]]]
    formula <- as.formula(paste(response, "~ x + u |", absorbed))
    label <- paste(deparse1(formula), cases$links[[k]])
    fit <- sirtr(formula, data, family = family, weights = if (any(w != 1)) w)
    peer <- fit_fixest(formula, data, family)
    expect_equal(nobs(fit), nobs(peer), label = label)
    expect_equal(df.residual(fit), fixest::degrees_freedom(peer, "resid"), label = label)
    expect_table(coef(summary(fit)), fixest::coeftable(peer), label)
    expect_table(coef(summary(fit, type = "HC1")), fixest::coeftable(peer, vcov = "hetero"), label)
    cluster <- clusters[[(k + k %/% 4L) %% 4L + 1L]]
    found <- suppressWarnings(coef(summary(fit, cluster = cluster)))
    expected <- suppressWarnings(fixest::coeftable(peer, cluster = cluster))
    expect_table(found, expected, label)
    expect_equal(log(found[, 4L]), log(expected[, 4L]), tolerance = 0.01, ignore_attr = TRUE)
  }
})

test_that("effects, predictions and intervals are fixest's", {
  skip_if_not_installed("nlme")
  data <- transform(panel_data(1), w = 1)
  formula <- y ~ x | id + state^year + firm[[z]]
  peer <- fit_fixest(y ~ x | id + firm, data, gaussian())
  effects <- nlme::fixef(sirtr(y ~ x | id + firm, data))
  # fixest takes another level as its reference.
  expected <- lapply(fixest::fixef(peer), c)
  expected <- Map(`+`, expected, c(1, -1) * expected$firm[[1L]])
  expect_equal(effects, expected, tolerance = 1e-4)

  fit <- sirtr(formula, data)
  peer <- fit_fixest(formula, data, gaussian())
  new <- transform(data, x = 1, z = -z)
  expect_equal(predict(fit, new), predict(peer, new), tolerance = 1e-4, ignore_attr = TRUE)
  expected <- as.matrix(confint(peer, cluster = ~firm))
  expect_equal(confint(fit, cluster = ~firm), expected, tolerance = 1e-6, ignore_attr = TRUE)
  alone <- coef(summary(sirtr(y ~ x | firm[[z]], data)))
  expect_table(alone, fixest::coeftable(fit_fixest(y ~ x | firm[[z]], data, gaussian())))
})

test_that("a two-way covariance that is not positive is repaired as fixest repairs it", {
  data <- transform(panel_data(2), w = 1)
  formula <- y ~ x + z + u + t + size + count | id
  expect_warning(found <- vcov(sirtr(formula, data), cluster = ~ state + year), "not positive")
  peer <- fit_fixest(formula, data, gaussian())
  expected <- suppressWarnings(vcov(peer, cluster = ~ state + year))
  expect_equal(found, expected[rownames(found), colnames(found)], tolerance = 1e-6)
})
