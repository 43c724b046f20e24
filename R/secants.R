# Curvature for a finite sum that offers only values and gradients.

most_probed_parameters <- 100L

# `terms` is how many terms an estimate of the curvature uses.
secant_plan <- function(n_par, n) {
  full <- n_par <= most_probed_parameters
  terms <- min(n, max(tune("OT", 500), if (full) tune("OM", 10) * n_par else 0))
  evaluations <- if (full) (n_par + 2) / 2 else 1
  list(
    form = if (full) "full" else "diagonal", terms = terms,
    settings = list(
      initial_sample = first_fraction(max(500, 4 * n_par), n), curvature_rows = n,
      curvature_cost = if (full) tune("OC", 1) * evaluations * terms / n else Inf, prior = numeric(n_par), reach = numeric(n_par),
      resolution = 0, tolerance = tune("OL", 1e-4)
    )
  )
}

# The terms' own noise, from the means of some groups of them: the `spread` of their values, and the
# `variance` of their gradients.
term_noise <- function(sum, par, index, groups = 24L) {
  groups <- split(index, seq_along(index) %% groups)
  sizes <- lengths(groups)
  means <- vapply(groups, function(own) c(sum$value(par, own), sum$gradient(par, own)), c(0, par))
  mean <- drop(means %*% sizes) / length(index)
  variance <- drop((means - mean)^2 %*% sizes) / max(1L, length(groups) - 1L)
  list(
    gradient = mean[-1L], variance = variance[-1L],
    spread = max(sqrt(variance[[1L]]), 1e-8 * abs(mean[[1L]]))
  )
}

secant_curvature <- function(sum, par, index, plan) {
  noise <- term_noise(sum, par, index)
  # For a likelihood, this is the diagonal of the information.
  diagonal <- noise$variance / noise$spread
  known <- is.finite(diagonal) & diagonal > 1e-20 * noise$gradient^2 / noise$spread
  known[is.na(known)] <- FALSE
  diagonal[!known] <- if (any(known)) stats::median(diagonal[known]) else 1
  if (plan$form == "diagonal") return(list(curvature = diagonal, spread = noise$spread))

  scale <- ifelse(known, sqrt(noise$spread / diagonal), pmax(abs(par), 1))
  steps <- pmax(1e-6 * scale, 1e-8 * abs(par))
  secants <- vapply(seq_along(par), function(j) {
    moved <- replace(par, j, par[[j]] + steps[[j]])
    (sum$gradient(moved, index) - noise$gradient) / (moved[[j]] - par[[j]])
  }, par)
  secants <- matrix(ifelse(is.finite(secants), secants, 0), length(par))
  list(curvature = positive_curvature(secants, diagonal, known, length(index) / sum$n), spread = noise$spread)
}

# Negative curvature counts as positive, so that a step leaves a saddle. The eigenvalues are taken
# with every parameter on its own scale.
positive_curvature <- function(secants, diagonal, known, share) {
  own <- abs(diag(secants))
  size <- sqrt(ifelse(known | own == 0, pmax(own, diagonal * tune("OD", 1)), own))
  parts <- eigen((secants + t(secants)) / 2 / tcrossprod(size), symmetric = TRUE)
  values <- pmax(abs(parts$values), -tune("ON", 0.1) * min(parts$values), tune("OF", 1e-7))
  tcrossprod(size * parts$vectors * rep(sqrt(values), each = length(size)))
}
