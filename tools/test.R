# Runs the tests on a fresh build, in a temporary library.
#
#   Rscript tools/test.R [FILTER]
#
# FILTER is a regular expression that picks test files by name, or after a "!" leaves them out. With
# SIRTR_NO_SKIPS=true, a skipped test is a failure. With SIRTR_INSTALLED=true, the installed package
# is tested and nothing is built.

source("tools/setup.R")
install_missing(c(declared("Imports"), declared("Suggests")[c("testthat", "withr")]))
if (Sys.getenv("SIRTR_INSTALLED") != "true") {
  temporary <- tempfile("library-")
  dir.create(temporary)
  install_sirtr(temporary)
  .libPaths(c(temporary, .libPaths()))
}

Sys.setenv(NOT_CRAN = "true")
filter <- c(commandArgs(TRUE), ".")[[1L]]
results <- as.data.frame(testthat::test_dir("tests/testthat",
  filter = sub("^!", "", filter), invert = startsWith(filter, "!"), reporter = "summary",
  package = "sirtr", load_package = "installed", stop_on_failure = FALSE
))
seconds <- utils::head(sort(tapply(results$real, results$file, sum), decreasing = TRUE), 5L)
cat("Slowest: ", toString(sprintf("%s %.0f s", names(seconds), seconds)), "\n", sep = "")
failed <- results$failed > 0 | results$error | results$warning > 0
skipped <- results$skipped & !failed
cat(
  sum(!failed & !skipped), " passed, ", sum(failed), " failed",
  if (any(skipped)) c(", ", sum(skipped), " skipped"), "\n",
  sep = ""
)
quit(status = any(failed) || (any(skipped) && Sys.getenv("SIRTR_NO_SKIPS") == "true"))
