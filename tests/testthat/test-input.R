data <- simulate_table(300)
x <- as.matrix(data[c("a", "b")])

expect_same_fit <- function(a, b) expect_equal(unname(coef(a)), unname(coef(b)), tolerance = 1e-6)

test_that("any two labels serve, in an order that does not depend on the rows", {
  expected <- sirtr(x, data$y, binomial)
  pairs <- list(c(-1, 1), 1:2, c("no", "yes"), c(FALSE, TRUE), factor(c("z", "a"), c("z", "a")))
  for (labels in pairs) {
    for (rows in list(order(data$y), order(-data$y))) {
      fit <- sirtr(x[rows, ], labels[data$y[rows] + 1], binomial)
      expect_same_fit(fit, expected)
      expect_identical(predict(fit, x, "class"), labels[predict(expected, x, "class") + 1])
    }
    expect_output(print(fit), paste("Positive class:", labels[2]))
  }
})

test_that("a class with no rows keeps its column, and one class is an error", {
  expect_warning(fit <- sirtr(Species ~ Sepal.Width, iris[51:150, ]), "\"setosa\" has no rows")
  prob <- predict(fit, iris, "prob")
  expect_identical(colnames(prob), levels(iris$Species))
  expect_true(all(prob[, "setosa"] == 0))
  expect_refusal(sirtr(Species ~ ., iris[1:50, ]), "only one class")
  expect_refusal(sirtr(x, rep(1, 300), binomial), "only one class")
  expect_refusal(sirtr(x, data$y, binomial, weights = data$y), "only one class")
})

test_that("a response outside its family's range is shown", {
  expect_refusal(sirtr(x, replace(data$w, 7, -2), poisson), "-2 in row 7")
  expect_refusal(sirtr(x, replace(data$w, 8, 0), Gamma), "0 in row 8")
  expect_refusal(sirtr(x, replace(data$o, 9, 1.5), binomial), "1.5 in row 9")
  expect_refusal(sirtr(x, cbind(data$w, -1)), "-1 in row 1")
  expect_refusal(sirtr(x, data$f, binomial), "multinomial")
  expect_refusal(sirtr(x, data$f, poisson), "numeric response")
})

test_that("every kind of column gives the result of its plain equivalent", {
  skip_if_not_installed("bit64")
  skip_if_not_installed("haven")
  skip_if_not_installed("data.table")
  count <- round(100 * data$b)
  plain <- sirtr(y ~ v + f, data.frame(data, v = count))
  kinds <- list(
    as.integer(count), as.Date(count, origin = "1970-01-01"), .POSIXct(count), I(count),
    as.difftime(count, units = "days"), bit64::as.integer64(count), haven::labelled(count, c(a = 1))
  )
  for (v in kinds) {
    own <- transform(data, f = as.character(f))
    own$v <- v
    for (table in list(own, tibble::as_tibble(own), data.table::as.data.table(own))) {
      fit <- sirtr(y ~ v + f, table)
      expect_same_fit(fit, plain)
      expect_equal(predict(fit, table), fitted(plain))
      expect_same_fit(sirtr(table[, c("v", "f")], data$y), plain)
    }
  }
  fit <- sirtr(y ~ v, data.frame(data, v = as.difftime(count, units = "days")))
  expect_equal(predict(fit, data.frame(v = as.difftime(24 * count, units = "hours"))), fitted(fit))
})

test_that("every kind of matrix gives the dense result", {
  set.seed(1)
  ones <- matrix(runif(1600) < 0.2, 40)
  ones <- ones | t(ones)
  y <- rnorm(40)
  expected <- sirtr(ones + 0, y, penalty = 0.1)
  logical <- Matrix::Matrix(ones, sparse = TRUE)
  general <- as_sparse(ones + 0)
  kinds <- list(
    ones, ones + 0L, logical, as(logical, "nMatrix"), logical * 1, general,
    as(general, "RsparseMatrix"), as(general, "TsparseMatrix"), as(general, "denseMatrix")
  )
  for (kind in kinds) {
    expect_same_fit(sirtr(kind, y, penalty = 0.1), expected)
    expect_equal(predict(expected, kind), fitted(expected))
  }
  expect_same_fit(sirtr(Matrix::Diagonal(40), y, penalty = 1), sirtr(diag(40), y, penalty = 1))
})

test_that("a sparse matrix of more than 2^31 cells is never made dense", {
  set.seed(1)
  wide <- Matrix::rsparsematrix(50000, 50000, nnz = 1e5)
  fit <- sirtr(wide, rnorm(50000), penalty = 1)
  expect_equal(fitted(fit), as.vector(coef(fit)[1] + wide %*% coef(fit)[-1]))
})

test_that("names are data", {
  names <- c("a b", "1st", "{x}%s", "caf\u00e9", "stop('no')")
  odd <- setNames(data[c("a", "b", "f", "o", "w")], names)
  odd$y <- data$y
  fit <- sirtr(y ~ ., odd)
  expect_equal(coef(fit), coef(lm(y ~ ., odd)))
  expect_equal(predict(fit, odd[6:1]), fitted(fit))
  expect_same_fit(sirtr(odd[1:5], odd$y), fit)
  expect_error(predict(fit, odd[-3]), "`{x}%s`", fixed = TRUE)
  expect_refusal(sirtr(y ~ ., cbind(odd, odd[1])), "More than one column")
})

test_that("a dot stands for 20,000 columns", {
  wide <- simulate_matrix(30, 20000, "gaussian")
  table <- data.frame(wide$x, y = wide$y)
  fit <- sirtr(y ~ . - x7, table)
  expect_equal(coef(fit), coef(sirtr(wide$x[, -7], wide$y)), tolerance = 1e-4)
  expect_equal(predict(fit, table[3, -7]), fitted(fit)[3])
})

test_that("a one-level factor is named, and a one-row level is fitted", {
  own <- transform(data, only = "one", g = replace(as.character(g), 5, "rare"))
  expect_warning(fit <- sirtr(b ~ only + g, own), "only")
  expect_equal(fitted(fit), fitted(lm(b ~ g, own)))
})

test_that("a timestamp, and any scale, change nothing", {
  expected <- fitted(sirtr(x, data$y, binomial))
  for (own in list(x * rep(c(1e-8, 1e8), each = 300), x + rep(c(1.7e9, 2020), each = 300))) {
    expect_equal(fitted(sirtr(own, data$y, binomial)), expected, tolerance = 1e-6)
    expect_equal(fitted(sirtr(as_sparse(own), data$y, binomial)), expected, tolerance = 1e-6)
  }
})

test_that("contrasts, subsets and the lack of an intercept work as in lm()", {
  own <- transform(data, f = as.ordered(f))
  expect_equal(
    coef(sirtr(b ~ f + g, own, subset = g != "A" & a > -1, contrasts = list(g = "contr.sum"))),
    coef(lm(b ~ f + g, own, subset = g != "A" & a > -1, contrasts = list(g = "contr.sum")))
  )
  expect_equal(coef(sirtr(b ~ 0 + g / a + f, data)), coef(lm(b ~ 0 + g / a + f, data)))
  expect_equal(coef(data |> sirtr(formula = b ~ a)), coef(sirtr("b ~ a", data)))
})

test_that("bad values are errors that say where", {
  for (value in c(NA, NaN, Inf)) {
    spoilt <- replace(x, cbind(17, 2), value)
    for (fitter in c(sirtr, trish)) {
      expect_refusal(fitter(spoilt, data$y), paste("`b` is", value, "in row 17"))
      expect_refusal(fitter(as_sparse(spoilt), data$y), paste("`b` is", value, "in row 17"))
      expect_refusal(fitter(x, replace(data$y, 3, value)), "`y` is .* in row 3")
    }
  }
  expect_refusal(sirtr(replace(matrix(1:300), 4, NA), data$y), "NA in row 4")
  expect_refusal(sirtr(x, data$y, weights = replace(data$w, 2, -1)), "`weights` is -1 in row 2")
  expect_refusal(sirtr(x, data$y, weights = 0 * data$w), "weight zero")
  expect_refusal(sirtr(x, data$y[-1]), "299 rows")
  expect_refusal(sirtr(x, data$y, offset = 1:3), "`offset` has 3 rows")
  expect_refusal(sirtr(x[0, ], numeric()), "no rows")
  expect_refusal(sirtr(y ~ a, transform(data, a = NA)), "no rows")
  expect_refusal(sirtr(y ~ a, transform(data, a = NA), na.action = na.fail), "`a`")
  expect_refusal(sirtr(y ~ a, transform(data, a = I(as.list(a)))), "`a`")
})

test_that("past a limit, the refusal comes before the allocation", {
  expect_refusal(sirtr(x, data$y, hidden_units = c(1e5, 1e5)), "Too many parameters")
  expect_refusal(sirtr(x, data$y, hidden_units = rep(1, 1001)), "Too many layers")
  ids <- data.frame(y = 1:20000, a = as.character(1:20000), b = as.character(1:20000))
  expect_refusal(sirtr(y ~ a:b, ids), "Too many columns")
})
