# Ordered classes, with P(class <= k) = F(zeta[k] - eta).
record_ordinal <- function(link = "logit", estimates = NULL) {
  link <- check_choice(link, "link", c("logit", "probit"))
  zeta <- estimates$zeta %||% 0
  law <- ordinal_law(link)
  new_record(
    loss = "ordinal", title = paste("ordinal with", link, "link"), link = link,
    loss_parameters = function(unit) c(link == "probit", -1e150, zeta, 1e150),
    linkinv = function(eta) {
      ends <- outer(-eta, c(-Inf, zeta, Inf), `+`)
      chance_between(ends[, -ncol(ends), drop = FALSE], ends[, -1L, drop = FALSE], law)
    },
    start = function(stats) 0, response = "classes", probabilities = TRUE, dispersion = 1,
    natural_unit = TRUE, separates = TRUE, side = function(y) (y >= length(zeta)) - (y <= 0),
    likelihood = list(
      constant = function(...) 0, value = deviance_loglik, parameters = length(zeta)
    ),
    thresholds = zeta, shown = list(zeta = zeta),
    first_estimates = function(stats) {
      shares <- cumsum(stats$class_weights) / stats$weight
      list(zeta = law$quantile(shares[-length(shares)]))
    },
    update = function(sums) update_thresholds(sums, zeta, link),
    allows = function(zeta) all(diff(zeta) > 0),
    information = function(sums, robust) ordinal_information(sums, zeta, link),
    mean_slopes = function(eta) ordinal_slopes(eta, zeta, law)
  )
}

# `bend` is the slope of the density's logarithm.
ordinal_law <- function(link) {
  switch(link,
    logit = list(
      cdf = function(x) 1 / (1 + exp(-x)), quantile = stats::qlogis,
      density = function(x) 0.5 / (1 + cosh(x)), bend = function(x) -tanh(x / 2)
    ),
    probit = list(
      cdf = stats::pnorm, quantile = stats::qnorm,
      density = function(x) exp(-x^2 / 2) / sqrt(2 * pi), bend = function(x) -x
    )
  )
}

# An interval in the upper tail is mirrored, so that the difference keeps its digits.
chance_between <- function(lower, upper, law) {
  sign <- 1 - 2 * (lower > 0)
  abs(law$cdf(sign * upper) - law$cdf(sign * lower))
}

# Each row's weighted derivatives of its loss, in its lower and its upper threshold.
threshold_terms <- function(rows, zeta, link) {
  law <- ordinal_law(link)
  ends <- c(-1e150, zeta, 1e150)
  lower <- ends[rows$y + 1L] - rows$eta
  upper <- ends[rows$y + 2L] - rows$eta
  inverse <- 1 / (chance_between(lower, upper, law) + 1e-300)
  a <- law$density(lower) * inverse
  b <- law$density(upper) * inverse
  rows$weights * cbind(
    lower = a, upper = -b, lower_lower = a * (a + law$bend(lower)),
    upper_upper = b * (b - law$bend(upper)), lower_upper = -a * b
  )
}

# The gradient in the thresholds, beside their Hessian, which is tridiagonal.
threshold_sums <- function(rows, zeta, link) {
  found <- rowsum(threshold_terms(rows, zeta, link), as.integer(rows$y))
  sums <- matrix(0, length(zeta) + 1L, ncol(found), dimnames = list(NULL, colnames(found)))
  sums[as.integer(rownames(found)) + 1L, ] <- found
  k <- seq_along(zeta)
  hessian <- diag(sums[k, "upper_upper"] + sums[k + 1L, "lower_lower"], length(k))
  hessian[cbind(k[-1L], k[-1L] - 1L)] <- hessian[cbind(k[-1L] - 1L, k[-1L])] <-
    sums[k[-1L], "lower_upper"]
  cbind(sums[k, "upper"] + sums[k + 1L, "lower"], hessian)
}

# One Newton step, cut so that no gap closes by more than half and no threshold moves far.
update_thresholds <- function(sums, zeta, link) {
  totals <- sums$sum(threshold_sums, zeta, link)
  information <- totals[, -1L, drop = FALSE]
  step <- -drop(tcrossprod(inverse_root(information)) %*% totals[, 1L])
  cut <- max(1, -2 * diff(step) / diff(zeta), abs(step) / 4)
  list(estimates = list(zeta = zeta + step / cut), information = information)
}

# A column for each threshold, from each row's values for its `lower` and its `upper` one.
by_threshold <- function(rows, zeta, lower, upper) {
  values <- matrix(0, length(lower), length(zeta) + 2L)
  values[cbind(seq_along(lower), rows$y + 1L)] <- lower
  values[cbind(seq_along(lower), rows$y + 2L)] <- upper
  values[, 1L + seq_along(zeta), drop = FALSE]
}

# The loss depends on eta through zeta - eta alone, so its derivatives in eta are sums of those in
# the two thresholds. These give each row's second derivative in eta; that in eta and each threshold
# after the first; and the slopes of its log-likelihood in eta and in every threshold.
ordinal_weights <- function(rows, zeta, link) {
  terms <- threshold_terms(rows, zeta, link)
  terms[, "lower_lower"] + terms[, "upper_upper"] + 2 * terms[, "lower_upper"]
}

mixed_terms <- function(rows, zeta, link) {
  terms <- threshold_terms(rows, zeta, link)
  lower <- -terms[, "lower_lower"] - terms[, "lower_upper"]
  upper <- -terms[, "upper_upper"] - terms[, "lower_upper"]
  by_threshold(rows, zeta, lower, upper)[, -1L, drop = FALSE]
}

ordinal_scores <- function(rows, zeta, link) {
  terms <- threshold_terms(rows, zeta, link)
  lower <- terms[, "lower"]
  upper <- terms[, "upper"]
  cbind(lower + upper, by_threshold(rows, zeta, -lower, -upper), deparse.level = 0L)
}

# The intercept stands in for the first threshold, and the others are the border.
ordinal_information <- function(sums, zeta, link) {
  list(
    weights = row_function(ordinal_weights, zeta, link), fused = TRUE,
    border = list(
      cross = sums$cross(mixed_terms, zeta, link),
      block = sums$sum(threshold_sums, zeta, link)[-1L, -(1:2), drop = FALSE]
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
