# From a fit to a table or a plot: insight, and the packages that are built on it.

skip_if_not_installed("MASS")
skip_if_not_installed("nnet")
data <- compat_data()
pairs <- usual_pairs(data)
same <- function(names, f, ...) expect_as_usual(pairs, names, f, ...)
glms <- c("linear", "logit", "trials", "counts", "negbin")
every <- c(glms, "ordinal", "multinomial")

test_that("insight describes a fit as it does the usual one", {
  skip_if_not_installed("insight", "1.0.0")
  same(every, function(m) unlist(insight::model_info(m)))
  same(every, function(m) as.list(insight::get_parameters(m)))
  same(every, function(m) as.list(insight::get_statistic(m)))
  same(every, insight::find_statistic)
  same(every, insight::get_varcov)
  same(every, function(m) c(insight::n_obs(m), insight::n_parameters(m)))
  types <- c("residual", "wald", "model")
  same(c(glms, "ordinal"), function(m) sapply(types, insight::get_df, x = m))
  same(c("logit", "ordinal"), insight::get_response)
  same(c("counts", "multinomial"), function(m) columns_of(insight::get_predicted(m), "Predicted"))
  same("logit", function(m) as.data.frame(insight::get_predicted(m, data[5:9, ], ci = 0.9)))
  same("counts", function(m) columns_of(insight::get_datagrid(m, by = "a"), "a", "b"))
  same("linear", insight::find_transformation)
  fit <- pairs$ordinal[[1]]
  own <- as.data.frame(insight::get_predicted(fit, data[1:2, ], ci = 0.9, vcov = 4 * vcov(fit)))
  own <- own[order(match(own$Response, levels(data$grade)), own$Row), ]
  expect_equal(own$SE, 2 * c(predict(fit, data[1:2, ], se.fit = TRUE)$se.fit), tolerance = 1e-5)
})

test_that("get_data() gives the fitted rows, however they were picked and stored", {
  skip_if_not_installed("insight", "1.0.0")
  outside <- data$b^2
  picked <- c(9:2, 2, 100:200)
  fit <- sirtr(y ~ gappy + outside, poisson, data, subset = picked)
  kept <- setdiff(seq_along(picked), which(picked == 3))
  rows <- insight::get_data(fit, additional_variables = "id")
  expect_identical(rows$id, data$id[picked[kept]])
  expect_identical(rows$outside, outside[picked[kept]])

  pieces <- lapply(split(data, rep(1:3, each = 80)), `rownames<-`, NULL)
  fit <- sirtr(y ~ gappy, sirtr_shards(pieces, identity), family = poisson, subset = id > 2)
  rows <- insight::get_data(fit, additional_variables = TRUE)
  expect_identical(rows$b, data$b[data$id > 2 & !is.na(data$gappy)])
})

test_that("parameters gives the usual table, with any covariance", {
  skip_if_not_installed("parameters", "0.24.0")
  skip_if_not_installed("sandwich")
  table <- function(m, ci_method = "wald", ...) {
    as.list(as.data.frame(parameters::model_parameters(m, ci_method = ci_method, ...)))
  }
  same(c(glms, "ordinal"), table)
  same("multinomial", function(m) table(m, "normal"))
  same("logit", function(m) table(m, exponentiate = TRUE))
  same("logit", function(m) table(m, "profile"))
  same("linear", function(m) table(m, vcov = "HC3"))
  same("counts", function(m) table(m, vcov = 2 * vcov(m)))
  same("counts", function(m) table(m, vcov = "CL", vcov_args = list(cluster = data$id)))
  same("negbin", function(m) table(m, standardize = "refit"))
  fit <- pairs$counts[[1]]
  expect_equal(table(fit, vcov = ~id)$SE, unname(sqrt(diag(vcov(fit, cluster = ~id)))))
  expect_error(table(fit, vcov = function(m) stop("Broken")), "Broken")
  expect_error(table(fit, vcov = diag(2)), "not the fit's coefficients")
  expect_error(table(pairs$ordinal[[1]], "profile"), "no such glm")
})

test_that("modelsummary prints the errors that its label names", {
  skip_if_not_installed("modelsummary", "2.0.0")
  skip_if_not_installed("sandwich")
  skip_if_not_installed("lmtest")
  cells <- function(m, ...) {
    table <- modelsummary::modelsummary(m, "data.frame", fmt = 5, gof_omit = "^F|R2", ...)
    list(table$term, suppressWarnings(as.numeric(gsub("[()]", "", table[[ncol(table)]]))))
  }
  same("counts", cells)
  same("linear", function(m) cells(m, vcov = "HC1"))
  same("counts", function(m) cells(m, vcov = sandwich::vcovCL(m, data$id), gof_map = NA))
  usual <- pairs$counts[[2]]
  robust <- sandwich::vcovHC(usual, "HC1")
  wald <- lmtest::waldtest(usual, update(usual, . ~ offset(o)), vcov = robust)
  own <- modelsummary::get_gof(pairs$counts[[1]], vcov_type = "HC1")
  expect_equal(own$F, wald$F[[2]], tolerance = 1e-3)
  fit <- pairs$logit[[1]]
  for (backend in c("easystats", "broom")) {
    withr::local_options(modelsummary_get = backend)
    errors <- modelsummary::get_estimates(fit, vcov = ~id)$std.error
    expect_equal(errors, unname(sqrt(diag(vcov(fit, cluster = ~id)))))
  }
})

test_that("performance gives the usual measures and checks", {
  skip_if_not_installed("performance", "0.13.0")
  measures <- function(m) unlist(performance::model_performance(m, c("AIC", "BIC", "R2", "RMSE")))
  same(c("logit", "counts", "negbin", "multinomial"), measures)
  same("linear", performance::performance_aic)
  explained <- summary(lm(formula(pairs$linear[[2]]), data))$r.squared
  expect_equal(performance::r2(pairs$linear[[1]])$R2, c(R2 = explained))
  same("ordinal", function(m) c(performance::performance_aic(m), performance::r2(m)[[1]]))
  same("counts", function(m) unlist(performance::r2_mcfadden(m)))
  same("counts", function(m) unlist(performance::check_overdispersion(m)))
  same(c("logit", "negbin"), function(m) performance::check_collinearity(m)$VIF)
  rates <- y ~ a + offset(o)
  shards <- sirtr_shards(split(data, data$f), identity)
  sharded <- list(rates = list(sirtr(rates, shards, family = poisson), glm(rates, poisson, data)))
  expect_as_usual(sharded, "rates", function(m) unlist(performance::r2(m)))
  expect_warning(expect_null(performance::r2(pairs$trials[[1]])), "counts or proportions")
  withr::local_options(sirtr.plan = list(most_glm_cells = 100))
  expect_refusal(performance::check_collinearity(pairs$logit[[1]]), "as_glm")
})

test_that("a penalised fit gets no errors, degrees of freedom or AIC from any of them", {
  skip_if_not_installed("modelsummary", "2.0.0")
  fit <- sirtr(y ~ a + f, poisson, data, penalty = 0.1)
  table <- parameters::model_parameters(fit)
  expect_equal(table$Coefficient, unname(coef(fit)))
  expect_true(all(is.na(c(table$SE, table$p, table$CI_low))))
  expect_null(performance::model_performance(fit)$AIC)
  expect_refusal(modelsummary::get_estimates(fit, vcov = "HC3"), "penalty")
})

test_that("ggeffects gives the usual predictions, and the delta method for classes", {
  skip_if_not_installed("ggeffects", "2.0.0")
  limits <- function(m, ...) {
    effects <- ggeffects::predict_response(m, ..., verbose = FALSE)
    columns_of(effects, "predicted", "conf.low", "conf.high")
  }
  same(c("linear", "logit", "negbin"), function(m) limits(m, c("f")))
  same("negbin", function(m) limits(m, c("a [-1, 1]", "f")))
  same("negbin", function(m) limits(m, "f", vcov = 2 * vcov(m)))
  skip_if_not_installed("emmeans")
  for (fit in list(pairs$ordinal[[1]], pairs$multinomial[[1]])) {
    own <- ggeffects::predict_response(fit, "f", condition = c(a = 0, b = 2), verbose = FALSE)
    own <- as.data.frame(own)[order(own$x, match(own$response.level, levels(data$grade))), ]
    means <- summary(emmeans::emmeans(fit, ~ grade + f, at = list(a = 0, b = 2), mode = "prob"))
    expect_equal(own$predicted, means$prob)
    expect_equal(own$std.error * means$prob * (1 - means$prob), means$SE, tolerance = 1e-5)
  }
})

test_that("broom.helpers names the ratios and counts the events", {
  skip_if_not_installed("broom.helpers", "1.15.0")
  skip_if_not_installed("broom")
  same(every, broom.helpers::model_get_coefficients_type)
  same(c("counts", "multinomial"), function(m) as.list(broom.helpers::model_get_n(m)))
  same("logit", function(m) {
    table <- broom.helpers::tidy_plus_plus(m, exponentiate = TRUE, conf.int = FALSE)
    shown <- c("label", "estimate", "std.error", "n_obs", "n_event", "exposure")
    list(attr(table, "coefficients_label"), as.list(table[intersect(shown, names(table))]))
  })
})

test_that("augment() has broom's columns", {
  skip_if_not_installed("broom", "1.0.5")
  added <- function(m, ...) {
    table <- broom::augment(m, ...)
    as.list(table[startsWith(names(table), ".") & names(table) != ".rownames"])
  }
  same(c("linear", "logit", "trials"), added)
  same(c("counts", "trials"), function(m) added(m, data = model.frame(m)))
  same("counts", function(m) added(m, type.residuals = "pearson", se_fit = TRUE))
  expect_named(added(pairs$counts[[1]]), names(added(pairs$counts[[2]])))
  new <- data[1:3, ]
  limits <- added(sirtr(b ~ a, data), newdata = new, interval = "prediction", conf.level = 0.8)
  expected <- predict(lm(b ~ a, data), new, interval = "prediction", level = 0.8)
  expect_equal(do.call(cbind, limits), expected, ignore_attr = TRUE, tolerance = 1e-6)
})
