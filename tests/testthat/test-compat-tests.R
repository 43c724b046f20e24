# Tests, means and resampling: car, emmeans, multcomp, marginaleffects, sandwich and DHARMa.

skip_if_not_installed("MASS")
skip_if_not_installed("nnet")
data <- compat_data()
pairs <- usual_pairs(data)
same <- function(names, f, ...) expect_as_usual(pairs, names, f, ...)

# A factor whose effects vcov() leaves out, as it does past 3,000 coefficients.
local_large_factor <- function(env = parent.frame()) {
  plan <- list(most_full_parameters = 20, most_ordinary_levels = 10, least_schur_inputs = 10)
  withr::local_options(sirtr.plan = plan, .local_envir = env)
  data$id <- factor(data$id)
  fit <- sirtr(b ~ a + f + id, data)
  expect_false("id2" %in% colnames(vcov(fit)))
  list(large = list(fit, glm(b ~ a + f + id, data = data)))
}

test_that("car gives the usual tests", {
  skip_if_not_installed("car")
  anova <- function(m, ...) as.list(car::Anova(m, ...))
  same(c("linear", "logit", "counts", "negbin", "ordinal", "multinomial"), anova)
  same(c("counts", "multinomial"), function(m) anova(m, type = 3))
  same(c("linear", "counts"), function(m) anova(m, test.statistic = "F"))
  same("counts", function(m) anova(m, test.statistic = "Wald", vcov. = 2 * vcov(m)))
  same(c("counts", "ordinal"), function(m) car::linearHypothesis(m, "a = fv")$Chisq)
  same(c("counts", "ordinal"), function(m) unlist(car::deltaMethod(m, "a / fv")))
  same(c("logit", "ordinal"), car::vif)
  same("counts", function(m) car::Confint(m, vcov. = 2 * vcov(m), silent = TRUE))
  rows <- na.omit(data[data$id > 3, ])
  set.seed(1)
  own <- car::Boot(pairs$logit[[1]], R = 2)
  drawn <- rows[boot::boot.array(own, indices = TRUE)[2, ], ]
  expect_equal(own$t[2, ], coef(glm(won ~ gappy + b + f, binomial, drawn)), tolerance = 1e-4)
  expect_refusal(car::Anova(sirtr(y ~ a, poisson, data, penalty = 1)), "penalised")
  expect_as_usual(local_large_factor(), "large", anova)
})

means <- function(m, ...) Filter(is.numeric, summary(emmeans::emmeans(m, ...)))

test_that("emmeans weighs trials, and serves ordinal and multinomial fits and large factors", {
  skip_if_not_installed("emmeans")
  same(c("linear", "logit", "trials"), function(m) means(m, ~f, weights = "proportional"))
  same(c("counts", "negbin"), function(m) means(m, ~f, type = "response"))
  same("ordinal", function(m) means(m, ~f))
  same("ordinal", function(m) means(m, ~ cut + f, mode = "cum.prob"))
  same(c("ordinal", "multinomial"), function(m) means(m, ~ grade | f, mode = "prob"))
  same("multinomial", function(m) means(m, ~ grade | f, mode = "latent"))
  same("negbin", function(m) Filter(is.numeric, summary(emmeans::emtrends(m, ~f, "a"))))
  expect_as_usual(local_large_factor(), "large", function(m) means(m, ~f))
})

test_that("multcomp serves ordinal and multinomial fits and large factors", {
  skip_if_not_installed("multcomp")
  contrast <- function(m, ...) {
    hypotheses <- multcomp::glht(m, ...)
    list(coef(hypotheses), vcov(hypotheses))
  }
  tukey <- function(m) contrast(m, multcomp::mcp(f = "Tukey"))
  same(c("logit", "negbin", "ordinal"), tukey)
  same(c("counts", "ordinal"), contrast)
  same(c("counts", "ordinal"), function(m) contrast(m, "a - fv = 0"))
  same("ordinal", function(m) contrast(m, rbind(c(1, 0, -1, 0))))
  fit <- pairs$multinomial[[1]]
  k <- rbind(c(0, 1, 0, 0, 0, -1, 0, 0))
  expected <- k %*% vcov(pairs$multinomial[[2]]) %*% t(k)
  expect_equal(contrast(fit, k)[[2]], expected, tolerance = 1e-3, ignore_attr = TRUE)
  expect_refusal(tukey(fit), "emmeans")
  large <- local_large_factor()
  expect_as_usual(large, "large", tukey)
  expect_as_usual(large, "large", function(m) contrast(m, multcomp::mcp(id = "Dunnett")))
})

test_that("marginaleffects gives the usual errors, or none", {
  skip_if_not_installed("marginaleffects", "0.29.0")
  skip_if_not_installed("sandwich")
  slopes <- function(m, variables = "a", ...) {
    effects <- marginaleffects::avg_slopes(m, variables = variables, ...)
    columns_of(effects, "estimate", "std.error")
  }
  same(c("negbin", "ordinal", "multinomial"), slopes)
  same("counts", function(m) slopes(m, vcov = "HC1"))
  expect_refusal(slopes(pairs$counts[[1]], vcov = diag(1)), "not the fit's coefficients")

  pieces <- lapply(split(data, data$f), `rownames<-`, NULL)
  sharded <- sirtr(y ~ gappy, sirtr_shards(pieces, identity), family = poisson)
  whole <- list(shards = list(sharded, glm(y ~ gappy, poisson, data)))
  expect_as_usual(whole, "shards", function(m) slopes(m, "gappy"))

  large <- local_large_factor()
  expect_as_usual(large, "large", slopes)
  fit <- large$large[[1]]
  expect_refusal(marginaleffects::predictions(fit), "large factor")
  expect_refusal(marginaleffects::comparisons(fit, variables = "id"), "large factor")
  ratios <- function(...) marginaleffects::avg_comparisons(fit, comparison = "ratio", ...)
  expect_refusal(ratios(variables = "a"), "large factor")
  expect_length(ratios(variables = "a", vcov = FALSE)$estimate, 1)
})

test_that("the bootstrap and the jackknife resample the fitted rows", {
  skip_if_not_installed("sandwich", "3.1.0")
  same(c("linear", "logit", "negbin"), function(m) sandwich::vcovBS(m, R = 8))
  same("logit", function(m) sandwich::vcovJK(m, ~id))
  same("counts", function(m) sandwich::vcovBS(m, data[c("id", "w")], R = 4, type = "fractional"))
  same("linear", function(m) sandwich::vcovJK(m, data$g, center = "estimate"))
  # Each level of `f` is once left out, which aliases a column.
  same("negbin", function(m) sandwich::vcovJK(m, data$f))

  left_out <- sapply(levels(data$g), function(level) {
    rows <- data[data$g != level, ]
    as.vector(t(coef(nnet::multinom(grade ~ a + f, rows, trace = FALSE, reltol = 1e-12))))
  })
  expected <- tcrossprod(left_out - rowMeans(left_out)) * 6 / 7
  own <- sandwich::vcovJK(pairs$multinomial[[1]], ~g)
  expect_equal(own, expected, tolerance = 1e-3, ignore_attr = TRUE)
  expect_identical(dimnames(own), dimnames(vcov(pairs$multinomial[[1]])))
})

test_that("sandwich finds the clusters of shards that lost rows", {
  skip_if_not_installed("sandwich")
  shards <- sirtr_shards(lapply(split(data, data$f), `rownames<-`, NULL), identity)
  fit <- sirtr(y ~ gappy, shards, family = poisson, subset = b > 2)
  whole <- list(shards = list(fit, glm(y ~ gappy, poisson, data, subset = b > 2)))
  expect_as_usual(whole, "shards", function(m) sandwich::vcovCL(m, ~id))
})

test_that("clubSandwich gets a glm's residuals and weights", {
  skip_if_not_installed("clubSandwich")
  same(c("linear", "counts"), function(m) as.matrix(clubSandwich::vcovCR(m, data$id, "CR2")))
})

test_that("DHARMa gives the usual residuals", {
  skip_if_not_installed("DHARMa", "0.4.7")
  simulated <- function(m, ...) suppressWarnings(DHARMa::simulateResiduals(m, ...))
  same(c("logit", "trials", "linear"), function(m) {
    simulated(m, 20)[c("scaledResiduals", "fittedPredictedResponse", "observedResponse")]
  })
  plain <- list(poisson = list(sirtr(y ~ a, poisson, data), glm(y ~ a, poisson, data)))
  expect_as_usual(plain, "poisson", function(m) simulated(m, 3, TRUE)$refittedFixedEffects)
  expect_true(simulated(pairs$negbin[[1]], 2)$integerResponse)
  expect_refusal(simulated(pairs$ordinal[[1]]), "two classes")
})

test_that("as_glm() of a negative binomial fit has the errors of glm.nb()", {
  same("negbin", function(m) coef(summary(if (inherits(m, "sirtr")) as_glm(m) else m)))
})
