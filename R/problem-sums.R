# What can be asked of a problem's rows at the parameters `par`. `of_rows` and `weights` are row
# functions; see row_function(). Each answer is a sum over the parts, and so works on shards.

# A list with the value on each part that has weight.
map_rows <- function(problem, par, of_rows) {
  compact(problem$source$map(part_values, problem$model, par, of_rows, FALSE))
}

sum_rows <- function(problem, par, of_rows) Reduce(`+`, map_rows(problem, par, of_rows))

# X'V, where the row function gives a row of V, and X has the model's inputs.
cross <- function(problem, par, of_rows) {
  Reduce(`+`, problem$source$map(part_cross, problem$model, par, of_rows))
}

part_cross <- function(part, model, par, of_rows) {
  values <- as.matrix(part_values(part, model, par, of_rows))
  if (ncol(values) == 0L) return(matrix(0, model$inputs, 0L))
  cross_inputs(bind_table(model, part$table)$design, model, values)
}

# X'WX as an operator; see gram.R. The levels that are fitted perfectly have no curvature left, so
# they get the stiffness that the solver gave them.
gram <- function(problem, par, weights, fused = FALSE, values = NULL) {
  operator <- new_gram(problem$source, problem$model, par, weights, fused, values)
  stiffness <- level_stiffness(problem$family, problem$model, problem$stats)
  if (is.null(stiffness)) operator else operator$add_diagonal(stiffness * problem$stats$weight)
}

# The same questions for a family's record, which knows nothing of problems. `map`, `sum` and
# `cross` take a function of the rows and its further arguments.
row_sums <- function(problem, par) {
  asking <- function(ask) function(f, ...) ask(problem, par, row_function(f, ...))
  list(
    stats = problem$stats, in_memory = !is.null(problem$source$part),
    rank = if (is_linear(problem$model)) problem_rank(problem),
    map = asking(map_rows), sum = asking(sum_rows), cross = asking(cross)
  )
}
