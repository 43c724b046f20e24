# Runs the benchmarks on the data in SIRTR_DATA_DIR, with the installed sirtr.
#
#   Rscript run.R [NAME...]
#
# The tables go to `results` beside this file, from where vignette("speed") reads them. It needs
# Linux, and an idle machine. Peers that are not installed are left out.

library(sirtr)
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
here <- normalizePath(gsub("~+~", " ", here, fixed = TRUE))
source(file.path(here, "common.R"))
source(file.path(here, "..", "paper", "data.R"))

# About how many minutes each takes, on two cores.
minutes <- c(
  sweep = 9, reference = 2,
  linear = 10, scaling = 2, kernels = 1, backends = 4, tables = 4, wide = 3, drop1 = 1, paths = 4,
  families = 1, networks = 10, auto = 180, libsvm = 1, optim = 2, shards = 2, arrow = 3
)
known <- names(minutes)
chosen <- if (length(commandArgs(TRUE))) commandArgs(TRUE) else known
if (!all(chosen %in% known)) stop("The benchmarks are ", toString(known), ".", call. = FALSE)

save_table <- function(table, name) {
  dir.create(file.path(here, "results"), showWarnings = FALSE)
  numbers <- vapply(table, is.double, NA)
  table[numbers] <- lapply(table[numbers], signif, 3L)
  utils::write.csv(table, file.path(here, "results", paste0(name, ".csv")), row.names = FALSE)
  cat("\n", name, "\n", sep = "")
  print(table, row.names = FALSE, right = FALSE)
}

cpu <- readLines("/proc/cpuinfo")
save_table(data.frame(
  processor = sub(".*: ", "", grep("^model name", cpu, value = TRUE)[[1L]]),
  cores = parallel::detectCores(), vectors = if (any(grepl("avx512dq", cpu))) "AVX-512" else "AVX2",
  r = format(getRversion()), blas = basename(extSoftVersion()[["BLAS"]])
), "machine")

for (name in chosen) {
  message(name, ": about ", minutes[[name]], " min")
  tables <- in_new_process(function(name) {
    source(file.path(here, paste0(name, ".R")))
    benchmark(here)
  }, name)
  for (part in names(tables)) save_table(tables[[part]], paste0(name, "-", part))
}
