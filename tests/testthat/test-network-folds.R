in_one_fold <- function(fold, by) all(tapply(fold, by, function(own) length(unique(own))) == 1L)

test_that("copies of a row are held out together, whatever the columns' types", {
  set.seed(1)
  base <- data.frame(x = c(NA, rnorm(199)), g = sample(letters, 200, TRUE), z = runif(200))
  source <- sample(200, 700, TRUE)
  for (y in list(rnorm(200), rbinom(200, 1, 0.3))) {
    plan <- folds_of(cbind(base, y)[source, ])
    expect_true(in_one_fold(plan$fold, source))
    expect_equal(plan$distinct, length(unique(source)))
  }
  discrete <- data.frame(g = gl(2, 100), y = rnorm(200))[source, ]
  expect_true(in_one_fold(folds_of(discrete)$fold, source))

  x <- matrix(rnorm(200 * 90) * rbinom(200 * 90, 1, 0.2), 200)[source, ]
  for (form in list(x, as_sparse(x))) {
    copies <- find_copies(row_ties(list(form), 1:700), source %% 2)
    expect_identical(copies, match(source, unique(source)))
  }
})

test_that("rows that repeat by chance are not held out together", {
  set.seed(1)
  data <- data.frame(a = sample(5, 2000, TRUE), b = sample(8, 2000, TRUE))
  data$y <- rbinom(2000, 1, data$a / 6)
  expect_equal(folds_of(data)$distinct, 2000)
  expect_equal(folds_of(transform(data, y = a * b %% 2))$distinct, 2000)
  # Columns that describe a store are far from independent.
  stores <- data.frame(matrix(rnorm(40 * 3), 40))[sample(40, 2000, TRUE), ]
  expect_equal(folds_of(cbind(stores, y = rbinom(2000, 1, 0.5)))$distinct, 2000)
})

test_that("each fold has its share of a rare response", {
  set.seed(1)
  data <- data.frame(x = rnorm(8000), y = sample(rep(0:1, c(7919, 81))))
  expect_equal(tabulate(folds_of(data)$fold[data$y == 1]), rep(10, 4))
})

test_that("with `groups`, the held-out loss is that of new groups", {
  draw <- function(people) {
    own <- data.frame(id = seq_len(people), matrix(rnorm(people * 5), people), y = rnorm(people))
    data <- own[rep(own$id, 5), ]
    transform(data, visit = runif(5 * people), y = y + X1 + rnorm(5 * people, sd = 0.1))
  }
  set.seed(1)
  data <- draw(80)
  data$y[[3]] <- NA
  fit <- auto(y ~ . - id, data, groups = id)
  expect_equal(2 * fit$ensemble$held_out[["loss"]], squared_error(fit, draw(500)), tolerance = 0.3)

  quick <- function(...) coef(to_limit(auto(..., control = list(max_iter = 1))))
  data <- data[-3, ]
  named <- quick(y ~ X1, data, groups = id)
  expect_identical(quick(y ~ X1, data, groups = ~id), named)
  expect_identical(quick(data["X1"], data$y, groups = paste(data$id)), named)
  expect_false(identical(quick(y ~ X1, data), named))
})

test_that("bad `groups` are refused", {
  expect_refusal(auto(dist ~ speed, cars, groups = 1:3), "`groups` has 3 rows")
  expect_refusal(auto(dist ~ speed, cars, groups = rep(1, 50)), "one group")
  expect_refusal(auto(dist ~ speed, cars, groups = c(1, NA, 1:48)), "row 2")
  expect_refusal(auto(dist ~ speed, cars, groups = cars), "a label for each row")
  expect_refusal(sirtr(dist ~ speed, cars, groups = speed), "needs `hidden_units")
})
