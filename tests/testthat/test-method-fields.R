data <- simulate_table(120, "poisson")
data$a[c(4, 9)] <- NA
data$text <- as.character(data$g)
data$`odd name` <- data$b > 2
data$id <- seq_len(120)
formula <- y ~ offset(log(b)) + a * f + poly(b, 2) + text + `odd name` + ordered(w) - id
contrasts <- list(f = "contr.sum", text = contr.helmert)
fit <- sirtr(formula, poisson, data, w, -1, na.exclude, offset = o, contrasts = contrasts)
reference <- tight_glm(formula, poisson, data, w, -1, na.exclude, offset = o, contrasts = contrasts)

near <- function(a, b, ...) expect_equal(a, b, tolerance = 1e-5, ...)

test_that("a fit has the fields of a glm", {
  own <- c("qr", "R", "effects", "family", "call", "method", "iter", "control")
  for (name in setdiff(names(reference), own)) near(fit[[name]], reference[[name]], label = name)
  near(fit$fitted, reference$fitted)
  near(fit[c("aic", "rank")], reference[c("aic", "rank")])
  near(with(fit, null.deviance - deviance), with(reference, null.deviance - deviance))
  expect_identical(fit$control, glm.control())
  for (name in own[1:3]) expect_refusal(fit[[name]], "as_glm")
  expect_refusal(update(fit, control = list(keep_fitted = FALSE))$residuals, "keep_fitted.*as_glm")
  expect_refusal(sirtr(matrix(1:3), c(1, 3, 2))$terms, "formula.*as_glm")
  expect_identical(variable.names(fit), variable.names(reference))
  expect_identical(labels(fit), labels(terms(reference)))
})

test_that("a summary has the fields of a glm's, and of an lm's for least squares", {
  for (dispersion in list(NULL, 2)) {
    own <- summary(fit, dispersion = dispersion, correlation = TRUE)
    expected <- summary(reference, dispersion = dispersion, correlation = TRUE)
    for (name in setdiff(names(expected), c("call", "iter"))) {
      near(own[[name]], expected[[name]], label = name, ignore_function_env = TRUE)
    }
  }
  expect_output(print(own), "Correlation of coefficients")
  expect_refusal(own$r.squared, "least squares")
  fields <- c("r.squared", "adj.r.squared", "sigma", "fstatistic")
  for (formula in c(b ~ a + f, b ~ 0 + a)) {
    near(
      summary(sirtr(formula, data, weights = w))[fields], summary(lm(formula, data, , w))[fields]
    )
  }
})

test_that("the terms, frame and matrix follow stats", {
  expect_equal(terms(fit), terms(reference))
  expect_equal(model.frame(fit), model.frame(reference))
  expect_equal(model.matrix(fit), model.matrix(reference))
  expect_equal(model.offset(model.frame(fit)), reference$offset)
  simple <- y ~ poly(b, 2) + f
  expected <- model.matrix(lm(simple, data), data = data[2:3, ])
  expect_equal(model.matrix(sirtr(simple, data), data[2:3, ]), expected)
  shards <- sirtr_shards(split(1:120, data$f), function(rows) data[rows, ])
  frame <- model.frame(sirtr(y ~ log(b) + f, shards))
  expected <- model.frame(y ~ log(b) + f, data[order(data$f), ])
  expect_equal(frame, expected, ignore_attr = c("terms", "row.names"))
})

test_that("predictions by term, and partial residuals, are glm()'s", {
  near(predict(fit, type = "terms"), predict(reference, type = "terms"), ignore_attr = "constant")
  near(residuals(fit, "partial"), residuals(reference, "partial"), ignore_attr = "constant")
  new <- data[11:15, ]
  near(
    predict(fit, new, "terms", se.fit = TRUE, terms = c("text", "a")),
    predict(reference, new, "terms", se.fit = TRUE, terms = c("text", "a"))
  )
  simple <- b ~ 0 + a + f
  near(
    termplot(sirtr(simple, data), se = TRUE, plot = FALSE),
    termplot(glm(simple, data = data), se = TRUE, plot = FALSE)
  )
})

test_that("predict() takes an interval, a dispersion and an na.action", {
  new <- data[2:6, ]
  linear <- sirtr(b ~ a + f, data)
  for (interval in c("confidence", "prediction")) {
    expected <- predict(lm(b ~ a + f, data), new, interval = interval, level = 0.8)
    near(predict(linear, new, interval = interval, level = 0.8), expected)
  }
  link <- predict(reference, new, se.fit = TRUE, dispersion = 3)
  near(predict(fit, new, "link", se.fit = TRUE, dispersion = 3), link)
  limits <- predict(fit, new, interval = "confidence", dispersion = 3)
  near(limits[, "lwr"], exp(link$fit - qnorm(0.975) * link$se.fit))
  falling <- predict(sirtr(b ~ a, Gamma, data), data.frame(a = c(0, 50)), interval = "confidence")
  expect_true(falling[1, "lwr"] < falling[1, "upr"] && falling[2, "upr"] == Inf)
  expect_refusal(predict(fit, new, interval = "prediction"), "least squares")
  expect_named(predict(fit, new, na.action = na.omit), c("2", "3", "5", "6"))
  expect_refusal(predict(fit, new, na.action = na.fail), "missing values")
})

test_that("an unseen level is missing on request, and one that was dropped says so", {
  data$text[c(4, 1)] <- c("gap", "first")
  fit <- sirtr(y ~ a + text, data, subset = -1)
  new <- data.frame(a = 0, text = c("A", "gap", "first", "new"))
  expect_equal(unname(predict(fit, new, unseen = "missing")), c(coef(fit)[[1]], NA, NA, NA))
  expect_refusal(predict(fit, new[2, ]), "dropped for missing values")
  expect_refusal(predict(fit, new[3, ]), "dropped by `subset`")
  expect_refusal(predict(fit, new[4, ]), "has not seen[.]")
  shards <- sirtr_shards(list(10:120, 2:9), function(rows) data[rows, ])
  expect_refusal(predict(sirtr(y ~ a + text, shards), new[2, ]), "dropped for missing values")
})

test_that("predict() warns of just the rows that it cannot estimate", {
  grid <- expand.grid(u = c("a", "b"), v = c("A", "B", "C"))
  for (empty in 1:6) {
    cells <- transform(grid[rep(-empty, 1), ][rep(1:5, 3), ], y = rnorm(15))
    for (formula in c(y ~ u * v, y ~ 0 + u:v)) {
      fit <- suppressWarnings(sirtr(formula, cells))
      expect_warning(predict(fit, grid), paste0("row ", empty, ":"), class = "sirtr_warning")
    }
  }
  fit <- suppressWarnings(sirtr(y ~ b + time + year, transform(data, time = 1e9 + b, year = 2020)))
  new <- data.frame(b = 70, time = 1e9 + c(70, 71, 70), year = c(2020, 2020, 2021))
  expect_warning(predict(fit, new), "row 2, 3:")
})

test_that("as_glm() is glm()'s object, at the fit's solution", {
  object <- as_glm(fit)
  expect_identical(coef(object), coef(fit))
  for (name in setdiff(names(reference), c("call", "iter", "control", "qr"))) {
    near(object[[name]], reference[[name]], label = name, ignore_function_env = TRUE)
  }
  for (method in c(vcov, rstudent, AIC, anova)) near(method(object), method(reference))

  aliased <- am ~ wt + I(-wt) + hp
  object <- as_glm(suppressWarnings(sirtr(aliased, binomial, mtcars)))
  near(coef(summary(object)), coef(summary(glm(aliased, binomial, mtcars, epsilon = 1e-11))))
  expect_s3_class(update(object, . ~ hp), "glm")

  object <- as_glm(sirtr(as.matrix(mtcars[c("wt", "hp")]), mtcars$mpg, weights = mtcars$cyl))
  near(predict(object, mtcars), fitted(lm(mpg ~ wt + hp, mtcars, weights = cyl)))
  near(drop1(object)$AIC, drop1(glm(mpg ~ wt + hp, gaussian, mtcars, cyl))$AIC)
  expect_refusal(as_glm(update(fit, penalty = 1)), "penalised")
  expect_refusal(as_glm(sirtr(f ~ b, data)), "no multinomial")
})
