tight_glm <- function(...) {
  call <- match.call()
  call[[1]] <- quote(stats::glm)
  call$control <- list(epsilon = 1e-13, maxit = 100)
  suppressWarnings(eval(call, parent.frame()))
}

# The default method's promise: 0.05 standard errors on each coefficient, 1% on each standard error.
expect_like_glm <- function(fit, reference, kept = !is.na(coef(reference)), ...) {
  expect_true(fit$converged)
  expect_identical(unname(is.na(coef(fit))), unname(is.na(coef(reference))))
  errors <- sqrt(diag(vcov(reference)))[kept]
  expect_lt(max(abs(coef(fit) - coef(reference))[kept] / errors), 0.05)
  expect_lt(max(abs(sqrt(diag(vcov(fit, ...)))[kept] / errors - 1)), 0.01)
}

expect_refusal <- function(expr, pattern) expect_error(expr, pattern, class = "sirtr_error")

# For runs that are meant to end at a limit.
to_limit <- function(expr) suppressWarnings(expr, classes = "sirtr_warning_convergence")

central_differences <- function(f, par, step = 1e-5) {
  sapply(seq_along(par), function(j) {
    (f(replace(par, j, par[j] + step)) - f(replace(par, j, par[j] - step))) / (2 * step)
  })
}

# A model with its rows, as the C code takes it.
bound_model <- function(x, y, weights = NULL, offset = NULL, ...) {
  options <- match_options("sirtr", ...)
  source <- open_source(list(x = x, y = y, weights = weights, offset = offset), list())
  spec <- new_spec(describe_source(source, options$family), list(), options)
  stats <- encode_source(source, spec[c("encoding", "response", "family")], 2)
  spec$penalty <- 0
  source$problem(build_model(spec, stats, 2))
}

evaluate <- function(model, par, ...) .Call(C_evaluate_model, model, par, list(...))

# Runs code in a new R process that can load the package, and returns what it prints.
run_fresh <- function(code, ...) {
  script <- withr::local_tempfile(fileext = ".R")
  libraries <- c(dirname(getNamespaceInfo("sirtr", "path")), .libPaths())
  writeLines(c(deparse(call(".libPaths", libraries)), deparse(substitute(code))), script)
  rscript <- file.path(R.home("bin"), "Rscript")
  system2(rscript, shQuote(c(script, ...)), stdout = TRUE, timeout = 120)
}

# A network's outputs from coef() alone, in plain R.
plain_network <- function(par, x, units, activation = "tanh") {
  act <- switch(activation, tanh = tanh, relu = function(z) pmax(z, 0), sigmoid = plogis, identity)
  for (l in seq_along(units)) {
    used <- seq_len((ncol(x) + 1) * units[l])
    x <- cbind(1, x) %*% matrix(par[used], ncol = units[l])
    par <- par[-used]
    if (l < length(units)) x <- act(x)
  }
  drop(x)
}
