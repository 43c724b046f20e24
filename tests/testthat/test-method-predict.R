data <- simulate_table(300, "gaussian")

test_that("a row scores the same alone, by name and by label", {
  fit <- sirtr(y ~ a * f + g + b, data)
  whole <- predict(fit, data)
  expect_equal(whole, predict(lm(y ~ a * f + g + b, data), data))
  for (row in c(1, 77)) expect_equal(predict(fit, droplevels(data[row, ])), whole[row])
  other <- transform(data[7:1], f = as.character(f), g = factor(g, rev(levels(g))), y = "x", z = NA)
  expect_equal(predict(fit, other), whole)

  x <- as.matrix(data[c("a", "b")])
  fit <- sirtr(x, data$y)
  for (same in list(x[, 2:1], cbind(z = 1, x), unname(x), data, as_sparse(x))) {
    expect_equal(unname(predict(fit, same)), unname(fitted(fit)))
  }
  expect_equal(predict(fit, x[5, ]), fitted(fit)[[5]])
})

test_that("type and shape hold for 0, 1 and many rows, with NA where a predictor is missing", {
  for (response in c("f", "I(f == 'v')")) {
    for (units in list(NULL, 2)) {
      fit <- sirtr(reformulate(c("a", "g"), str2lang(response)), data, hidden_units = units)
      new <- data[1:4, ]
      new$a[2] <- NA
      new$g[4] <- NA
      for (rows in list(integer(), 1L, 2L, 1:4)) {
        prob <- predict(fit, new[rows, ], "prob")
        class <- predict(fit, new[rows, ], "class")
        expect_identical(dim(prob), c(length(rows), if (response == "f") 3L else 2L))
        expect_equal(unname(rowSums(prob)), c(1, NA, 1, NA)[rows])
        expect_identical(class(class), if (response == "f") "factor" else "logical")
        expect_identical(unname(is.na(class)), rows %% 2 == 0)
      }
    }
  }
  expect_identical(unname(predict(sirtr(y ~ a + f, data), data.frame(a = NA, f = NA))), NA_real_)
})

test_that("new data that do not fit the model are refused by name", {
  fit <- sirtr(y ~ . - g - w, data)
  a <- data$a
  expect_refusal(predict(fit, transform(data, f = "{new}")), "`f` has the level \"\\{new\\}\"")
  expect_refusal(predict(fit, data[-1]), "lack the column `a`")
  expect_refusal(predict(fit, transform(data, a = as.character(a))), "`a` is text")
  expect_refusal(predict(fit, transform(data, f = as.integer(f))), "`f` is numeric")
  expect_refusal(predict(fit, data, "class"), "needs classes")
  expect_equal(predict(fit, transform(data, g = "unseen", w = NULL)), fitted(fit))
  expect_refusal(predict(sirtr(matrix(1:20, 10)^2, 1:10), matrix(1:3, 1)), "n_features = 2")
})

test_that("computed terms replay as they were fitted", {
  knots <- c(2, 4)
  formulas <- c(
    y ~ poly(a, 3) + splines::ns(b, 3), y ~ scale(a):f + offset(2 * o), y ~ poly(a, b, degree = 2),
    y ~ splines::bs(b, knots = knots) + factor(w), y ~ I(a - mean(a)) + exp(scale(b))
  )
  for (formula in formulas) {
    fit <- sirtr(formula, data)
    expect_equal(fitted(fit), fitted(lm(formula, data)))
    expect_equal(predict(fit, data[5:9, ]), fitted(fit)[5:9])
    expect_equal(predict(fit, data[5, ]), fitted(fit)[5])
  }
  expect_warning(predict(sirtr(y ~ rank(a), data), data[1:3, ]), "depends on the other rows")
})

test_that("an offset comes from the new data, or must be given", {
  fit <- sirtr(y ~ a, data, offset = o)
  expect_equal(predict(fit, transform(data, o = o + 1)), fitted(fit) + 1)
  by_value <- do.call(sirtr, list(y ~ a, data, offset = data$o))
  for (fit in list(sirtr(data["a"], data$y, offset = data$o), by_value)) {
    expect_equal(unname(predict(fit, data, offset = data$o)), unname(fitted(fit)))
    expect_refusal(predict(fit, data), "offset")
  }
})
