correlated_problem <- function(n, p, family, seed = 1) {
  set.seed(seed)
  x <- matrix(rnorm(n * p), n) + rnorm(n)
  x <- x * rep(exp(rnorm(p)), each = n)
  colnames(x) <- paste0("x", 1:p)
  eta <- drop(scale(x[, 1:4]) %*% c(0.6, -0.6, 0.4, -0.2))
  list(x = x, y = draw_response(eta, family), family = family)
}

# `beta` has a column for each output.
net_objective <- function(problem, beta, penalty, mixture) {
  eta <- cbind(1, problem$x) %*% beta
  y <- problem$y
  loss <- switch(problem$family,
    gaussian = (y - eta)^2 / 2,
    binomial = -plogis((2 * y - 1) * eta, log.p = TRUE),
    poisson = exp(eta) - y * eta,
    multinomial = log(rowSums(exp(eta))) - eta[cbind(seq_along(y), as.integer(y))]
  )
  spread <- column_spread(problem$x, rep(1, length(y)))
  mean(loss) + net_penalty(as.matrix(beta)[-1, ] * spread, penalty, mixture)
}

# The largest breach of the optimality conditions, over the penalty.
worst_violation <- function(fit, x, slopes, weights, factor = 1) {
  spread <- column_spread(x, weights)
  gradient <- drop(crossprod(x, weights * slopes)) / sum(weights) / spread
  scaled <- coef(fit)[-1] * spread
  gradient <- gradient + fit$penalty * factor * (1 - fit$mixture) * scaled
  lasso <- fit$penalty * factor * fit$mixture
  left <- ifelse(scaled == 0, pmax(abs(gradient) - lasso, 0), abs(gradient + lasso * sign(scaled)))
  max(left) / fit$penalty
}

test_that("the objective is no worse than glmnet's along the path, on tall and on wide data", {
  skip_if_not_installed("glmnet")
  for (family in c("gaussian", "binomial", "poisson", "multinomial")) {
    for (size in list(c(300, 12), c(60, 120), c(6000, 6))) {
      problem <- correlated_problem(size[[1]], size[[2]], family)
      for (mixture in c(1, 0.5, 0)) {
        peer <- suppressWarnings(
          do.call(glmnet::glmnet, c(problem, alpha = mixture, nlambda = 12, thresh = 1e-12))
        )
        settings <- list(mixture = mixture, penalty = peer$lambda, folds = 0)
        path <- do.call(sirtr_path, c(problem, settings))
        expect_true(all(path$converged))
        excess <- vapply(peer$lambda, function(penalty) {
          theirs <- vapply(c(coef(peer, penalty)), as.vector, numeric(size[[2]] + 1))
          net_objective(problem, t(rbind(coef(path, penalty))), penalty, mixture) -
            net_objective(problem, theirs, penalty, mixture)
        }, 0)
        expect_lt(max(excess), 1e-9)
      }
    }
  }
})

test_that("other families meet the optimality conditions, with weights, offsets and factors", {
  problem <- correlated_problem(400, 15, "Gamma")
  x <- problem$x
  weights <- rep(0:3, 100)
  factor <- c(0, 2, rep(1, 13))
  classes <- as.double(problem$y > 1)
  cases <- list(
    list(Gamma("log"), problem$y), list(binomial("probit"), classes), list("tweedie", problem$y),
    list("squared_hinge", classes), list("sigmoid_ls", classes),
    list("negative_binomial", rnbinom(400, 1, mu = problem$y))
  )
  for (case in cases) {
    y <- case[[2]]
    fit <- sirtr(x, y, case[[1]],
      penalty = 0.02, mixture = 0.7, penalty_factor = factor, weights = weights,
      offset = x[, 5] / 50
    )
    loss <- switch(fit$family$family,
      squared_hinge = function(eta) pmax(1 - (2 * y - 1) * eta, 0)^2,
      sigmoid_ls = function(eta) (y - plogis(eta))^2,
      function(eta) family(fit)$dev.resids(y, family(fit)$linkinv(eta), rep(1, 400)) / 2
    )
    eta <- predict(fit, type = "link")
    expect_true(fit$converged && any(coef(fit) == 0))
    expect_lt(
      worst_violation(fit, x, (loss(eta + 1e-6) - loss(eta - 1e-6)) / 2e-6, weights, factor), 1e-2
    )
  }
})

test_that("dirty problems reach their penalised minimum", {
  found <- do.call(rbind, lapply(1:44, judge_dirty_path, c(50, 200, 1000), dirty_families()))
  found <- found[found$concave, ]
  expect_lt(max(found$path_gain, found$single_gain), 0.01)
  expect_gt(mean(found$single & found$unconverged == 0), 0.9)
})

test_that("the error curve is cv.glmnet()'s, where the folds are solved and where approximated", {
  skip_if_not_installed("glmnet")
  for (family in c("gaussian", "binomial", "poisson", "multinomial")) {
    for (size in list(c(300, 12), c(100, 150), c(8000, 8))) {
      problem <- correlated_problem(size[[1]], size[[2]], family)
      folds <- rep_len(1:5, size[[1]])
      grid <- 0.2 * 0.7^(0:7)
      peer <- do.call(
        glmnet::cv.glmnet, c(problem, list(lambda = grid, foldid = folds, thresh = 1e-10))
      )
      path <- do.call(sirtr_path, c(problem, list(penalty = grid, folds = folds)))
      expect_lt(max(abs(path$cv$loss / peer$cvm - 1)), 0.01)
      expect_identical(path$approximated > 0, size[[1]] > 5000 && family != "gaussian")
    }
  }
})

test_that("dense, sparse, formula and shards give one path", {
  data <- simulate_matrix(300, 10, density = 0.3)
  table <- data.frame(data$x, y = data$y)
  path <- sirtr_path(data$x, data$y, "binomial")
  expect_identical(path$nonzero[1:2] > 0, c(FALSE, TRUE))
  expect_lte(diff(range(table(path$folds[data$y == 1]))), 1)
  others <- list(
    sirtr_path(as_sparse(data$x), data$y, "binomial"), sirtr_path(y ~ ., table, family = binomial),
    sirtr_path(y ~ ., sirtr_shards(split(table, gl(3, 100)), identity), family = binomial)
  )
  for (other in others) {
    expect_equal(other$cv, path$cv, tolerance = 1e-3)
    expect_equal(coef(other, "one_se"), coef(path, "one_se"), tolerance = 1e-4)
  }
  fit <- sirtr(data$x, data$y, "binomial", mixture = 1)
  expect_equal(fit$penalty, path$best)
  expect_equal(coef(fit), coef(path), tolerance = 1e-4)
  expect_equal(
    predict(path, data$x[1:3, ], type = "link"), predict(fit, data$x[1:3, ], "link"),
    tolerance = 1e-4
  )
})

test_that("a penalty off the grid is solved exactly, or refused with the reason", {
  path <- sirtr_path(mpg ~ ., mtcars)
  for (penalty in c(0.123, 100, 1e-7)) {
    exact <- sirtr(mpg ~ ., mtcars, penalty = penalty, mixture = 1)
    expect_equal(coef(path, penalty), coef(exact), tolerance = 1e-4)
  }
  table <- mtcars
  saved <- unserialize(serialize(sirtr_path(mpg ~ ., table), NULL))
  rm(table)
  expect_equal(coef(saved), coef(path))
  expect_refusal(coef(saved, 0.123), "needs the training data")
  expect_refusal(coef(sirtr_path(mpg ~ ., mtcars, folds = 0)), "not cross-validated")
})

test_that("a path prints, plots and tidies", {
  path <- sirtr_path(Species ~ ., iris, folds = 5)
  expect_output(print(path), "one_se")
  withr::local_pdf(NULL)
  expect_identical(plot(path), path)
  tidied <- tidy.sirtr_path(path, "best")
  expect_setequal(tidied$estimate, coef(path)[coef(path) != 0])
  expect_identical(dim(predict(path, iris[1:2, ], c(0.1, 0.01))), c(2L, 3L, 2L))
})

test_that("the plot's labels move apart only where they would overlap", {
  expect_equal(spread_apart(c(5, 0.2, 0, -3), 1), c(5, 0.6, -0.4, -3))
  expect_equal(spread_apart(2, 1), 2)
})

test_that("what has no proximal steps refuses the lasso", {
  expect_refusal(sirtr(mpg ~ ., mtcars, mixture = 1, hidden_units = 2), "not a network")
  expect_refusal(sirtr(mpg ~ ., mtcars, mixture = 1, method = "first_order"), "first-order")
  expect_refusal(trish(mpg ~ ., mtcars, mixture = 1), "not TRish")
  expect_refusal(sirtr(mpg ~ ., mtcars, penalty_factor = 1:2), "has 2 values")
})

test_that("parsnip has the lasso, and gets many penalties from one fit", {
  skip_if_not_installed("parsnip")
  model <- parsnip::set_engine(parsnip::linear_reg(penalty = 0.5, mixture = 1), "sirtr")
  fit <- parsnip::fit(model, mpg ~ ., mtcars)
  many <- parsnip::multi_predict(fit, mtcars[1:2, ], penalty = c(0.1, 1))$.pred[[2]]
  expected <- predict(sirtr_path(mpg ~ ., mtcars, penalty = c(0.1, 1)), mtcars[2, ], c(0.1, 1))
  expect_equal(many$.pred, as.vector(expected), tolerance = 1e-5)
})
