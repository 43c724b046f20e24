# Redraws what is saved with the documentation: the README's picture, from the benchmark's results,
# and the air-quality vignette's figures and tables, from the real data. Uses the installed sirtr.

invisible(sirtr::air_quality())
source("inst/bench/figure.R")
dir.create("man/figures", showWarnings = FALSE)
grDevices::png("man/figures/speed.png", 8, 3.6, units = "in", res = 110)
plot_speed(utils::read.csv("inst/bench/results/linear-times.csv"))
invisible(grDevices::dev.off())

setwd("vignettes")
invisible(knitr::knit("air-quality.Rmd", tempfile(), quiet = TRUE, envir = new.env()))
