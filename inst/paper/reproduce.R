# Reproduces the paper's classification tables and figures from the data in SIRTR_DATA_DIR.
#
#   Rscript reproduce.R [RUNS [FOLDER [SET ...]]]
#
# RUNS is 50 by default; the comparison with TRish takes at most 10, as in the paper. The results go
# to FOLDER, by default `results` beside this file, from where vignette("method") reads them.
# If sets are named, only they are run, and FOLDER keeps its results for the others.

here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
here <- gsub("~+~", " ", here, fixed = TRUE)
for (file in c("data.R", "experiments.R", "figures.R")) source(file.path(here, file))

given <- commandArgs(trailingOnly = TRUE)
runs <- suppressWarnings(as.integer(c(given, 50L)[[1L]]))
folder <- if (length(given) > 1L) given[[2L]] else file.path(here, "results")
if (is.na(runs) || runs < 1L) stop("RUNS must be a whole number of at least 1.", call. = FALSE)
named <- given[-(1:2)]
if (!all(named %in% paper_sets$name)) {
  stop("A SET must be one of ", toString(paper_sets$name), ".", call. = FALSE)
}
sets <- if (length(named)) named else paper_sets$name

results <- list()
cli::cli_progress_bar("Sets", total = length(sets))
for (name in sets) {
  cli::cli_progress_update(status = name, force = TRUE)
  set <- read_paper_set(name)
  if (is.null(set)) next
  own <- table_rows(set, name, runs)
  if (name %in% c("a9a", "mnist")) own$traces <- cbind(set = name, size_traces(set))
  if (name %in% c("a9a", "htru2", "mnist", "phishing")) {
    own$curves <- cbind(set = name, compare_with_trish(set, min(runs, 10L)))
  }
  for (part in names(own)) results[[part]] <- rbind(results[[part]], own[[part]])
  message("Finished ", name, ".")
}
if (length(results) == 0L) stop("SIRTR_DATA_DIR holds none of the sets.", call. = FALSE)

dir.create(folder, showWarnings = FALSE, recursive = TRUE)
finished <- unique(results$tables$set)
results$tables$runs <- runs
for (part in c("tables", "sizes", "traces", "curves")) {
  file <- file.path(folder, paste0(part, ".csv"))
  saved <- if (length(named) && file.exists(file)) utils::read.csv(file)
  own <- rbind(saved[!saved$set %in% finished, ], results[[part]])
  if (is.null(own)) next
  results[[part]] <- own[order(own$set), ]
  utils::write.csv(results[[part]], file, row.names = FALSE)
}
grDevices::pdf(file.path(folder, "figures.pdf"), 8, 9)
if (!is.null(results$traces)) plot_size_traces(results$traces)
if (!is.null(results$curves)) plot_comparison(results$curves)
invisible(grDevices::dev.off())

for (factor in names(table_settings)) {
  cat("\nVarying ", factor, ", with the paper's figures in brackets:\n", sep = "")
  print(beside_paper(results$tables, factor), row.names = FALSE)
}
cat("\nFinal sample sizes:\n")
print(results$sizes, row.names = FALSE)
cat("\nThe tables and figures.pdf are in ", folder, "\n", sep = "")
