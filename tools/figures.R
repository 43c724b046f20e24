# Renews what is saved with the documentation: the README's tables and picture, from the benchmarks'
# results, and the air-quality vignette's output, from the real data. Uses the installed sirtr.
#
#   Rscript tools/figures.R [readme] [air]

source("tools/setup.R")
parts <- if (length(commandArgs(TRUE))) commandArgs(TRUE) else c("readme", "air")

# Replaces the table that follows the comment `<!-- name -->`.
with_table <- function(lines, name, table) {
  first <- match(paste("<!--", name, "-->"), lines) + 1L
  last <- first + match(FALSE, startsWith(lines[-seq_len(first)], "|")) - 1L
  row <- function(cells) paste("|", paste(cells, collapse = " | "), "|")
  rule <- paste0(strrep("|---", ncol(table)), "|")
  append(lines[-(first:last)], c(row(names(table)), rule, apply(table, 1L, row)), first - 1L)
}

if ("readme" %in% parts) {
  for (file in c("report.R", "figure.R")) source(file.path("inst/bench", file))
  results_folder <- "inst/bench/results"
  readme <- with_table(readLines("README.md"), "speeds", headline_speeds())
  writeLines(with_table(readme, "networks", network_ratios()), "README.md")
  grDevices::png("man/figures/speed.png", 10, 8, units = "in", res = 90)
  plot_sweep(saved("sweep-times"))
  invisible(grDevices::dev.off())
}

if ("air" %in% parts) {
  invisible(sirtr::air_quality())
  setwd("vignettes")
  invisible(knitr::knit("air-quality.Rmd", tempfile(), quiet = TRUE, envir = new.env()))
}
