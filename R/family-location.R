# What the losses of a residual share, and the quantiles of residuals that they need.

location_record <- function(...) {
  link <- stats::make.link("identity")
  new_record(
    link = "identity", linkfun = link$linkfun, linkinv = link$linkinv, mu.eta = link$mu.eta,
    valideta = link$valideta, start = function(stats) stats$y$centre, steady = TRUE, ...
  )
}

# Residuals below this are rounding.
least_scale <- function(stats) max(1e-10 * stats$y$typical, 1e-13 * abs(stats$y$centre), 1e-100)

first_scale <- function(stats, least) list(scale = max(1.5 * stats$y$typical, least))

# The median absolute residual, scaled to be the standard deviation of normal ones.
residual_scale <- function(sums) residual_quantiles(sums, 0.5, residual_sizes) / 0.6745

residual_sizes <- function(rows) list(values = abs(rows$y - rows$eta), weights = rows$weights)

# A part gives the `values` and `weights` that f() makes of its rows, or `most` evenly spaced
# quantiles that stand for them.
part_residuals <- function(rows, f, most) {
  rows <- f(rows)
  values <- rows$values
  if (length(values) <= most) return(list(values = values, weights = rows$weights))
  list(
    values = weighted_quantiles(values, rows$weights, (seq_len(most) - 0.5) / most),
    weights = rep(sum(rows$weights) / most, most)
  )
}

residual_quantiles <- function(sums, probabilities, f) {
  parts <- sums$map(part_residuals, f, if (sums$in_memory) Inf else 1e5)
  all <- join_rows(parts, c("values", "weights"))
  weighted_quantiles(all$values, all$weights, probabilities)
}

# Equal weights get R's usual quantiles. With others, a probability that falls between two values
# gets their mean.
weighted_quantiles <- function(values, weights, probabilities) {
  if (length(probabilities) < 10L && diff(range(weights)) == 0) {
    return(stats::quantile(values, probabilities, names = FALSE))
  }
  order <- order(values)
  shares <- cumsum(weights[order]) / sum(weights)
  at <- function(nudge) values[order[findInterval(probabilities + nudge, shares) + 1L]]
  (at(-1e-12) + at(1e-12)) / 2
}
