# The arguments of each low-level graphics call on the present page, grouped by the call's name.
graphics_calls <- function() {
  calls <- lapply(grDevices::recordPlot()[[1]], function(entry) as.list(entry[[2]]))
  calls <- Filter(function(call) is.list(call[[1]]), calls)
  split(lapply(calls, `[`, -1), vapply(calls, function(call) sub("C_", "", call[[1]]$name), ""))
}

last_text <- function() {
  call <- rev(graphics_calls()$text)[[1]]
  c(call[[1]][c("x", "y")], list(labels = call[[2]]))
}

drawn <- function(code, width = 7, height = 5) {
  withr::local_pdf(NULL, width = width, height = height)
  grDevices::dev.control("enable")
  before <- par("mfrow", "mar", "cex", "mgp")
  force(code)
  expect_identical(par(names(before)), before)
  graphics_calls()
}

points_of <- function(plot) lapply(plot$plotXY[[1]][[1]][c("x", "y")], unname)
y_labels <- function(plot) vapply(plot$title, function(call) paste(call[[4]], collapse = ""), "")

test_that("the coefficients and their intervals are those of lm() and sandwich", {
  fit <- sirtr(weight ~ Time + Diet, ChickWeight)
  reference <- lm(weight ~ Time + Diet, ChickWeight)
  limits <- function(plot) unname(cbind(plot$segments[[1]][[1]], plot$segments[[1]][[3]]))
  plot <- drawn(plot(fit, "coefficients", level = 0.8))
  expect_equal(points_of(plot)$x, unname(coef(reference)[-1]))
  expect_identical(plot$mtext[[1]][[1]], names(coef(reference))[-1])
  expect_equal(limits(plot), unname(confint(reference, level = 0.8)[-1, ]))

  skip_if_not_installed("sandwich")
  errors <- sqrt(diag(sandwich::vcovCL(reference, ~Chick, type = "HC1")))[-1]
  plot <- drawn(plot(fit, "coefficients", type = "HC1", cluster = ~Chick))
  expect_equal(limits(plot) %*% c(-1, 1), cbind(2 * qt(0.975, 573) * unname(errors)))
})

test_that("a penalised fit shows its largest coefficients, with no intervals and no zeros", {
  data <- simulate_matrix(300, 60, "gaussian")
  data$x[, 7] <- 1e-6 * data$x[, 7]
  fit <- sirtr(data$x, data$y, mixture = 1, penalty = 0.01)
  plot <- drawn(plot(fit, "coefficients"), height = 4)
  shown <- plot$mtext[[1]][[1]]
  sizes <- sort(abs(coef(fit)[-1]) * apply(data$x, 2, sd), decreasing = TRUE)
  expect_setequal(shown, head(names(sizes), length(shown)))
  expect_identical(plot$title[[1]][[3]], paste("Top", length(shown), "of", sum(sizes > 0)))
  expect_null(plot$segments)
  expect_error(plot(fit, "coefficients", type = "HC1"), class = "sirtr_error_inference")
})

test_that("the residuals are glm()'s, less the rows that are missing or have no weight", {
  data <- simulate_table(200, "poisson")
  data$w[1:5] <- 0
  data$a[9] <- NA
  fit <- sirtr(y ~ a + f, data, family = poisson, weights = w, na.action = na.exclude)
  reference <- tight_glm(y ~ a + f, poisson, data[-c(1:5, 9), ], weights = w)
  expected <- list(x = unname(fitted(reference)), y = unname(residuals(reference)))
  expect_equal(points_of(drawn(plot(fit, "residuals"))), expected, tolerance = 1e-5)
})

test_that("calibration has the weighted means of each tenth of the rows", {
  data <- simulate_table(1000)
  fit <- sirtr(y ~ a + b, data, family = binomial, weights = w)
  p <- fitted(tight_glm(y ~ a + b, binomial, data, weights = w))
  sums <- unname(rowsum(data$w * cbind(1, p, data$y, p * (1 - p)), ceiling(rank(p) / 100)))
  plot <- drawn(plot(fit, "calibration"))
  expected <- list(x = sums[, 2] / sums[, 1], y = sums[, 3] / sums[, 1])
  expect_equal(points_of(plot), expected, tolerance = 1e-5)
  bars <- unname(plot$segments[[1]][[4]] - plot$segments[[1]][[2]])
  expect_equal(bars, 4 * sqrt(sums[, 4]) / sums[, 1], tolerance = 1e-5)
})

test_that("with several classes, calibration compares confidence with accuracy", {
  data <- simulate_table(1000, "multinomial")
  for (family in c("multinomial", "ordinal")) {
    fit <- sirtr(y ~ a + b, data, family = family)
    means <- sapply(points_of(drawn(plot(fit, "calibration"))), mean)
    right <- predict(fit, type = "class") == data$y
    expect_equal(means, c(x = mean(apply(predict(fit), 1, max)), y = mean(right)))
  }
})

test_that("by default a panel is drawn only if it has something to show", {
  panels <- function(fit) y_labels(drawn(plot(fit)))
  expect_identical(panels(sirtr(mpg ~ wt + hp, mtcars)), c("", "Residual", "Fitted"))
  expect_identical(panels(sirtr(mpg ~ 1, mtcars)), c("Residual", "Fitted"))

  data <- simulate_matrix(2000, 3)
  paper <- function(...) {
    sirtr(data$x, data$y, method = "first_order", control = list(keep_fitted = FALSE, ...))
  }
  expect_identical(panels(paper()), c("", "Loss on the sample", "Rows", "Radius"))
  expect_identical(panels(paper(initial_sample = 1)), c("", "Loss on the sample", "Radius"))
})

test_that("every kind of fit draws its default panels, and each of the solver's", {
  data <- simulate_table(120)
  data$count <- rpois(120, 3)
  fits <- list(
    sirtr(cbind(count, w) ~ a, data), sirtr(f ~ a, data), sirtr(f ~ a, data, family = "ordinal"),
    sirtr(cbind(count, w, y) ~ a, data, family = "multinomial"),
    sirtr(y ~ 1, data[1:3, ]),
    sirtr(y ~ a, data, family = "squared_hinge"), sirtr(o ~ a, data, family = "sigmoid_ls"),
    sirtr(b ~ a, data, family = "quantile"), sirtr(b ~ 0 + a, data, family = "huber"),
    sirtr(b ~ a, data, hidden_units = 2), sirtr(b ~ a, data, hidden_units = "auto"),
    sirtr(b ~ a, sirtr_shards(list(data[1:50, ], data[-(1:50), ]), identity))
  )
  for (fit in fits) {
    expect_gt(length(expect_silent(drawn(plot(fit)))$plot_new), 0)
    expect_length(expect_silent(drawn(plot(fit, 1:3, type = "l")))$plot_new, 3)
  }
})

test_that("the effects share a page with other panels, and a linear one has the fit's slope", {
  fit <- sirtr(mpg ~ wt + hp, mtcars)
  plot <- drawn(plot(fit, c("effects", "residuals")))
  expect_length(plot$plot_new, 3)
  line <- points_of(plot)
  expect_equal(diff(range(line$y)) / diff(range(line$x)), abs(coef(fit)[["wt"]]))
})

test_that("absorbed effects leave the ordinary coefficients to plot", {
  fit <- sirtr(weight ~ Time + I(Time^2) | Chick, ChickWeight)
  plot <- drawn(plot(fit, cluster = ~Chick))
  reference <- lm(weight ~ Time + I(Time^2) + Chick, ChickWeight)
  expect_equal(points_of(plot)$x, unname(coef(reference)[2:3]), tolerance = 1e-6)
  expect_equal(unname(plot$segments[[1]][[1]]), unname(confint(fit, cluster = ~Chick)[, 1]))
})

test_that("a panel that does not apply says why", {
  expect_refusal(plot(sirtr(mpg ~ 1, mtcars), "coefficients"), "no coefficient")
  expect_refusal(plot(sirtr(mpg ~ wt, mtcars, hidden_units = 2), "coefficients"), "effects")
  expect_refusal(plot(sirtr(mpg ~ wt, mtcars, family = "quantile"), "calibration"), "fits none")
  light <- sirtr(mpg ~ wt, mtcars, control = list(keep_fitted = FALSE))
  expect_refusal(plot(light, "residuals"), "keep")
  for (which in list(0, 99, character(), NA)) expect_refusal(plot(light, which), "`which`")
})

test_that("the legend lies above the sizes and inside the plot, on any device", {
  data <- simulate_matrix(500, 3)
  fit <- sirtr(data$x, data$y, method = "first_order", control = list(initial_sample = 1))
  for (inches in c(3, 9)) {
    drawn(width = inches, height = inches, {
      plot(fit, "sizes")
      text <- last_text()
      expect_identical(text$labels, c("Reference", "Function", "Gradient"))
      expect_gt(min(text$y) - strheight("M"), 500)
      expect_gt(min(text$x), par("usr")[1])
    })
  }
})

test_that("long names are shortened to fit, and keep their ends", {
  data <- setNames(mtcars[c("mpg", "wt", "hp")], c("mpg", paste0(strrep("long_", 40), 1:2)))
  names <- drawn(plot(sirtr(mpg ~ ., data), "coefficients"), 4)$mtext[[1]][[1]]
  expect_match(names, "^long.*[.]{3}.*_[12]$")
  expect_lt(max(nchar(names)), 25)

  drawn(width = 4, {
    plot(sirtr_path(mpg ~ ., data, folds = 0))
    text <- last_text()
    right <- grconvertX(text$x, to = "inches") + strwidth(text$labels, "inches", 0.85)
    expect_lt(max(right), grconvertX(1, "npc", "inches"))
  })
})
