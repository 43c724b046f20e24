skip_if_not_installed("arrow", "14.0.0")
skip_if_not(arrow::arrow_with_dataset() && arrow::arrow_with_parquet())

whole <- simulate_table(900, "poisson")
whole$shop <- sample(paste("shop", 1:40), 900, TRUE)
whole$day <- as.Date("2020-01-01") + sample(300, 900, TRUE)
whole$a[c(4, 500)] <- NA
whole <- `rownames<-`(whole[order(whole$w), ], NULL)
formula <- y ~ a * f + day + factor(w)

# Shards of 70 rows or more, which end inside the row groups and span the files.
local_dataset <- function(format = "parquet", ..., env = parent.frame()) {
  withr::local_options(sirtr.plan = list(most_chunk_cells = 630), .local_envir = env)
  folder <- withr::local_tempdir(.local_envir = env)
  arrow::write_dataset(whole, folder, format, partitioning = "w", max_rows_per_group = 100, ...)
  arrow::open_dataset(folder, format = format)
}

test_that("a table is a data frame", {
  table <- arrow::arrow_table(whole)
  fit <- sirtr(y ~ poly(b, 2) + f, table, family = poisson, weights = w)
  expected <- sirtr(y ~ poly(b, 2) + f, whole, family = poisson, weights = w)
  expect_identical(coef(fit), coef(expected))
  expect_identical(predict(fit, arrow::record_batch(whole)), predict(expected, whole))
  expect_equal(vcov(fit, cluster = ~shop), vcov(expected, cluster = ~shop))
  expect_equal(hatvalues(without_data(fit), data = table), hatvalues(expected))
  columns <- c("b", "o")
  expect_identical(coef(sirtr(table[columns], whole$y)), coef(sirtr(whole[columns], whole$y)))
})

test_that("a data set gives the fit of the whole table", {
  skip_if_not_installed("dplyr")
  for (format in c("parquet", "feather")) {
    dataset <- local_dataset(format)
    fit <- sirtr(formula, dataset, family = poisson, offset = o, subset = b < 4.5)
    reference <- tight_glm(formula, poisson, whole, offset = o, subset = b < 4.5)
    expect_like_glm(fit, reference)
    expected <- predict(fit, as.data.frame(dataset))
    expect_equal(predict(fit, dataset), unname(expected))
  }
  in_memory <- sirtr(formula, whole, family = poisson, offset = o, subset = b < 4.5)
  expected <- vcov(in_memory, cluster = ~shop)
  expect_equal(vcov(fit, cluster = ~shop), expected, tolerance = 1e-3)
  saved <- unserialize(serialize(fit, NULL))
  expect_equal(vcov(saved, dataset, cluster = ~shop), expected, tolerance = 1e-3)
  expect_equal(add1(fit, ~ . + g)$Deviance, add1(in_memory, ~ . + g)$Deviance, tolerance = 1e-5)
  read <- as.data.frame(dataset)
  expect_like_glm(sirtr(b ~ . - shop, dataset), tight_glm(b ~ . - shop, data = read))
  expect_refusal(sirtr(y ~ absent, dataset), "absent")
})

test_that("a query is streamed if it acts row by row, and only the model's columns are read", {
  skip_if_not_installed("dplyr")
  dataset <- local_dataset()
  # To read `broken` is an error, since a shop's name is no number.
  query <- dplyr::mutate(dplyr::filter(dataset, b > 2), twice = 2 * a, broken = as.integer(shop))
  expect_error(as.data.frame(query))
  reference <- tight_glm(y ~ twice, poisson, transform(whole, twice = 2 * a), subset = b > 2)
  fit <- sirtr(y ~ twice, query, family = poisson)
  expect_like_glm(fit, reference)
  expect_length(predict(fit, query), sum(whole$b > 2))
  expect_identical(dim(vcov(fit, cluster = ~g)), c(2L, 2L))
  expect_refusal(sirtr(y ~ a, dplyr::arrange(dataset, a)), "compute")
  expect_refusal(sirtr(y ~ a, dplyr::filter(dataset, b > 9)), "no rows")
})
