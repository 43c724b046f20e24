# Paths and their cross-validation against glmnet, on glmnet's own grid. It takes about five minutes.

two_classes <- function(data) {
  list(x = data$x, y = as.double(data$y == max(data$y)), family = "binomial")
}

as_numbers <- function(problem) replace(problem, "family", "gaussian")

wide_data <- function(n = 300, p = 10000) {
  x <- correlated_data(n, p)$x
  signal <- drop(x[, seq(1, p, length.out = 20)] %*% rep(c(0.8, -0.8), 10))
  list(x = x, y = stats::rbinom(n, 1, stats::plogis(signal)))
}

path_problems <- list(
  correlated = function() two_classes(correlated_data(3e5, 80)),
  covtype = function() two_classes(read_covtype("covtype_binary.rda")),
  `correlated, least squares` = function() as_numbers(path_problems$correlated()),
  `covtype, least squares` = function() as_numbers(path_problems$covtype()),
  a9a = function() two_classes(read_libsvm(data_path("a9a.xz"))),
  reuters = function() two_classes(read_libsvm(data_path("reuters.bz2"))),
  `300 x 10,000` = function() two_classes(wide_data()),
  `300 x 10,000, least squares` = function() as_numbers(two_classes(wide_data()))
)

# The lasso's objective at each penalty. `beta` has a column for each.
lasso_objective <- function(problem, beta, penalties) {
  x <- problem$x
  spread <- sqrt(pmax(Matrix::colMeans(x^2) - Matrix::colMeans(x)^2, 0))
  vapply(seq_along(penalties), function(k) {
    eta <- as.vector(x %*% beta[-1L, k]) + beta[1L, k]
    loss <- switch(problem$family,
      gaussian = (problem$y - eta)^2 / 2,
      binomial = -stats::plogis((2 * problem$y - 1) * eta, log.p = TRUE)
    )
    mean(loss) + penalties[[k]] * sum(spread * abs(beta[-1L, k]))
  }, 0)
}
