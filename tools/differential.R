# Judges the installed sirtr on random dirty problems.
#
#   Rscript tools/differential.R [glm | families] [COUNT [FIRST_SEED]]
#
# `glm` compares the families of glm() with it, on 50 to 100,000 rows. `families` has the negative
# binomial, ordinal, Huber, quantile and multinomial families on 50 to 50,000 rows, with penalties,
# shards, and paths with their folds. By default both run, with 5,000 problems each, and each takes
# about ten minutes. The tests' helper-dirty*.R have the problems and the judges.

library(sirtr)
`%||%` <- function(x, y) if (is.null(x)) y else x
for (file in dir("tests/testthat", "^helper-(dirty|path)", full.names = TRUE)) source(file)

# Each returns the number of problems that failed.
check_glm <- function(seeds) {
  found <- judge_seeds(seeds, rep(c(50, 200, 1000, 5000, 20000, 1e5), c(30, 40, 20, 7, 2, 1)))
  failures <- dirty_failures(found)
  if (nrow(failures)) print(failures, row.names = FALSE)
  other <- found[!found$concave, ]
  cat(
    nrow(found), " problems, in a median of ", median(found$iterations), " iterations.\n",
    "Of ", nrow(other), " whose likelihood is not concave, ", sum(!other$converged), " warned ",
    "that they stopped short, and ", sum(other$converged & other$excess > 0.01, na.rm = TRUE),
    " ended above glm()'s deviance.\n",
    sep = ""
  )
  nrow(failures)
}

# One problem in a thousand may stop short, if it says so.
check_families <- function(seeds) {
  found <- judge_family_seeds(seeds, rep(c(50, 200, 1000, 5000, 50000), c(110, 70, 15, 4, 1)))
  failures <- family_failures(found)
  if (nrow(failures)) print(failures, row.names = FALSE)
  counts <- table(factor(failures$verdict, c("wrong", "short", "there")))
  cat(
    nrow(found), " problems, with ", sum(found$path), " paths and ", sum(found$shards), " on ",
    "shards.\n", counts[["wrong"]], " were wrong and called converged. ", counts[["short"]],
    " stopped short of a rival, and ", counts[["there"]], " more warned although no rival was ",
    "better.\n",
    sep = ""
  )
  counts[["wrong"]] + max(0, counts[["short"]] - length(seeds) %/% 1000)
}

given <- commandArgs(TRUE)
checks <- list(glm = check_glm, families = check_families)
if (any(given %in% names(checks))) checks <- checks[names(checks) %in% given]
numbers <- as.integer(given[!given %in% names(checks)])
seeds <- c(numbers[-1L], 1L)[[1L]] + seq_len(c(numbers, 5000L)[[1L]]) - 1L
failed <- sum(vapply(checks, function(check) check(seeds), 0))
cat(length(checks) * length(seeds) - failed, " passed, ", failed, " failed\n", sep = "")
quit(status = failed > 0)
