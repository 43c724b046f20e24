# Dirty problems for the families that glm() lacks. helper-dirty-judges.R has their judges, and
# tools/differential.R runs thousands of them.

chance <- function(p) runif(1) < p
pick <- function(x) x[[sample.int(length(x), 1)]]

# Continuous noise, or responses with ties, outliers, a far origin or next to no noise.
draw_amounts <- function(signal) {
  n <- length(signal)
  y <- signal + pick(list(rnorm(n), rt(n, 2), rexp(n), 1e-3 * rnorm(n)))
  if (chance(0.25)) y <- round(y)
  if (chance(0.1)) y <- pmax(y, quantile(y, 0.4))
  y <- y * pick(c(1, 1, 1e-6, 1e6)) + pick(c(0, 0, 0, 1e4)) * chance(0.5)
  if (chance(0.25)) y[sample(n, pick(c(1, n %/% 20)))] <- 1e6 * max(abs(y))
  y
}

# Every class has rows. Without noise, or with a strong signal on few rows, the classes separate.
draw_classes <- function(signal, noise) {
  latent <- pick(c(1, 1, 1, 3, 30)) * signal + noise(length(signal)) * !chance(0.05)
  shares <- cumsum(0.08 + runif(pick(c(2, 3, 3, 5, 8))))
  factor(findInterval(rank(latent), length(latent) * shares / max(shares), left.open = TRUE))
}

draw_counts <- function(signal) {
  mu <- pick(c(0.3, 2, 20, 1000)) * exp(signal)
  y <- rnbinom(length(mu), mu = mu, size = pick(c(0.1, 1, 5, 100, 1e12, 1e12)))
  if (chance(0.1)) y <- round(mu)
  if (chance(0.1)) y[[1]] <- 100 * max(y)
  replace(y, 2:6, pmax(y[2:6], 1))
}

dirty_kinds <- c("negative_binomial", "ordinal", "huber", "quantile", "multinomial")

dirty_family_problem <- function(seed, sizes) {
  set.seed(seed)
  kind <- dirty_kinds[[seed %% length(dirty_kinds) + 1]]
  n <- pick(sizes)
  data <- data.frame(a = rnorm(n), b = rnorm(n), c = rbinom(n, 1, 0.4))
  signal <- drop(as.matrix(data) %*% rnorm(3, sd = 0.5))
  if (chance(0.3)) data$income <- exp(10 + pick(1:3) * rnorm(n))
  if (chance(0.3)) data$year <- sample(1990:2020, n, TRUE)
  if (chance(0.3)) data$g <- factor(sample(c(sample(4, n - 5, TRUE), 5, 5, 6, 6, 6)))
  link <- pick(c("logit", "probit"))
  tau <- pick(c(0.05, 0.25, 0.5, 0.5, 0.9))
  data$y <- switch(kind,
    negative_binomial = draw_counts(signal),
    ordinal = draw_classes(signal, if (link == "logit") rlogis else rnorm),
    multinomial = draw_classes(signal, rlogis),
    draw_amounts(signal)
  )
  for (column in c("a", "b")[runif(2) < c(0.4, 0.1)]) {
    data[sample(n, pick(c(1, 2, n %/% 20))), column] <- pick(c(-999, 9999, 9999999, -99999999))
  }
  weights <- if (chance(0.4)) exp(pick(1:2) * rnorm(n)) else rep(1, n)
  if (chance(0.3)) {
    idle <- sample(which(duplicated(data$y) | !is.factor(data$y)), n %/% 10)
    weights[idle] <- 0
    data$b[idle[[1]]] <- pick(c(-999, 99999999, 1e300))
  }
  family <- switch(kind,
    ordinal = sirtr_family(kind, link = link), quantile = sirtr_family(kind, tau = tau), kind
  )
  used <- weights > 0
  list(
    kind = kind, family = family, link = link, tau = tau, data = data,
    weights = weights * pick(c(1, 1, 1 / n, 1000)), x = model.matrix(y ~ ., data)[used, ],
    y = data$y[used], w = weights[used] / mean(weights[used]), used = used
  )
}
