# Turns the saved results of the benchmarks into tables, for the vignettes and the README.

results_folder <- system.file("bench", "results", package = "sirtr")

results_file <- function(name) file.path(results_folder, paste0(name, ".csv"))
is_saved <- function(name) file.exists(results_file(name))
saved <- function(name) utils::read.csv(results_file(name))

number <- function(x) {
  vapply(x, function(one) {
    if (is.na(one)) return("")
    rounded <- if (one == round(one)) one else signif(one, 3L)
    format(rounded, big.mark = ",", scientific = one != 0 && abs(one) < 1e-4)
  }, "")
}

# "0.8 to 24"
spread <- function(x) paste(unique(number(signif(range(x, na.rm = TRUE), 2L))), collapse = " to ")

# A peer that was stopped would have taken longer, so its ratio is a lower bound.
bounded_spread <- function(ratios, capped) paste0(spread(ratios), if (any(capped)) "+")

show_table <- function(table, align = NULL) {
  numbers <- vapply(table, is.numeric, NA)
  table[numbers] <- lapply(table[numbers], number)
  if (is.null(align)) align <- ifelse(numbers, "r", "l")
  knitr::kable(table, align = align, row.names = FALSE)
}

# What the named benchmarks measured, beside our aims.
show_targets <- function(...) show_aims(do.call(rbind, lapply(paste0(c(...), "-targets"), saved)))

show_aims <- function(results) {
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
    `Times as fast` = bounded_spread(ratios, capped),
    `Peer ahead in` = paste(sum(ratios < 1), "of", length(ratios)), check.names = FALSE
  )
}

sweep_speeds <- function(sweep) {
  cells <- function(work, peer, kept) speed_row(work, peer, sweep$ratio[kept], sweep$capped[kept])
  plain <- sweep$task == "summary"
  many <- sweep$rows >= 5000
  fastest <- "glm, fastglm or fixest"
  rbind(
    cells("A GLM with `summary()`, from 5,000 rows", fastest, plain & many),
    cells("The same, on fewer rows", "the same", plain & !many),
    cells("A lasso path, on simulated data", "glmnet", sweep$task == "path"),
    cells("The same, with ten folds", "glmnet", sweep$task == "folds")
  )
}

# The range of sirtr's speed over its peers', for each kind of work, and over all of its cases.
headline_speeds <- function() {
  sets <- large_sets()
  paths <- saved("paths-times")
  panels <- saved("tables-fixest")
  families <- saved("families-times")
  rbind(
    speed_row("Classifiers on large data sets", "the fastest on each", sets$ratio, sets$capped),
    speed_row("Lasso paths on large data sets", "glmnet", paths$glmnet / paths$sirtr),
    speed_row("Fixed effects, with `summary()`", "fixest", panels$fixest / panels$sirtr),
    speed_row(
      "Negative binomial, ordinal, Huber and quantile", "MASS, ordinal and quantreg",
      families$peer_seconds / families$sirtr
    ),
    if (is_saved("sweep-times")) sweep_speeds(saved("sweep-times"))
  )
}

network_peers <- c(catboost = "CatBoost", lightgbm = "LightGBM", linear = "A linear model")

median_and_spread <- function(x) {
  sprintf("%.2f (%.2f to %.2f)", stats::median(x), min(x), max(x))
}

# For each peer, an automatic network's test loss over the peer's.
network_ratios <- function() {
  tables <- saved("auto-tables")
  peers <- network_peers[paste0("over_", names(network_peers)) %in% names(tables)]
  losses <- lapply(tables[paste0("over_", names(peers))], stats::na.omit)
  data.frame(
    Peer = peers, `Test loss over the peer's` = vapply(losses, median_and_spread, ""),
    `Peer better in` = vapply(losses, function(x) paste(sum(x > 1), "of", length(x)), ""),
    check.names = FALSE
  )
}
