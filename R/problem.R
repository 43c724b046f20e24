# A problem is a model that is ready to be minimised on its rows. Every route makes one: a plain
# fit, a path and each of its folds, each member of an automatic network, and each refit. Only this
# file writes to its fields.
#
#   source   the rows, in memory or in shards; see source.R
#   spec     what is fitted: the family, the columns, the layers and the penalty; see problem-spec.R
#   family   the fields of the spec's family, which are quicker to ask; see family_fields()
#   stats    counts and moments of the columns and the response; see encode_source()
#   model    the shape, scaling and loss that C works with; see input-model.R
#   columns  what null_space() found, and the `perfect` levels (see problem-perfect-levels.R)
#   penalty  for proximal steps: the `lasso` and `ridge` factors of each parameter, and the `spread`
#            of each column, by which they are scaled
#   plan     the route: whether it takes `proximal` steps, whether those apply the Hessian
#            `by_columns`, and whether the minimum is `exact`, which means linear and unpenalised
#   control  the user's settings, with the `threads` and any `deadline`. A path adds `looseness`, a
#            multiple of the tolerance, and `tick`, which moves its progress bar

new_problem <- function(source, spec, control) {
  stats <- encode_source(source, spec[c("encoding", "response", "family")], control$threads)
  spec <- choose_penalty(spec, stats)
  spec$family <- with_first_estimates(spec$family, stats, spec$method)
  assemble_problem(source, spec, stats, control)
}

# This reads no rows.
assemble_problem <- function(source, spec, stats, control, proximal = needs_proximal_steps(spec)) {
  model <- build_model(spec, stats, control$threads)
  out <- c(spec$aliased, excluded_columns(spec))
  if (length(out)) model$multiplier[model$position %in% out] <- 0
  by_columns <- proximal &&
    (absorbs(spec) || !suits_matrix(spec, model, stats, !is.null(source$part)))
  if (proximal) model <- proximal_model(model, stats, by_columns)
  list(
    source = source, spec = spec, family = family_fields(spec$family), stats = stats,
    model = with_kernels(model, control$kernels, stats, spec$method),
    columns = no_aliases(model, spec$aliased),
    penalty = if (proximal) penalty_factors(spec, model, column_spread(model, stats)),
    plan = list(
      proximal = proximal, by_columns = by_columns,
      exact = spec$method == "second_order" && is_linear(model) && spec$penalty == 0
    ),
    control = control
  )
}

# Reads the rows for what Newton's method must know of the columns: the pattern of any large
# factors, and without a penalty the aliased columns, a basis, and the levels that are fitted
# perfectly. A search that runs out of time is marked `timed_out`.
search_columns <- function(problem) {
  if (problem$spec$method != "second_order" || problem$plan$proximal) return(problem)
  searched <- by_deadline(problem$control, grace = 0.5, {
    problem <- with_pattern(problem)
    if (problem$plan$exact) without_aliases(problem) else problem
  })
  problem$columns$timed_out <- TRUE
  searched %||% problem
}

with_pattern <- function(problem) {
  if (is.null(problem$stats$exclusive)) return(problem)
  fixed <- absorbs_intercept(problem$spec)
  problem$model <- with_sparsity(problem$model, problem$source, problem$stats, fixed)
  problem
}

without_aliases <- function(problem) {
  model <- problem$model
  columns <- null_space(problem$source, model, problem$stats)
  if (length(columns$aliased)) {
    model$multiplier[model$position %in% columns$aliased] <- 0
    columns$aliased <- without(columns$aliased, excluded_columns(problem$spec))
  }
  problem$spec$aliased <- columns$aliased
  problem$model <- with_basis(model, columns$basis)
  problem$columns <- c(columns, list(perfect = perfect_levels(problem)))
  problem
}

# The part of search_columns() that a fit's own problem needs before gram() can be used on it. The
# fit knows its aliased columns, and one in format 3 also knows whether it needed a basis.
restore_columns <- function(problem, fit) {
  problem <- with_pattern(problem)
  if (isFALSE(fit$training$needs_basis)) return(problem)
  problem$columns$basis <- find_basis(problem$source, problem$model, problem$stats)
  problem$model <- with_basis(problem$model, problem$columns$basis)
  problem
}

# The problem on the columns `kept`. The others are taken out as constant columns are.
keep_columns <- function(problem, kept) {
  stats <- problem$stats
  out <- setdiff(seq_along(problem$spec$encoding$columns), kept)
  for (name in c("mean", "sd", "low", "high", "centre")) stats$columns[[name]][out] <- 0
  spec <- problem$spec[names(problem$spec) != "aliased"]
  search_columns(assemble_problem(problem$source, spec, stats, problem$control))
}

with_proximal_steps <- function(problem) {
  assemble_problem(problem$source, problem$spec, problem$stats, problem$control, proximal = TRUE)
}

with_family <- function(problem, family) {
  if (identical(family, problem$spec$family)) return(problem)
  problem$spec$family <- family
  problem$family <- family_fields(family)
  problem$model <- with_loss(problem$model, problem$family, problem$stats)
  problem
}

# Another strength of the penalty, or other `factors`. The route stays the same.
with_penalty <- function(problem, penalty = problem$spec$penalty, factors = problem$penalty) {
  problem$spec$penalty <- penalty
  problem["penalty"] <- list(factors)
  problem
}

with_model <- function(problem, model) replace(problem, "model", list(model))

with_control <- function(problem, ...) {
  changes <- list(...)
  for (name in names(changes)) problem$control[[name]] <- changes[[name]]
  problem
}

# The problem on another table of coded rows, which has weights. The columns keep their scaling.
with_rows <- function(problem, table) {
  rows <- table$design$rows
  problem$source <- table_source(table)
  problem$stats$entries <- problem$stats$entries * rows / problem$stats$rows
  counts <- list(rows = rows, n_dense = length(table$design$source), weight = sum(table$weights))
  problem$stats[names(counts)] <- counts
  problem$model$weight_scale <- rows / counts$weight
  problem
}

# For rows in memory. A fold's rows get the weight zero.
with_weights <- function(problem, weights) {
  with_rows(problem, replace(problem$source$part$table, "weights", list(weights)))
}

# The problem with its rows in memory, or with the sample that part_sample() draws.
gather_rows <- function(problem, sampling = NULL) {
  if (is.null(sampling) && !is.null(problem$source$part)) return(problem)
  with_rows(problem, gather_table(problem$source, length(problem$model$position), sampling))
}

problem_size <- function(problem) count_parameters(problem$model)
