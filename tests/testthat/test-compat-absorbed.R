# With absorbed effects, each package agrees with fixest or with the effects as factors, or refuses.

data <- compat_data()
tight <- list(epsilon = 1e-12)
linear <- sirtr(b ~ a + f | g, data)
counts <- sirtr(y ~ a + f | g, poisson, data)
as_factors <- list(
  linear = list(linear, glm(b ~ a + f + g, data = data)),
  counts = list(counts, glm(y ~ a + f + g, poisson, data, control = tight))
)
ordinary <- c("a", "fv", "fw")

test_that("tables are fixest's", {
  skip_if_not_installed("fixest", "0.13.0")
  skip_if_not_installed("modelsummary", "2.0.0")
  pairs <- list(
    linear = list(linear, fixest::feols(b ~ a + f | g, data)),
    counts = list(counts, fixest::fepois(y ~ a + f | g, data))
  )
  same <- function(f) expect_as_usual(pairs, names(pairs), f)
  same(function(m) insight::find_variables(m))
  same(function(m) unlist(performance::r2(m)))
  for (vcov in list(NULL, "HC1", ~id)) {
    same(function(m) {
      table <- modelsummary::modelsummary(m, "data.frame", 5, vcov = vcov, gof_omit = "IC|Errors")
      list(table$term, suppressWarnings(as.numeric(gsub("[()]", "", table[[4]]))))
    })
  }
})

test_that("contrasts, slopes and tests are those of the effects as factors", {
  for (package in c("emmeans", "multcomp", "car", "marginaleffects", "ggeffects")) {
    skip_if_not_installed(package)
  }
  same <- function(f) expect_as_usual(as_factors, "linear", f)
  same(function(m) Filter(is.numeric, summary(pairs(emmeans::emmeans(m, ~f)))))
  same(function(m) vcov(multcomp::glht(m, multcomp::mcp(f = "Tukey"))))
  same(function(m) as.list(car::Anova(m)[1:2, ]))
  same(function(m) as.list(car::Anova(m, test.statistic = "Wald")[1:2, ]))
  same(function(m) columns_of(marginaleffects::avg_slopes(m, variables = "a"), "std.error"))
  same(function(m) columns_of(ggeffects::predict_response(m, "f"), "predicted", "conf.low"))
  expect_warning(own <- car::vif(linear), "No intercept")
  expect_equal(own[["a", 1]], deviance(lm(a ~ g, data)) / deviance(lm(a ~ f + g, data)))
  expect_true(all(is.na(summary(emmeans::emmeans(linear, ~f))$emmean)))
  expect_refusal(emmeans::emmeans(sirtr(b ~ I(a^2) | g[a], data), ~a), "each level")
  expect_refusal(marginaleffects::avg_slopes(counts, variables = "a"), "absorbed")
  expect_refusal(marginaleffects::predictions(linear), "absorbed")
})

test_that("sandwich resamples, and refuses what needs every score", {
  skip_if_not_installed("sandwich", "3.1.0")
  same <- function(f) expect_as_usual(as_factors, names(as_factors), f)
  same(function(m) sandwich::vcovBS(m, ~g, R = 5)[ordinary, ordinary])
  same(function(m) sandwich::vcovHC(m, "HC1")[ordinary, ordinary])
  expect_refusal(sandwich::vcovOPG(counts), "absorbed")
  expect_refusal(sandwich::vcovHC(counts), "absorbed")
  expect_refusal(as_glm(counts), "absorbed")
})
