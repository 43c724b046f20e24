source(system.file("paper", "transcription.R", package = "sirtr"), local = TRUE)

# Fits as the paper does, and keeps every iterate.
follow <- function(fitter, control, x, y, settings, ...) {
  iterates <- NULL
  settings$monitor <- function(par, state) iterates <<- rbind(iterates, unname(par))
  fit <- to_limit(fitter(x, y, ...,
    family = "sigmoid_ls", intercept = FALSE, standardize = FALSE,
    control = do.call(control, settings)
  ))
  list(fit = fit, iterates = iterates)
}

test_that("first-order iterates equal the transcription's, on both back ends", {
  data <- simulate_matrix(3000, 8, density = 0.6)
  plain <- sigmoid_problem(data$x, data$y)
  cases <- list(
    list(), list(sampling = "fresh"), list(initial_sample = 0.1, growth = 1.2, mu = 0.2),
    list(gradient_fraction = 1, radius = 3, max_radius = 4, gamma = 3, eta1 = 0.3, theta = 0.5),
    list(eta2 = 0.05, max_iter = 60), list(patience = 0.5), list(patience = 15, sampling = "fresh")
  )
  ways <- list(
    list(x = data$x, kernels = "builtin"), list(x = data$x, kernels = "blas"),
    list(x = as_sparse(data$x), kernels = "builtin")
  )
  for (settings in cases) {
    set.seed(7)
    expected <- do.call(transcribed_sirtr, c(list(numeric(8), plain$f, plain$g, 3000), settings))
    for (way in ways) {
      set.seed(7)
      settings$kernels <- way$kernels
      run <- follow(sirtr, sirtr_control, way$x, data$y, settings, method = "first_order")
      expect_identical(run$fit$kernels, way$kernels)
      expect_identical(dim(run$iterates), dim(expected$iterates))
      expect_lt(max(abs(run$iterates - expected$iterates)), 1e-10)
      expect_equal(run$fit$cost, expected$cost)
      expect_equal(tail(run$fit$trace$theta, 1), expected$theta)
    }
  }
})

test_that("patience moves the stop along one series of iterates", {
  data <- simulate_matrix(3000, 8)
  run <- function(...) {
    set.seed(2)
    follow(sirtr, sirtr_control, data$x, data$y, list(max_cost = 300, ...), method = "first_order")
  }
  runs <- lapply(c(1, 6, 20, Inf), function(patience) run(patience = patience))
  expect_identical(run()$iterates, runs[[2]]$iterates)
  expect_true(all(diff(sapply(runs, function(run) run$fit$cost)) > 0))
  expect_gte(runs[[4]]$fit$cost, 300)
  for (shorter in runs[1:3]) {
    expect_identical(shorter$iterates, head(runs[[4]]$iterates, nrow(shorter$iterates)))
  }

  for (patience in list(0, -1, NA, "six", 1:2)) {
    expect_refusal(sirtr_control(patience = patience), "`patience`")
  }
  expect_warning(sirtr(dist ~ speed, cars, control = list(patience = 3)), "`patience`")
})

test_that("the saved errors at the paper's cost are close to the paper's", {
  read <- function(...) read.csv(system.file("paper", ..., package = "sirtr"))
  both <- merge(read("results", "tables.csv"), read("published.csv"), c("factor", "value", "set"))
  both <- both[both$factor == "initial_sample" & both$value == 0.1, ]
  gaps <- setNames(both$error_at_paper_cost - both$error.y, both$set)
  margins <- c(w7a = 0.01, w8a = 0.01, a9a = 0.015, covtype = 0.04, phishing = 0.035)
  expect_true(all(abs(gaps[names(margins)]) <= margins))
  expect_lt(max(gaps), 0.005)
})

test_that("TRish's pilot run and iterates equal the transcription's", {
  data <- simulate_matrix(2000, 5)
  plain <- sigmoid_problem(data$x, data$y)
  for (alpha in c(0.01, 0.3)) {
    set.seed(3)
    expected <- transcribed_trish(numeric(5), plain$g, 2000, alpha, 100)
    for (kernels in c("builtin", "blas")) {
      set.seed(3)
      settings <- list(alpha = alpha, max_cost = 2, kernels = kernels)
      run <- follow(trish, trish_control, data$x, data$y, settings)
      expect_identical(run$fit$kernels, kernels)
      expect_lt(max(abs(run$iterates - expected$iterates)), 1e-10)
      expect_equal(c(run$fit$trish$gamma1, run$fit$trish$gamma2), expected$gamma)
    }
  }
})

test_that("a user's own sum follows the transcription too", {
  data <- simulate_matrix(1000, 4)
  plain <- sigmoid_problem(data$x, data$y)
  set.seed(5)
  expected <- transcribed_sirtr(numeric(4), plain$f, plain$g, 1000)$iterates
  set.seed(5)
  result <- sirtr_optim(numeric(4), plain$f, plain$g, 1000, method = "first_order")
  expect_equal(result$par, expected[nrow(expected), ], tolerance = 1e-10)

  set.seed(5)
  expected <- transcribed_trish(numeric(4), plain$g, 1000, 0.1, 500)$iterates
  set.seed(5)
  result <- trish_optim(numeric(4), plain$f, plain$g, 1000)
  expect_equal(result$par, expected[500, ], tolerance = 1e-10)
})

test_that("the paper's lemmas hold on every trace", {
  for (seed in 1:25) {
    set.seed(seed)
    n <- sample(c(3, 40, 700, 5000), 1)
    gamma <- runif(1, 1.2, 4)
    control <- sirtr_control(
      initial_sample = runif(1)^3, growth = runif(1, 1.01, 1.5), gamma = gamma, max_radius = 5,
      sampling = sample(c("nested", "fresh"), 1), gradient_fraction = runif(1, 0.05, 1)
    )
    data <- simulate_matrix(n, 3, "gaussian", seed)
    trace <- to_limit(sirtr(data$x, data$y, method = "first_order", control = control))$trace
    held <- Reduce(
      function(size, k) if (trace$accepted[k]) trace$sample_size[k] else size,
      seq_len(nrow(trace) - 1), ceiling(control$initial_sample * n),
      accumulate = TRUE
    )
    next_radius <- ifelse(trace$accepted, pmin(gamma * trace$radius, 5), trace$radius / gamma)

    expect_true(all(trace$theta > 0 & diff(c(0.9, trace$theta)) <= 0))
    expect_true(all(trace$reference_size > held | held == n))
    expect_equal(trace$radius[-1], head(next_radius, -1))
    expect_true(all(trace$gradient_size >= 1 & trace$gradient_size <= trace$sample_size))
    expect_equal(trace$cost, cumsum(trace$sample_size + trace$gradient_size) / n)
  }
})

test_that("a zero gradient is a rejection", {
  control <- sirtr_control(max_iter = 5)
  fit <- to_limit(sirtr(matrix(1:4), numeric(4), method = "first_order", control = control))
  expect_identical(fit$trace$accepted, rep(FALSE, 5))
  expect_identical(unname(coef(fit)), c(0, 0))
})

test_that("a pilot run that diverges is repeated, and the fit says so", {
  set.seed(1)
  fit <- trish(mpg ~ disp + hp, mtcars, standardize = FALSE, control = list(alpha = 1e-3))
  expect_match(fit$status, "pilot run diverged")
  expect_true(all(is.finite(coef(fit))))
})

test_that("every family is open to both of the paper's methods", {
  families <- list(
    gaussian = gaussian(), binomial = binomial("probit"), binomial = binomial("cloglog"),
    poisson = poisson(), Gamma = Gamma("log"), Gamma = Gamma(), Gamma = inverse.gaussian("log"),
    multinomial = "multinomial", binomial = "squared_hinge"
  )
  for (k in seq_along(families)) {
    data <- simulate_table(2000, names(families)[k])
    data$a <- sign(data$a) # so that the inverse link's minimum lies well inside its domain
    best <- deviance(sirtr(y ~ a + f, data, family = families[[k]]))
    null <- deviance(sirtr(y ~ 1, data, family = families[[k]]))
    first <- to_limit(sirtr(y ~ a + f, data, family = families[[k]], method = "first_order"))
    other <- trish(y ~ a + f, data, family = families[[k]], control = list(alpha = 0.02))
    expect_lt(max(deviance(first), deviance(other)) - best, (null - best) / 3)
  }
})
