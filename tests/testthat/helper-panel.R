# People in firms over years. `links` says how the people join the firms.
panel_data <- function(seed, links = "random", people = 120L, firms = 12L, years = 6L) {
  withr::local_seed(seed)
  rows <- people * years
  id <- rep(seq_len(people), each = years)
  home <- (id - 1L) %% firms + 1L
  firm <- switch(links,
    random = sample.int(firms, rows, TRUE),
    nested = home,
    islands = (home - 1L) %/% 3L * 3L + sample.int(3L, rows, TRUE),
    chain = pmin(home + (stats::runif(rows) < 0.25), firms)
  )
  data <- data.frame(id, firm, year = 2000L + seq_len(years), state = letters[home %% 4L + 1L])
  effect <- stats::rnorm(people)[id] + stats::rnorm(firms + 2L)[firm]
  data$x <- stats::rnorm(rows) + effect / 2
  data$z <- stats::rnorm(rows)
  data$u <- data$z^2
  data$t <- data$year + stats::runif(rows)
  data$w <- exp(stats::rnorm(rows, sd = 2))
  eta <- (data$x - data$z + effect) / 2
  data$y <- eta + stats::rnorm(rows)
  data$count <- stats::rnbinom(rows, size = 3, mu = exp(eta))
  data$yes <- stats::rbinom(rows, 1L, stats::plogis(eta))
  data$size <- exp(eta) * stats::rgamma(rows, 3, 3)
  data$grade <- cut(eta + stats::rlogis(rows), c(-Inf, -1, 0, 1, Inf), ordered_result = TRUE)
  data[sample.int(rows, 0.85 * rows), ]
}

dealt_shards <- function(data, count = 3L) {
  sirtr_shards(split(data, rep_len(seq_len(count), nrow(data))), identity)
}

# Within 0.05 standard errors on each coefficient, and 0.5% on each error.
expect_table <- function(found, expected, label = NULL) {
  found <- found[rownames(expected), , drop = FALSE]
  expect_lt(max(abs(found[, 1L] - expected[, 1L]) / expected[, 2L]), 0.05, label = label)
  expect_lt(max(abs(found[, 2L] / expected[, 2L] - 1)), 0.005, label = label)
}
