# drop1() on 1,000,000 rows and ten terms, against the same on a glm. It takes about a minute.

benchmark <- function(here) {
  data <- data.frame(correlated_data(1e6, 10))
  own <- sirtr(y ~ ., data, family = binomial)
  peer <- stats::glm(y ~ ., stats::binomial, data)
  ours <- measure(function() stats::drop1(own))
  theirs <- measure(function() stats::drop1(peer))
  stopifnot(max(abs(ours$value$Deviance - theirs$value$Deviance)) < 0.01)
  list(
    times = data.frame(sirtr = ours$time, glm = theirs$time),
    targets = target("drop1(): speed over glm's", theirs$time / ours$time, at_least = 20)
  )
}
