# A whole path: the way that suits the problem, and cross-validation along it.
#
# A `path` in the making has its `penalty` values and their `points`. With folds it has a matrix of
# held-out `losses`, with a column for each fold and NA where they are not yet known.

# Solves the problem at `penalties`, in falling order, or on a grid of its own. With `folds`, it
# cross-validates too. A path that runs out of time ends where it is, and is not cross-validated.
trace_path <- function(problem, penalties, folds, measure = "deviance") {
  measure <- choose_measure(measure, problem$spec)
  validated <- (length(folds) > 1L || folds > 0) && problem$stats$nobs > 1
  labels <- if (validated) fold_labels(folds, problem$source, problem$spec)
  if (!is_tall(problem) || moves_on_path(problem$family)) problem <- gather_rows(problem)
  problem <- with_control(problem, tick = path_ticker(problem$control, environment()))
  if (validated) problem$source$map(part_set_folds, labels)
  folds <- if (validated) c(describe_folds(problem, max(labels)), measure = measure)

  null <- null_with_estimates(problem)
  grid <- if (is.null(penalties)) default_grid(problem, null)
  goes_on <- if (is.null(penalties)) improvement_test(problem, null) else always
  path <- extend_path(NULL, problem, penalties %||% grid, null, folds, goes_on)
  path <- pass_plateaus(path, problem, grid, null, folds)
  if (validated) path <- validate_path(path, problem, grid, null, folds)

  result <- c(path[c("penalty", "points")], list(
    null = null, nonzero = count_nonzero(path$points, problem)
  ))
  if (path$late) return(c(result, out_of_time = TRUE))
  signal_unconverged(path$points, path$penalty)
  if (!validated) return(c(result, if (problem$stats$nobs == 1) list(best = path$penalty[[1L]])))
  cv <- error_curve(path$losses, folds, path$penalty, result$nonzero)
  if (!is.null(grid) && still_falls(cv)) signal_grid_end(cv)
  paired <- if (!is.null(problem$family$noise)) {
    error_curve(sweep(path$losses, 2L, path$losses[1L, ]), folds, path$penalty, result$nonzero)$se
  }
  c(result, choose_from_curve(cv, paired), list(
    cv = cv, folds = labels, measure = measure, approximated = path$approximated
  ))
}

# Adds penalties to a path, which may be NULL. The ways that serve all the penalties at once give
# the folds' deviances too.
extend_path <- function(path, problem, penalties, null, folds, goes_on = always) {
  family <- problem$spec$family
  quick_folds <- if (!is.null(folds) && is_plain_deviance(folds$measure, family)) folds
  last <- if (length(path$points)) path$points[[length(path$points)]]
  found <- solve_stretch(problem, penalties, null, last, goes_on, quick_folds)
  late <- length(found$points) == 0L || time_left(problem$control) <= 0
  if (is.null(path) && length(found$points) == 0L) {
    found$points <- as_points(cbind(null$par), null$value, FALSE)
  }
  count <- length(found$points)
  points <- c(path$points, found$points)
  for (name in c("status", "boundary")) {
    attr(points, name) <- attr(found$points, name) %||% attr(path$points, name)
  }
  losses <- if (!is.null(folds)) 2 * (found$losses %||% matrix(NA_real_, count, folds$count))
  list(
    penalty = c(path$penalty, penalties[seq_len(count)]), points = points, late = late,
    losses = rbind(path$losses, losses), scored = path$scored %||% 0L,
    approximated = max(path$approximated, found$approximated, 0L)
  )
}

# Solves some penalties by the quickest way, from the point `from` or else from the null model.
solve_stretch <- function(problem, penalties, null, from, goes_on = always, folds = NULL) {
  family <- problem$spec$family
  start <- if (is.null(from)) null$par else drop(dense_points(list(from), problem_size(problem)))
  in_time <- function(expr) by_deadline(problem$control, expr, grace = 0.5)
  if (moves_on_path(family)) {
    list(points = solve_grid(problem, penalties, start, goes_on, (from %||% null)$estimates))
  } else if (suits_gram(problem)) {
    in_time(least_squares_path(problem, penalties, null, goes_on, folds))
  } else if (is_tall(problem) && length(penalties) > 2L) {
    in_time(tall_path(problem, penalties, null, goes_on, folds))
  } else {
    list(points = solve_grid(problem, penalties, start, goes_on))
  }
}

solve_grid <- function(problem, penalties, start, goes_on = always, estimates = NULL) {
  if (!is.null(estimates)) {
    problem <- with_family(problem, with_estimates(problem$spec$family, estimates))
    return(follow_with_estimates(problem, penalties, start, goes_on))
  }
  solver <- if (suits_row_space(problem)) follow_in_row_space else follow_penalties
  solver(problem, penalties, start, goes_on)
}

# A path goes no further once it has run out of time, or its last point has failed.
can_go_on <- function(path) !path$late && path$points[[length(path$points)]]$converged

# Extends a default `grid` down to harmless_penalty().
pass_plateaus <- function(path, problem, grid, null, folds) {
  while (!is.null(grid) && can_go_on(path)) {
    last <- path$points[[length(path$points)]]
    if (is_saturated(problem, null, last)) break
    more <- further_penalties(grid, length(path$penalty), harmless_penalty(problem, null, last))
    if (length(more) == 0L) break
    path <- extend_path(path, problem, more, null, folds)
  }
  path
}

# Scores the folds. While the held-out loss still falls, a default `grid` goes on, a decade at a
# time.
validate_path <- function(path, problem, grid, null, folds, most_decades = 4L) {
  for (decade in 0:most_decades) {
    losses <- if (!path$late) by_deadline(problem$control, score_folds(path, problem, null, folds))
    if (is.null(losses)) return(replace(path, "late", TRUE))
    path[c("losses", "scored")] <- list(losses, nrow(losses))
    falls <- still_falls(error_curve(losses, folds, path$penalty, path$penalty))
    more <- further_penalties(grid, length(path$penalty), min(path$penalty) / 10)
    if (!falls || decade == most_decades || length(more) == 0L || !can_go_on(path)) break
    path <- extend_path(path, problem, more, null, folds)
  }
  path
}

# Fills in the losses of the penalties that are new.
score_folds <- function(path, problem, null, folds) {
  losses <- path$losses
  new <- without(seq_along(path$penalty), seq_len(path$scored))
  for (fold in which(is.na(colSums(losses[new, , drop = FALSE])))) {
    tick(problem, paste("fold", fold, "of", folds$count))
    own <- informative_fold(problem, folds, fold)
    points <- fold_points(own$problem, own$folds, fold, path, path$scored + 1L, null)
    scores <- score_points(own$problem, points, own$folds, fold)
    losses[new, fold] <- replace(scores, !point_field(points, "converged"), NA)[seq_along(new)]
    check_deadline()
  }
  losses
}

# cli shows the bar only after its usual delay, and removes it when `frame` ends.
path_ticker <- function(control, frame) {
  if (!(control$progress %||% interactive())) return(NULL)
  format <- "{cli::pb_spin} Fitting the path: {cli::pb_status} [{cli::pb_elapsed}]"
  bar <- cli::cli_progress_bar(format = format, .envir = frame)
  status <- "all the rows"
  function(text = status) {
    status <<- text
    cli::cli_progress_update(status = text, id = bar, .envir = frame)
  }
}

signal_unconverged <- function(points, penalties) {
  failed <- !point_field(points, "converged")
  if (!any(failed)) return(invisible())
  warn_sirtr(
    "The path did not converge at the penalty ", enumerate(signif(penalties[failed], 3L), ""), ": ",
    attr(points, "status") %||% "no step could lower the objective further", ".",
    class = "sirtr_warning_convergence"
  )
}

signal_grid_end <- function(cv) {
  warn_sirtr(
    "The held-out loss was still falling at the last penalty, ", signif(min(cv$penalty), 3L),
    ". A smaller one may be better.",
    class = "sirtr_warning_grid"
  )
}
