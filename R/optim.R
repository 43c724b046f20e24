#' Minimise any finite sum
#'
#' Minimises the mean of `n` terms, given functions that average the terms, or their gradients, over
#' a sample. `sirtr_optim()` runs either SIRTR method, and `trish_optim()` runs TRish.
#'
#' The second-order method learns the curvature from secant pairs: those of its own steps, and for
#' up to 100 parameters also short probes along each axis, on a few terms. It takes each parameter's
#' scale from the spread of the terms' gradients, so none needs scaling.
#'
#' A trial point at which `fn` is not finite is rejected, so `fn` may return `Inf` or `NaN` outside
#' its domain. An error in `fn` or `gr` reaches you unchanged. Both may draw random numbers, or call
#' this package.
#'
#' @param par The starting values. Their names are kept.
#' @param fn,gr `fn(par, index, ...)` returns the mean of the terms numbered `index`, and
#'   `gr(par, index, ...)` its gradient.
#' @param n The number of terms.
#' @param ... Passed to `fn` and `gr`.
#' @param check_gradient Whether to compare `gr` with finite differences of `fn` first, and stop if
#'   they differ.
#' @inheritParams sirtr
#' @return A list, as from [optim()]:
#' * `par`, and `value`: the mean of all the terms there.
#' * `counts`: how many terms `fn` and `gr` were each asked for.
#' * `convergence`: 0 if the stopping test was met on all the terms, 1 at a limit, and 2 otherwise.
#'   `message` gives the reason.
#' * `converged`, `status`, `cost`, `passes` and `trace`, as for [sirtr()].
#' @examples
#' set.seed(1)
#' time <- runif(10000, 0, 5)
#' y <- 3 * exp(-0.7 * time) + rnorm(10000, sd = 0.1)
#' fn <- function(par, index) mean((par[1] * exp(-par[2] * time[index]) - y[index])^2)
#' gr <- function(par, index) {
#'   decay <- exp(-par[2] * time[index])
#'   gap <- par[1] * decay - y[index]
#'   2 * c(mean(gap * decay), -par[1] * mean(gap * decay * time[index]))
#' }
#' sirtr_optim(c(size = 1, rate = 1), fn, gr, n = 10000, check_gradient = TRUE)[1:4]
#' @export
sirtr_optim <- function(par, fn, gr, n, ..., method = c("second_order", "first_order"),
                        control = sirtr_control(), check_gradient = FALSE) {
  method <- check_choice(method, "method", c("second_order", "first_order"))
  total <- finite_sum(par, fn, gr, n, function(f, par, index) f(par, index, ...))
  minimise_sum(total, method, control, check_gradient)
}

#' @rdname sirtr_optim
#' @export
trish_optim <- function(par, fn, gr, n, ..., control = trish_control(), check_gradient = FALSE) {
  total <- finite_sum(par, fn, gr, n, function(f, par, index) f(par, index, ...))
  minimise_sum(total, "trish", control, check_gradient)
}

# The user's functions, checked and counted. `call` adds their further arguments.
finite_sum <- function(par, fn, gr, n, call) {
  if (!is.numeric(par) || length(par) == 0L || !all(is.finite(par))) {
    stop_argument("par", "finite numbers", par)
  }
  check_limit(length(par), "parameters", "parameters")
  counts <- c(`function` = 0, gradient = 0)
  present <- function(values) replace(par, TRUE, values)
  checked <- function(f, name, which, size) {
    check_function(f, name)
    function(values, index) {
      counts[[which]] <<- counts[[which]] + length(index)
      result <- call(f, present(values), index)
      if (isS4(result)) result <- as.vector(result)
      if (identical(result, NA)) result <- NA_real_
      if (!is.numeric(result) || length(result) != size) {
        wanted <- if (size == 1L) "one number" else c(size, " numbers")
        stop_sirtr("`", name, "` must return ", wanted, ", not ", describe_value(result), ".")
      }
      as.double(result)
    }
  }
  list(
    start = as.double(par), n = check_number(n, "n", "count", optional = FALSE), present = present,
    value = checked(fn, "fn", 1L, 1L), gradient = checked(gr, "gr", 2L, length(par)),
    counts = function() counts
  )
}

minimise_sum <- function(total, method, control, check_gradient) {
  control <- as_control(control, method)
  if (check_flag(check_gradient, "check_gradient")) compare_gradient(total)
  settings <- common_settings(method, total$n)
  plan <- secant_plan(length(total$start), total$n)
  if (method == "second_order") settings[names(plan$settings)] <- plan$settings
  settings[c("penalty", "penalty_factor")] <- list(0, numeric(length(total$start)))
  settings$origin <- total$start
  problem <- sum_problem(total, plan)
  result <- run_solver(problem, total$start, settings, control, total$n, total$present)
  if (result$stop == "bad_start") stop_sirtr("Cannot fit: ", result$status, ". Try another `par`.")
  signal_stop(result)
  value <- result$mean_loss
  if (is.na(value)) value <- total$value(result$par, seq_len(total$n))
  converged <- result$converged
  list(
    par = total$present(result$par), value = value, counts = total$counts(),
    convergence = if (converged) 0L else if (startsWith(result$stop, "max_")) 1L else 2L,
    message = result$status, converged = converged, status = result$status, cost = result$cost,
    passes = max(total$counts()) / total$n, trace = result$trace
  )
}

# See fit-run.R. The samples are drawn as src/model/sampled_model.c draws them.
sum_problem <- function(total, plan) {
  order <- seq_len(total$n)
  dispersion <- NA_real_
  terms_in <- function(from, to, drawn) {
    if (drawn == 0) return(if (to - from == total$n) seq_len(total$n) else order[seq(from + 1, to)])
    places <- sample.int(to, drawn, useHash = FALSE)
    if (to > length(order)) places else order[places]
  }
  evaluate <- function(par, rows, wanted) {
    index <- terms_in(rows[[1L]], rows[[2L]], rows[[3L]])
    size <- length(index)
    value <- total$value(par, index)
    result <- list(value = value * size, read = size)
    if (wanted$gradient) {
      result$gradient <- if (is.finite(value)) total$gradient(par, index) * size else par * NaN
    }
    if (!is.null(wanted$hessian)) {
      result$curvature <- numeric(length(par)^(if (plan$form == "full") 2L else 1L))
      if (all(is.finite(result$gradient))) {
        local <- secant_curvature(total, par, index[sample.int(size, plan$terms(size))], plan)
        result$curvature <- as.vector(local$curvature) * size
        if (is.finite(local$dispersion)) dispersion <<- local$dispersion
      }
    }
    c(result, dispersion = dispersion * size)
  }
  list(
    terms = total$n, inputs = length(total$start), outputs = 1L, form = plan$form,
    evaluate = evaluate,
    shuffle = function(count) order <<- sample.int(total$n, count, useHash = FALSE)
  )
}

# Passes if, for every parameter, some step from coarse to fine agrees with `gr`.
compare_gradient <- function(total, most_terms = 100L, most_parameters = 200L) {
  evenly <- function(n, most) unique(as.integer(round(seq(1, n, length.out = min(n, most)))))
  index <- evenly(total$n, most_terms)
  par <- total$start
  value <- total$value(par, index)
  claimed <- total$gradient(par, index)
  for (j in evenly(length(par), most_parameters)) {
    steps <- (if (par[[j]] == 0) 1 else abs(par[[j]])) * 10^-c(5, 7, 3, 9, 11, 13)
    at <- function(step) total$value(replace(par, j, par[[j]] + step), index)
    slopes <- vapply(steps, function(step) (at(step) - at(-step)) / (2 * step), 0)
    rounding <- 1e-13 * abs(value) / steps
    informative <- rounding < 1e-3 * abs(slopes) | seq_along(steps) == 1L
    agrees <- abs(slopes - claimed[[j]]) <= 1e-4 * abs(slopes) + rounding + 1e-9 * max(abs(claimed))
    if (!any(agrees & informative, na.rm = TRUE)) {
      stop_sirtr(
        "`gr` gives ", format(claimed[[j]]), " for parameter ", names(total$present(par))[j] %||% j,
        ", where finite differences of `fn` give ", format(slopes[[1L]]), "."
      )
    }
  }
}
