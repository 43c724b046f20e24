# `max_time` in every phase of a fit. A fit's `control` has a `deadline`. A phase that can be given
# up runs inside by_deadline(), and is left at the next check for Ctrl-C after that time.

now <- function() proc.time()[["elapsed"]]

with_deadline <- function(control, started = now()) {
  if (isTRUE(control$max_time < Inf)) control$deadline <- started + control$max_time
  control
}

time_left <- function(control) (control[["deadline"]] %||% Inf) - now()

# The value of `expr`, or NULL if it is still running `grace` seconds after the deadline.
by_deadline <- function(control, expr, grace = 0) {
  if (is.null(control[["deadline"]])) return(expr)
  outer <- .Call(C_set_deadline, max(time_left(control), 0) + grace)
  on.exit(.Call(C_restore_deadline, outer))
  tryCatch(expr, sirtr_deadline = function(condition) NULL)
}

# For loops in R. The C code checks by itself.
check_deadline <- function() .Call(C_check_deadline)

# The C code calls this. It is no error, so that no handler of errors takes it for one.
signal_deadline <- function() signalCondition(sirtr_condition("deadline", "", NULL, NULL))

time_status <- function(control) {
  paste0("the limit `max_time` = ", format(control$max_time), " was reached")
}
