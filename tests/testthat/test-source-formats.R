sales <- function() {
  data <- simulate_table(900, "poisson")
  data$shop <- sample(paste("shop", 1:40), 900, TRUE)
  data$day <- as.Date("2020-01-01") + sample(300, 900, TRUE)
  data$a[c(4, 500)] <- NA
  data[order(data$g), ]
}

expect_like_whole <- function(shards, whole, formula) {
  fit <- sirtr(formula, shards, family = poisson, weights = w)
  reference <- tight_glm(formula, poisson, whole, weights = w)
  expect_like_glm(fit, reference)
  expect_equal(predict(fit, shards, "link"), unname(predict(reference, whole)), tolerance = 1e-3)
  expected <- sandwich::vcovCL(reference, whole[c("shop", "g")], "HC1")
  robust <- suppressWarnings(vcov(fit, type = "HC1", cluster = ~ shop + g))
  expect_equal(robust, expected, tolerance = 1e-3)
}

test_that("a folder of Parquet files gives the fit of the whole table", {
  skip_if_not_installed("nanoparquet")
  skip_if_not_installed("sandwich")
  whole <- sales()
  folder <- withr::local_tempdir()
  pieces <- c(lapply(split(whole, whole$g), droplevels), list(empty = whole[0, ]))
  files <- file.path(folder, paste0(names(pieces), ".parquet"))
  Map(nanoparquet::write_parquet, pieces, files, row_groups = 1L)
  shards <- sirtr_shards(files, nanoparquet::read_parquet)
  expect_like_whole(shards, whole, y ~ g * a + f + day + shop)

  writeLines("not Parquet", files[[3]])
  expect_error(sirtr(y ~ a, shards), "C.parquet", class = "sirtr_error_shard")
})

test_that("SQLite queries give the fit of the whole table, here and on workers", {
  skip_if_not_installed("RSQLite")
  skip_if_not_installed("sandwich")
  whole <- transform(sales(), g = as.character(g))
  whole$big <- whole$w + 2^33 * (whole$g > "C") * (whole$f == "u")
  whole$a[whole$g == "B"] <- NA
  path <- withr::local_tempfile(fileext = ".sqlite")
  connection <- DBI::dbConnect(RSQLite::SQLite(), path)
  DBI::dbWriteTable(connection, "sales", whole, field.types = c(big = "INTEGER"))
  DBI::dbDisconnect(connection)
  whole <- whole[whole$g != "B", ]

  # A column's type depends on the rows: `big` has 32 or 64 bits, and `a` is once all NULL.
  queries <- sprintf(
    "SELECT y, a + 0 AS a, big, f, g, w, shop FROM sales WHERE g = '%s' ORDER BY rowid",
    LETTERS[1:8]
  )
  run_query <- local(envir = list2env(list(path = path), parent = globalenv()), function(query) {
    connection <- DBI::dbConnect(RSQLite::SQLite(), path)
    on.exit(DBI::dbDisconnect(connection))
    DBI::dbGetQuery(connection, query)
  })
  workers <- sirtr_cluster(2)
  withr::defer(parallel::stopCluster(workers))
  formula <- y ~ g * a + f + big
  expect_like_glm(
    sirtr(formula, sirtr_shards(queries, run_query), family = poisson),
    tight_glm(formula, poisson, whole)
  )
  expect_like_whole(sirtr_shards(queries[-2], run_query, workers), whole, formula)
})
