mixed_table <- function(n = 700, seed = 1) {
  data <- simulate_table(n, "gaussian", seed)
  data$h <- sample(letters[1:6], n, TRUE)
  data$r <- ordered(sample(4, n, TRUE))
  data$l <- runif(n) < 0.4
  data$m <- cbind(p = rnorm(n), q = rnorm(n))
  data
}

design_of <- function(formula, data, contrasts = NULL, ...) {
  reader <- formula_reader(formula, match.call(), parent.frame(), contrasts)
  frame <- training_frame(reader, data)
  variables <- describe_variables(frame)
  encoding <- new_encoding(frame$recipe, variables, frame$recipe$intercept, contrasts)
  c(new_design(encoding, frame), list(names = encoding$columns))
}

test_that("random terms, contrasts, gaps and subsets give model.matrix()'s columns", {
  for (seed in 1:40) {
    data <- mixed_table(seed = seed)
    for (name in sample(c("a", "w", "g", "h", "y"), seed %% 3)) data[sample(700, 3), name] <- NA
    names <- c("a", "w", "f", "g", "h", "r", "l", "m")
    term <- function() paste(sample(names, sample(3, 1)), collapse = sample(c(":", "*"), 1))
    formula <- reformulate(c(term(), term()), "y", intercept = seed %% 4 > 0)
    kinds <- list("contr.sum", "contr.SAS", "contr.helmert", contr.treatment, "contr.treatment")
    factors <- intersect(c("f", "g", "h"), all.vars(formula))
    contrasts <- if (length(factors)) setNames(sample(kinds, length(factors)), factors)
    rows <- list(1:700, sample(700, 800, TRUE), which(data$g != "C"), -5)[[seed %% 5 %% 4 + 1]]
    frame <- model.frame(formula, data, subset = rows, drop.unused.levels = TRUE)
    expected <- model.matrix(formula, frame, contrasts)
    expected <- expected[, attr(expected, "assign") > 0, drop = FALSE]
    design <- design_of(formula, data, contrasts, subset = rows)
    expect_identical(design$names, colnames(expected))
    expect_equal(design_columns(design), expected, ignore_attr = TRUE)
  }
})

test_that("structured terms are fitted and predicted as by glm()", {
  data <- mixed_table(6000)
  data$y <- draw_response(0.4 * data$a * (data$h == "b") + 0.3 * (data$g == "C"), "poisson")
  data$a[c(3, 900:1300)] <- NA
  data$h[17] <- NA
  formulas <- c(y ~ g * h + r * a, y ~ g * r + h * m, y ~ 0 + g:a + h:l)
  for (formula in formulas) {
    arguments <- list(
      formula, data, family = poisson, subset = quote(b > 1.2), na.action = na.exclude,
      contrasts = list(h = "contr.sum")
    )
    fit <- do.call(sirtr, arguments)
    reference <- do.call(glm, c(arguments[1], data = arguments[2], arguments[-(1:2)]))
    expect_like_glm(fit, reference)
    expect_identical(fit$na.action, reference$na.action)
    expect_equal(fitted(fit), fitted(reference), tolerance = 1e-3)
    expect_equal(predict(fit, data, "link"), predict(reference, data), tolerance = 1e-2)
  }
})

test_that("a network and the first-order method see a term as they see its columns", {
  data <- transform(mixed_table(), a = replace(a, 4, NA))
  x <- model.matrix(y ~ g * a + r:b, data)[, -1]
  run <- function(...) {
    set.seed(1)
    unname(coef(to_limit(sirtr(..., control = list(max_iter = 5)))))
  }
  expect_equal(
    run(y ~ g * a + r:b, data, method = "first_order"), run(x, data$y[-4], method = "first_order")
  )
  fit <- to_limit(sirtr(y ~ g * a + r:b, data, hidden_units = 3, control = list(max_iter = 5)))
  expect_equal(predict(fit, data[-4, ]), fitted(fit))
})

test_that("a sparse matrix in an interaction stays sparse", {
  data <- mixed_table()
  data$m[abs(data$m) < 1] <- 0
  expected <- lm(y ~ g * m + h:a, data, subset = b > 2)
  data$m <- as_sparse(data$m)
  expect_equal(coef(sirtr(y ~ g * m + h:a, data, subset = b > 2)), coef(expected))
  expect_true(all(lengths(design_of(y ~ g * m, data)$sources) == 0))
})

test_that("a number that is not finite is found in a level that has no column", {
  data <- mixed_table()
  row <- which(data$g == "A")[[1]]
  fit <- sirtr(y ~ a + g:a, data)
  data$a[row] <- Inf
  expect_refusal(sirtr(y ~ a + g:a, data, subset = -700), paste("`a` is Inf in row", row))
  data$a[row] <- NA
  expect_identical(unname(which(is.na(predict(fit, data)))), row)
})

test_that("the design names the runs of columns that exclude each other", {
  design <- design_of(y ~ a + g * h + g:b + h:m + g:r, mixed_table())
  runs <- design$sparse$exclusive
  expect_identical(runs$term, 2:5)
  sparse <- design$position[-seq_along(design$source)]
  for (k in seq_along(runs$term)) {
    columns <- design_columns(design, sparse[runs$first[k] + seq_len(runs$width[k]) - 1])
    expect_identical(max(rowSums(columns != 0)), 1)
  }
  expect_identical(runs$width, c(6L, 5L, 30L, 7L))
})

test_that("no term is expanded, and no variable is copied for a dropped row", {
  skip_if_not(capabilities("profmem"))
  data <- mixed_table(20000)
  data$a[9] <- NA
  log <- withr::local_tempfile()
  Rprofmem(log, threshold = 7 * 20000)
  design <- design_of(w ~ g * h + g * a + r * f + r * g + h:m, data)
  Rprofmem(NULL)
  expect_length(grep("^[0-9]+ :", readLines(log), value = TRUE), 0)
  expect_identical(design$rows, 19999L)
})

test_that("contrasts with few columns, or many, are taken as glm() takes them", {
  data <- mixed_table()
  linear <- contr.poly(7)[, 1, drop = FALSE]
  for (given in list(linear, unname(contr.helmert(7)[, 1:3]), function(n, ...) linear)) {
    arguments <- list(y ~ g * a, data, contrasts = list(g = given))
    expect_equal(coef(do.call(sirtr, arguments)), coef(do.call(lm, arguments)))
  }
  expect_equal(coef(sirtr(y ~ C(g, poly, 2) * f, data)), coef(lm(y ~ C(g, poly, 2) * f, data)))
  contrasts(data$g, how.many = 2) <- contr.sum(7)
  contrasts(data$l) <- contr.sum(2)
  fit <- sirtr(y ~ g * l, data)
  expect_equal(coef(fit), coef(lm(y ~ g * l, data)))
  expect_equal(predict(fit, transform(data[5, ], g = as.character(g))), fitted(fit)[5])
  expect_warning(fit <- sirtr(y ~ g, data, subset = g != "B"), "contrasts of `g` are dropped")
  expect_equal(coef(fit), coef(suppressWarnings(lm(y ~ g, data, subset = g != "B"))))
  expect_refusal(sirtr(y ~ g, data, contrasts = list(g = contr.sum(3))), "contrasts of `g`")
})

test_that("sum contrasts of a large factor are sparse", {
  data <- data.frame(g = gl(600, 2), y = sin(1:1200))
  design <- design_of(y ~ g, data, list(g = "contr.sum"))
  expect_identical(design$sparse$entries, 4 * 599)
  expect_equal(design_columns(design), contr.sum(600)[data$g, ], ignore_attr = TRUE)
})

test_that("text in two encodings is one level, and a dropped level is explained", {
  utf8 <- "caf\u00e9"
  text <- c(rep(c(utf8, iconv(utf8, "UTF-8", "latin1"), "tea"), 5), "milk")
  data <- data.frame(text, y = c(sin(1:15), NA))
  fit <- sirtr(y ~ text, data)
  expect_equal(coef(fit), coef(lm(y ~ text, data)))
  expect_refusal(predict(fit, data), "\"milk\", which the model has not seen.*dropped")
})

test_that("an na.action of the user's own gets the rows that `subset` keeps", {
  data <- transform(mixed_table(), a = replace(a, 1:50, NA))
  fill <- function(frame) replace(frame, "a", list(replace(frame$a, is.na(frame$a), 0)))
  expect_equal(
    coef(sirtr(y ~ a * g, data, subset = b > 2, na.action = fill)),
    coef(lm(y ~ a * g, data, subset = b > 2, na.action = fill))
  )
})
