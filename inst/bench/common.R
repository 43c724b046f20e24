# What the benchmarks share. Each defines benchmark(here), which run.R calls for a list of tables.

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

# Runs f() in a forked process. NULL if it still runs after `cap` seconds, and text if it fails.
capped <- function(f, cap) {
  job <- parallel::mcparallel(f(), silent = TRUE)
  result <- parallel::mccollect(job, wait = FALSE, timeout = cap)[[1L]]
  if (is.null(result)) {
    tools::pskill(job$pid, tools::SIGKILL)
    suppressWarnings(parallel::mccollect(job))
  }
  result
}

# Runs f(...) in a new R process that has a copy of this one's workspace. `env` sets variables.
in_new_process <- function(f, ..., env = character()) {
  file <- tempfile()
  on.exit(unlink(file))
  saveRDS(list(workspace = as.list(globalenv()), f = f, arguments = list(...)), file)
  code <- paste(
    "library(sirtr); local({ job <- readRDS(commandArgs(TRUE));",
    "list2env(job$workspace, globalenv());",
    "saveRDS(do.call(job$f, job$arguments), commandArgs(TRUE)) })"
  )
  status <- system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(code), file), env = env)
  stopifnot(status == 0L)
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

# The quickest read of a matrix that we know: OpenBLAS's, or the package's survey of the columns.
read_time <- function(x) {
  old <- options(matprod = "blas")
  on.exit(options(old))
  design <- bind_model(x, x[, 1L])$design
  v <- x[, 1L]
  survey <- measure(function() .Call(asNamespace("sirtr")$C_column_moments, design, NULL, 2L))
  min(survey$time, measure(function() crossprod(x, v))$time)
}

# A model with its rows, as the package's C code takes it.
bind_model <- function(x, y, family = NULL) {
  with(as.list(asNamespace("sirtr")), {
    source <- open_source(list(x = x, y = y), list())
    options <- match_options("sirtr", family = family)
    spec <- c(new_spec(describe_source(source, options$family), list(), options), penalty = 0)
    stats <- encode_source(source, spec[c("encoding", "response", "family")], 2)
    source$problem(build_model(spec, stats, 2))
  })
}

target <- function(work, measured, at_least = NA, at_most = NA) {
  goal <- if (is.na(at_least)) paste("at most", at_most) else paste("at least", at_least)
  met <- if (is.na(at_least)) measured <= at_most else measured >= at_least
  data.frame(work, measured = signif(measured, 3), target = goal, met, row.names = NULL)
}
