slopes <- c("x", "z")

test_that("every family gets the fit of its factors, in memory and on shards", {
  data <- panel_data(3, people = 30L, years = 24L)
  responses <- c(
    huber = "y", quantile = "y", negative_binomial = "count", tweedie = "count", ordinal = "grade"
  )
  for (family in names(responses)) {
    fit_to <- function(terms, data) {
      formula <- reformulate(terms, responses[[family]])
      sirtr(formula, data, family = family, weights = 1 + (z > 0), offset = t / 1000)
    }
    named <- fit_to("x + z + factor(id) + factor(firm)", data)
    table <- function(fit) coef(summary(fit, type = "HC0", cluster = ~firm, parm = slopes))
    expect_table(table(fit_to("x + z | id + firm", data)), table(named), family)
    if (family %in% c("quantile", "ordinal")) next
    expect_table(table(fit_to("x + z | id + firm", dealt_shards(data, 2L))), table(named), family)
  }
})

test_that("shards agree on cells, slopes, dropped levels and nested clusters", {
  data <- panel_data(4)
  data$id <- paste0("p", data$id)
  formula <- yes ~ x + z | id + state^year + firm[t]
  fit <- sirtr(formula, data, family = binomial)
  sharded <- sirtr(formula, dealt_shards(data), family = binomial)
  expect_lt(nobs(fit), nrow(data))
  expect_equal(c(nobs(sharded), df.residual(sharded)), c(nobs(fit), df.residual(fit)))
  for (cluster in list(NULL, ~state, ~ state:year + id)) {
    expect_table(coef(summary(sharded, cluster = cluster)), coef(summary(fit, cluster = cluster)))
  }
  expect_equal(predict(sharded, data), predict(fit, data), tolerance = 1e-3)
})

test_that("the effects are not penalised, in a fit or on a path", {
  data <- panel_data(5)
  data <- data[ave(data$y, data$id, FUN = length) > 1 & ave(data$count, data$id) > 0, ]
  named <- count ~ x + z + factor(id) + factor(firm)
  factors <- c(1, 1, numeric(ncol(model.matrix(named, data)) - 3L))
  for (mixture in 0:1) {
    fit_to <- function(...) sirtr(..., data, family = poisson, penalty = 0.2, mixture = mixture)
    expected <- coef(fit_to(named, penalty_factor = factors))[slopes]
    expect_equal(coef(fit_to(count ~ x + z | id + firm)), expected, tolerance = 1e-3)
  }
  path <- sirtr_path(count ~ x + z | id + firm, data, family = poisson, folds = 0)
  expect_equal(coef(path, 0.2), expected, tolerance = 1e-3)
  expect_identical(range(path$nonzero), c(0L, 2L))
  totals <- rowsum(predict(path, data, penalty = path$penalty[[1L]]), data$id)
  expect_equal(totals, rowsum(data$count + 0, data$id), tolerance = 1e-3)
})

test_that("a fold is scored only on the levels that the other folds fit", {
  data <- panel_data(16, people = 40L)
  data$fold <- data$year %% 3
  fitted_counts <- function(rows) rows[ave(rows$count, rows$id) > 0, ]
  data <- data[names(fitted(sirtr(count ~ x | id, poisson, data))), ]
  path <- sirtr_path(count ~ x | id, data, family = poisson, penalty = c(9, 0), folds = data$fold)
  losses <- vapply(0:2, function(k) {
    fit <- glm(count ~ x + factor(id), poisson, fitted_counts(data[data$fold != k, ]))
    held_out <- data[data$fold == k & data$id %in% fit$data$id, ]
    mean(poisson()$dev.resids(held_out$count, predict(fit, held_out, "response"), 1))
  }, 0)
  expect_equal(path$cv$loss[[2L]], weighted.mean(losses, table(data$fold)), tolerance = 0.01)
  expect_refusal(sirtr_path(y ~ x | id, data, folds = data$id %% 2), "cannot be scored")
})

test_that("any column serves as a factor, and matches by value in new data", {
  data <- panel_data(6)
  expected <- sirtr(y ~ x | id, data)
  kinds <- list(
    as.character, factor, as.ordered, function(id) id - 50, function(id) id / 7,
    function(id) 1e15 + id, function(id) id * 1000000L, function(id) as.Date("2020-01-01") + id
  )
  if (requireNamespace("bit64", quietly = TRUE)) {
    kinds <- c(kinds, function(id) bit64::as.integer64("9007199254740992") + id)
  }
  for (kind in kinds) {
    own <- replace(data, "id", list(kind(data$id)))
    fit <- sirtr(y ~ x | id, own)
    expect_equal(vcov(fit, cluster = ~id), vcov(expected, cluster = ~id))
    expect_equal(predict(fit, own[5:3, ]), fitted(expected)[5:3])
  }
  expect_equal(predict(expected, transform(data, id = factor(id))), predict(expected, data))
  cells <- data.frame(a = c("u_v", "u"), b = c("w", "v_w"), y = c(1, 5, 3, 7))
  expect_equal(fitted(sirtr(y ~ 1 | a^b, cells)), c(2, 6, 2, 6), ignore_attr = TRUE)
})

test_that("slopes are reported about their variable's origin, which changes no fit", {
  skip_if_not_installed("nlme")
  data <- panel_data(7)
  reference <- coef(lm(y ~ 0 + x + state + state:z, data))
  effects <- nlme::fixef(sirtr(y ~ x | state[z], data))
  expect_named(effects, c("state", "state[[z]]"))
  expect_equal(unlist(effects), reference[-1L], ignore_attr = TRUE)
  far <- sirtr(y ~ x | firm[I(t + 1e9)], data)
  expect_equal(coef(far), coef(lm(y ~ x + factor(firm) * t, data))["x"], tolerance = 1e-6)
})

test_that("singletons and perfect levels are dropped in turn, counted, and predicted as NA", {
  # The first row is a singleton of `b`. Without it, the second is one of `a`. Level 5 is all zero.
  data <- data.frame(
    a = c(1, 1, rep(2:5, each = 4)), b = c(9, 1, rep(1:2, 8)), x = sin(1:18),
    y = c(1, 2, 1:12, 0, 0, 0, 0)
  )
  data$x[[4L]] <- NA
  fit <- sirtr(y ~ x | a + b, data, family = poisson, na.action = na.exclude)
  left <- setdiff(3:14, 4L)
  expected <- glm(y ~ x + factor(a) + factor(b), poisson, data[left, ])
  expect_equal(coef(fit), coef(expected)["x"], tolerance = 1e-5)
  expect_output(print(fit), "1 dropped for missing.*2 singletons, and 4 in perfectly fitted levels")
  expect_equal(unname(which(!is.na(fitted(fit)))), left)
  expect_equal(predict(fit, data), fitted(fit))
  expect_equal(rownames(model.frame(fit)), as.character(left))
  expect_equal(vcov(without_data(fit), data, cluster = ~a), vcov(fit, cluster = data$a))
  expect_refusal(predict(fit, transform(data, a = 6)), "`a` has the level \"6\"")
  expect_true(all(is.na(predict(fit, transform(data, a = 6), unseen = "missing"))))
  moved <- transform(data, b = replace(b, 5L, 2))
  expect_refusal(vcov(fit, moved, cluster = ~a), "absorbed levels differ")
  expect_refusal(sirtr(y ~ x | id, transform(data, id = 1:18)), "has one row")
})

test_that("a covariate that the effects absorb is NA and is named, whatever its origin", {
  data <- panel_data(8)
  data <- transform(data, female = id %% 2, age = 1e9 + year - sqrt(id), twice = 2 * x + firm)
  expected <- coef(summary(sirtr(y ~ x + z | id + year + firm, data)))
  for (source in list(data, dealt_shards(data))) {
    expect_warning(
      fit <- sirtr(y ~ female + x + age + twice + z + factor(state) | id + year + firm, source),
      "`female`, `age`, `twice`.* absorbed by the effects"
    )
    expect_identical(names(which(!is.na(coef(fit)))), slopes)
    expect_table(coef(summary(fit)), expected)
  }
})

test_that("a code in one level changes no slope, with or without a bar", {
  data <- panel_data(9, people = 450L, years = 5L)
  for (code in c(9999999, -1e12)) {
    for (by in c("id", "firm")) {
      coded <- data[[by]] == 7L
      for (family in c("gaussian", "quasipoisson")) {
        fit_to <- function(terms, value) {
          own <- transform(data, x = replace(x, coded, value), id = factor(id), firm = factor(firm))
          coef(summary(sirtr(reformulate(terms, "size"), own, family = family)))[slopes, ]
        }
        terms <- if (code > 0) "x + z + id + firm" else "x + z | id + firm"
        expect_table(fit_to(terms, code), fit_to(terms, 0), paste(code, by, family))
      }
    }
  }
})

test_that("a code in a slope's variable does not hide the slope in the level's other rows", {
  data <- transform(panel_data(17), firm = factor(firm), u = t - 2003)
  data$count <- round(data$count * exp(-data$u / 2 * (data$firm == 3)))
  coded <- which(data$firm == 3 & data$count == 0)[1:2]
  data$u[coded] <- 9999999
  fit <- suppressWarnings(sirtr(count ~ x | firm[u], poisson, data))
  expected <- glm(count ~ x + firm * u, poisson, data[-coded, ])
  expect_equal(deviance(fit), deviance(expected), tolerance = 1e-5)
})

test_that("every level is fitted, however small beside the others", {
  data <- panel_data(10, people = 450L, years = 4L)
  # The first level is the base of the contrasts.
  data$scaled <- with(data, size / 10^(4 * (id %% 4) + 8 * (id == 4) + 9 * (firm == 2)))
  data$light <- ifelse(data$id %% 3 == 1, 1e-9, 1)
  for (terms in c("x | id + firm", "x + factor(id) + factor(firm)")) {
    fit <- sirtr(reformulate(terms, "scaled"), data, family = quasipoisson)
    means <- exp(predict(fit, type = "link")) # fitted() is never below the machine epsilon
    own <- data[names(means), ]
    for (by in own[c("id", "firm")]) {
      expect_lt(max(abs(rowsum(means, by) / rowsum(own$scaled, by) - 1)), 0.002)
    }
  }
  fit <- sirtr(yes ~ x | id, data, family = binomial, weights = light)
  gaps <- rowsum(residuals(fit, "response"), data[names(fitted(fit)), "id"])
  expect_lt(max(abs(gaps)), 0.002)
})

test_that("separation by a covariate is found beside absorbed effects", {
  data <- transform(panel_data(11), rare = as.double(yes == 1 & z > 1))
  for (link in c("logit", "probit", "cloglog")) {
    expect_warning(sirtr(yes ~ x + rare | firm, binomial(link), data), "Separation.*`rare`")
  }
})

test_that("the bar still means or between logicals, and bad terms are refused", {
  data <- transform(panel_data(12), a = as.double(x > 0), b = as.double(z > 0))
  expected <- unname(coef(lm(y ~ I(a | b), data)))
  expect_equal(unname(coef(expect_silent(sirtr(y ~ x > 0 | z > 0, data)))), expected)
  advice <- "`I(a | b)` for that, or `a | factor(b)`"
  expect_warning(fit <- sirtr(y ~ a | b, data), advice, fixed = TRUE)
  expect_equal(unname(coef(fit)), expected)
  expect_equal(coef(sirtr(y ~ a | factor(b), data)), coef(lm(y ~ a + b, data))["a"])
  # As arithmetic, these would give only NA, only ones, and no rows.
  data <- transform(data[order(data$id), ], g = factor(firm), post = 1 + (year > 2003), p = t %% 1)
  for (effects in c("g + factor(state)", "id[post]", "id[p]")) {
    expect_named(coef(expect_silent(sirtr(reformulate(paste("a |", effects), "y"), data))), "a")
  }
  expect_refusal(sirtr(y ~ x + (1 | id), data), "Random effects")
  expect_equal(coef(sirtr(y ~ x | 0, data)), coef(lm(y ~ x, data)))
  expect_named(coef(sirtr(y ~ . | id, data[c("y", "id", slopes)])), slopes)
  expect_refusal(sirtr(y ~ x | id * firm, data), "Cannot absorb `id \\* firm`")
  expect_refusal(sirtr(y ~ x | id | firm, data), "two bars")
  expect_refusal(sirtr(y ~ x | id | z ~ w, data), "two tildes")
  expect_refusal(sirtr(y ~ x | id[state], data), "must be numeric")
  expect_refusal(sirtr(y ~ x | cbind(id, firm), data), "is a matrix")
  expect_refusal(sirtr(y ~ x | id, data, hidden_units = 2), "network cannot absorb")
  expect_refusal(sirtr(y ~ x | id, data, hidden_units = "auto"), "network cannot absorb")
  expect_refusal(sirtr(state ~ x | id, data), "multinomial family.* cannot absorb")
})

test_that("tests, updates and errors of predictions keep the effects", {
  data <- panel_data(13)
  fit <- sirtr(y ~ x + z | firm + state, data)
  reference <- glm(y ~ factor(firm) + state + x + z, data = data)
  expect_equal(drop1(fit, test = "F")[slopes, 4L], drop1(reference, test = "F")[slopes, 4L])
  expect_equal(add1(fit, ~ . + t)$Deviance, add1(reference, ~ . + t)$Deviance)
  expect_equal(AIC(fit), AIC(reference))
  errors <- function(fit) predict(fit, data[1:3, ], se.fit = TRUE)$se.fit
  expect_equal(errors(fit), errors(reference), tolerance = 1e-6)
  changed <- update(fit, . ~ . - z | . - state + year)
  expect_identical(deparse(formula(changed)), "y ~ x | firm + year")
  expect_identical(deparse(formula(update(fit, . ~ . + t))), "y ~ x + z + t | firm + state")
  expect_refusal(hatvalues(fit), "absorbed effects")
  expect_output(print(sirtr(yes ~ x | id, data, family = binomial)), "biased")
})

test_that("a chain of firms is solved exactly, alike by any count of threads", {
  # Each person links one firm to the next, so conjugate gradients alone would take 3,000 steps.
  firms <- 3000L
  data <- data.frame(id = rep(seq_len(firms), each = 8L), x = sin(seq_len(8L * firms)^2))
  data$firm <- data$id + 0:1
  data$y <- data$x + data$firm / 100 + cos(seq_len(nrow(data))^2)
  # In a chain the effects can give every cell its own mean.
  within <- function(v) v - ave(v, paste(data$id, data$firm))
  fit_to <- function(data, threads) {
    sirtr(y ~ x | id + firm, data, control = sirtr_control(threads = threads))
  }
  fit <- fit_to(data, 1L)
  expect_equal(residuals(fit), residuals(lm(within(data$y) ~ 0 + within(data$x))), tolerance = 1e-4)
  expect_identical(fitted(fit), fitted(fit_to(data, 2L)))
  expect_table(coef(summary(fit_to(dealt_shards(data, 2L), 1L))), coef(summary(fit)))
})

test_that("cells of a cluster formula are one way of clustering", {
  data <- panel_data(14)
  fit <- sirtr(y ~ x, data)
  expected <- vcov(fit, cluster = paste(data$state, data$year))
  expect_equal(vcov(fit, cluster = ~ state:year), expected)
  expect_equal(vcov(fit, cluster = ~ state^year), expected)
  expect_equal(vcov(sirtr(y ~ x, dealt_shards(data)), cluster = ~ state:year), expected)
  two_way <- vcov(fit, cluster = list(paste(data$state, data$year), data$firm))
  expect_equal(vcov(fit, cluster = ~ state:year + firm), two_way)
})

test_that("without a bar, both layouts drop what glm() drops, and name the terms involved", {
  withr::local_options(sirtr.plan = list(
    most_ordinary_levels = 8, most_full_parameters = 40, always_factored_inputs = 0
  ))
  for (links in c("nested", "islands", "chain")) {
    data <- panel_data(15, links)
    data <- transform(data, female = id %% 2, id = factor(id), firm = factor(firm))
    formula <- size ~ x + female + firm + id + factor(year) + z
    aliased <- is.na(coef(lm(formula, data)))
    for (source in list(data, dealt_shards(data))) {
      expect_warning(fit <- sirtr(formula, source, weights = w), "involved are `female`.*`id`")
      expect_identical(is.na(coef(fit)), aliased)
      expect_table(coef(summary(fit)), coef(summary(lm(formula, data, weights = w)))[slopes, ])
    }
  }
})
