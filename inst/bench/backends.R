# The BLAS back end against the built-in one, what "auto" makes of them, and threads on a busy
# machine. "auto" does exactly the work of the back end that it picks, so it gets that one's time.

# Each work is a function of the control settings that returns a fit.
wide_works <- function() {
  data <- correlated_data(4e4, 800)
  list(
    `40,000 x 800 with vcov()` = function(...) {
      fit <- sirtr(data$x, data$y, "binomial", control = list(...))
      if (fit$converged) vcov(fit)
      fit
    },
    `800-256-1 network` = function(...) {
      sirtr(data$x, data$y, "binomial", hidden_units = 256, control = list(max_cost = 4, ...))
    }
  )
}

linear_work <- function(name) {
  problem <- problems[[name]]()
  function(...) fit_problem(problem, ...)
}

# The two take turns under the same seeds. The BLAS is stopped after 1.5 times the built-in time, or
# a second if that is more; `capped` then says that its time is only a lower bound.
time_backends <- function(name, work, budget = 4, most = 15) {
  auto <- suppressWarnings(work(max_iter = 1))
  builtin <- blas <- NULL
  while (length(blas) < most && sum(builtin, blas) < budget) {
    set.seed(length(blas))
    builtin <- c(builtin, seconds(suppressWarnings(work(kernels = "builtin"))))
    set.seed(length(blas))
    cap <- max(1, 1.5 * max(builtin))
    blas <- c(blas, seconds(fit <- suppressWarnings(work(kernels = "blas", max_time = cap))))
  }
  data.frame(
    library = auto$blas, work = name, builtin = stats::median(builtin), blas = stats::median(blas),
    capped = grepl("max_time", fit$status), auto = auto$kernels
  )
}

time_wide <- function(works = wide_works()) do.call(rbind, Map(time_backends, names(works), works))

time_linear <- function() {
  do.call(rbind, lapply(names(problems), function(name) time_backends(name, linear_work(name), 2)))
}

auto_target <- function(times) {
  ratio <- ifelse(times$auto == "blas", times$blas, times$builtin) / pmin(times$blas, times$builtin)
  label <- paste0(times$library[[1L]], ": \"auto\" over the better back end, at worst")
  target(label, max(ratio), at_most = 1.15)
}

# What a processor without AVX2 gets from the BLAS, against the built-in AVX2 loops.
portable_targets <- function(times, works = wide_works()) {
  cap_vectors <- function(level) .Call(asNamespace("sirtr")$C_cap_simd, level)
  cap_vectors(0L)
  on.exit(cap_vectors(2L))
  do.call(rbind, lapply(names(works), function(name) {
    ratio <- measure(function() works[[name]](kernels = "blas"))$time /
      times$builtin[times$work == name]
    target(paste0(name, ": BLAS with the portable loops, over AVX2"), ratio, at_most = 1.3)
  }))
}

# Means, since it is the rare long wait that costs.
busy_target <- function() {
  data <- correlated_data(2e4, 20)
  hogs <- lapply(seq_len(parallel::detectCores()), function(k) parallel::mcparallel(repeat NULL))
  on.exit({
    for (hog in hogs) tools::pskill(hog$pid, tools::SIGKILL)
    suppressWarnings(parallel::mccollect(hogs))
  })
  time <- function(threads) {
    set.seed(1)
    system.time(gcFirst = FALSE, for (k in 1:10) {
      sirtr(data$x, data$y, "binomial", control = list(threads = threads))
    })[["elapsed"]]
  }
  times <- rowMeans(replicate(16, c(time(1), time(2)))[, -1L])
  ratio <- times[[2L]] / times[[1L]]
  target("20,000 x 20 with every core busy: two threads over one", ratio, at_most = 1.2)
}

benchmark <- function(here) {
  source(file.path(here, "problems.R"))
  time_all <- function() rbind(time_wide(), time_linear())
  tuned <- time_all()
  reference <- in_new_process(time_all, env = with_reference_blas())
  list(
    times = rbind(tuned, reference),
    targets = rbind(
      portable_targets(tuned), auto_target(tuned), auto_target(reference), busy_target()
    )
  )
}
