# A logistic fit to 20 shards of 100,000 x 30, streamed and on workers, against biglm::bigglm().

shard_rows <- 1e5
shard_columns <- 30

write_shards <- function(count = 20) {
  vapply(seq_len(count), function(k) {
    file <- tempfile(fileext = ".rds")
    data <- correlated_data(shard_rows, shard_columns, seed = k)
    saveRDS(data.frame(data$x, y = data$y), file, compress = FALSE)
    file
  }, "")
}

fit_shards <- function(shards) sirtr(y ~ ., shards, family = binomial)

time_bigglm <- function(files) {
  done <- 0L
  next_shard <- function(reset = FALSE) {
    done <<- if (reset) 0L else done + 1L
    if (!reset && done <= length(files)) readRDS(files[[done]])
  }
  formula <- stats::reformulate(paste0("X", seq_len(shard_columns)), "y")
  seconds(biglm::bigglm(formula, next_shard, family = stats::binomial(), maxit = 20))
}

# The rounds of one fit, and the bytes that they send and receive.
traffic <- function(shards) {
  rounds <- bytes <- 0
  count <- function(sent, received) {
    rounds <<- rounds + 1
    bytes <<- bytes + sum(lengths(lapply(c(sent, received), serialize, NULL)))
  }
  where <- asNamespace("parallel")
  tracer <- bquote(.(count)(x, returnValue()))
  suppressMessages(trace("clusterApply", exit = tracer, print = FALSE, where = where))
  on.exit(suppressMessages(untrace("clusterApply", where = where)))
  fit_shards(shards)
  c(rounds = rounds, bytes = bytes)
}

on_workers <- function(workers, files) {
  cluster <- sirtr_cluster(workers)
  on.exit(parallel::stopCluster(cluster))
  shards <- sirtr_shards(files, readRDS, cluster)
  fit_shards(shards)
  echo <- measure(function() for (k in 1:100) parallel::clusterCall(cluster, identity, 1:1000 + 0))
  time <- measure(function() fit_shards(shards), budget = 8, most = 9)$time
  data.frame(workers, seconds = time, t(traffic(shards)), message_ms = 10 * echo$time / workers)
}

benchmark <- function(here) {
  files <- write_shards()
  size <- 8 * length(files) * shard_rows * (shard_columns + 1) / 2^20
  streamed <- function() fit_shards(sirtr_shards(files, readRDS))
  memory <- in_new_process(function() peak_memory(streamed()))
  own <- measure(streamed, budget = 8)
  workers <- do.call(rbind, lapply(1:2, on_workers, files))
  versus <- if (requireNamespace("biglm", quietly = TRUE)) {
    target("Streamed: time over bigglm()'s", own$time / time_bigglm(files), at_most = 0.5)
  }
  whole <- fit_shards(do.call(rbind, lapply(files, readRDS)))
  distance <- max(abs(coef(own$value) - coef(whole)) / sqrt(diag(vcov(own$value))))
  gain <- workers$seconds[[1L]] / workers$seconds[[2L]]
  list(workers = workers, targets = rbind(
    target("Streamed: standard errors from the fit in memory", distance, at_most = 0.05),
    target("Streamed: memory over the data's size", memory / size, at_most = 0.25),
    versus, target("Two workers: speed over one", gain, at_least = 1.6)
  ))
}
