# The paper's two algorithms in plain R, sharing nothing with the package. Under one seed they draw
# the same samples as the package, so the tests compare iterates, and a benchmark compares times.
#
# f(x, rows) and g(x, rows) are the mean loss on some rows and its gradient.

sigmoid_problem <- function(a, b) {
  list(
    f = function(x, rows) mean((b[rows] - plogis(as.vector(a[rows, , drop = FALSE] %*% x)))^2),
    g = function(x, rows) {
      part <- a[rows, , drop = FALSE]
      s <- plogis(as.vector(part %*% x))
      as.vector((2 * (s - b[rows]) * s * (1 - s)) %*% part) / length(rows)
    }
  )
}

paper_settings <- function(n, ...) {
  defaults <- list(
    radius = 1, max_radius = 100, gamma = 2, eta1 = 0.1, eta2 = 1e-6, theta = 0.9,
    initial_sample = 0.01, growth = 1.05, gradient_fraction = 0.1, mu = 100 / n, tolerance = 1e-3,
    max_iter = 1000, max_cost = 500, sampling = "nested", patience = 6
  )
  utils::modifyList(defaults, list(...))
}

trial_size <- function(size, reference, first, delta, n, mu) {
  relaxed <- ceiling(reference - mu * n * delta^2)
  if (size == n) n else if (relaxed < first) reference else if (relaxed > 0.95 * n) n else relaxed
}

transcribed_sirtr <- function(x, f, g, n, ...) {
  s <- paper_settings(n, ...)
  h <- function(size) (n - size) / n
  size <- first <- ceiling(s$initial_sample * n)
  order <- sample.int(n, if (s$sampling == "nested") n else size)
  value <- f(x, order[seq_len(size)])
  delta <- s$radius
  theta <- s$theta
  success <- TRUE
  cost <- quiet <- 0
  iterates <- list()

  while (length(iterates) < s$max_iter && cost < s$max_cost && quiet < s$patience) {
    if (success) reference <- min(n, ceiling(s$growth * size))
    trial <- trial_size(size, reference, first, delta, n, s$mu)
    rows <- if (s$sampling == "nested") order[seq_len(trial)] else sample.int(n, trial)
    some <- rows[sample.int(trial, ceiling(s$gradient_fraction * trial))]
    gradient <- g(x, some)
    steepness <- sqrt(sum(gradient^2))
    step <- -delta * gradient / steepness
    model <- f(x, rows) - delta * steepness

    restoration <- h(size) - h(reference)
    pred <- function(theta) theta * (value - model) + (1 - theta) * restoration
    if (pred(theta) < s$eta1 * restoration) {
      theta <- (1 - s$eta1) * restoration / (model - value + restoration)
    }
    new_value <- f(x + step, rows)
    ared <- theta * (value - new_value) + (1 - theta) * (h(size) - h(trial))
    success <- isTRUE(ared >= s$eta1 * pred(theta) && steepness >= s$eta2 * delta)

    spent <- (trial + length(some)) / n
    cost <- cost + spent
    if (success) {
      quiet <- (quiet + spent) * (abs(new_value - value) <= s$tolerance * (abs(value) + 1))
      x <- x + step
      value <- new_value
      size <- trial
    }
    delta <- if (success) min(s$gamma * delta, s$max_radius) else delta / s$gamma
    iterates[[length(iterates) + 1L]] <- x
  }
  list(iterates = do.call(rbind, iterates), cost = cost, theta = theta)
}

transcribed_trish <- function(x, g, n, alpha, iterations, batch = ceiling(0.01 * n)) {
  pilot <- x
  norms <- numeric(100)
  for (k in seq_along(norms)) {
    gradient <- g(pilot, sample.int(n, batch))
    norms[k] <- sqrt(sum(gradient^2))
    pilot <- pilot - gradient
  }
  gamma <- c(4, 1 / 2) / mean(norms)
  iterates <- matrix(0, iterations, length(x))
  for (k in seq_len(iterations)) {
    gradient <- g(x, sample.int(n, batch))
    multiplier <- max(gamma[2], min(gamma[1], 1 / sqrt(sum(gradient^2))))
    iterates[k, ] <- x <- x - alpha * multiplier * gradient
  }
  list(iterates = iterates, gamma = gamma)
}
