# Scores a fit on rows in which one variable has been replaced, for sirtr_importance() and for the
# plot of effects.

predictor_names <- function(x) colnames(x) %||% sprintf("V%d", seq_len(ncol(x)))

replace_column <- function(x, j, values) {
  if (is.data.frame(x)) x[[j]] <- values else x[, j] <- values
  x
}

column_of <- function(x, j) if (is.data.frame(x)) x[[j]] else x[, j]

# The mean loss with each of the `columns` shuffled in turn. There is a row for each repeat.
shuffled_losses <- function(fit, rows, columns, repeats) {
  losses <- matrix(0, repeats, length(columns))
  for (k in seq_len(repeats)) {
    order <- sample.int(nrow(rows$x))
    losses[k, ] <- vapply(columns, function(j) {
      x <- replace_column(rows$x, j, take_rows(column_of(rows$x, j), order))
      suppressWarnings(mean_loss_on(fit, rows, x))
    }, 0)
  }
  losses
}

mean_loss_on <- function(fit, rows, x) {
  rows$eta <- predict(fit, x, type = "link", offset = rows$offset)
  summed_loss(rows, fit) / sum(prior_weights(rows))
}

# The predictors `x` as predict() takes them, with the coded response, the weights and the offset.
scored_rows <- function(fit, data, most) {
  found <- if (is.null(data)) {
    as_problem(fit)$source
  } else {
    given_rows(fit, data)
  }
  if (is.null(found$part)) stop_sirtr("Shards cannot be shuffled. Pass some of the rows as `data`.")
  frame <- found$part$frame
  if (is.null(frame$kept)) {
    frame$source_rows <- frame$rows + length(frame$na_action)
    frame$kept <- setdiff(seq_len(frame$source_rows), frame$na_action)
  }
  used <- which(prior_weights(list(weights = frame$weights, y = frame$kept)) > 0)
  if (length(used) < 2L) stop_sirtr("There must be at least two rows to shuffle.")
  if (length(used) > most) used <- sort(used[sample.int(length(used), most)])
  frame <- slice_frame(frame, used)
  check_row_values(frame)
  rows <- code_response(frame, fit$response, fit$family)
  if (anyNA(rows$y)) stop_at_first(frame, frame$y, is.na(rows$y), "y", "The fit has no such class.")
  c(rows, list(x = raw_predictors(fit, found, frame), offset = frame$offset))
}

# Other rows are read as the training rows were, but for `subset` and any weights that they lack.
given_rows <- function(fit, data) {
  reader <- list()
  if (!is.null(fit$recipe$formula)) {
    reader <- recall_data(fit, data)$reader
    weights <- reader$extras$weights
    has_weights <- is.language(weights) && all(all.vars(weights) %in% names(data))
    reader$extras <- if (has_weights) list(weights = weights)
  }
  if (inherits(data, "sirtr_shards")) return(NULL)
  if (!is.null(reader$formula)) require_columns(as_columns(data, "data"), fit$recipe$columns)
  open_source(data, reader, fit$recipe)
}

raw_predictors <- function(fit, found, frame) {
  if (isTRUE(fit$recipe$is_matrix)) {
    x <- if (length(frame$variables) == 1L) frame$variables[[1L]] else found$data[[1L]]
    return(take_rows(as_trained(x, fit), frame$kept))
  }
  if (is.null(fit$recipe$formula)) return(as_data_frame(frame_variables(frame)))
  scope <- data_scope(as_columns(found$data, "data"), found$reader$env)
  columns <- mget(fit$recipe$columns, scope, inherits = TRUE)
  as_data_frame(lapply(columns, take_rows, frame$kept), .set_row_names(frame$rows))
}
