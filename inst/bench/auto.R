# `hidden_units = "auto"` against CatBoost at its defaults, LightGBM and a cross-validated linear
# model, on one split of each table. A whole run takes hours, most of them for the peers on covtype.
#
# Two environment variables shorten it:
#
#   SIRTR_MOST_CELLS  Only the time beside CatBoost is measured, on the tables whose rows times
#                     columns times outputs are within this bound. 1e5 takes about a minute.
#   SIRTR_SCORES_DIR  Each loss is saved in this folder, and is not computed again if it is there.

table_cells <- function(table) {
  prod(dim(table)) * if (nlevels(table$y) > 2L) nlevels(table$y) else 1
}

saved_loss <- function(name, method, table, folder = Sys.getenv("SIRTR_SCORES_DIR")) {
  file <- file.path(folder, paste0(name, "-", method, ".csv"))
  if (nzchar(folder) && file.exists(file)) return(utils::read.csv(file)$loss)
  loss <- score(get(paste0("fit_", method)), table)[["loss"]]
  if (nzchar(folder)) utils::write.csv(data.frame(loss), file, row.names = FALSE)
  loss
}

table_losses <- function(name) {
  message("  ", name)
  table <- eval(auto_tables[[name]])
  loss <- saved_loss(name, "auto", table)
  over <- function(peer) loss / saved_loss(name, peer, table)
  data.frame(
    table = name, rows = nrow(table), aside = name %in% kept_aside, loss,
    over_catboost = over("catboost"), over_lightgbm = over("lightgbm"), over_linear = over("linear")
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

loss_results <- function(names) {
  losses <- do.call(rbind, lapply(names, table_losses))
  of <- function(kept) paste(sum(kept), "tables")
  all <- of(nzchar(losses$table))
  median_of <- function(label, kept) {
    ratio <- stats::median(losses$over_catboost[kept])
    target(paste("Loss over CatBoost's, median of", label), ratio, at_most = 0.97)
  }
  worst_of <- function(label, ratios, bound) {
    target(paste0("Loss over ", label, ", worst of ", all), max(ratios), at_most = bound)
  }
  list(tables = losses, targets = rbind(
    median_of(all, TRUE), median_of(paste(of(losses$aside), "kept aside"), losses$aside),
    worst_of("LightGBM's", losses$over_lightgbm, 1.1),
    worst_of("a cross-validated linear model's", losses$over_linear, 1.02),
    target("The air data: test error over lm()'s", air_ratio(), at_most = 1)
  ))
}

table_times <- function(name, most_cells) {
  table <- eval(auto_tables[[name]])
  if (table_cells(table) > most_cells) return(NULL)
  message("  ", name)
  times <- vapply(list(fit_auto, fit_catboost), function(method) score(method, table)[["time"]], 0)
  data.frame(
    table = name, rows = nrow(table), seconds = times[[1L]], catboost_seconds = times[[2L]],
    over_catboost = times[[1L]] / times[[2L]]
  )
}

time_results <- function(most_cells) {
  # The largest table is slow even to read.
  names <- setdiff(names(auto_tables), if (most_cells < 1e8) "covtype")
  times <- do.call(rbind, lapply(names, table_times, most_cells))
  cells <- format(most_cells, big.mark = ",", scientific = FALSE)
  bound <- if (most_cells < Inf) paste(" of up to", cells, "cells")
  label <- paste0("Time over CatBoost's, median of ", nrow(times), " tables", bound)
  ratio <- stats::median(times$over_catboost)
  list(times = times, `time-targets` = target(label, ratio, at_most = 0.5))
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
  most_cells <- as.double(Sys.getenv("SIRTR_MOST_CELLS", "Inf"))
  times <- time_results(most_cells)
  if (most_cells < Inf) return(times)
  c(loss_results(names(auto_tables)), times, list(`growth-targets` = growth_targets()))
}
