# `hidden_units = "auto"` against LightGBM, ranger and a linear fit, on three splits of each table.
# Tables of more than 50,000 rows get one split. It takes about 40 minutes, half of them for
# LightGBM on covtype.

score_table <- function(name, threads = 2L) {
  message("  ", name)
  table <- eval(auto_tables[[name]])
  seeds <- if (nrow(table) > 5e4) 1L else 1:3
  methods <- list(auto = fit_auto, lightgbm = fit_lightgbm, linear = fit_linear)
  if (nrow(table) <= 1e5) methods$ranger <- fit_ranger
  scores <- lapply(methods, function(method) {
    rowMeans(
      vapply(seeds, function(seed) score(method, table, seed, threads), c(loss = 0, time = 0))
    )
  })
  over <- function(peer, what = "loss") c(scores$auto[[what]] / scores[[peer]][[what]], NA)[[1L]]
  data.frame(
    table = name, rows = nrow(table), aside = name %in% kept_aside, loss = scores$auto[["loss"]],
    over_lightgbm = over("lightgbm"), over_ranger = over("ranger"), over_linear = over("linear"),
    seconds = scores$auto[["time"]], time_over_lightgbm = over("lightgbm", "time")
  )
}

air_ratio <- function() {
  air <- air_quality()
  air <- split(air[names(air) != "time"], seq_len(nrow(air)) > 6294)
  names(air) <- c("train", "test")
  error <- function(fit) mean((predict(fit, air$test) - air$test$benzene)^2)
  set.seed(1)
  error(sirtr(benzene ~ ., air$train, hidden_units = "auto")) / error(lm(benzene ~ ., air$train))
}

# The seconds, and the peak memory over the size of the data.
growth_of <- function(file) {
  data <- readRDS(file)
  sirtr(data$x[1:500, ], data$y[1:500], hidden_units = "auto")
  set.seed(1)
  memory <- peak_memory(time <- seconds(sirtr(data$x, data$y, hidden_units = "auto")))
  c(time = time, memory = memory / (8 * length(data$x) / 2^20))
}

growth_targets <- function() {
  file <- tempfile()
  on.exit(unlink(file))
  runs <- vapply(c(5e4, 5e5), function(rows) {
    x <- correlated_data(rows, 40)$x
    y <- sin(2 * x[, 1L]) + x[, 10L] * x[, 20L] + stats::rnorm(rows)
    saveRDS(list(x = x, y = y), file, compress = FALSE)
    in_new_process(growth_of, file)
  }, c(time = 0, memory = 0))
  rbind(
    target("Ten times the rows: time", runs[["time", 2L]] / runs[["time", 1L]], at_most = 12),
    target("Peak memory above the data, at 500,000 rows", runs[["memory", 2L]], at_most = 0.5)
  )
}

benchmark <- function(here) {
  for (file in c("auto-peers.R", "auto-tables.R")) source(file.path(here, file))
  scores <- do.call(rbind, lapply(names(auto_tables), score_table))
  mean_of <- function(label, kept) {
    ratio <- exp(mean(log(scores$over_lightgbm[kept])))
    target(paste("Loss over LightGBM's, geometric mean:", label), ratio, at_most = 0.95)
  }
  list(tables = scores, targets = rbind(
    mean_of("all", TRUE), mean_of("kept aside", scores$aside),
    target("The worst table", max(scores$over_lightgbm), at_most = 1.15),
    target("Loss over a linear fit's, at worst", max(scores$over_linear), at_most = 1.03),
    target("Time over LightGBM's, median", stats::median(scores$time_over_lightgbm), at_most = 8),
    target("The air data: test error over lm()'s", air_ratio(), at_most = 1), growth_targets()
  ))
}
