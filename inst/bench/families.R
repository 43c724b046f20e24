# The families with parameters of their own, against the packages that they agree with, on 200,000
# rows and 20 columns. Each time includes the standard errors, except for quantiles, where the peer
# has none. It takes about a minute.

family_tables <- function(rows = 2e5) {
  x <- correlated_data(rows, 20)$x
  eta <- drop(x %*% (0.2 * sin(seq_len(20)^2)))
  responses <- list(
    negative_binomial = stats::rnbinom(rows, 2, mu = exp(eta)),
    ordinal = cut(eta + stats::rlogis(rows), c(-Inf, -1, 0, 0.7, 2, Inf), ordered_result = TRUE),
    huber = eta + stats::rt(rows, 3), quantile = eta + stats::rt(rows, 3)
  )
  lapply(responses, function(y) data.frame(x, y))
}

family_peers <- list(
  negative_binomial = list(`glm.nb()` = function(data) MASS::glm.nb(y ~ ., data)),
  ordinal = list(
    `polr()` = function(data) MASS::polr(y ~ ., data, Hess = TRUE),
    `clm()` = function(data) ordinal::clm(y ~ ., data = data)
  ),
  huber = list(`rlm()` = function(data) summary(MASS::rlm(y ~ ., data))),
  quantile = list(
    `rq(method = "pfn")` = function(data) quantreg::rq(y ~ ., 0.5, data, method = "pfn")
  )
)

benchmark <- function(here) {
  tables <- family_tables()
  times <- do.call(rbind, lapply(names(tables), function(family) {
    data <- tables[[family]]
    own <- measure(function() sirtr(y ~ ., data, family = family))
    stopifnot(own$value$converged)
    peers <- vapply(family_peers[[family]], function(f) measure(function() f(data))$time, 0)
    data.frame(family, sirtr = own$time, peer = names(which.min(peers)), peer_seconds = min(peers))
  }))
  speeds <- Map(
    target, paste0(times$family, ": speed over ", times$peer), times$peer_seconds / times$sirtr,
    c(30, 20, 5, 3)
  )
  list(times = times, targets = do.call(rbind, unname(speeds)))
}
