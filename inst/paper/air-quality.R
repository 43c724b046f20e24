# The paper's regression experiment, from the raw file to every table and figure. It is the code of
# vignette("air-quality", "sirtr"), which explains it. ?air_quality says where the file is found.
#
#   Rscript air-quality.R

## ---- data
library(sirtr)
air <- air_quality()
to_unit <- function(x) (x - min(x)) / (max(x) - min(x))
scaled <- data.frame(lapply(air[names(air) != "time"], to_unit))
train <- scaled[1:6294, ]
test <- scaled[-(1:6294), ]
mse <- function(fit, data) mean((predict(fit, data) - data$benzene)^2)

## ---- solvers
paper_network <- function(fitter, ...) {
  fitter(benzene ~ ., train,
    family = "sigmoid_ls", hidden_units = c(7, 5), activation = "linear",
    standardize = FALSE, ...
  )
}
alphas <- c(0.001, 0.1, sqrt(0.1), 1, sqrt(10))
solvers <- c(
  function(control) paper_network(sirtr, method = "first_order", control = control),
  lapply(alphas, function(alpha) {
    function(control) paper_network(trish, control = c(control, alpha = alpha))
  })
)
names(solvers) <- c("SIRTR", paste("TRish", signif(alphas, 2)))

## ---- runs
marks <- seq(0.25, 10, by = 0.25)
run <- function(seed, solver) {
  kept <- list()
  keep <- function(par, state) {
    passed <- sum(marks <= state$cost + 1e-9)
    if (passed > length(kept)) kept[(length(kept) + 1):passed] <<- list(par)
  }
  set.seed(seed)
  # Each run is meant to end at the limit, so the warning of that is not wanted.
  control <- list(max_cost = 10, monitor = keep)
  fit <- suppressWarnings(solver(control), classes = "sirtr_warning_convergence")
  fits <- lapply(kept, function(par) replace(fit, "coefficients", list(par)))
  list(fit = fit, train = sapply(fits, mse, train), test = sapply(fits, mse, test))
}
runs <- lapply(solvers, function(solver) lapply(1:10, run, solver))

# A row for each mark, and a column for each solver.
mean_loss <- function(part) sapply(runs, function(ten) rowMeans(sapply(ten, `[[`, part)))
losses <- list(Training = mean_loss("train"), Test = mean_loss("test"))
final <- sapply(losses, function(loss) loss[length(marks), ])
signif(final, 2)

## ---- losses
colours <- c("black", "#999999", "#0072B2", "#009E73", "#E69F00", "#CC79A7")
layout(t(1:3), widths = c(3, 3, 1.3))
par(mar = c(4, 4, 2, 0.5), cex = 0.8, bty = "l")
for (part in names(losses)) {
  matplot(marks, losses[[part]],
    type = "l", lty = 1, lwd = 2, col = colours, log = "y", ylim = range(losses),
    xlab = "Cost", ylab = "Mean squared error", main = part
  )
}
par(mar = c(0, 0, 0, 0))
plot.new()
legend("center", names(solvers), col = colours, lwd = 2, bty = "n")

## ---- others
set.seed(1)
others <- list(
  "The training mean" = lm(benzene ~ 1, train),
  "lm()" = lm(benzene ~ ., train),
  "The paper's network" = paper_network(sirtr, penalty = 0),
  "5 tanh units" = sirtr(benzene ~ ., train, hidden_units = 5)
)
signif(cbind(Training = sapply(others, mse, train), Test = sapply(others, mse, test)), 2)

## ---- hours
best <- names(which.min(final[-1, "Test"]))
first_runs <- lapply(runs[c("SIRTR", best)], function(ten) ten[[1]]$fit)
shown <- c(first_runs, others[c("lm()", "5 tanh units")])
in_units <- function(x) min(air$benzene) + diff(range(air$benzene)) * x
estimates <- in_units(sapply(shown, predict, test[1:240, ]))
truth <- in_units(test$benzene[1:240])

par(mfrow = c(2, 2), mar = c(4, 4.5, 2, 0.5), bty = "l")
for (name in names(shown)) {
  plot(truth,
    type = "l", lwd = 4, col = "grey75", ylim = range(truth, estimates), main = name,
    xlab = "Hour", ylab = expression("Benzene," ~ mu * g / m^3)
  )
  lines(estimates[, name], col = "#0072B2")
}
