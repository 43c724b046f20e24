# Runs the tests on a fresh build, in a temporary library.
#
#   Rscript tools/test.R [FILTER]
#
# FILTER picks test files by name. With SIRTR_NO_SKIPS=true, a skipped test is a failure. With
# SIRTR_INSTALLED=true, the installed package is tested and nothing is built.

source("tools/setup.R")
install_missing(c(declared("Imports"), declared("Suggests")[c("testthat", "withr")]))
if (Sys.getenv("SIRTR_INSTALLED") != "true") {
  temporary <- tempfile("library-")
  dir.create(temporary)
  install_sirtr(temporary)
  .libPaths(c(temporary, .libPaths()))
}

Sys.setenv(NOT_CRAN = "true")
results <- as.data.frame(testthat::test_dir("tests/testthat",
  filter = if (length(commandArgs(TRUE))) commandArgs(TRUE)[[1L]], reporter = "summary",
  package = "sirtr", load_package = "installed", stop_on_failure = FALSE
))
failed <- results$failed > 0 | results$error | results$warning > 0
skipped <- results$skipped & !failed
cat(
  sum(!failed & !skipped), " passed, ", sum(failed), " failed",
  if (any(skipped)) c(", ", sum(skipped), " skipped"), "\n",
  sep = ""
)
quit(status = any(failed) || (any(skipped) && Sys.getenv("SIRTR_NO_SKIPS") == "true"))
