test_that("the back ends agree on random shapes, in every form of curvature", {
  for (seed in 1:40) {
    set.seed(seed)
    units <- if (seed %% 2) sample(c(1, 2, 7, 13), sample(2, 1))
    family <- sample(c("gaussian", "binomial", "multinomial"), 1)
    intercept <- runif(1) < 0.7
    data <- simulate_matrix(sample(c(31, 64, 300, 700), 1), sample(c(1:3, 14, 30), 1), family, seed)
    x <- if (seed %% 5 == 0) as_sparse(data$x) else data$x
    weights <- runif(nrow(x)) * (runif(nrow(x)) < 0.9)
    model <- bound_model(x, data$y, weights,
      family = family, hidden_units = units, intercept = intercept
    )
    par <- rnorm(count_parameters(model), sd = 0.3)
    for (form in c("full", if (is.null(units)) c("by_output", "diagonal") else "kronecker")) {
      model$form <- form
      # A network's Kronecker factors draw each row's class from the bits of its probabilities.
      share <- if (form != "kronecker" || family != "multinomial") sample(c(0.5, 1), 1)
      sums <- lapply(c(FALSE, TRUE), function(blas) {
        evaluate(replace(model, "blas", blas), par, gradient = TRUE, hessian = share)
      })
      expect_equal(sums[[2]], sums[[1]], tolerance = 1e-11)
    }
  }
})

test_that("the Gram matrix is plain R's, with columns of integers and a last short tile", {
  data <- simulate_matrix(1000, 27, "gaussian")
  frame <- data.frame(data$x, count = rpois(1000, 3))
  model <- bound_model(frame, data$y, weights = runif(1000), standardize = FALSE)
  inputs <- cbind(1, scale(frame, model$centre, 1 / model$multiplier))
  expected <- crossprod(inputs * sqrt(model$weights * model$weight_scale))
  for (blas in c(FALSE, TRUE)) {
    model$blas <- blas
    hessian <- evaluate(model, numeric(29), hessian = TRUE)$curvature
    expect_equal(hessian, c(expected), tolerance = 1e-13)
  }
})

test_that("either back end gives glm()'s fit, and the fit says which it used", {
  data <- simulate_table(600)
  for (family in list(binomial(), binomial("cauchit"))) {
    reference <- tight_glm(y ~ a + b + f + g, family, data, weights = w)
    for (kernels in c("blas", "builtin")) {
      fit <- sirtr(y ~ a + b + f + g, data, family, weights = w, control = list(kernels = kernels))
      expect_identical(fit$kernels, kernels)
      expect_like_glm(fit, reference)
      data$a[[2]] <- NA
      expect_equal(predict(fit, data, "link"), predict(reference, data),
        tolerance = 1e-4, ignore_attr = TRUE
      )
      data <- simulate_table(600)
    }
  }
})

test_that("`auto` takes a tuned BLAS for wide products only, and sooner without AVX2", {
  chooses <- function(p, units = 1, method = "second_order", dense = p, ...) {
    machine <- utils::modifyList(list(tuned = TRUE, shareable = TRUE, vectors = "AVX2"), list(...))
    model <- new_model(new_scaling(list(mean = 1:p), TRUE, FALSE), 1:p, TRUE, units)
    if (length(units) > 1) model$form <- choose_form(model)
    with_kernels(model, "auto", list(n_dense = dense), method, machine)$blas
  }
  expect_false(chooses(800))
  expect_true(chooses(800, c(256, 1), "trish"))
  expect_true(chooses(100, vectors = "portable"))
  expect_true(chooses(800, vectors = "portable", shareable = FALSE))
  expect_false(chooses(100))
  expect_false(chooses(5, vectors = "portable"))
  expect_false(chooses(800, dense = 3))
  expect_false(chooses(800, method = "first_order", vectors = "portable"))
  expect_false(chooses(800, shareable = FALSE))
  expect_false(chooses(800, c(256, 1), vectors = "portable", tuned = FALSE))
})

test_that("a fit from another BLAS, or from before the choice, goes on with the built-in loops", {
  fit <- sirtr(dist ~ speed, cars, control = list(kernels = "blas"))
  expect_true(with_fit_kernels(list(), fit)$blas)
  expect_false(with_fit_kernels(list(), replace(fit, "blas", "another"))$blas)
  expect_false(with_fit_kernels(list(), fit[!names(fit) %in% c("kernels", "blas")])$blas)
})

test_that("the inverse is solve()'s at every size around the blocks' edges", {
  set.seed(1)
  for (size in c(1, 2, 31, 32, 33, 121, 153, 300)) {
    matrix <- crossprod(matrix(rnorm(2 * size^2), ncol = size)) + diag(size)
    expect_equal(crossprod(.Call(C_inverse_root, matrix)), solve(matrix), tolerance = 1e-11)
    matrix[1, size] <- matrix[size, 1] <- NaN
    expect_null(.Call(C_inverse_root, matrix))
  }
})

test_that("the reference BLAS is recognised, and gives the same network as the one loaded", {
  reference <- Sys.glob(c("/usr/lib/*/blas/libblas.so.3", "/usr/lib/*/lapack/liblapack.so.3"))
  reference <- grep(sub("-.*", "", R.version$platform), reference, value = TRUE)
  skip_if_not(length(reference) > 0, "Debian's reference BLAS is not installed")
  file <- withr::local_tempfile()
  fit_network <- function(kernels) {
    set.seed(1)
    x <- matrix(rnorm(300 * 130), 300)
    control <- list(max_iter = 4, kernels = kernels)
    suppressWarnings(sirtr::sirtr(x, x[, 1]^2, hidden_units = c(40, 5), control = control))
  }
  dput(fit_network, file)
  withr::local_envvar(LD_PRELOAD = paste(c(Sys.getenv("LD_PRELOAD"), reference), collapse = " "))
  run_fresh(saveRDS(lapply(c("auto", "blas"), dget(commandArgs(TRUE))), commandArgs(TRUE)), file)
  fits <- readRDS(file)
  expect_identical(fits[[1]][c("kernels", "blas")], list(kernels = "builtin", blas = "reference"))
  for (fit in fits) expect_equal(coef(fit), coef(fit_network("builtin")), tolerance = 1e-8)
})
