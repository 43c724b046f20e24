# How a logistic fit's time and memory depend on the size and the form of its data.

fit_time <- function(data) measure(function() sirtr(data$x, data$y, binomial), most = 9)$time

# The two take turns, so that both meet the same state of the machine.
small_ratio <- function() {
  data <- with(correlated_data(1000, 10), data.frame(x, y))
  hundred <- function(fitter) seconds(for (k in 1:100) fitter(y ~ ., data, family = binomial))
  stats::median(replicate(9, hundred(sirtr) / hundred(stats::glm)))
}

memory_share <- function(as_table) {
  data <- correlated_data(1e6, 60)
  size <- 8 * length(data$x) / 2^20
  if (as_table) data <- data.frame(data$x, y = data$y)
  used <- peak_memory(
    if (as_table) sirtr(y ~ ., data, family = binomial) else sirtr(data$x, data$y, binomial)
  )
  100 * used / size
}

benchmark <- function(here) {
  data <- correlated_data(1e6, 100)
  table <- data.frame(data$x, y = data$y)
  matrix_time <- fit_time(data)
  formula_time <- measure(function() sirtr(y ~ ., table, family = binomial), most = 9)$time
  tenfold <- matrix_time / fit_time(correlated_data(1e5, 100))
  memory <- max(in_new_process(memory_share, FALSE), in_new_process(memory_share, TRUE))
  list(targets = rbind(
    target("1,000,000 x 100: formula over matrix time", formula_time / matrix_time, at_most = 2),
    target("1,000 x 10: time over glm()'s", in_new_process(small_ratio), at_most = 1),
    target("1,000,000 x 60: peak memory above the data, %", memory, at_most = 30),
    target("1,000,000 rows against 100,000: time", tenfold, at_most = 12)
  ))
}
