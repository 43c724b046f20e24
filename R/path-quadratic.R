# Paths that need the rows only once or twice, because algebra does the rest.

# A proximal Newton step for each penalty, from the columns of `centre`. Each one's Hessian is a
# mean of the two in `hessians` that its column of `pairs` names, with `shares` for the second.
proximal_steps <- function(factors, penalties, centre, gradient, hessians, enough,
                           pairs = matrix(1L, 2L, length(penalties)),
                           shares = numeric(length(penalties))) {
  shape <- function(x) matrix(x, length(factors$lasso), length(penalties))
  models <- c(factors[c("lasso", "ridge")], list(
    centre = shape(centre), gradient = shape(gradient), hessians = hessians, pairs = pairs,
    shares = shares
  ))
  steps <- .Call(C_proximal_steps, models, penalties, rep_len(enough, length(penalties)))
  steps$par <- shape(steps$par)
  steps
}

# Whether a Hessian for every fold takes little memory.
folds_fit <- function(problem, folds) {
  problem_size(problem)^2 * (folds$count %||% 1) <= threshold("most_fold_cells")
}

suits_gram <- function(problem) {
  problem$family$least_squares && !problem$plan$by_columns
}

# The sums of least squares at `par`: those of `all` the rows, and a function that gives a fold's
# `own` and the `others`. They take one pass if every fold's Gram matrix can be held. Otherwise each
# fold is read in turn. The others' sums are the total less the fold's, unless that would lose a
# column's digits. They are then added up if they are held, and else the fold gives NULL.
gram_sums <- function(problem, par, folds) {
  held <- if (!is.null(folds) && folds_fit(problem, folds)) {
    path_sums(problem, par, TRUE, TRUE, folds$count)
  }
  all <- if (is.null(held)) path_sums(problem, par, TRUE, TRUE) else lapply(held, rowSums)
  diagonal <- seq.int(1, length(par)^2, by = length(par) + 1)
  list(all = all, split = function(fold) {
    own <- lapply(held, function(x) x[, fold])
    if (is.null(held)) own <- path_sums(problem, par, TRUE, TRUE, only = fold)
    others <- Map(`-`, all, own)
    left <- c(others$value, others$curvature[diagonal]) / c(all$value, all$curvature[diagonal])
    least <- min(1, left, na.rm = TRUE)
    if (!is.null(held) && least < 0.1) others <- lapply(held, other_folds, fold)
    if (!is.null(held) || least > 1e-4) list(own = own, others = others)
  })
}

# Least squares is its own quadratic model. So the Gram matrices give every fit and every held-out
# loss exactly. A fold that they cannot give is left missing.
least_squares_path <- function(problem, penalties, null, goes_on, folds) {
  sums <- gram_sums(problem, null$par, folds)
  solve <- function(own, factors, penalties, enough) {
    proximal_steps(factors, penalties, null$par, own$gradient, list(own$curvature), enough)
  }
  steps <- solve(sums$all, problem$penalty, penalties, 1e-22 * null$value)
  # A loss is a difference from the null model's. Where that has cancelled, the rows are read.
  checked <- function(losses, null_loss, par, only = NULL) {
    lost <- which(losses < 1e-8 * null_loss)
    if (length(lost)) losses[lost] <- path_sums(problem, par[, lost], only = only)$value
    losses
  }
  losses <- checked(null$value + steps$change, null$value, steps$par)
  points <- cut_short(as_points(steps$par, losses, steps$solved), goes_on)
  held_out <- function(fold) {
    tick(problem, paste("fold", fold, "of", folds$count))
    parts <- sums$split(fold)
    if (is.null(parts)) return(rep(NA_real_, length(points)))
    share <- folds$share[[fold]]
    # The other folds' sums stay as they are, so the penalties take their share.
    penalties <- penalties[seq_along(points)] * (1 - share)
    factors <- fold_factors(problem, folds, fold)
    moves <- solve(parts$others, factors, penalties, 1e-18 * null$value)$par - null$par
    curvature <- matrix(parts$own$curvature, nrow(moves))
    slopes <- c(parts$own$gradient) + curvature %*% moves / 2
    own <- c(parts$own$value)
    checked(own + colSums(moves * slopes), own, moves + null$par, fold) / share
  }
  losses <- lapply(seq_len(folds$count %||% 0L), held_out)
  list(points = points, losses = do.call(cbind, losses))
}

suits_row_space <- function(problem) {
  stats <- problem$stats
  problem$spec$mixture == 0 && problem$plan$by_columns && stats$entries == 0 &&
    stats$rows <= threshold("most_row_space_rows") &&
    stats$rows <= sum(problem$penalty$ridge > 0) / problem$model$outputs
}

# A ridge's solution lies in the space of the rows. With X = U D V', the columns U D give the same
# fit. They are no more than the rows, and orthogonal, which suits conjugate gradients.
follow_in_row_space <- function(problem, penalties, start, goes_on) {
  model <- problem$model
  table <- problem$source$part$table
  rows <- which((table$weights %||% rep(1, problem$stats$rows)) > 0)
  own <- column_inputs(model)
  free <- which((problem$penalty$lasso + problem$penalty$ridge)[own] == 0)
  ridge <- problem$penalty$ridge[own]
  scale <- ifelse(ridge > 0, 1 / sqrt(ridge), 0)
  x <- t(.Call(C_copy_rows, table$design, rows)$dense) - model$centre
  kept <- t(x[free, , drop = FALSE] * model$multiplier[free])
  x <- x * (model$multiplier * scale)
  parts <- eigen(crossprod(x), symmetric = TRUE)
  rank <- which(parts$values > 1e-14 * parts$values[[1L]])
  root <- rep(sqrt(parts$values[rank]), each = length(rows))
  vectors <- parts$vectors[, rank, drop = FALSE]

  small <- rotated_problem(problem, cbind(kept, vectors * root), length(free), rows)
  shared <- c(if (model$intercept) 1L, model$intercept + free)
  first <- rbind(
    matrix(start, model$inputs)[shared, , drop = FALSE], matrix(0, length(rank), model$outputs)
  )
  points <- follow_penalties(small, penalties, as.vector(first), goes_on)
  solved <- matrix(dense_points(points, problem_size(small)), small$model$inputs)
  par <- matrix(0, model$inputs, ncol(solved))
  par[own, ] <- scale * x %*% ((vectors / root) %*% solved[length(shared) + rank, , drop = FALSE])
  par[shared, ] <- solved[seq_along(shared), ]
  dim(par) <- c(problem_size(problem), length(points))
  structure(
    as_points(par, point_field(points, "loss"), point_field(points, "converged")),
    status = attr(points, "status")
  )
}

# The problem on some rows of other columns, all but the first `free` of which have a ridge of one.
rotated_problem <- function(problem, x, free, rows) {
  table <- problem$source$part$table
  weights <- table$weights[rows] %||% rep(1, length(rows))
  columns <- seq_len(ncol(x))
  y <- take_rows(table$y, rows)
  table <- matrix_table(x, list(y = y, weights = weights, offset = table$offset[rows]))
  shape <- list(
    position = columns, centre = 0 * columns, multiplier = 1 + 0 * columns,
    inputs = problem$model$intercept + ncol(x)
  )
  model <- replace(problem$model, names(shape), shape)
  factors <- list(
    lasso = numeric(count_parameters(model)),
    ridge = per_parameter(model, as.double(columns > free), 0)
  )
  rotated <- with_penalty(with_model(problem, model), factors = factors)
  with_rows(with_control(rotated, monitor = NULL), table)
}
