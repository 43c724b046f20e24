# Separation is a direction of recession: one along which no row's loss rises, and some row's falls
# for ever. It is reported only when such a direction has been checked on every row.
#
# The solver runs far along these directions, and leaves next to no curvature on them. So the
# candidate is the part of its solution that lies where the curvature is slight. Rows that the
# candidate moves the wrong way are then held still, and the search is repeated.

# A move below this share of the direction's size is rounding.
recession_tolerance <- 1e-9

# Whether the rows alone show that there is no such direction. Along one, Newton's decrement is at
# least the curvature of the row that moves most. With a logit or a log that is above 1e-3 where eta
# is moderate, which the solver's own tolerance would not have let pass.
is_far_from_limits <- function(problem, solution, moderate = 6.9) {
  family <- problem$family
  plain <- is_one_of(family$loss, c("logit", "poisson")) && isTRUE(family$dispersion == 1) &&
    problem$model$form == "full" && is.null(problem$stats$weights)
  settled <- solution$converged && is.null(problem$control$tolerance) && !is.null(solution[["eta"]])
  limits <- c(-moderate, if (family$probabilities) moderate else Inf)
  plain && settled && .Call(C_count_between, solution$eta, limits) == problem$stats$rows
}

# The names of the columns that take part in a direction of recession.
separating_columns <- function(problem, solution) {
  source <- problem$source
  spec <- problem$spec
  model <- problem$model
  stats <- problem$stats
  perfect <- problem$columns$perfect
  family <- spec$family
  known <- if (is.null(perfect)) character() else input_names(spec)[sort(unique(perfect$places))]
  possible <- can_separate(family, stats) && length(solution$curvature) > 0L
  if (possible && is_sparse_form(model) && family$natural_unit) {
    possible <- may_separate(problem, solution)
  }
  direction <- solution[["recession"]] %||%
    if (possible) find_recession(source, family, model, stats, solution)
  if (is.null(direction)) return(known)
  plain <- plain_model(model)
  weights <- unscale_inputs(matrix(from_basis(direction, model), plain$inputs), plain)
  sizes <- abs(weights) * c(if (plain$intercept) 1, stats$columns$high - stats$columns$low)
  names <- unique(input_labels(spec)[rowSums(sizes > 1e-4 * max(sizes)) > 0])
  union(known, if (length(names) > 1L) setdiff(names, "(Intercept)") else names)
}

# The information in all the rows, in units of one ordinary row's. A form that leaves some of it out
# gives only the diagonal.
relative_information <- function(family, model, stats, solution) {
  dispersion <- model$dispersion %||% max(
    unit_information(family, stats), 2 * solution$mean_loss,
    na.rm = TRUE
  )
  information <- solution$curvature * stats$rows / dispersion
  if (model$form != "by_output") return(information)
  as.vector(apply(array(information, c(model$inputs, model$inputs, model$outputs)), 3L, diag))
}

# The part of some parameters along which the information is well below `slight`, when they are
# measured in `units`. This is iterated Tikhonov filtering.
slight_part <- function(par, information, model, units, slight = 0.01, rounds = 8L) {
  par[-free_parameters(model)] <- 0
  if (!keeps_whole_hessian(model)) return(par * (information * units^2 < slight))
  gram <- new_gram(NULL, model, NULL, NULL, values = information)
  drop(gram$add_diagonal(slight / units^2)$damp(par, rounds))
}

# Returns a direction in the model's parameters, or NULL.
find_recession <- function(source, family, model, stats, solution, most_rounds = 8L) {
  unit <- eta_unit(family, stats)
  units <- unit * per_parameter(model, 1 / column_typical(model, stats), 1)
  information <- relative_information(family, model, stats, solution)
  if (!all(is.finite(information))) return(NULL)
  par <- matrix(solution$par, model$inputs)
  if (model$outputs > 1L) par <- par - par[, 1L]
  for (round in seq_len(most_rounds)) {
    part <- slight_part(as.vector(par), information, model, units)
    size <- max(0, abs(part / units))
    if (size < 0.01) return(NULL)
    direction <- part / size
    checks <- source$map(check_recession, family, model, direction, recession_tolerance * unit)
    if (add_parts(checks, "wrong") == 0) return(if (add_parts(checks, "falling") > 0) direction)
    if (!keeps_whole_hessian(model)) return(NULL)
    # The rows that moved the wrong way are held still by adding a multiple of their Gram matrix. It
    # rises tenfold in each round, until it outweighs even the information in a far row.
    information <- information + 10^(3 + round) * as.vector(add_parts(checks, "gram")) / unit^2
  }
  NULL
}

# Counts the rows whose loss is `falling` along a direction, and those that move the `wrong` way.
# `gram` is the curvature of a sum of squares that would hold the second kind still.
check_recession <- function(part, family, model, direction, tolerance) {
  table <- bind_table(gram_model(model), part$table)
  if (is_sparse_form(model)) table$form <- "sparse"
  moves <- combined_inputs(table$design, model, matrix(direction, model$inputs))
  if (!is.null(table$weights)) moves[table$weights == 0, ] <- 0
  y <- part$table$y
  found <- if (family$per_class) {
    class_moves(moves, y, tolerance)
  } else {
    moved <- which(abs(moves) > tolerance)
    gains <- moves[moved] * family$side(y[moved])
    list(falling = sum(gains > 1e5 * tolerance), groups = list(list(moved[gains <= 0], 1)))
  }
  table[c("weights", "weight_scale")] <- list(NULL, 1)
  gram <- wrong <- 0
  for (group in found$groups[lengths(lapply(found$groups, `[[`, 1L)) > 0L]) {
    wrong <- wrong + length(group[[1L]])
    if (!keeps_whole_hessian(model)) next
    sums <- .Call(
      C_evaluate_model, table, numeric(model$inputs), list(rows = group[[1L]], hessian = TRUE)
    )
    own <- if (family$per_class) matrix(sums$curvature, model$inputs) else sums$curvature
    gram <- gram + kronecker(tcrossprod(group[[2L]]), own)
  }
  list(falling = found$falling, wrong = wrong, gram = gram)
}

# With several outputs, no class may gain on one that the row has. Each group is the rows where one
# does, and the contrast of the two classes.
class_moves <- function(moves, y, tolerance) {
  classes <- seq_len(ncol(moves))
  falling <- 0
  groups <- list()
  for (own in classes) {
    rows <- which(if (is.matrix(y)) y[, own] > 0 else y == own - 1L)
    gains <- moves[rows, own] - moves[rows, , drop = FALSE]
    falling <- falling + sum(gains > 1e5 * tolerance)
    groups <- c(groups, lapply(classes, function(other) {
      list(rows[gains[, other] < -tolerance], (classes == own) - (classes == other))
    }))
  }
  list(falling = falling, groups = groups)
}
