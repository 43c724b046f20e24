#' Control a SIRTR fit
#'
#' Every argument is optional. One that is left out takes the method's default.
#'
#' @param max_cost Stop at this cost. An iteration costs its function sample plus its gradient
#'   sample, divided by the number of rows, so a full value and gradient cost 2.
#' @param max_iter Stop after so many iterations.
#' @param max_time Stop after so many seconds, counted from the call. A phase of the fit that is
#'   still running half a second later is given up. Reading the data, and the one pass that gives
#'   the fitted values, always run to their end.
#' @param tolerance The stopping test's threshold; see Stopping. Zero turns the test off.
#' @param threads How many threads to use. The default is `getOption("sirtr.threads", 2)`. The
#'   result does not depend on it. The number of processors limits it, as do the environment
#'   variables `OMP_NUM_THREADS` and `OMP_THREAD_LIMIT`.
#' @param progress Whether to show a progress bar once a fit has run for two seconds. By default,
#'   only in an interactive session.
#' @param monitor A function `monitor(par, state)`, called after each iteration with the
#'   coefficients and that iteration's row of the trace. Return `FALSE` to stop.
#' @param keep_fitted Whether the fit keeps the response and the linear predictor, which
#'   [fitted()] and [residuals()] need. The default is `TRUE`, except on shards, which those
#'   methods read again.
#' @param initial_sample The first sample, as a fraction of the rows (\eqn{N_0 / N}).
#' @param growth The factor by which the reference sample grows (\eqn{\tilde c}).
#' @param gradient_fraction The gradient sample, as a fraction of the function sample (\eqn{c}).
#' @param mu How far the function sample may fall below the reference size (\eqn{\mu}).
#' @param sampling `"nested"` takes the function sample from the start of one random order.
#'   `"fresh"` draws it anew in each iteration.
#' @param radius,max_radius The first and the largest trust-region radius.
#' @param gamma The factor by which the radius grows or shrinks.
#' @param eta1 The share of the predicted reduction that a step must achieve.
#' @param eta2 The least gradient norm that a step needs, per unit of radius.
#' @param theta The first weight of the loss in the merit function.
#' @param kernels What computes the dense matrix products in each pass over the data: R's `"blas"`,
#'   the package's `"builtin"` loops, or by default the faster of the two; see Kernels. A user's own
#'   objective has no such products, and ignores it.
#' @param patience The cost for which the loss must hold still before the first-order method stops.
#'   The default is the paper's: three values and gradients on all the rows. The paper reports runs
#'   that cost less than this, so its code counts in some other way; see `vignette("method")`.
#'
#' @section Defaults:
#' | | First order (the paper's) | Second order |
#' |---|---|---|
#' | `max_cost`, `max_iter` | 500, 1000 | none, 2000 (large networks: 2000, none) |
#' | `initial_sample` | 0.01 | from the number of parameters |
#' | `growth` | 1.05 | 4 (large networks: 1.02, at each rejection) |
#' | `gradient_fraction`, `mu`, `sampling` | 0.1, 100 / N, `"nested"` | not used |
#' | `radius`, `max_radius` | 1, 100 | from the first step, none |
#' | `gamma` | 2 | 4 (large networks: 1.3) |
#' | `eta1`, `eta2`, `theta` | 0.1, 1e-6, 0.9 | 0.1, 0, 0.9 |
#'
#' @section Stopping:
#' * **First order** (`1e-3`): accepted steps have changed the loss by less than
#'   `tolerance * (1 + loss)` for a cost of `patience`.
#' * **Second order, linear models** (`1e-4`, or `1e-10` where a pass takes next to no time): on
#'   all the rows, the squared distance to the minimum is below `tolerance`, measured in standard
#'   errors. The distance comes from the Hessian, which one outlying row can dominate. So the test
#'   also needs a last full step in which no row's weight fell by much. Small least-squares problems
#'   are solved to rounding error. [sirtr_optim()] has the first test alone, with `1e-7 * n` up to
#'   `1e-2`.
#' * **Networks** (`1`): a run of steps has raised the penalised log-likelihood by less than
#'   `tolerance`. A large network that chooses its own penalty stops when the loss on held-out rows
#'   no longer falls. So does `hidden_units = "auto"`, where the fall that counts grows with the
#'   rows read so far. On large data with little noise, a smaller `tolerance` buys accuracy with
#'   time.
#'
#' @section Kernels:
#' The two back ends agree to rounding. `"auto"` chooses from the BLAS that R has loaded, the
#' processor and the model's shape, never from a timing, so on one machine a seed fixes the result.
#' The fit records the choice as `kernels` and the library as `blas`.
#'
#' | BLAS | With AVX2 | Without (ARM, and Windows) |
#' |---|---|---|
#' | OpenBLAS with POSIX threads, MKL | wide networks | all but the narrowest |
#' | Accelerate, FlexiBLAS, other OpenBLAS | never | wide models |
#' | The reference BLAS, or an unknown one | never | never |
#'
#' The table says when `"auto"` takes the BLAS. A wide network has a layer of 200,000 weights.
#' A wide model is one of those, or has 450 dense columns under the second-order method.
#'
#' One set of threads runs at a time. The libraries of the first row are held to one thread, and
#' called from the package's own `threads`. Any other is called from R's thread, and uses as many
#' threads as it has been set to. Whatever `kernels` is, matrices are factorised by LAPACK under the
#' first two rows, and by built-in code under the last.
#'
#' @return A list for the `control` argument of [sirtr()] or [sirtr_optim()].
#' @examples
#' paper <- sirtr_control(initial_sample = 0.1, growth = 1.2)
#' sirtr(case ~ spontaneous + induced, infert,
#'   family = "sigmoid_ls", method = "first_order", control = paper
#' )
#' @export
sirtr_control <- function(max_cost = NULL, max_iter = NULL, max_time = NULL, tolerance = NULL,
                          threads = NULL, progress = NULL, monitor = NULL, keep_fitted = NULL,
                          initial_sample = NULL, growth = NULL, gradient_fraction = NULL,
                          mu = NULL, sampling = NULL, radius = NULL, max_radius = NULL,
                          gamma = NULL, eta1 = NULL, eta2 = NULL, theta = NULL,
                          kernels = c("auto", "blas", "builtin"), patience = 6) {
  if (nargs() == 0L) return(with_class(list(), "sirtr_control"))
  if (missing(kernels)) kernels <- NULL
  if (missing(patience)) patience <- NULL
  control <- check_control(as.list(environment()), "sirtr_control")
  if (isTRUE(radius > max_radius)) stop_sirtr("`radius` must not exceed `max_radius`.")
  control
}

#' Control a TRish fit
#'
#' A TRish step is `-alpha * g / norm(g)` while the norm of the sampled gradient `g` lies between
#' `1 / gamma1` and `1 / gamma2`. Below that range it is `-gamma1 * alpha * g`, and above it
#' `-gamma2 * alpha * g`.
#'
#' @param alpha The step length; 0.1 by default. TRish needs it tuned to the problem.
#' @param gamma1,gamma2 By default `4 / G` and `1 / (2 * G)`, where `G` is the mean gradient norm
#'   over a pilot run: 100 steps of plain stochastic gradient with step length 1. A pilot run that
#'   diverges is repeated with steps a tenth as long. If you give one, the other keeps that ratio.
#' @param batch_size The rows in each gradient; a hundredth of them by default.
#' @param max_cost TRish has no stopping test, and runs to this cost; 10 by default. An iteration
#'   costs `2 * batch_size` over the number of rows. The pilot run is not counted.
#' @inheritParams sirtr_control
#' @inheritSection sirtr_control Kernels
#' @return A list for the `control` argument of [trish()] or [trish_optim()].
#' @examples
#' trish(am ~ wt, mtcars, family = binomial, control = trish_control(alpha = 0.3, batch_size = 8))
#' @export
trish_control <- function(alpha = NULL, gamma1 = NULL, gamma2 = NULL, batch_size = NULL,
                          max_cost = NULL, max_iter = NULL, max_time = NULL, threads = NULL,
                          progress = NULL, monitor = NULL, keep_fitted = NULL,
                          kernels = c("auto", "blas", "builtin")) {
  if (missing(kernels)) kernels <- NULL
  control <- check_control(as.list(environment()), "trish_control")
  if (isTRUE(gamma2 >= gamma1)) stop_sirtr("`gamma2` must be less than `gamma1`.")
  control
}

control_rules <- c(
  max_cost = "limit", max_iter = "count_limit", max_time = "limit", tolerance = "not_negative",
  threads = "count", initial_sample = "fraction", growth = "above_one",
  gradient_fraction = "fraction", mu = "not_negative", radius = "positive", max_radius = "limit",
  gamma = "above_one", eta1 = "open_fraction", eta2 = "not_negative", theta = "open_fraction",
  alpha = "positive", gamma1 = "positive", gamma2 = "positive", batch_size = "count",
  patience = "limit"
)

# Keeps the settings that were given.
check_control <- function(given, class) {
  given <- given[!vapply(given, is.null, NA)]
  for (name in names(given)) {
    value <- given[[name]]
    given[[name]] <- switch(name,
      progress = ,
      keep_fitted = check_flag(value, name),
      monitor = check_function(value, name),
      sampling = check_choice(value, name, c("nested", "fresh")),
      kernels = check_choice(value, name, c("auto", "blas", "builtin")),
      check_number(value, name, control_rules[[name]])
    )
  }
  structure(given, class = class)
}

# A plain list serves too, as in glm(). An edited control object is checked again.
as_control <- function(control, method) {
  maker <- if (method == "trish") "trish_control" else "sirtr_control"
  if (!is.list(control) || (is.object(control) && !inherits(control, maker))) {
    stop_argument("control", paste0("the result of ", maker, "()"), control)
  }
  if (length(control) == 0L) return(list())
  unknown <- setdiff(names(control) %||% rep("", length(control)), names(formals(maker)))
  if (length(unknown)) stop_sirtr("`control` has no setting ", enumerate(unknown), ".")
  control <- unclass(do.call(maker, unclass(control)))
  unused <- intersect(names(control), c("gradient_fraction", "mu", "sampling", "patience"))
  if (method == "second_order" && length(unused)) {
    warn_sirtr("Only `method = \"first_order\"` uses ", enumerate(unused), ".")
  }
  control
}

default_threads <- function() {
  check_number(getOption("sirtr.threads", 2), "options(sirtr.threads)", "count")
}
