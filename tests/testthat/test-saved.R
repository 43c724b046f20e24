test_that("fits in every format open whole", {
  for (version in seq_len(format_version)) {
    saved <- readRDS(test_path("fixtures", sprintf("format-%d.rds", version)))
    for (case in saved) {
      expect_identical(case$fit$format_version, version)
      expect_equal(predict(case$fit, case$newdata), case$predicted)
      # The fixtures' ordinal residuals carry the thresholds' names, in place of the classes'.
      if (!is.null(case$fit$zeta)) colnames(case$residuals) <- class_names(case$fit)
      expect_equal(residuals(case$fit), case$residuals)
      expect_equal(summary(case$fit)$coefficients, case$table)
      expect_output(print(case$fit), "Mean loss")
    }
    if (version == 1L) next
    expected <- coef(sirtr(mpg ~ wt + hp, mtcars, penalty = 1, mixture = 1))
    expect_equal(coef(attr(saved, "path"), 1), expected, tolerance = 1e-6)
    between <- coef(sirtr(mpg ~ wt + hp, mtcars, penalty = 0.5, mixture = 1))
    expect_equal(coef(attr(saved, "path"), 0.5, data = mtcars), between, tolerance = 1e-6)
  }
})

test_that("a fit in format 1 has what later versions added", {
  fit <- readRDS(test_path("fixtures", "format-1.rds"))[[2]]$fit
  reference <- glm(dist ~ poly(speed, 2), inverse.gaussian("log"), cars)
  expect_equal(drop1(fit, data = cars)$Deviance, drop1(reference)$Deviance, tolerance = 1e-5)
  expect_equal(cooks.distance(fit, data = cars), cooks.distance(reference), tolerance = 1e-3)
  expect_equal(fit$fitted.values, reference$fitted.values, tolerance = 1e-4)
  expect_refusal(drop1(fit, data = cars[50:1, ]), "another order")
})

test_that("a fit from a newer format gets a clear message", {
  fit <- sirtr(dist ~ speed, cars)
  fit$format_version <- format_version + 1L
  for (method in c(predict, print, summary, coef, vcov, plot)) {
    expect_refusal(method(fit), "newer version")
  }
})

test_that("a fit drags no data along, and predicts the same in a fresh process", {
  control <- sirtr_control(keep_fitted = FALSE)
  make <- function(by_value) {
    data <- simulate_table(20000, "poisson")
    power <- 2
    bend <- function(x) x^power
    formula <- y ~ bend(a) + poly(b, 2) + g
    if (!by_value) return(sirtr(formula, data, family = poisson("sqrt"), control = control))
    do.call(sirtr, list(formula, data, family = poisson(), weights = data$w, control = control))
  }
  data <- simulate_matrix(20000, 3)
  fits <- list(make(FALSE), make(TRUE), do.call(sirtr, c(data, list(control = control))))
  for (fit in fits) expect_lt(length(serialize(fit, NULL)), 1e5)

  new <- cbind(simulate_table(5), data$x[1:5, ])
  file <- withr::local_tempfile()
  saveRDS(list(fits, new, lapply(fits, predict, new)), file)
  output <- run_fresh(
    {
      library(sirtr)
      saved <- readRDS(commandArgs(TRUE))
      cat(identical(lapply(saved[[1]], predict, saved[[2]]), saved[[3]]))
    },
    file
  )
  expect_identical(output, "TRUE")
})

# The path of every leaf of a nested list.
leaves <- function(x, path = integer()) {
  if (!is.list(x) || length(x) == 0) return(list(path))
  do.call(c, lapply(seq_along(x), function(k) leaves(x[[k]], c(path, k))))
}

spoilers <- list(
  function(x) NULL, function(x) x[-1], function(x) c(x, x), function(x) "text",
  function(x) x * NA, function(x) -x, function(x) x + 1000L
)

# Whether each spoilt copy gave a result; the others gave an R error.
try_spoilt <- function(object, use) {
  # Under R CMD check, R 4.2 would abort where later versions raise an error.
  withr::local_envvar(`_R_CHECK_LENGTH_1_LOGIC2_` = "true", `_R_CHECK_LENGTH_1_CONDITION_` = "true")
  unlist(lapply(leaves(object), function(path) {
    vapply(spoilers, function(spoil) {
      attempt <- function() {
        object[[path]] <- spoil(object[[path]])
        use(object)
      }
      !inherits(try(suppressWarnings(attempt()), silent = TRUE), "try-error")
    }, NA)
  }))
}

test_that("a hand-edited fit is an R error at worst", {
  data <- simulate_table(60, "gaussian")
  for (units in list(NULL, 2)) {
    fit <- unclass(sirtr(y ~ a + f + g, data, hidden_units = units))
    fit[c("trace", "call", "rows", "training")] <- NULL
    worked <- try_spoilt(fit, function(fit) predict.sirtr(fit, data, se.fit = is.null(units)))
    expect_true(any(worked) && !all(worked))
  }
  fit$coefficients <- fit$coefficients[-1]
  expect_refusal(predict.sirtr(fit, data), "damaged")
})

test_that("the C entry points check what they are given", {
  data <- simulate_table(60)
  model <- bound_model(data[c("a", "f", "g")], data$y, data$w, data$o, hidden_units = 2)
  par <- numeric(count_parameters(model))
  worked <- try_spoilt(model, function(model) evaluate(model, par, gradient = TRUE, hessian = TRUE))
  expect_gt(mean(!worked), 0.4)

  for (solver in c("first_order", "trish", "second_order")) {
    model <- bound_model(data["a"], data$y)
    settings <- c(common_settings(solver, 60), list(
      initial_size = 10, penalty = 0, penalty_factor = c(0, 1), prior = c(1, 1),
      step_scale = c(0, 1), origin = c(0, 0), negligible = 1e-4,
      run_shift = 0, curvature_rows = 60, max_time = 0.02
    ))
    worked <- try_spoilt(settings[names(settings) != "max_time"], function(own) {
      .Call(C_solve, model, c(0, 0), c(own, max_time = 0.01))
    })
    expect_true(any(worked) && !all(worked))
  }
})

test_that("an invalid sparse matrix is an R error", {
  data <- simulate_matrix(20, 3, density = 0.5)
  x <- as_sparse(data$x)
  fit <- sirtr(x, data$y)
  for (slot in c("i", "p", "x", "Dim")) {
    spoilt <- x
    attr(spoilt, slot) <- if (slot == "x") x@x[-1] else attr(x, slot) + 100L
    expect_refusal(sirtr(spoilt, data$y), "not valid")
    expect_refusal(predict(fit, spoilt), "not valid")
  }
})
