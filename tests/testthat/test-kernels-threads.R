test_that("threads obey OpenMP's variables, are reused, and end when the package is unloaded", {
  skip_if_not(dir.exists("/proc/self/task") && length(parallel::mcaffinity()) > 1)
  withr::local_envvar(OPENBLAS_NUM_THREADS = 1, OMP_NUM_THREADS = NA, OMP_THREAD_LIMIT = NA)
  output <- run_fresh({
    x <- matrix(rnorm(4e5), ncol = 20)
    count <- function() length(dir("/proc/self/task"))
    before <- count()
    workers <- function(..., threads = 2) {
      withr::with_envvar(c(...), sirtr::sirtr(x, x[, 1]^2, control = list(threads = threads)))
      count() - before
    }
    cat(workers(threads = 1), workers(OMP_NUM_THREADS = "1,4"), workers(OMP_THREAD_LIMIT = 1), "")
    cat(workers(OMP_NUM_THREADS = "many"), workers(), "")
    unloadNamespace("sirtr")
    Sys.sleep(0.1)
    cat(count() - before, workers())
  })
  expect_identical(output, "0 0 0 1 1 0 1")
})

test_that("a forked process can be the first to load the package, after OpenMP has run", {
  skip_on_os("windows")
  skip_if_not_installed("data.table")
  output <- run_fresh({
    data.table::setDTthreads(2)
    data.table::setorder(data.table::data.table(a = runif(1e5)), "a")
    x <- matrix(rnorm(4e5), ncol = 20)
    job <- parallel::mcparallel(sirtr::sirtr(x, x[, 1]^2)$converged)
    result <- parallel::mccollect(job, wait = FALSE, timeout = 100)
    if (is.null(result)) tools::pskill(job$pid, tools::SIGKILL)
    cat(unlist(result))
  })
  expect_identical(output, "TRUE")
})

test_that("OpenBLAS's own threads change no result, in a forked process or its parent", {
  skip_on_os("windows")
  skip_if_not(.Call(C_describe_machine)$shareable)
  file <- withr::local_tempfile()
  fits <- lapply(1:2, function(threads) {
    withr::local_envvar(OPENBLAS_NUM_THREADS = threads)
    run_fresh(file, code = {
      fit <- function(k) {
        set.seed(1)
        x <- matrix(rnorm(4e5), ncol = 200)
        coef(sirtr::sirtr(x, x[, 1]^2, penalty = 0.01, control = list(kernels = "blas")))
      }
      saveRDS(c(list(fit()), parallel::mclapply(1:2, fit, mc.cores = 2)), commandArgs(TRUE))
    })
    readRDS(file)
  })
  expect_length(fits[[1]][[1]], 201)
  expect_length(unique(c(fits[[1]], fits[[2]])), 1)
})
