# tools/differential.R runs the same comparison on many more problems, and on larger ones.

test_that("on random dirty problems, a fit reaches glm()'s deviance or the penalised minimum", {
  found <- judge_seeds(1:264, rep(c(50, 200, 1000, 5000), c(8, 8, 3, 1)))
  expect_gt(sum(found$concave), 200)
  expect_gt(sum(found$penalty > 0), 40)
  expect_identical(dirty_failures(found)$seed, integer())
})

test_that("dirty problems that are large enough to be sampled do so too", {
  found <- judge_seeds(c(1, 3, 5, 8, 13), 40000)
  expect_identical(dirty_failures(found)$seed, numeric())
})

test_that("the judges can tell a fit that stopped short", {
  problem <- dirty_problem(1, 200)
  early <- function(...) {
    to_limit(sirtr(y ~ ., problem$data,
      family = problem$object, weights = problem$weights, control = list(max_iter = 1), ...
    ))
  }
  expect_gt(exact_deviance(problem, coef(early())) - glm_deviance(problem), 0.01)
  expect_gt(coordinate_gain(problem, early(penalty = 1e-4), TRUE), 0.01)
})

test_that("the families that glm() lacks reach their minima, on paths and shards too", {
  for (peer in c("MASS", "nnet", "ordinal", "quantreg")) skip_if_not_installed(peer)
  found <- judge_family_seeds(1:300, rep(c(50, 200, 1000), c(12, 7, 1)), paths = 60)
  expect_gt(sum(found$shards), 15)
  expect_setequal(found$family[found$path], dirty_kinds)
  expect_identical(subset(family_failures(found), verdict != "there")$seed, integer())
})

test_that("their judges can tell a fit that stopped short", {
  for (seed in 5:9) {
    problem <- dirty_family_problem(seed, 200)
    fit <- fit_dirty(sirtr, problem, FALSE, control = list(max_iter = 1))$value
    problem <- penalised_problem(problem, 0, 0)
    point <- as_point(problem, coef(fit), own_parameters(fit))
    expect_gt(family_excess(problem, point, thorough = FALSE), 0.01)
  }
})
