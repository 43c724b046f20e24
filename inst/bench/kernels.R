# One pass against one read of the data, and the paper's method against its plain-R transcription.

pass_in_reads <- function() {
  data <- correlated_data(1e6, 100)
  model <- bind_model(data$x, data$y, "binomial")
  entry <- asNamespace("sirtr")$C_evaluate_model
  pass <- measure(function() .Call(entry, model, rep(0.01, 101), list(gradient = TRUE)), most = 15)
  pass$time / read_time(data$x)
}

# Under one seed the two take the same steps.
over_transcription <- function(name) {
  set <- read_paper_set(name)
  x <- set$train$x
  plain <- sigmoid_problem(x, set$train$y)
  times <- vapply(1:3, function(seed) {
    set.seed(seed)
    own <- seconds(fit <- paper_fit(set))
    set.seed(seed)
    peer <- seconds(run <- transcribed_sirtr(numeric(ncol(x)), plain$f, plain$g, nrow(x)))
    stopifnot(all.equal(fit$cost, run$cost))
    c(peer, own)
  }, numeric(2))
  ratio <- stats::median(times[1L, ] / times[2L, ])
  target(paste0(name, ": first-order speed over plain R"), ratio, at_least = 10)
}

benchmark <- function(here) {
  for (file in c("experiments.R", "transcription.R")) source(file.path(here, "..", "paper", file))
  list(targets = rbind(
    target("1,000,000 x 100: value and gradient, in reads", pass_in_reads(), at_most = 2),
    over_transcription("a9a"), over_transcription("covtype")
  ))
}
