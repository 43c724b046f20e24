holds_bytes <- function(object, bytes) {
  length(grepRaw(bytes, serialize(object, NULL), fixed = TRUE)) > 0
}

test_that("a fit without its rows holds no value of any row, and keeps its summary", {
  set.seed(1)
  data <- data.frame(
    x = c(NA, rnorm(79)), y = rexp(80), w = runif(80), o = rnorm(80, 0, 0.1),
    row.names = paste0("person_", 1:80)
  )
  formula <- y ~ x + offset(o)
  fits <- withr::with_options(list(sirtr.plan = list(most_covariance_work = 0)), list(
    sirtr(formula, data, family = Gamma("log"), weights = w, na.action = na.exclude),
    sirtr(formula, data, family = "huber", weights = w),
    sirtr(formula, data, weights = w, hidden_units = 2), trish(formula, data, weights = w),
    sirtr(formula, data, weights = w, hidden_units = "auto"),
    do.call(sirtr, list(data[2:15, "x", drop = FALSE], data$y[2:15], weights = data$w[2:15])),
    sirtr_path(formula, data, weights = w, folds = 3)
  ))
  # The least and the greatest response describe the data as a whole, and stay. So do knots in `x`.
  middle <- order(data$y[2:15])[5:9] + 1
  secrets <- c(
    lapply(unlist(data[middle, -1]), writeBin, raw(), endian = "big"), list(charToRaw("person_"))
  )
  for (fit in fits) {
    shared <- unserialize(serialize(without_data(fit, rows = FALSE), NULL))
    expect_false(any(vapply(secrets, holds_bytes, NA, object = shared)))
    expect_identical(predict(shared, data[2:4, ]), predict(fit, data[2:4, ]))
    expect_output(print(shared), "Call")
    if (inherits(fit, "sirtr_path")) {
      expect_null(shared$folds)
      next
    }
    expect_true(holds_bytes(fit, secrets[[2]]))
    shown <- function(fit) unclass(summary(fit))[c("coefficients", "null.deviance", "aic")]
    expect_equal(shown(shared), shown(fit))
    expect_true(all(is.na(shared$trace$loss[shared$trace$sample_size == 1])))
    expect_refusal(residuals(shared), "did not keep its rows")
  }
})

test_that("fits are equal whether or not they hold their data, and only then", {
  for (fit in list(sirtr(mpg ~ wt, mtcars), sirtr_path(mpg ~ wt + hp, mtcars, folds = 0))) {
    expect_true(all.equal(fit, without_data(fit)))
    expect_true(all.equal(without_data(fit), fit))
    expect_false(isTRUE(all.equal(fit, update(fit, data = mtcars[-1, ]))))
  }
})

test_that("fits made by group in a data.table each keep their own rows", {
  skip_if_not_installed("data.table")
  table <- data.table::as.data.table(mtcars)
  query <- quote(table[, list(
    columns = list(sirtr(mpg ~ wt, .SD)), bare = list(sirtr(mpg ~ wt)),
    matrix = list(sirtr(.SD[, "wt"], mpg))
  ), by = cyl])
  fits <- eval(query, list(table = table, sirtr = sirtr), globalenv())
  for (k in 1:3) {
    expected <- vcov(sirtr(mpg ~ wt, mtcars[mtcars$cyl == fits$cyl[k], ]), type = "HC1")
    for (kind in 2:4) expect_equal(vcov(fits[[kind]][[k]], type = "HC1"), expected)
  }
})
