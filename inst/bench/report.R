# Turns the saved results of the benchmarks into tables, for the vignettes and the README.

results_folder <- system.file("bench", "results", package = "sirtr")

saved <- function(name) utils::read.csv(file.path(results_folder, paste0(name, ".csv")))

number <- function(x, digits = 3L) {
  vapply(x, function(one) {
    if (is.na(one)) return("")
    rounded <- if (one == round(one)) one else signif(one, digits)
    format(rounded, big.mark = ",", scientific = one != 0 && abs(one) < 1e-4)
  }, "")
}

# "0.8 to 24"
spread <- function(x) paste(unique(number(signif(range(x, na.rm = TRUE), 2L))), collapse = " to ")

show_table <- function(table, names = colnames(table)) {
  numbers <- vapply(table, is.numeric, NA)
  table[numbers] <- lapply(table[numbers], number)
  knitr::kable(table, col.names = names, align = ifelse(numbers, "r", "l"), row.names = FALSE)
}

# What the named benchmarks measured, beside our aims.
show_targets <- function(...) {
  results <- do.call(rbind, lapply(paste0(c(...), "-targets"), saved))
  show_table(data.frame(
    Measure = results$work, Result = results$measured,
    Aim = paste0(results$target, ifelse(results$met, "", " (**missed**)"))
  ))
}

# Each of the linear benchmark's sets, with the fastest peer that reached the minimum. If all were
# stopped, the ratio is a lower bound.
large_sets <- function() {
  times <- saved("linear-times")
  times <- times[times$outcome %in% c("arrived", "capped"), ]
  own <- times[times$solver == "sirtr", ]
  peers <- times[times$solver != "sirtr", ]
  peers <- peers[order(peers$seconds), ]
  peers <- peers[match(own$work, peers$work), ]
  data.frame(
    work = own$work, sirtr = own$seconds, peer = peers$solver, peer_seconds = peers$seconds,
    ratio = peers$seconds / own$seconds, capped = peers$outcome == "capped"
  )
}

speed_row <- function(work, peer, ratios, capped = FALSE) {
  data.frame(
    Work = work, Peer = peer,
    `Times as fast` = paste0(spread(ratios), if (any(capped)) " or more"),
    `Peer ahead in` = paste(sum(ratios < 1), "of", length(ratios)), check.names = FALSE
  )
}

# The range of sirtr's speed over its peers', for each kind of work. No case is left out.
headline_speeds <- function() {
  sweep <- saved("sweep-times")
  cells <- function(work, peer, kept) speed_row(work, peer, sweep$ratio[kept], sweep$capped[kept])
  plain <- sweep$task == "summary"
  many <- sweep$rows >= 5000
  fastest <- "the fastest of glm, fastglm and fixest"
  sets <- large_sets()
  panels <- saved("tables-fixest")
  families <- saved("families-times")
  rbind(
    speed_row("Classifiers on large data sets", "the fastest, such as LiblineaR", sets$ratio, sets$capped),
    cells("A GLM with `summary()`, from 5,000 rows", fastest, plain & many),
    cells("The same, on 50 to 1,000 rows", "the same", plain & !many),
    speed_row("Fixed effects, with `summary()`", "fixest", panels$fixest / panels$sirtr),
    cells("A lasso path", "glmnet", sweep$task == "path"),
    cells("The same, with ten folds", "glmnet", sweep$task == "folds"),
    speed_row(
      "Negative binomial, ordinal, Huber and quantile", "MASS, ordinal, quantreg",
      families$peer_seconds / families$sirtr
    )
  )
}

network_peers <- c(
  catboost = "CatBoost", lightgbm = "LightGBM", ranger = "ranger", linear = "A linear model"
)

# For each peer, the ratios of an automatic network's test loss and time to the peer's.
network_ratios <- function() {
  tables <- saved("auto-tables")
  peers <- network_peers[paste0("over_", names(network_peers)) %in% names(tables)]
  summarise <- function(ratios) {
    if (is.null(ratios)) return("")
    paste0(number(stats::median(ratios, na.rm = TRUE), 2L), " (", spread(ratios), ")")
  }
  do.call(rbind, lapply(names(peers), function(peer) {
    losses <- stats::na.omit(tables[[paste0("over_", peer)]])
    data.frame(
      Peer = peers[[peer]], `Test loss over the peer's` = summarise(losses),
      `Peer better in` = paste(sum(losses > 1), "of", length(losses)),
      `Time over the peer's` = summarise(tables[[paste0("time_over_", peer)]]), check.names = FALSE
    )
  }))
}
