# The readers of the public data sets; tests that use them skip without SIRTR_DATA_DIR.
source(system.file("paper", "data.R", package = "sirtr"), local = TRUE)

skip_without_data <- function() {
  skip_if_not(file.exists(data_path("a9a.xz")), "SIRTR_DATA_DIR does not hold the data")
}

draw_response <- function(eta, family) {
  n <- length(eta)
  switch(family,
    gaussian = eta + rnorm(n),
    poisson = rpois(n, exp(eta)),
    Gamma = rgamma(n, 3, 3 / exp(eta)),
    multinomial = factor(letters[max.col(cbind(0, eta, -eta / 2) - log(rexp(3 * n)))]),
    rbinom(n, 1, plogis(eta))
  )
}

simulate_matrix <- function(n, p, family = "binomial", seed = 1, density = 1) {
  set.seed(seed)
  x <- matrix(rnorm(n * p) * (runif(n * p) < density), n, dimnames = list(NULL, paste0("x", 1:p)))
  list(x = x, y = draw_response(drop(x %*% rnorm(p)) / sqrt(p), family))
}

# Two numbers, a small and a large factor, weights and an offset.
simulate_table <- function(n = 400, family = "binomial", seed = 1) {
  set.seed(seed)
  data <- data.frame(
    a = rnorm(n), b = runif(n, 1, 5), f = factor(sample(c("u", "v", "w"), n, TRUE)),
    g = factor(sample(LETTERS[1:7], n, TRUE)), w = sample(3, n, TRUE), o = runif(n) / 4
  )
  data$y <- draw_response(0.5 * data$a - 0.1 * data$b + 0.4 * (data$f == "v"), family)
  data
}

as_sparse <- function(x) methods::as(Matrix::Matrix(x, sparse = TRUE), "generalMatrix")
