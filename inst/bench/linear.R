# Linear models against every peer that is installed.
#
# A peer's time is that of its least effort that comes within half a unit of sirtr's log-likelihood,
# which is about one standard error. sirtr's includes checking and scaling the data; a peer's leaves
# out any conversion that it needs.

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

time_problem <- function(name, cap) {
  message("  ", name)
  problem <- problems[[name]]()
  passes <- NULL
  own <- measure(function() {
    fit <- fit_problem(problem)
    stopifnot(fit$converged)
    passes <<- c(passes, fit$passes)
    t(rbind(coef(fit)))
  }, budget = 6, most = 9)
  objective <- summed_objective(problem, own$value)
  rivals <- installed_peers(problem$peers)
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

speed_up <- function(times, work, among = setdiff(times$solver, "sirtr")) {
  own <- times[times$work == work & times$outcome %in% c("arrived", "capped"), ]
  min(own$seconds[own$solver %in% among]) / own$seconds[own$solver == "sirtr"]
}

linear_targets <- function(main, reads) {
  over <- function(work, least, among = NULL) {
    ratio <- if (is.null(among)) speed_up(main, work) else speed_up(main, work, among)
    target(paste0(work, ": speed over ", c(among, "the fastest peer")[[1L]]), ratio, least)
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
    over("reuters", 1.5, "LiblineaR"), over("covtype, 7 classes", 5), over("letter", 5)
  )
}

# The time to the coefficients, and then from them to the standard errors. The peer is the faster of
# those that end with the information matrix in hand, which are also the fastest of all.
time_errors <- function(name) {
  problem <- problems[[name]]()
  fit <- measure(function() fit_problem(problem), most = 5)
  errors <- measure(function() summary(fit$value), most = 5)
  objective <- summed_objective(problem, coef(fit$value))
  rivals <- lapply(installed_peers(c("newton", "fastglm")), time_peer, problem, objective, cap = 40)
  rivals <- do.call(rbind, rivals)
  best <- rivals[which.min(replace(rivals$seconds, rivals$outcome == "short", NA)), ]
  data.frame(
    work = name, coefficients = fit$time, summary = errors$time, peer = best$solver,
    peer_seconds = best$seconds
  )
}

error_targets <- function(errors) {
  own <- errors[errors$work == "synthetic", ]
  rbind(
    target("synthetic: summary() over the fit", own$summary / own$coefficients, at_most = 1.25),
    target(
      "synthetic: speed to standard errors over the fastest peer",
      own$peer_seconds / (own$coefficients + own$summary),
      at_least = 10
    )
  )
}

benchmark <- function(here) {
  for (file in c("problems.R", "peers.R")) source(file.path(here, file))
  main <- do.call(rbind, lapply(names(problems), time_problem, cap = 30))
  reads <- read_time(problems$synthetic()$x)
  errors <- do.call(rbind, lapply(c("covtype", "synthetic"), time_errors))
  list(
    times = main, errors = errors,
    targets = rbind(linear_targets(main, reads), error_targets(errors))
  )
}
