# Paths on many rows. A pass for one point waits on memory, while a pass for all the penalties is
# two matrix products. So a few penalties, the knots, are solved on a sample. They give every other
# its start and its Hessian, and then all take proximal Newton steps together, on all the rows.

is_tall <- function(problem) {
  n_par <- problem_size(problem)
  least <- max(threshold("least_tall_rows"), threshold("least_tall_rows_each") * n_par)
  !problem$plan$by_columns && n_par <= threshold("most_tall_parameters") &&
    problem$stats$nobs >= least && !needs_barrier(problem$family, problem$stats$y)
}

# A Hessian from m rows leaves about p / m of the decrement after a step.
sample_size <- function(problem) max(threshold("least_tall_sample"), 250 * problem_size(problem))

# The first and last penalties, and one each time that the penalty has halved.
choose_knots <- function(penalties) {
  halvings <- floor(log2(penalties[[1L]] / penalties))
  unique(c(which(!duplicated(halvings)), length(penalties)))
}

# For each penalty, the `pairs` of knots about it, and the second one's `shares` in it.
between_knots <- function(penalties, knots) {
  first <- findInterval(seq_along(penalties), knots)
  second <- pmin(first + 1L, length(knots))
  above <- penalties[knots[first]]
  shares <- ifelse(second > first, (above - penalties) / (above - penalties[knots[second]]), 0)
  list(pairs = rbind(first, second), shares = shares)
}

interpolate <- function(x, plan) {
  shares <- rep(plan$shares, each = nrow(x))
  x[, plan$pairs[1L, ], drop = FALSE] * (1 - shares) + x[, plan$pairs[2L, ], drop = FALSE] * shares
}

hessians_at <- function(problem, par) {
  unlist(lapply(chunks(ncol(par), 2e5 / problem_size(problem)^2), function(some) {
    sums <- matrix(path_sums(problem, par[, some], curvature = TRUE)$curvature, ncol = length(some))
    lapply(seq_along(some), function(k) sums[, k])
  }), recursive = FALSE, use.names = FALSE)
}

gradients_at <- function(problem, par) {
  tick(problem)
  sums <- path_sums(problem, par, gradient = TRUE)
  list(loss = drop(sums$value), gradient = matrix(sums$gradient, problem_size(problem)))
}

# The gradient along the line between two knots, from the cubic that matches both their gradients
# and both their Hessians.
interpolate_gradients <- function(par, gradient, hessians, plan) {
  bends <- vapply(seq_along(hessians), function(k) {
    after <- min(k + 1L, length(hessians))
    drop(matrix(hessians[[after]] - hessians[[k]], nrow(par)) %*% (par[, after] - par[, k]))
  }, par[, 1L])
  weights <- rep(plan$shares * (1 - plan$shares) / 2, each = nrow(par))
  interpolate(gradient, plan) - weights * matrix(bends, nrow(par))[, plan$pairs[1L, ]]
}

# Returns the knots that the path needs, and a first guess and a Hessian for each penalty.
sketch_path <- function(problem, sample, penalties, null, goes_on) {
  knots <- choose_knots(penalties)
  sample <- with_control(sample, looseness = 1e3)
  # The sample's losses are compared with its own null model's.
  points <- follow_penalties(sample, penalties[knots], null$par, function(losses) {
    goes_on(losses - losses[[1L]] + null$value, diff(c(0L, knots))[[length(losses)]])
  })
  knots <- knots[seq_along(points)]
  penalties <- penalties[seq_len(max(knots))]
  plan <- between_knots(penalties, knots)
  par <- dense_points(points, problem_size(problem))
  plan$hessians <- hessians_at(sample, par)
  plan$origin <- interpolate(par, plan)
  gradient <- interpolate_gradients(par, gradients_at(problem, par)$gradient, plan$hessians, plan)
  guess <- proximal_steps(
    problem$penalty, penalties, plan$origin, gradient, plan$hessians, 1e-14 * null$value,
    plan$pairs, plan$shares
  )$par
  strayed <- !is.finite(colSums(guess)) | drift(guess - plan$origin, proximal_settings(problem)) > 3
  guess[, strayed] <- plan$origin[, strayed]
  c(plan, list(knots = knots, penalties = penalties, par = guess))
}

# The most that one parameter's part in each step moves a linear predictor, in the link's units.
drift <- function(steps, settings) apply(abs(steps) * settings$largest, 2L, max) / settings$unit

# Gives some penalties a Hessian of their own, at their present point.
renew_hessians <- function(plan, sample, some) {
  if (length(some) == 0L) return(plan)
  plan$origin[, some] <- plan$par[, some]
  plan$pairs[, some] <- rep(length(plan$hessians) + seq_along(some), each = 2L)
  plan$hessians <- c(plan$hessians, hessians_at(sample, plan$par[, some, drop = FALSE]))
  plan$hessians[-plan$pairs] <- list(NULL)
  plan
}

# Steps until each penalty meets the test of src/solver/steps/proximal.c. One whose decrement does
# not fall is given up, and keeps `converged` false.
correct_path <- function(problem, sample, plan, most_passes = 12L) {
  settings <- merge_settings(proximal_settings(problem), problem$control, problem$stats$rows)
  count <- length(plan$penalties)
  plan[c("loss", "converged")] <- list(rep(NA_real_, count), logical(count))
  before <- rep(Inf, count)
  open <- seq_len(count)
  for (pass in seq_len(most_passes)) {
    stale <- drift(plan$par - plan$origin, settings) > 0.7
    plan <- renew_hessians(plan, sample, open[stale[open]])
    par <- plan$par[, open, drop = FALSE]
    at <- gradients_at(problem, par)
    noise <- (problem$model$dispersion %||% (2 * at$loss)) / problem$stats$rows
    enough <- pmax(settings$tolerance * noise, settings$resolution)
    steps <- proximal_steps(
      problem$penalty, plan$penalties[open], par, at$gradient, plan$hessians, 1e-4 * enough,
      plan$pairs[, open], plan$shares[open]
    )
    move <- colSums(abs(steps$par - par) * settings$largest) / settings$unit
    contraction <- steps$decrement / before[open]
    sound <- is.finite(at$loss + move + steps$decrement) & steps$solved
    done <- sound & steps$decrement <= enough & move <= 0.1
    falls <- done | (sound & contraction < 1)
    plan$par[, open[falls]] <- steps$par[, falls]
    plan$loss[open] <- at$loss + steps$change
    plan$converged[open] <- done
    before[open] <- steps$decrement
    plan <- renew_hessians(plan, sample, open[falls & !done & contraction > 0.1])
    open <- open[falls & !done]
    if (length(open) == 0L) break
  }
  plan
}

tall_path <- function(problem, penalties, null, goes_on, folds) {
  size <- sample_size(problem)
  whole <- problem$stats$nobs < 3 * size
  sample <- if (whole) gather_rows(problem) else sample_problem(problem, size)
  plan <- correct_path(problem, sample, sketch_path(problem, sample, penalties, null, goes_on))
  points <- as_points(plan$par, plan$loss, plan$converged)

  # What is left goes through the loop, each run of neighbours from the answer before it.
  left <- which(!plan$converged)
  for (run in split(left, cumsum(!(left - 1L) %in% left))) {
    before <- points[run[[1L]] - 1L]
    start <- if (length(before)) dense_points(before, problem_size(problem)) else null$par
    solved <- follow_penalties(problem, penalties[run], drop(start))
    points[run[seq_along(solved)]] <- solved
  }
  points <- cut_short(points, goes_on)
  if (is.null(folds) || !folds_fit(problem, folds)) return(list(points = points))
  # Beside large data, R would let the path's garbage and the folds' pile up together.
  if (!whole) gc(full = FALSE)
  losses <- one_step_losses(problem, folds, penalties[seq_along(points)], points)
  list(points = points, losses = losses, approximated = sum(!is.na(colSums(losses))))
}

# A fold's fit is one proximal Newton step from the fit to all the rows, on the other folds' own
# gradient and Hessian. Its error is a small part of what that step changes. So where the step
# changes the fold's loss by more than `most_change`, the loss is left missing.
one_step_losses <- function(problem, folds, penalties, points, most_change = 0.03) {
  par <- dense_points(points, problem_size(problem))
  sums <- path_sums(problem, par, gradient = TRUE, folds = folds$count)
  knots <- choose_knots(sqrt(penalties))
  plan <- between_knots(penalties, knots)
  each <- seq_len(folds$count)
  # A product with this turns each fold's sums into the means over the other folds.
  training <- (1 - diag(folds$count)) / rep(1 - folds$share, each = folds$count)
  factors <- lapply(each, fold_factors, problem = problem, folds = folds)
  gradients <- array(sums$gradient %*% training, c(dim(par), folds$count))
  stepped <- array(0, c(dim(par), folds$count))
  above <- below <- NULL
  for (k in rev(seq_along(knots))) {
    tick(problem, "the folds")
    above <- path_sums(problem, par[, knots[[k]]], curvature = TRUE, folds = folds$count)$curvature
    above <- lapply(each, function(fold) above %*% training[, fold])
    some <- which(plan$pairs[1L, ] == k)
    for (fold in each) {
      hessians <- list(above[[fold]], (below %||% above)[[fold]])
      stepped[, some, fold] <- proximal_steps(
        factors[[fold]], penalties[some], par[, some], gradients[, some, fold], hessians,
        1e-12 * points[[1L]]$loss, matrix(1:2, 2L, length(some)), plan$shares[some]
      )$par
    }
    below <- above
  }
  losses <- held_out_losses(problem, stepped, folds = folds$count, points = ncol(par))
  losses[!abs(losses / sums$value - 1) <= most_change] <- NA
  losses / rep(folds$share, each = nrow(losses))
}
