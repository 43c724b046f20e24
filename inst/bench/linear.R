# Linear models against every peer that is installed, under OpenBLAS and the reference BLAS.
#
# A peer's time is that of its least effort that comes within half a unit of sirtr's log-likelihood,
# which is about one standard error. sirtr's includes checking and scaling the data; a peer's leaves
# out any conversion that it needs.

tall_peers <- c("glm.fit", "newton", "glmnet", "LiblineaR", "fastglm", "speedglm", "sgd")

logistic <- function(data, peers, ridge) {
  y <- as.double(data$y == max(data$y))
  list(x = data$x, y = y, penalty = ridge / length(y), peers = peers)
}

sparse_problem <- function(file) logistic(read_libsvm(data_path(file)), c("LiblineaR", "glmnet"), 1)

multinomial <- function(data) {
  list(x = as.matrix(data$x), y = factor(data$y), penalty = 0, peers = c("glmnet", "multinom"))
}

problems <- list(
  covtype = function() logistic(read_covtype("covtype_binary.rda"), tall_peers, 0),
  synthetic = function() logistic(correlated_data(1e6, 100), tall_peers, 0),
  mnist = function() {
    images <- read_images(data_path("mnist"), "train")
    logistic(list(x = images$x, y = images$y %% 2), c("newton", "glmnet", "LiblineaR"), 1)
  },
  a9a = function() sparse_problem("a9a.xz"),
  w8a = function() sparse_problem("w8a.xz"),
  reuters = function() sparse_problem("reuters.bz2"),
  `covtype, 7 classes` = function() multinomial(read_covtype("covtype_7class.rda")),
  letter = function() multinomial(read_libsvm(data_path("letter.scale.xz")))
)

# The objective times the number of rows. `beta` has a column for each output.
summed_objective <- function(problem, beta) {
  beta <- as.matrix(replace(beta, is.na(beta), 0))
  slopes <- beta[-1L, , drop = FALSE]
  eta <- sweep(as.matrix(problem$x %*% slopes), 2L, beta[1L, ], "+")
  if (ncol(eta) == 1L || ncol(eta) < nlevels(problem$y)) eta <- cbind(0, eta)
  at <- function(classes) eta[cbind(seq_len(nrow(eta)), classes)]
  top <- at(max.col(eta, "first"))
  losses <- log(rowSums(exp(eta - top))) + top - at(as.integer(factor(problem$y)))
  sum(losses) + nrow(eta) * problem$penalty / 2 * sum(slopes^2)
}

# `gap` is in units of log-likelihood above sirtr's. A peer that has not arrived within `cap`
# seconds gets the cap as its time.
time_peer <- function(name, problem, own, cap) {
  peer <- peers[[name]]
  prepared <- peer$prepare(problem)
  gap <- NA_real_
  for (effort in peer$efforts) {
    run <- capped(function() measure(function() peer$fit(prepared, effort), budget = 1.5), cap)
    if (is.null(run)) return(data.frame(solver = name, seconds = cap, gap, outcome = "capped"))
    if (is.character(run)) return(data.frame(solver = name, seconds = NA, gap, outcome = "failed"))
    gap <- summed_objective(problem, run$value) - own
    # On the sparse sets, the target is LiblineaR's time at its first effort.
    arrived <- isTRUE(gap <= 0.5) || (name == "LiblineaR" && isS4(problem$x))
    if (arrived) break
  }
  data.frame(solver = name, seconds = run$time, gap, outcome = if (arrived) "arrived" else "short")
}

time_problem <- function(name, cap, threads = 2L, only = NULL) {
  message("  ", name)
  problem <- problems[[name]]()
  passes <- NULL
  own <- measure(function() {
    fit <- sirtr(problem$x, problem$y, if (is.factor(problem$y)) "multinomial" else "binomial",
      penalty = problem$penalty, standardize = FALSE, control = sirtr_control(threads = threads)
    )
    stopifnot(fit$converged)
    passes <<- c(passes, fit$passes)
    t(rbind(coef(fit)))
  }, budget = 6, most = 9)
  objective <- summed_objective(problem, own$value)
  installed <- function(name) requireNamespace(peers[[name]]$package, quietly = TRUE)
  rivals <- Filter(installed, if (is.null(only)) problem$peers else only)
  rbind(
    data.frame(
      work = name, solver = "sirtr", seconds = own$time, gap = 0, outcome = "arrived",
      passes = stats::median(passes)
    ),
    do.call(rbind, lapply(rivals, function(rival) {
      data.frame(work = name, time_peer(rival, problem, objective, cap), passes = NA)
    }))
  )
}

# The tall sets again, against the peers that arrived with OpenBLAS's threads.
time_again <- function(times, setting, env, threads, cap) {
  message(setting)
  again <- in_new_process(function(times, threads, cap) {
    message("  BLAS: ", extSoftVersion()[["BLAS"]])
    do.call(rbind, lapply(c("covtype", "synthetic", "mnist"), function(name) {
      arrived <- times$solver[times$work == name & times$outcome == "arrived"]
      time_problem(name, cap, threads, setdiff(arrived, "sirtr"))
    }))
  }, times, threads, cap, env = env)
  cbind(setting, again)
}

speed_up <- function(times, work, among = setdiff(times$solver, "sirtr")) {
  own <- times[times$work == work & times$outcome %in% c("arrived", "capped"), ]
  min(own$seconds[own$solver %in% among]) / own$seconds[own$solver == "sirtr"]
}

linear_targets <- function(main, reference, reads) {
  over <- function(work, least, among = NULL, times = main, note = "") {
    ratio <- if (is.null(among)) speed_up(times, work) else speed_up(times, work, among)
    target(paste0(work, note, ": speed over ", c(among, "the fastest peer")[[1L]]), ratio, least)
  }
  own <- main[main$solver == "sirtr", ]
  tall <- function(work) {
    passes <- target(paste0(work, ": passes"), own$passes[own$work == work], at_most = 12)
    rbind(over(work, 10), over(work, 50, "glm.fit"), passes)
  }
  in_reads <- own$seconds[own$work == "synthetic"] / reads
  rbind(
    tall("covtype"), tall("synthetic"), target("synthetic: time in reads", in_reads, at_most = 15),
    over("mnist", 5), over("a9a", 3, "LiblineaR"), over("w8a", 3, "LiblineaR"),
    over("reuters", 1, "LiblineaR"), over("covtype, 7 classes", 5), over("letter", 5),
    do.call(rbind, lapply(unique(reference$work), over, 1, NULL, reference, ", reference BLAS"))
  )
}

benchmark <- function(here) {
  source(file.path(here, "peers.R"))
  message("OpenBLAS")
  main <- do.call(rbind, lapply(names(problems), time_problem, cap = 40))
  reads <- read_time(problems$synthetic()$x)
  plain <- Sys.glob(c("/usr/lib/*/blas/libblas.so.3", "/usr/lib/*/lapack/liblapack.so.3"))
  stopifnot(length(plain) == 2L)
  preload <- paste0("LD_PRELOAD=", paste(plain, collapse = ":"))
  reference <- time_again(main, "reference BLAS", preload, 2L, cap = 10)
  single <- time_again(main, "one thread", "OPENBLAS_NUM_THREADS=1", 1L, cap = 15)
  list(
    times = rbind(cbind(setting = "OpenBLAS", main), reference, single),
    targets = linear_targets(main, reference, reads)
  )
}
