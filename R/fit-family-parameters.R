# Estimates a loss's own parameters, such as a scale or thresholds, by block coordinate descent: the
# solver fits the model at fixed parameters, and the family's record then updates them.

# Anderson's (1965) acceleration. The columns are the latest points and the updates that they got.
extrapolate_updates <- function(points, updates, memory = 3L) {
  last <- ncol(points)
  earlier <- utils::tail(seq_len(last - 1L), min(memory, nrow(points)))
  if (length(earlier) == 0L) return(updates[, last])
  steps <- updates - points
  shares <- qr.coef(qr(steps[, last] - steps[, earlier, drop = FALSE], 1e-4), steps[, last])
  jump <- (updates[, earlier, drop = FALSE] - updates[, last]) %*% replace(shares, is.na(shares), 0)
  updates[, last] + drop(jump) / max(1, sqrt(sum(jump^2) / sum(steps[, last]^2)) / 20, na.rm = TRUE)
}

# Solves as often as the family needs. A network has no exact minimum to wait for, and gets three
# rounds.
estimate_family <- function(problem, start) {
  family <- problem$spec$family
  model <- problem$model
  stats <- problem$stats
  control <- problem$control
  total <- points <- updates <- NULL
  rounds <- if (is_linear(model)) 100L else 3L
  for (round in seq_len(rounds)) {
    problem <- with_family(problem, family)
    solution <- minimise_at_family(with_limits_after(problem, total), start)
    total <- join_solutions(total, solution)
    if (solution$hit_limit || solution$stop == "monitor") break
    problem <- with_penalty(problem, solution$penalty)
    start <- solution$par
    found <- family$update(row_sums(problem, start))
    total$read <- total$read + stats$rows
    points <- cbind(points, family[["estimates"]][[1L]])
    updates <- cbind(updates, found$estimates[[1L]])
    proposed <- extrapolate_updates(points, updates)
    moves <- cbind(updates[, round], proposed) - points[, round]
    distance <- max(colSums(moves * (as.matrix(found$information) %*% moves)))
    settled <- distance <= min(control$tolerance %||% Inf, if (stats$rows < 1e4) 1e-9 else 1e-4)
    if (settled || round == rounds) {
      family <- with_estimates(family, replace(found$estimates, 1L, family[["estimates"]][1L]))
      if (!settled && is_linear(model)) total <- unsettled(total, family)
      break
    }
    if (family$allows(proposed)) found$estimates[[1L]] <- proposed
    family <- with_estimates(family, found$estimates)
  }
  replace(total, "family", list(family))
}

unsettled <- function(solution, family) {
  status <- paste("the parameters of the", family$family, "family did not settle")
  replace(solution, c("stop", "converged", "status"), list("stalled", FALSE, status))
}

# A linear model's intercept moves into the thresholds, if its family has them.
fold_intercept <- function(problem, solution) {
  if (is.null(solution$family$thresholds)) return(solution)
  model <- problem$model
  intercept <- if (is_linear(model) && is.null(solution$fields)) {
    to_user(solution$par, model)[[1L]]
  } else {
    0
  }
  solution$par[[1L]] <- solution$par[[1L]] - intercept
  if (!is.null(solution$eta)) solution$eta <- solution$eta - intercept
  solution$family <- named_thresholds(solution$family, problem$spec, -intercept)
  solution
}

named_thresholds <- function(family, spec, shift = 0) {
  if (is.null(family$thresholds)) return(family)
  classes <- class_names(spec)
  names <- paste(classes[-length(classes)], classes[-1L], sep = "|")
  with_estimates(family, list(zeta = stats::setNames(family$thresholds + shift, names)))
}
