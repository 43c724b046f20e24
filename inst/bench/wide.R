# Random wide problems, on which no fit should stop at a limit. It takes a few minutes.

wide_problem <- function(seed) {
  set.seed(seed)
  pick <- function(...) c(...)[[sample.int(...length(), 1L)]]
  n <- pick(100, 500, 2000)
  p <- pick(1000, 4000, 20000)
  family <- pick("gaussian", "binomial", "poisson", "squared_hinge", "multinomial")
  each <- pick(5, 20, 60)
  words <- sample.int(p, each * n, TRUE, prob = 1 / seq_len(p)^pick(0, 1))
  values <- stats::rlnorm(each * n, sdlog = pick(0, 1))
  x <- Matrix::sparseMatrix(rep(seq_len(n), each), words, x = values, dims = c(n, p))
  signal <- function() pmin(drop(scale(as.vector(x %*% stats::rnorm(p)))), 4)
  y <- switch(family,
    gaussian = signal() + stats::rnorm(n),
    poisson = stats::rpois(n, exp(signal())),
    multinomial = factor(max.col(replicate(pick(3, 10), signal() - log(stats::rexp(n))))),
    stats::rbinom(n, 1, stats::plogis(2 * signal()))
  )
  list(
    x = x, y = y, family = family, penalty = 10^pick(-7, -5, -3, -1),
    standardize = pick(TRUE, FALSE)
  )
}

benchmark <- function(here) {
  converged <- vapply(1:400, function(seed) {
    suppressWarnings(do.call(sirtr, wide_problem(seed)))$converged
  }, NA)
  list(
    targets = target("Of 400 wide problems, those that stop short", sum(!converged), at_most = 0)
  )
}
