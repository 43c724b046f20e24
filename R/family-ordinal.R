# Ordered classes, with P(class <= k) = F(zeta[k] - eta).
record_ordinal <- function(link = "logit", estimates = NULL) {
  link <- check_choice(link, "link", c("logit", "probit"))
  zeta <- estimates$zeta %||% 0
  law <- ordinal_law(link)
  new_record(
    loss = "ordinal", title = paste("ordinal with", link, "link"), link = link,
    loss_parameters = function(unit) c(link == "probit", -1e150, zeta, 1e150),
    linkinv = function(eta) {
      ends <- outer(-eta, c(-Inf, unname(zeta), Inf), `+`)
      chance_between(ends[, -ncol(ends), drop = FALSE], ends[, -1L, drop = FALSE], law)
    },
    start = function(stats) 0, response = "classes", probabilities = TRUE, dispersion = 1,
    natural_unit = TRUE, separates = TRUE, side = function(y) (y >= length(zeta)) - (y <= 0),
    likelihood = list(
      constant = function(...) 0, value = deviance_loglik, parameters = length(zeta)
    ),
    thresholds = zeta, weights_are_cases = TRUE, shown = list(zeta = zeta),
    first_estimates = function(stats) {
      shares <- cumsum(pmax(stats$class_weights / stats$weight, 1e-12))
      list(zeta = law$quantile(shares[-length(shares)] / shares[[length(shares)]]))
    },
    held_out = function(rows) {
      ends <- c(-Inf, zeta, Inf)
      chances <- chance_between(ends[rows$y + 1L] - rows$eta, ends[rows$y + 2L] - rows$eta, law)
      -sum(rows$weights * log(pmax(chances, least_held_out_chance)))
    },
    information = function(sums, robust) ordinal_information(sums, zeta, link),
    mean_slopes = function(eta) ordinal_slopes(eta, zeta, law)
  )
}

ordinal_law <- function(link) {
  switch(link,
    logit = list(
      cdf = function(x) 1 / (1 + exp(-x)), quantile = stats::qlogis,
      density = function(x) 0.5 / (1 + cosh(x))
    ),
    probit = list(
      cdf = stats::pnorm, quantile = stats::qnorm,
      density = function(x) exp(-x^2 / 2) / sqrt(2 * pi)
    )
  )
}

# An interval in the upper tail is mirrored, so that the difference keeps its digits.
chance_between <- function(lower, upper, law) {
  sign <- 1 - 2 * (lower > 0)
  abs(law$cdf(sign * upper) - law$cdf(sign * lower))
}

# Row functions for the loss's derivatives; see threshold_terms() in src/r/parameters.c.
threshold_terms <- function(rows, zeta, link, wanted = "sums") {
  .Call(C_threshold_terms, rows, zeta, list(probit = link == "probit", wanted = wanted))
}

threshold_sums <- function(rows, zeta, link) threshold_terms(rows, zeta, link)[1:3]

threshold_hessian <- function(rows, zeta, link) threshold_terms(rows, zeta, link)$hessian

threshold_curvature <- function(rows, zeta, link) {
  drop(threshold_terms(rows, zeta, link, "curvature")$by_row)
}

threshold_slopes <- function(rows, zeta, link) threshold_terms(rows, zeta, link, "slopes")$by_row

ordinal_scores <- function(rows, zeta, link) threshold_terms(rows, zeta, link, "scores")$by_row

# The intercept stands in for the first threshold, and the others are the border.
ordinal_information <- function(sums, zeta, link) {
  list(
    weights = row_function(threshold_curvature, zeta, link), fused = TRUE,
    border = list(
      cross = sums$cross(threshold_slopes, zeta, link)[, -1L, drop = FALSE],
      block = sums$sum(threshold_hessian, zeta, link)[-1L, -1L, drop = FALSE]
    ),
    scores = row_function(ordinal_scores, zeta, link)
  )
}

# Class k has the probability F(zeta[k] - eta) - F(zeta[k - 1] - eta).
ordinal_slopes <- function(eta, zeta, law) {
  density <- law$density(outer(-eta, zeta, `+`))
  lapply(seq_len(length(zeta) + 1L), function(k) {
    signs <- (seq_along(zeta) == k) - (seq_along(zeta) == k - 1L)
    slopes <- density * rep(signs, each = length(eta))
    cbind(-rowSums(slopes), slopes)
  })
}
