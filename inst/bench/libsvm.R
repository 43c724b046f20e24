# read_libsvm() on plain text with six-digit values, against the readsparse package.

write_example <- function(copies, rows = 20000, entries = 50) {
  set.seed(1)
  lines <- replicate(rows, {
    tokens <- sprintf("%d:%.6g", sort(sample(5000, entries)), stats::rnorm(entries))
    paste(c(sample(c("+1", "-1"), 1), tokens), collapse = " ")
  })
  file <- tempfile()
  writeLines(rep(lines, copies), file)
  file
}

read_costs <- function(file) {
  loadNamespace("Matrix")
  memory <- peak_memory(read_libsvm(file))
  c(time = measure(function() read_libsvm(file), budget = 5)$time, memory = memory)
}

benchmark <- function(here) {
  small <- in_new_process(read_costs, write_example(2))
  file <- write_example(20)
  large <- in_new_process(read_costs, file)
  speed <- file.size(file) / 1e6 / large[["time"]]
  # Either speed would do: 200 MB a second, or the peer's.
  least <- 200
  if (requireNamespace("readsparse", quietly = TRUE)) {
    peer <- file.size(file) / 1e6 / measure(function() readsparse::read.sparse(file))$time
    least <- min(least, round(peer))
  }
  growth <- large / small
  list(targets = rbind(
    target("read_libsvm(): MB a second, against readsparse's or 200", speed, at_least = least),
    target("read_libsvm(), ten times the input: time", growth[["time"]], at_most = 12),
    target("read_libsvm(), ten times the input: memory", growth[["memory"]], at_most = 12)
  ))
}
