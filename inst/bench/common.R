# What the benchmarks share. Each is run by run.R, and returns its tables.

library(sirtr)

seconds <- function(expr) {
  gc()
  start <- Sys.time()
  force(expr)
  as.double(Sys.time() - start, units = "secs")
}

# The median time of f(), and its last value. Quick work is repeated more often.
measure <- function(f, budget = 3, most = 7) {
  times <- value <- NULL
  while (length(times) < most && sum(times) < budget) {
    set.seed(length(times) + 1)
    times <- c(times, seconds(value <- suppressWarnings(f())))
  }
  list(time = stats::median(times), value = value)
}

# Runs f() in a forked process. NULL if it fails, or is still running after `cap` seconds.
capped <- function(f, cap) {
  job <- parallel::mcparallel(f(), silent = TRUE)
  result <- parallel::mccollect(job, wait = FALSE, timeout = cap)[[1L]]
  if (is.null(result)) {
    tools::pskill(job$pid, tools::SIGKILL)
    suppressWarnings(parallel::mccollect(job))
  }
  if (!inherits(result, "try-error")) result
}

# Runs f(...) in a new R process, with some environment variables set.
in_new_process <- function(f, ..., env = character()) {
  file <- tempfile()
  saveRDS(list(f = f, arguments = list(...)), file)
  code <- "file <- commandArgs(TRUE); job <- readRDS(file); saveRDS(do.call(job$f, job$arguments), file)"
  stopifnot(system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(code), file), env = env) == 0L)
  readRDS(file)
}

# How far the process's resident memory rises, in MB, while `expr` runs. For Linux.
peak_memory <- function(expr) {
  status <- function(field) {
    as.double(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE))) / 1024
  }
  gc()
  writeLines("5", "/proc/self/clear_refs")
  before <- status("VmRSS")
  force(expr)
  status("VmHWM") - before
}

# Each column has a correlation of 0.8 with the one before it.
correlated_data <- function(n, p, seed = 1) {
  set.seed(seed)
  x <- matrix(0, n, p)
  x[, 1] <- stats::rnorm(n)
  for (j in seq_len(p)[-1L]) x[, j] <- 0.8 * x[, j - 1L] + 0.6 * stats::rnorm(n)
  list(x = x, y = stats::rbinom(n, 1, stats::plogis(x %*% (0.2 * sin(seq_len(p)^2)))))
}

target <- function(work, measured, at_least = NA, at_most = NA) {
  goal <- if (is.na(at_least)) paste("at most", at_most) else paste("at least", at_least)
  met <- if (is.na(at_least)) measured <= at_most else measured >= at_least
  data.frame(work, measured = signif(measured, 3), target = goal, met)
}
