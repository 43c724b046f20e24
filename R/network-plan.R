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
null_loss <- function(layout, facts) {
  link <- layout$family$start(facts)
  if (layout$family$response == "two_classes") {
    ends <- list(link = rep(link, 2L), y = 0:1, weights = c(1 - facts$y$mean, facts$y$mean))
    return(summed_loss(ends, c(layout, list(training = facts))))
  }
  shares <- facts$class_weights / facts$weight
  -sum(shares * log(shares))
}

# Classes have no dispersion to scale the prior. The share of the loss that is left stands for one.
member_settings <- function(kind, layout, model, facts) {
  settings <- common_settings("second_order", facts$rows)
  own <- minibatch_settings(model, facts)
  settings[names(own)] <- own
  classes <- layout$response$type == "classes"
  settings$precision <- kind$precision / if (classes) 2 * null_loss(layout, facts) else 1
  batch <- min(max(128, min(facts$nobs / 100, 512)), facts$nobs / 3)
  settings$initial_sample <- batch / facts$rows
  settings$sampling <- "fresh"
  settings$reach[] <- 1
  settings$choose_penalty <- layout$penalty_chosen
  settings$penalty <- layout$penalty
  settings$penalty_factor <- per_parameter(model, 1, 0, 1)
  settings
}
