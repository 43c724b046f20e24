# Compares the installed sirtr with glm() on random dirty problems of 50 to 100,000 rows.
#
#   Rscript tools/differential.R [COUNT [FIRST_SEED]]
#
# The default 5,000 problems take about ten minutes. The tests' helper-dirty.R has the problems
# and the judges.

library(sirtr)
`%||%` <- function(x, y) if (is.null(x)) y else x
source("tests/testthat/helper-dirty.R")
given <- as.integer(commandArgs(TRUE))
seeds <- c(given[-1L], 1L)[[1L]] + seq_len(c(given, 5000L)[[1L]]) - 1L
sizes <- rep(c(50, 200, 1000, 5000, 20000, 1e5), c(30, 40, 20, 7, 2, 1))

found <- judge_seeds(seeds, sizes)
failures <- dirty_failures(found)
if (nrow(failures)) print(failures, row.names = FALSE)
other <- found[!found$concave, ]
cat(
  nrow(found), " problems, in a median of ", median(found$iterations), " iterations.\n",
  "Of ", nrow(other), " whose likelihood is not concave, ", sum(!other$converged), " warned that ",
  "they stopped short, and ", sum(other$converged & other$excess > 0.01, na.rm = TRUE),
  " ended above glm()'s deviance.\n",
  nrow(found) - nrow(failures), " passed, ", nrow(failures), " failed\n",
  sep = ""
)
quit(status = nrow(failures) > 0)
