test_that("ill-conditioned columns get glm()'s accuracy, and its choice of aliased ones", {
  set.seed(4)
  data <- data.frame(x = runif(300, -9, -3), year = sample(1990:2020, 300, TRUE), a = rnorm(300))
  data$y <- rpois(300, exp(1 + sin(data$x)))
  data$near <- data$a + 1e-9 * rnorm(300)
  data$same <- data$a + 1e-14 * rnorm(300)
  formulas <- c(y ~ poly(x, 9, raw = TRUE), y ~ poly(year, 3, raw = TRUE), y ~ a + near + same + x)
  for (formula in formulas) {
    for (family in list(gaussian(), poisson())) {
      reference <- glm(formula, family, data)
      for (rows in list(data, sirtr_shards(split(data, 1:3), identity, cache = FALSE))) {
        fit <- suppressWarnings(sirtr(formula, rows, family), classes = "sirtr_warning_aliased")
        expect_like_glm(fit, reference)
        expect_equal(deviance(fit), deviance(reference), tolerance = 1e-6)
      }
    }
  }
})

test_that("NIST's reference regressions get their certified digits", {
  skip_without_data()
  digits <- function(found, right) min(-log10(abs(found - right) / pmax(abs(right), right == 0)))
  for (path in list.files(data_path("nist"), full.names = TRUE)) {
    lines <- readLines(path)
    certified <- utils::read.table(text = grep("^ +B[0-9]+ ", lines, value = TRUE))
    data <- utils::read.table(text = lines[-seq_len(max(grep("^Data:", lines)))])
    intercept <- certified$V1[[1]] == "B0"
    x <- as.matrix(data[-1])
    if (ncol(x) == 1) x <- outer(x[, 1], seq_len(nrow(certified) - intercept), `^`)
    fit <- sirtr(x, data$V1, gaussian, intercept = intercept)
    peer <- glm.fit(cbind(if (intercept) 1, x), data$V1)$coefficients
    expect_gte(
      digits(coef(fit), certified$V2), min(8, digits(peer, certified$V2) - 1), label = path
    )
    expect_gte(digits(sqrt(diag(vcov(fit))), certified$V3), 6, label = path)
  }
})

test_that("a multinomial with an aliased column knows which rows it can estimate", {
  set.seed(12)
  data <- data.frame(a = rnorm(90), b = rnorm(90), y = gl(3, 1, 90))
  data$sum <- data$a + data$b
  expect_warning(fit <- sirtr(y ~ ., data), class = "sirtr_warning_aliased")
  expect_equal(coef(fit)[, 1:3], coef(sirtr(y ~ a + b, data)))
  expect_silent(predict(fit, data[1:2, ]))
  data$sum[[2]] <- 9
  expect_warning(predict(fit, data[1:2, ]), "row 2", class = "sirtr_warning_estimable")
})
