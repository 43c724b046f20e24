reloaded <- function(fit) unserialize(serialize(fit, NULL))
leverage <- hatvalues(lm(mpg ~ wt + hp, mtcars))

test_that("a fit holds its data, whatever becomes of their name", {
  fit <- lapply(list(mtcars), function(part) sirtr(mpg ~ wt + hp, part))[[1]]
  expect_equal(hatvalues(fit), leverage)
  expect_equal(hatvalues(do.call(sirtr, list(mpg ~ wt + hp, mtcars))), leverage)

  cars <- mtcars
  x <- as.matrix(cars[c("wt", "hp")])
  fits <- list(sirtr(mpg ~ wt + hp, cars), sirtr(x, cars$mpg))
  cars <- cars[order(cars$wt), ]
  x[1, 1] <- 100
  for (fit in fits) expect_equal(hatvalues(fit), leverage)
  expect_true(all.equal(fit, reloaded(fit)))
})

test_that("the data live as long as the fit that holds them", {
  freed <- FALSE
  note <- function(e) freed <<- TRUE
  fit <- local({
    cars <- mtcars
    reg.finalizer(attr(cars$wt, "witness") <- new.env(), note)
    sirtr(cars[c("wt", "hp")], mtcars$mpg, control = list(keep_fitted = FALSE))
  }, new.env())
  collect <- function() for (k in 1:2) gc()
  collect()
  expect_false(freed)
  fit <- without_data(fit)
  collect()
  expect_true(freed)
})

test_that("a reloaded fit uses `data`, or its call", {
  cars <- mtcars
  fit <- reloaded(sirtr(mpg ~ wt + hp, cars))
  expect_equal(hatvalues(fit), leverage)
  rm(cars)
  expect_refusal(hatvalues(fit), "holds no data.*Pass the training data")
  expect_equal(hatvalues(fit, data = mtcars), leverage)
})

test_that("the fingerprint sees any swap of rows and any changed cell", {
  data <- simulate_table(1500, "poisson")
  data$s <- as.double(data$a > 1)
  fit <- sirtr(y ~ a + b + s + f + g, data, family = poisson, weights = w, offset = o)
  for (k in 1:24) {
    rows <- sample(1500, 2)
    if (k <= 4) rows <- k + c(0, 2^(k + 6))
    swapped <- data[replace(1:1500, rows, rev(rows)), ]
    expect_refusal(vcov(fit, data = swapped), "not the training data")
    changed <- data
    x <- data[[1 + k %% 8]]
    changed[rows[1], 1 + k %% 8] <- if (is.factor(x)) x[x != x[rows[1]]][1] else x[rows[1]] + 1e-7
    expect_refusal(vcov(fit, data = changed), "differ in value or in order")
  }
})

test_that("the fingerprint does not see how the same values are stored", {
  data <- simulate_table(1500)
  fit <- sirtr(y ~ poly(a, 8) + b + w + g, data, family = binomial)
  text <- read.csv(text = capture.output(write.csv(data, row.names = FALSE)))
  shards <- sirtr_shards(list(1:700, 701:703, 704:1500), function(rows) data[rows, ])
  for (same in list(text, shards)) expect_equal(vcov(fit, data = same), vcov(fit))

  data <- simulate_matrix(700, 3, density = 0.3)
  fit <- sirtr(data$x, data$y)
  expect_equal(vcov(fit, data = as_sparse(data$x)), vcov(fit))
})

test_that("a change by reference gives the old result or an error", {
  skip_if_not_installed("data.table")
  table <- data.table::as.data.table(mtcars)
  fits <- list(sirtr(mpg ~ wt, table, weights = hp, offset = am), sirtr(table, table$qsec^2))
  before <- lapply(fits, function(fit) reloaded(list(residuals(fit), vcov(fit))))
  design <- model.matrix(fits[[1]])
  data.table::setcolorder(table, rev(names(table)))
  data.table::setnames(table, "wt", "weight")
  expect_identical(model.matrix(fits[[1]]), design)
  expect_equal(unname(predict(fits[[2]], mtcars)), fitted(fits[[2]]))

  data.table::setorder(table, weight)
  for (k in 1:2) {
    expect_identical(list(residuals(fits[[k]]), vcov(fits[[k]])), before[[k]])
    expect_refusal(hatvalues(fits[[k]]), "changed in place")
  }
})

test_that("a fit in format 1 refuses its rows in another order", {
  fit <- without_data(sirtr(mpg ~ wt + hp, mtcars))
  fit$training$fingerprint <- NULL
  expect_equal(hatvalues(fit), leverage)
  expect_refusal(hatvalues(fit, data = mtcars[32:1, ]), "another order")
  expect_refusal(hatvalues(fit, data = transform(mtcars, mpg = rev(mpg))), "the response")
})

test_that("counts over shards pass 2^31", {
  expect_identical(add_parts(rep(list(list(nobs = 2000000000L)), 2), "nobs"), 4e9)
})

test_that("a cache that cannot be written leaks no connection", {
  open <- nrow(showConnections(all = TRUE))
  expect_null(write_cache(list(), file.path(tempfile(), "absent", "1")))
  expect_identical(length(getAllConnections()), open)
})
