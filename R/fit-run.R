# Runs a solver, and words what it reports.
#
# An `objective` is a model with its rows, or a list of `terms` (their number), `inputs`, `outputs`,
# `form` and two functions that src/solver/problem.h describes:
#   shuffle(count), which returns nothing
#   evaluate(par, rows, wanted), where `rows` is c(from, to, drawn), and `wanted` and the result are
#     those of evaluate_model() in src/r/evaluate.c

trace_columns <- c(
  "iteration", "cost", "loss", "gradient_norm", "radius", "theta", "reference_size",
  "sample_size", "gradient_size", "accepted"
)

as_trace <- function(values, loss_scale) {
  count <- length(values) %/% length(trace_columns)
  dim(values) <- c(length(trace_columns), count)
  trace <- vector("list", length(trace_columns))
  for (k in seq_along(trace)) trace[[k]] <- values[k, ]
  names(trace) <- trace_columns
  trace$iteration <- as.integer(trace$iteration)
  trace$loss <- trace$loss * loss_scale
  trace$theta[is.na(trace$theta)] <- NA
  trace$accepted <- trace$accepted > 0
  as_data_frame(trace, .set_row_names(count))
}

merge_settings <- function(settings, control, terms) {
  settings[names(control)] <- control
  settings$max_time <- settings$max_time %||% Inf
  if (settings$solver == "trish") {
    settings$batch_size <- min(settings$batch_size, terms)
    if (!is.null(settings$gamma2)) settings$gamma1 <- settings$gamma1 %||% (8 * settings$gamma2)
    if (!is.null(settings$gamma1)) settings$gamma2 <- settings$gamma2 %||% (settings$gamma1 / 8)
    return(settings)
  }
  if (isTRUE(settings[["radius"]] > settings$max_radius)) {
    if (is.null(control[["radius"]])) {
      settings$radius <- settings$max_radius
    } else {
      stop_sirtr("`radius` must not exceed `max_radius`, which is ", settings$max_radius, ".")
    }
  }
  settings$initial_size <- ceiling(settings$initial_sample * terms)
  settings$fresh_samples <- identical(settings$sampling, "fresh")
  settings
}

# cli shows the bar only after its usual delay, and removes it when `frame` ends.
progress_reporter <- function(frame) {
  bar <- NULL
  function(state) {
    if (is.null(bar)) {
      format <- "{cli::pb_spin} Fitting: {cli::pb_status} [{cli::pb_elapsed}]"
      bar <<- cli::cli_progress_bar(format = format, .envir = frame)
    }
    status <- sprintf(
      "iteration %d, cost %.1f, loss %.4g on %s rows",
      state$iteration, state$cost, state$loss, count_text(state$sample_size)
    )
    cli::cli_progress_update(status = status, id = bar, .envir = frame)
  }
}

# `present` turns the solver's parameters into the user's. The solver looks at `max_time` between
# its iterations. One that runs on for long after the deadline is given up, and the last one stands.
run_solver <- function(objective, start, settings, control, terms, present, loss_scale = 1) {
  settings <- merge_settings(settings, control, terms)
  monitor <- control$monitor
  report <- if (control$progress %||% interactive()) progress_reporter(environment())
  timed <- !is.null(control[["deadline"]])
  last <- start
  seen <- NULL
  every_step <- !is.null(monitor) || isTRUE(settings$resumable)
  if (every_step || timed || !is.null(report)) {
    settings$observe_every <- if (every_step) 0 else 0.1
    settings$observe <- function(par, row) {
      last <<- par
      if (timed) seen <<- c(seen, row)
      if (!is.null(report)) report(as_trace(row, loss_scale))
      is.null(monitor) || !isFALSE(monitor(present(par), as_trace(row, loss_scale)))
    }
  }
  own <- if (timed) replace(settings, "max_time", time_left(control)) else settings
  result <- if (!is.null(settings$fold)) {
    .Call(C_solve_ensemble, objective, start, own)
  } else {
    run <- function() by_deadline(control, .Call(C_solve, objective, start, own), grace = 0.5)
    if (isTRUE(settings$resumable)) resumably(function() present(last), run()) else run()
  }
  result <- result %||% abandoned_run(last, seen, settings, terms)
  result$trace <- as_trace(result$trace, loss_scale)
  costs <- c(0, .subset2(result$trace, "cost"))
  result$cost <- costs[[length(costs)]]
  result$status <- status_text(result, settings)
  result$converged <- result$stop == "converged"
  result$hit_limit <- result$stop == "max_iter" || result$stop == "max_time" ||
    (result$stop == "max_cost" && settings$solver != "trish")
  if (settings$solver == "trish") {
    result$trish <- list(
      alpha = settings$alpha, gamma1 = result$pilot[[1L]], gamma2 = result$pilot[[2L]],
      batch_size = settings$batch_size, pilot_step = result$pilot[[3L]]
    )
  }
  result
}

status_text <- function(result, settings) {
  reason <- result$stop
  text <- switch(reason,
    converged = "the stopping test was met on all the data",
    settled_on_sample = "the stopping test was met on a sample of the data",
    held_out = "the loss on held-out rows stopped falling",
    stalled = "no step could lower the objective further",
    monitor = "`monitor` asked to stop",
    diverged = "the loss or its gradient stopped being finite",
    bad_start = "the loss or its gradient is not finite at the start",
    paste0("the limit `", reason, "` = ", format(settings[[reason]]), " was reached")
  )
  pilot_step <- result$pilot[[3L]]
  if (isTRUE(pilot_step < 1) && reason != "bad_start") {
    text <- paste0(text, "; the pilot run diverged until its step was cut to ", format(pilot_step))
  }
  text
}

# TRish has no stopping test, so reaching its `max_cost` is no surprise.
signal_stop <- function(result) {
  if (result$hit_limit || result$stop == "stalled" || result$stop == "diverged") {
    text <- c("The fit did not converge: ", result$status, ".")
    warn_sirtr(text, class = "sirtr_warning_convergence")
  }
}

# What the solver would have returned at its last parameters, with the rows of the trace that were
# seen.
abandoned_run <- function(par, trace, settings, terms) {
  trace <- as.double(trace)
  list(
    par = par, stop = "max_time", trace = trace, read = terms * max(0, as_trace(trace, 1)$cost),
    penalty = settings$penalty, mean_loss = NA_real_, curvature = numeric(), exact = FALSE,
    pilot = rep(NA_real_, 3L), on_boundary = FALSE
  )
}
