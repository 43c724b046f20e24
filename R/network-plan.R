# What `hidden_units = "auto"` chooses from the size of the data.

# Ramps are rationed so that a wide table has about this many inputs at most.
most_ramp_inputs <- 600L
most_held_out_rows <- 5000L

# Small data gain most from averaging, and can best afford it.
count_members <- function(rows) {
  min(if (rows < 2500) 6L else if (rows < 20000) 4L else 2L, rows %/% 2L)
}

# Two kinds of network make different errors, and a linear model guards against both. The kind with
# `ramps` can place sharp thresholds, and is held back by a firmer prior. With many rows it learns
# smooth functions just as well, and serves alone. `spread` scales its first weights at the start.
ensemble_kinds <- function(rows, numbers) {
  units <- 8L * as.integer(round(8 * min(max(rows / 8000, 1), 27)^(1 / 3)))
  ramps <- min(8L, most_ramp_inputs %/% max(numbers, 1L) - 1L)
  ramped <- list(ramps = max(ramps, 1L), units = c(units, units), precision = 2, spread = 0.3)
  smooth <- list(ramps = 1L, units = c(units, units), precision = 0.5, spread = 1)
  linear <- list(ramps = 0L, units = integer(), precision = 3)
  list(ramped = ramped, smooth = smooth, linear = linear)[c(TRUE, rows < 50000, TRUE)]
}

# The member that holds each row out, or 0 for none, or -1 if the row has no weight. The folds are
# balanced in the response. Every member trains on a row of each class, and on the extremes.
draw_folds <- function(table, classes) {
  y <- table$y
  fold <- if (is.null(table$weights)) integer(length(y)) else -as.integer(table$weights == 0)
  used <- if (min(fold) < 0L) which(fold == 0L) else seq_along(y)
  values <- if (length(used) < length(y)) y[used] else y
  needed <- if (classes) which(!duplicated(values)) else c(which.min(values), which.max(values))
  spare <- length(used) - length(unique(needed))
  members <- count_members(spare)
  if (members < 1L) stop_sirtr("`hidden_units = \"auto\"` needs more rows, to hold some out.")
  each <- ceiling(min(length(used) / max(members, if (members < 6L) 8L), most_held_out_rows))
  held <- sample.int(length(used), min(members * each + length(needed), length(used)))
  held <- utils::head(setdiff(held, needed), members * each)
  fold[used[held[order(values[held])]]] <- rep_len(seq_len(members), length(held))
  fold
}

# The loss of the best constant, as a mean.
null_loss <- function(spec, stats) {
  eta <- spec$family$start(stats)
  if (spec$family$response == "two_classes") {
    ends <- list(eta = rep(eta, 2L), y = 0:1, weights = c(1 - stats$y$mean, stats$y$mean))
    return(summed_loss(ends, c(spec, list(training = stats))))
  }
  shares <- stats$class_weights / stats$weight
  -sum(shares * log(shares))
}

# Classes have no dispersion to scale the prior. The share of the loss that is left stands for one.
member_settings <- function(kind, spec, model, stats) {
  settings <- common_settings("second_order", stats$rows)
  own <- minibatch_settings(model, stats)
  settings[names(own)] <- own
  classes <- spec$response$type == "classes"
  settings$precision <- kind$precision / if (classes) 2 * null_loss(spec, stats) else 1
  batch <- min(max(128, min(stats$nobs / 100, 512)), stats$nobs / 3)
  settings$initial_sample <- batch / stats$rows
  settings$sampling <- "fresh"
  settings$step_scale[] <- 1
  settings$choose_penalty <- spec$penalty_chosen
  settings$penalty <- spec$penalty
  settings$penalty_factor <- per_parameter(model, 1, 0, 1)
  settings
}
