# Estimates a loss's own parameters, such as a scale or thresholds, by block coordinate descent: the
# solver fits the model at fixed parameters, and the family's record then updates them.

with_estimates <- function(family, estimates) {
  family[["estimates"]] <- estimates
  family
}

has_estimates <- function(family) !is.null(family$first_estimates)

with_first_estimates <- function(family, stats, method) {
  if (!has_estimates(family)) return(family)
  if (method != "second_order" && !family$kinked) {
    stop_sirtr(
      "The ", family$family, " family has parameters to estimate, which only the second-order ",
      "method does."
    )
  }
  with_estimates(family, family$first_estimates(stats))
}

# What a record may ask of the rows, at the parameters `par`. Each function takes f(rows, ...),
# where `rows` has the `eta`, `y` and `weights` of a part's rows that have weight:
#
#   map, sum   list the parts' results, or add them
#   gram       X' diag(f) X, and `cross` X' f, where X has the model's inputs
#   hessian()  the loss's own, summed
row_survey <- function(source, model, stats, par) {
  over_parts <- function(use, f, ...) source$map(survey_part, model, par, use, f, list(...))
  list(
    stats = stats, in_memory = !is.null(source$part),
    rank = model$intercept + sum(model$multiplier != 0),
    map = function(f, ...) Filter(length, over_parts(NULL, f, ...)),
    sum = function(f, ...) Reduce(`+`, Filter(length, over_parts(NULL, f, ...))),
    gram = function(f, ...) Reduce(`+`, Filter(length, over_parts(weighted_gram, f, ...))),
    cross = function(f, ...) Reduce(`+`, Filter(length, over_parts(cross_inputs, f, ...))),
    hessian = function() {
      sums <- evaluate_source(source, replace(model, "form", "full"), par, list(hessian = TRUE))
      matrix(sums$curvature / model$weight_scale, length(par))
    }
  )
}

survey_part <- function(part, model, par, use, f, arguments) {
  table <- part$table
  eta <- part_eta(part, model, par) * model$y_scale + model$y_centre
  rows <- list(eta = eta, y = table$y, weights = prior_weights(table))
  used <- if (!is.null(table$weights)) which(table$weights > 0)
  if (!is.null(used)) rows <- lapply(rows, `[`, used)
  if (length(rows$y) == 0L) return(NULL)
  values <- do.call(f, c(list(rows), arguments))
  if (is.null(use)) return(values)
  bound <- bind_table(gram_model(model), table)
  bound[c("y", "offset", "weight_scale")] <- list(NULL, NULL, 1)
  on_rows <- function(x) if (is.null(used)) x else replace(numeric(length(eta)), used, x)
  use(bound, as.matrix(values), on_rows)
}

weighted_gram <- function(bound, weights, on_rows) {
  bound$weights <- on_rows(weights[, 1L])
  matrix(
    .Call(C_evaluate_model, bound, numeric(bound$inputs), list(hessian = TRUE))$curvature, bound$inputs
  )
}

cross_inputs <- function(bound, values, on_rows) {
  bound$weights <- on_rows(rep(1, nrow(values)))
  matrix(nrow = bound$inputs, apply(values, 2L, function(x) {
    bound$y <- on_rows(-x)
    .Call(C_evaluate_model, bound, numeric(bound$inputs), list(gradient = TRUE))$gradient
  }))
}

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

# Calls solver() as often as the family needs, and adds the final `family` to its result. A network
# has no exact minimum to wait for, and gets three rounds.
solve_with_family <- function(solver, source, spec, model, stats, start, control) {
  family <- spec$family
  total <- points <- updates <- NULL
  rounds <- if (!has_estimates(family) || spec$method != "second_order") 1L else 100L
  if (!is_linear(model)) rounds <- min(rounds, 3L)
  for (round in seq_len(rounds)) {
    spec$family <- family
    model <- with_loss(model, family, stats)
    result <- solver(source, spec, model, stats, start, remaining_control(control, total))
    total <- join_results(total, result)
    if (rounds == 1L || result$hit_limit || result$stop == "monitor") break
    spec$penalty <- result$penalty
    start <- result$par
    found <- family$update(row_survey(source, model, stats, start))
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
  c(total, list(family = family))
}

unsettled <- function(result, family) {
  status <- paste("the parameters of the", family$family, "family did not settle")
  replace(result, c("stop", "converged", "status"), list("stalled", FALSE, status))
}

# A linear model's intercept moves into the thresholds, if its family has them.
fold_intercept <- function(result, spec, model) {
  if (is.null(result$family$thresholds)) return(result)
  intercept <- if (is_linear(model)) to_user(result$par, model)[[1L]] else 0
  result$par[[1L]] <- result$par[[1L]] - intercept
  if (!is.null(result$eta)) result$eta <- result$eta - intercept
  result$family <- named_thresholds(result$family, spec, -intercept)
  result
}

named_thresholds <- function(family, spec, shift = 0) {
  if (is.null(family$thresholds)) return(family)
  classes <- class_names(spec)
  names <- paste(classes[-length(classes)], classes[-1L], sep = "|")
  with_estimates(family, list(zeta = stats::setNames(family$thresholds + shift, names)))
}

# The covariance of a family that has its own `information`. Any rows past the inputs' belong to the
# thresholds after the first.
family_covariance <- function(source, family, model, stats, par) {
  information <- family$information(row_survey(source, model, stats, par))
  extra <- seq_len(nrow(information))[-seq_along(par)]
  free <- c(free_parameters(model), extra)
  if (!all(is.finite(information))) return(NULL)
  root <- matrix(0, nrow(information), length(free))
  root[free, ] <- inverse_root(information[free, free, drop = FALSE])
  thresholds <- if (!is.null(family$thresholds)) rbind(0, root[extra, , drop = FALSE])
  as_covariance(root[seq_along(par), , drop = FALSE], model, thresholds = thresholds)
}
