# Separation in a penalised fit. The penalty keeps its own coefficients finite. So a direction of
# recession lies among the other columns, and the model of those columns alone has it too.

# The names of the unpenalised columns that separate.
separating_unpenalised <- function(problem) {
  spec <- problem$spec
  kept <- which(spec$penalty_factor == 0)
  if (length(kept) == 0L || !can_separate(spec$family, problem$stats)) return(NULL)
  unpenalised_findings(problem, kept)$separated
}

# The names of the columns that are `aliased` and `separated` in the model of those that are `kept`,
# without a penalty.
unpenalised_findings <- function(problem, kept) {
  small <- unpenalised_problem(problem, kept)
  aliased <- small$spec$encoding$columns[small$spec$aliased]
  solution <- if (can_separate(small$spec$family, small$stats)) {
    keeping_random_state(tryCatch(minimise(small), sirtr_error = function(e) NULL))
  }
  list(
    aliased = intersect(aliased, problem$spec$encoding$columns[kept]),
    separated = if (!is.null(solution)) {
      separating_columns(with_family(small, solution$family), solution)
    }
  )
}

# A few columns are copied, so that the others cost nothing.
unpenalised_problem <- function(problem, kept) {
  spec <- problem$spec
  spec$penalty <- 0
  spec$penalty_factor <- spec$aliased <- NULL
  stats <- problem$stats
  control <- list(threads = problem$control$threads, keep_fitted = FALSE, progress = FALSE)
  many <- absorbs(spec) || length(kept) > threshold("most_ordinary_levels")
  if (is.null(problem$source$part) || many) {
    return(keep_columns(assemble_problem(problem$source, spec, stats, control), kept))
  }
  table <- problem$source$part$table
  source <- table_source(matrix_table(design_columns(table$design, kept), table))
  spec$encoding$columns <- spec$encoding$columns[kept]
  stats$columns <- lapply(stats$columns, `[`, kept)
  stats[c("position", "n_dense", "entries")] <- list(seq_along(kept), length(kept), 0)
  search_columns(assemble_problem(source, spec, stats, control))
}
