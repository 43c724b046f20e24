test_that("every setting is validated", {
  bad <- list(
    max_cost = 0, max_iter = 1.5, max_time = -1, tolerance = -1, threads = 0, progress = NA,
    monitor = 1, keep_fitted = "yes", initial_sample = 2, growth = 1, gradient_fraction = 0,
    mu = -1, sampling = "often", radius = Inf, max_radius = 0, gamma = 1, eta1 = 1, eta2 = -1,
    theta = c(0.1, 0.2), kernels = "gpu", patience = 0
  )
  expect_setequal(names(bad), names(formals(sirtr_control)))
  for (name in names(bad)) expect_refusal(do.call(sirtr_control, bad[name]), name)
  for (name in c("alpha", "gamma1", "gamma2", "batch_size", "kernels")) {
    expect_refusal(do.call(trish_control, setNames(list(0), name)), name)
  }
  expect_refusal(sirtr_control(radius = 2, max_radius = 1), "max_radius")
  expect_refusal(trish_control(gamma1 = 1, gamma2 = 2), "gamma2")
  expect_refusal(trish(dist ~ speed, cars, control = sirtr_control()), "trish_control")
})

test_that("a misspelt argument is an error", {
  expect_refusal(sirtr(dist ~ speed, cars, pennalty = 1), "Did you mean `penalty`")
  expect_refusal(trish(cars[1], cars$dist, max_iter = 1), "belongs in `control`")
  expect_refusal(sirtr(dist ~ speed, cars, control = list(steps = 1)), "steps")
  expect_refusal(predict(sirtr(dist ~ speed, cars), new_data = cars), "Did you mean `newdata`")
  expect_refusal(sirtr(dist ~ speed, cars, family = "normal"), "`family`")
  expect_refusal(sirtr(dist ~ speed, cars, hidden_units = c(2, 0)), "`hidden_units`")
})

test_that("a limit gives a warning that names it, and usable parameters", {
  data <- simulate_matrix(5000, 5)
  for (method in c("first_order", "second_order")) {
    for (limit in list(list(max_iter = 2), list(max_cost = 0.1), list(max_time = 1e-9))) {
      expect_warning(
        fit <- sirtr(data$x, data$y, binomial, method = method, control = limit), names(limit),
        class = "sirtr_warning_convergence"
      )
      expect_false(fit$converged)
      expect_lte(deviance(fit), 2 * 5000 * log(2) * 1.1)
    }
    control <- list(tolerance = 0, max_iter = 300, max_cost = Inf)
    fit <- to_limit(sirtr(data$x, data$y, method = method, control = control))
    expect_identical(nrow(fit$trace), 300L)
  }
})

test_that("the monitor sees each iteration as the fit reports it, and can stop the run", {
  states <- last <- NULL
  monitor <- function(par, state) {
    states <<- rbind(states, state)
    last <<- par
    state$iteration < 3
  }
  expect_silent(fit <- sirtr(Species ~ ., iris, penalty = 1e-3, control = list(monitor = monitor)))
  expect_equal(states, fit$trace)
  expect_identical(nrow(states), 3L)
  expect_identical(last, coef(fit))
  expect_match(fit$status, "monitor")
})

test_that("the progress bar shows when it is asked for", {
  withr::local_options(cli.progress_show_after = 0, cli.dynamic = FALSE, cli.ansi = FALSE)
  control <- sirtr_control(progress = TRUE, monitor = function(par, state) Sys.sleep(0.1))
  shown <- capture_messages(sirtr(am ~ wt, mtcars, family = binomial, control = control))
  expect_match(shown, "Fitting: iteration", all = FALSE)
})

test_that("the seed fixes the result whatever the threads, and the inputs are untouched", {
  data <- simulate_matrix(30000, 40)
  copy <- unserialize(serialize(data, NULL))
  cases <- list(
    list(), list(method = "first_order"), list(hidden_units = 2), list(hidden_units = 50)
  )
  for (case in cases) for (kernels in c("builtin", "blas")) {
    fits <- lapply(1:2, function(threads) {
      set.seed(1)
      control <- sirtr_control(threads = threads, max_cost = 4, kernels = kernels)
      to_limit(do.call(sirtr, c(data, family = "binomial", case, list(control = control))))
    })
    expect_identical(coef(fits[[1]]), coef(fits[[2]]))
  }
  state <- .Random.seed
  predict(fits[[1]], data$x, "class")
  expect_identical(.Random.seed, state)
  expect_identical(data, copy)
})

test_that("a preconditioner split among threads depends on neither them nor the columns' order", {
  data <- simulate_matrix(200, 270)
  start <- rnorm(271 * 40 + 41, sd = 0.05)
  fit <- function(x, start, threads) {
    set.seed(1)
    control <- sirtr_control(threads = threads, max_iter = 5)
    to_limit(sirtr(x, data$y, binomial, hidden_units = 40, start = start, control = control))
  }
  one <- fit(data$x, start, 1)
  expect_identical(coef(fit(data$x, start, 2)), coef(one))
  flip <- c(matrix(seq_len(271 * 40), 271)[c(1, 271:2), ], 271 * 40 + 1:41)
  expect_equal(unname(coef(fit(data$x[, 270:1], start[flip], 2))[flip]), unname(coef(one)))
  expect_gt(max(abs(coef(one) - start)), 1e-3)
})

test_that("a forked process can fit after a threaded fit", {
  skip_on_os("windows")
  output <- run_fresh({
    x <- matrix(rnorm(1e6), ncol = 20)
    fit <- function(k) sirtr::sirtr(x, x[, 1] + rnorm(5e4) > 0)$converged
    cat(fit(), unlist(parallel::mclapply(1:2, fit, mc.cores = 2)))
  })
  expect_identical(output, "TRUE TRUE TRUE")
})

test_that("an interrupt ends an endless fit, and the next fit works", {
  skip_on_os("windows")
  output <- run_fresh({
    x <- matrix(rnorm(1e6), ncol = 20)
    endless <- list(tolerance = 0, max_iter = Inf, max_cost = Inf, max_time = 60)
    invisible(loadNamespace("sirtr"))
    system(sprintf("(sleep 1; kill -INT %d)", Sys.getpid()), wait = FALSE)
    tryCatch(sirtr::sirtr(x, x[, 1]^2, hidden_units = 5, control = endless),
      interrupt = function(e) cat("interrupted ")
    )
    cat(sirtr::sirtr(x, x[, 1]^2)$converged)
  })
  expect_identical(output, "interrupted TRUE")
})
