# sirtr beside the fastest peer on every shape of data, for the heat map of figure.R.
#
# `ratio` is the peer's time over sirtr's. Where the peer was `capped`, it is a lower bound. For a
# summary, `error` is the largest gap between the two fits' coefficients, in standard errors. For a
# path, it is the share by which sirtr's objective is above glmnet's at the last penalty. Where
# glmnet is ahead on a path, `equal_ratio` is the ratio once it is as accurate as sirtr.
# SIRTR_SWEEP picks some of the cells; see chosen_cells().

# A formula and a data frame, as in a bootstrap. The two take turns. Unless the model is `repeated`,
# each fit has other column names than the last, so that sirtr remembers nothing of its formula.
small_fit_target <- function(rows, family, repeated) {
  data <- sweep_data(rows, 5, "dense")
  tables <- list(data.frame(data$x, y = data[[family]]))
  if (!repeated) tables[[2L]] <- data.frame(z = data$x, y = data[[family]])
  time <- function(fit) quick_time(function() for (table in tables) summary(fit(table)))$time
  times <- replicate(9L, c(
    time(function(table) stats::glm(y ~ ., family, table)),
    time(function(table) sirtr(y ~ ., table, family = family))
  ))
  work <- paste0(
    family, ", ", rows, " rows, ", if (repeated) "one model" else "changing models",
    ", with summary(): speed over glm()"
  )
  target(work, stats::median(times[1L, ] / times[2L, ]), if (rows == 50) 0.5 else 1)
}

least_squares_target <- function() {
  data <- sweep_data(1e6, 100, "dense")
  times <- replicate(3L, c(
    seconds(crossprod(data$x)), seconds(summary(sirtr(data$x, data$gaussian)))
  ))
  work <- "Least squares, 1,000,000 x 100, with summary(): time over crossprod()"
  target(work, stats::median(times[2L, ] / times[1L, ]), at_most = 1.2)
}

benchmark <- function(here) {
  source(file.path(here, "sweep-cells.R"))
  warm_up()
  small <- expand.grid(
    rows = c(50, 1000), family = c("gaussian", "binomial", "poisson"), repeated = c(TRUE, FALSE),
    stringsAsFactors = FALSE
  )
  small <- Map(small_fit_target, small$rows, small$family, small$repeated)
  times <- time_cells(chosen_cells(sweep_cells()), file.path(here, "results", "sweep-times.csv"))
  large <- times$ratio[times$rows == 1e6 & times$columns == 100 & times$storage == "dense" &
    times$task == "summary" & times$family == "binomial"]
  if (length(large)) {
    work <- "Logit, 1,000,000 x 100, with summary(): speed over fastglm"
    large <- rbind(target(work, large, 12), least_squares_target())
  }
  list(times = times, targets = rbind(cell_targets(times), do.call(rbind, small), large))
}
