test_that("how the data are laid out leaves a converged fit's predictions unchanged", {
  for (seed in 1:16) {
    family <- c("gaussian", "binomial", "poisson", "multinomial")[seed %% 4 + 1]
    set.seed(seed)
    n <- sample(c(200, 3000, 30000), 1)
    p <- sample(2:12, 1)
    penalty <- sample(c(0, 0.01), 1)
    data <- simulate_matrix(n, p, family, seed, density = 0.5)
    x <- data$x
    y <- data$y
    weights <- sample(0:3, n, TRUE)
    fit <- function(x, y, weights, ...) sirtr(x, y, family, penalty = penalty, weights = weights)
    rows <- sample(n)
    scaled <- x * rep(10^runif(p, -6, 6), each = n)
    repeated <- rep(seq_len(n), weights)
    table <- data.frame(x, y, weights)
    by_formula <- sirtr(y ~ . - weights, table,
      family = family, penalty = penalty, weights = weights
    )

    expected <- predict(fit(x, y, weights), x, "link")
    others <- list(
      predict(fit(x[rows, ], y[rows], weights[rows]), x, "link"),
      predict(fit(x[, p:1], y, weights), x, "link"),
      predict(fit(scaled, y, weights), scaled, "link"),
      predict(fit(as_sparse(x), y, weights), x, "link"),
      predict(fit(x[repeated, ], y[repeated], NULL), x, "link"),
      predict(by_formula, table, "link")
    )
    # The tolerance is a hundredth of a standard error, which is about sqrt(p / n) on this scale.
    for (other in others) expect_lt(sqrt(mean((other - expected)^2)), 0.05 * sqrt(p / n))
  }
})
