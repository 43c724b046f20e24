# The separation that can be found with no Hessian, for a model that is too large to have one. A
# column of one sign separates if, among the rows where it is not zero, some class never occurs, or
# the responses all lie at one end of the family's range. A level of a factor is the usual example.

one_sided_columns <- function(problem) {
  family <- problem$spec$family
  model <- plain_model(problem$model)
  if (keeps_whole_hessian(model) || !can_separate(family, problem$stats)) return(NULL)
  model$centre[] <- 0
  obstacles <- row_function(separation_obstacles, family)
  sums <- cross(with_model(problem, model), numeric(count_parameters(model)), obstacles)
  columns <- lapply(problem$stats$columns[c("low", "high")], `[`, model$position)
  one_sign <- model$multiplier != 0 & (columns$low >= 0 | columns$high <= 0)
  unopposed <- rowSums(sums[column_inputs(model), , drop = FALSE] == 0) > 0
  input_labels(problem$spec)[model$intercept + column_numbers(model, one_sign & unopposed)]
}

# For each way in which a linear predictor can run off, one for the rows whose loss would then rise.
separation_obstacles <- function(rows, family) {
  if (!family$per_class) return(outer(family$side(rows$y), c(-1, 1), `!=`) + 0)
  if (is.matrix(rows$y)) rows$y else (col(rows$eta) == rows$y + 1L) + 0
}
