test_that("identifiers are refused as classes", {
  set.seed(1)
  x <- matrix(rnorm(3000))
  labels <- paste0("id", 1:3000)
  for (y in list(labels, factor(labels), ordered(labels), x[, 1])) {
    for (family in c("multinomial", "ordinal")) {
      expect_error(sirtr(x, y, family), "classes.*1,000", class = "sirtr_error_limit")
    }
  }
  expect_refusal(sirtr(x[1:300, ], labels[1:300]), "identifier")
  expect_refusal(sirtr_path(x, labels), "classes")
  expect_refusal(sirtr(x, labels, hidden_units = "auto"), "classes")
  pieces <- split(data.frame(x, y = rep(labels[1:1500], each = 2)), rep(1:3, each = 1000))
  expect_refusal(sirtr(y ~ x, sirtr_shards(pieces, identity)), "1,500")
})

test_that("a matrix with a meaning of its own is not taken for counts", {
  times <- structure(cbind(time = 1:10, status = 0:1), class = "Surv")
  x <- matrix(rnorm(10))
  expect_refusal(sirtr(times ~ x), "Surv")
  expect_refusal(sirtr_path(x, times, family = binomial), "Surv")
  expect_equal(coef(sirtr(I(unclass(times)) ~ x)), coef(sirtr(unclass(times) ~ x)))
})

test_that("ordered levels get the order on which the shards agree", {
  set.seed(1)
  grades <- c("low", "mid", "high", "top")
  data <- data.frame(x = rnorm(400), size = ordered(sample(grades, 400, TRUE), grades))
  data$y <- cut(2 * data$x + rlogis(400), c(-Inf, -2, 0, 2, Inf), grades)
  shards <- function(part) sirtr_shards(split(data, part), droplevels)
  first <- seq_len(400) <= 60 & data$y %in% c("low", "top") & data$size != "mid"
  expected <- sirtr(y ~ x + size, data, family = "ordinal")
  fit <- sirtr(y ~ x + size, shards(!first), family = "ordinal")
  expect_equal(c(coef(fit), fit$zeta), c(coef(expected), expected$zeta), tolerance = 1e-4)

  expect_refusal(sirtr(y ~ x, shards(data$y), family = "ordinal"), "do not settle the order")
  reversed <- list(data, transform(data, y = factor(y, rev(grades))))
  expect_refusal(sirtr(y ~ x, sirtr_shards(reversed, identity), family = "ordinal"), "order")
})

test_that("shards that leave the positive class open say so", {
  data <- transform(mtcars, y = factor(am, 0:1, c("control", "case")))
  by_class <- function(data) sirtr_shards(rev(split(data, data$y)), droplevels)
  expect_warning(sirtr(y ~ qsec, by_class(data)), "\"control\" is taken as the positive class")
  expect_refusal(sirtr(y ~ qsec, by_class(transform(data, y = as.ordered(y)))), "do not settle")
  expect_silent(sirtr(y ~ qsec, sirtr_shards(rev(split(data, data$y)), identity)))
})
