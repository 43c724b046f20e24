source(system.file("paper", "experiments.R", package = "sirtr"), local = TRUE)

test_that("at the paper's cost, the test error on its sets is near the paper's or lower", {
  skip_without_data()
  reported <- published("initial_sample")
  margins <- c(`0.01` = 0.02, `0.1` = 0.015)
  # A random split of these sets gives errors far below the paper's.
  most_below <- c(w7a = 0.01, w8a = 0.01, covtype = 0.06, phishing = 0.035)
  for (name in setdiff(paper_sets$name, "real-sim")) {
    set <- read_paper_set(name)
    for (share in c(0.01, 0.1)) {
      paper <- reported[reported$set == name & reported$value == share, ]
      errors <- vapply(seq_len(if (length(set$train$x) > 2e7) 6 else 30), function(seed) {
        set.seed(seed)
        fit <- paper_fit(set, initial_sample = share, max_cost = paper$cost, tolerance = 0)
        test_error(coef(fit), set$test)
      }, 0)
      expect_lte(mean(errors), paper$error + margins[[format(share)]], label = name)
      if (share == 0.1 && name %in% names(most_below)) {
        expect_gte(mean(errors), paper$error - most_below[[name]], label = name)
      }
    }
  }
})

test_that("on the air data, the paper's network and the default one reach their figures", {
  skip_without_data()
  air <- air_split()
  error <- function(fit) mean((predict(fit, air$test) - air$test$benzene)^2)
  set.seed(1)
  expect_lte(mean(replicate(50, error(air_fit(air, "SIRTR")))), 0.006)
  expect_lte(max(replicate(5, error(sirtr(benzene ~ ., air$train, hidden_units = 5)))), 1e-5)
})

test_that("the air-quality script runs from top to bottom, and prints its tables", {
  skip_without_data()
  withr::local_pdf(NULL)
  script <- new.env()
  path <- system.file("paper", "air-quality.R", package = "sirtr")
  expect_output(source(path, script, print.eval = TRUE), "TRish 3.2.*5 tanh units")
  expect_identical(script$train, air_split()$train)
  errors <- sapply(script$others, script$mse, script$test)
  expect_equal(unname(errors[1:3]) / c(0.0122, 0.00096, 0.00021), rep(1, 3), tolerance = 0.03)
})

test_that("adult and bank give glm()'s answer", {
  skip_without_data()
  for (name in c("adult", "bank")) {
    data <- read_table(name)
    reference <- suppressWarnings(glm(y ~ ., binomial, data))
    fit <- suppressWarnings(sirtr(y ~ ., data), classes = "sirtr_warning")
    # A level whose rows are all of one class has no finite coefficient to compare.
    finite <- !is.na(coef(reference)) & sqrt(diag(vcov(reference))) < 50
    expect_like_glm(fit, reference, finite, data = data)
    expect_setequal(fit$separated, names(which(!finite & !is.na(coef(reference)))))
  }
})

test_that("wide text and 26 classes are fitted", {
  skip_without_data()
  cases <- list(
    list("reuters.bz2", "reuters.t.bz2", "binomial", 0.95),
    list("letter.scale.xz", "letter.scale.t", "multinomial", 0.75)
  )
  for (case in cases) {
    train <- read_libsvm(data_path(case[[1]]))
    test <- read_libsvm(data_path(case[[2]]), n_features = ncol(train$x))
    fit <- sirtr(train$x, train$y, case[[3]])
    expect_true(fit$converged)
    expect_gt(mean(predict(fit, test$x, "class") == test$y), case[[4]])
  }
})
