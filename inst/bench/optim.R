# sirtr_optim() against optim()'s L-BFGS-B, in terms evaluated, on three sums of 100,000 terms.

curve_sum <- function(n) {
  time <- stats::runif(n, 0, 10)
  y <- 5 / (1 + exp(-1.2 * (time - 4))) + 0.5 + stats::rnorm(n, sd = 0.3)
  rise <- function(par, index) stats::plogis(par[[2L]] * (time[index] - par[[3L]]))
  list(
    start = c(1, 0.5, 5, 0),
    fn = function(par, index) mean((par[[1L]] * rise(par, index) + par[[4L]] - y[index])^2),
    gr = function(par, index) {
      s <- rise(par, index)
      slope <- par[[1L]] * s * (1 - s)
      inputs <- cbind(s, slope * (time[index] - par[[3L]]), -slope * par[[2L]], 1)
      2 * colMeans((par[[1L]] * s + par[[4L]] - y[index]) * inputs)
    }
  )
}

# The pseudo-Huber loss, with correlated columns and heavy-tailed noise.
robust_sum <- function(n, p = 20) {
  x <- cbind(1, correlated_data(n, p - 1, seed = stats::runif(1, 0, 1e6))$x)
  y <- drop(x %*% stats::rnorm(p)) + stats::rt(n, 2)
  gap <- function(par, index) drop(x[index, , drop = FALSE] %*% par) - y[index]
  list(
    start = numeric(p),
    fn = function(par, index) mean(sqrt(1 + gap(par, index)^2) - 1),
    gr = function(par, index) {
      own <- gap(par, index)
      drop((own / sqrt(1 + own^2)) %*% x[index, , drop = FALSE]) / length(index)
    }
  )
}

# Two normal components: the logit of the first one's share, the means, and the log spreads.
mixture_sum <- function(n) {
  y <- ifelse(stats::runif(n) < 0.3, stats::rnorm(n, -1, 0.6), stats::rnorm(n, 2, 1.3))
  parts <- function(par, index) {
    z <- cbind((y[index] - par[[2L]]) / exp(par[[4L]]), (y[index] - par[[3L]]) / exp(par[[5L]]))
    heights <- stats::plogis(c(1, -1) * par[[1L]]) / exp(par[4:5])
    list(z = z, density = stats::dnorm(z) * rep(heights, each = length(index)) + 1e-300)
  }
  list(
    start = c(0, -2, 1, 0, 0),
    fn = function(par, index) -mean(log(rowSums(parts(par, index)$density))),
    gr = function(par, index) {
      own <- parts(par, index)
      share <- own$density / rowSums(own$density)
      -c(
        mean(share[, 1L]) - stats::plogis(par[[1L]]), colMeans(share * own$z) / exp(par[4:5]),
        colMeans(share * (own$z^2 - 1))
      )
    }
  )
}

# Terms are counted for `fn` and `gr` together, over n.
compare_optim <- function(make, seed, n = 1e5) {
  set.seed(seed)
  sum <- make(n)
  peer <- stats::optim(sum$start, sum$fn, sum$gr, index = seq_len(n), method = "L-BFGS-B")
  own <- sirtr_optim(sum$start, sum$fn, sum$gr, n)
  c(own = sum(own$counts) / n, peer = sum(peer$counts), gap = own$value - peer$value)
}

benchmark <- function(here) {
  sums <- list(Curve = curve_sum, `Robust regression` = robust_sum, Mixture = mixture_sum)
  targets <- Map(function(make, name) {
    runs <- vapply(1:10, compare_optim, numeric(3), make = make)
    share <- sum(runs["own", ]) / sum(runs["peer", ])
    rbind(
      target(paste0(name, ": terms over L-BFGS-B's"), share, at_most = 0.333),
      target(paste0(name, ": value less L-BFGS-B's, worst"), max(runs["gap", ]), at_most = 1e-4)
    )
  }, sums, names(sums))
  list(targets = do.call(rbind, unname(targets)))
}
