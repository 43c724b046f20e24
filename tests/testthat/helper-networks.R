auto <- function(..., seed = 1) {
  set.seed(seed)
  sirtr(..., hidden_units = "auto")
}

# For to_limit(). What holds after a few steps does not depend on how well the networks have learnt.
few_steps <- list(max_iter = 40)

squared_error <- function(fit, data) mean((predict(fit, data) - data$y)^2)

# The folds that an automatic network would draw for a table whose response is `y`.
folds_of <- function(data, groups = NULL) {
  frame <- matrix_frame(list(x = data[names(data) != "y"], y = data$y))
  plan_folds(frame, data$y, FALSE, weighted_frame_rows(frame, NULL), NULL, groups)
}
