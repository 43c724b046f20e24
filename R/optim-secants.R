# Curvature for a finite sum that offers only values and gradients.

most_probed_parameters <- 100L

# `terms(size)` is how many terms of a sample an estimate of the curvature uses: enough to see each
# parameter, and in a large sample as many as take a third of one evaluation.
secant_plan <- function(n_par, n) {
  full <- n_par <= most_probed_parameters
  evaluations <- if (full) (n_par + 2) / 2 else 1
  terms <- function(size) {
    ceiling(min(size, max(500, if (full) 10 * n_par, size / evaluations / 3)))
  }
  list(
    form = if (full) "full" else "diagonal", terms = terms,
    settings = list(
      initial_sample = first_fraction(max(500, 4 * n_par), n), tolerance = min(1e-2, 1e-7 * n),
      curvature_rows = n, curvature_cost = if (full) 2 * evaluations * terms(n) / n else Inf,
      prior = numeric(n_par), step_scale = numeric(n_par), resolution = 0
    )
  )
}

# The terms' own noise, from the means of some groups of them: the `spread` of their values, and
# `deviations`, whose outer product is the covariance of their gradients.
term_noise <- function(total, par, index, groups = 24L) {
  groups <- split(index, seq_along(index) %% groups)
  sizes <- lengths(groups)
  both <- function(own) c(total$value(par, own), total$gradient(par, own))
  means <- vapply(groups, both, c(0, par))
  mean <- drop(means %*% sizes) / length(index)
  deviations <- (means - mean) * rep(sqrt(sizes / max(1L, length(sizes) - 1L)), each = nrow(means))
  least <- 1e-8 * abs(mean[[1L]])
  list(
    gradient = mean[-1L], deviations = deviations[-1L, , drop = FALSE], least = least,
    spread = max(sqrt(sum(deviations[1L, ]^2)), least)
  )
}

# Returns the `curvature`, and the `dispersion` that makes the sum act like a log-likelihood.
secant_curvature <- function(total, par, index, plan) {
  noise <- term_noise(total, par, index)
  # For a likelihood, this is the diagonal of the information.
  diagonal <- rowSums(noise$deviations^2) / noise$spread
  known <- is.finite(diagonal) & diagonal > 1e-20 * noise$gradient^2 / noise$spread
  known[is.na(known)] <- FALSE
  diagonal[!known] <- if (any(known)) stats::median(diagonal[known]) else 1
  if (plan$form == "diagonal") return(list(curvature = diagonal, dispersion = noise$spread))

  scale <- ifelse(known, sqrt(noise$spread / diagonal), pmax(abs(par), 1))
  steps <- pmax(1e-6 * scale, 1e-8 * abs(par))
  secants <- vapply(seq_along(par), function(j) {
    moved <- replace(par, j, par[[j]] + steps[[j]])
    (total$gradient(moved, index) - noise$gradient) / (moved[[j]] - par[[j]])
  }, par)
  secants <- matrix(ifelse(is.finite(secants), secants, 0), length(par))
  curvature <- positive_curvature(secants, diagonal, known)
  if (!all(is.finite(curvature))) return(list(curvature = curvature, dispersion = NaN))

  # Outliers can spread the values far more than they move the minimum.
  sandwich <- sum(crossprod(inverse_root(curvature), noise$deviations)^2) / length(par)
  dispersion <- max(min(noise$spread, sandwich, na.rm = TRUE), noise$least)
  list(curvature = curvature, dispersion = dispersion)
}

# Negative curvature counts as positive, so that a step leaves a saddle. The eigenvalues are taken
# with every parameter on its own scale.
positive_curvature <- function(secants, diagonal, known) {
  own <- abs(diag(secants))
  size <- sqrt(ifelse(known | own == 0, pmax(own, diagonal), own))
  scaled <- (secants + t(secants)) / 2 / tcrossprod(size)
  if (!all(is.finite(scaled))) return(scaled)
  parts <- eigen(scaled, symmetric = TRUE)
  values <- pmax(abs(parts$values), -0.1 * min(parts$values), 1e-7)
  tcrossprod(size * parts$vectors * rep(sqrt(values), each = length(size)))
}
