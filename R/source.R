# A source holds the training data in parts: one part in memory, or many (see source-shards.R).
# Everything that a fit needs from the rows is a sum over the parts, so it is written once.
#
#   source$map(step, ...)   calls step(part, ...) on every part that has rows, and lists the results
#   source$problem(model)   what the solver works on
#   source$within(k, expr)  evaluates expr, and says in any error which part it concerns
#   source$part             the one part, if it is in memory
#   source$data, $reader    what it was opened with
#
# A part is an environment. It holds a `frame`, and after encoding a `table`: the design, with the
# coded response, weights and offset.

# `frame` is the data as they were read before, if that is known. `columns` names any that will be
# read beside those of the formula.
open_source <- function(data, reader, recipe = NULL, frame = NULL, columns = NULL) {
  data <- from_arrow(data)
  source <- if (inherits(data, "sirtr_shards")) {
    shard_source(only_columns(data, c(all.vars(reader_code(reader)), columns)), reader, recipe)
  } else {
    frame_source(frame %||% training_frame(reader, data, recipe))
  }
  c(source, list(data = data, reader = reader))
}

frame_source <- function(frame) {
  part <- new.env(parent = emptyenv())
  part$frame <- frame
  list(
    map = function(step, ...) if (part$frame$rows > 0L) list(step(part, ...)),
    problem = function(model) bind_table(model, part$table),
    within = function(k, expr) expr,
    close = function() NULL,
    part = part
  )
}

add_parts <- function(results, name) {
  total <- results[[1L]][[name]]
  if (is.integer(total) && length(results) > 1L) storage.mode(total) <- "double" # may pass 2^31
  for (result in results[-1L]) total <- if (!is.null(total)) total + result[[name]]
  total
}

add_sums <- function(parts) {
  if (length(parts) == 1L) return(parts[[1L]])
  lapply(stats::setNames(nm = names(parts[[1L]])), add_parts, results = parts)
}

describe_part <- function(part, family) {
  frame <- part$frame
  check_row_values(frame)
  list(
    recipe = frame$recipe,
    variables = describe_variables(frame),
    absorbed = describe_absorbed(frame),
    response = describe_response(frame, family),
    dropped = length(frame$na_action)
  )
}

# The first look at the data: its variables, their levels, and the response.
describe_source <- function(source, family) {
  parts <- source$map(describe_part, family)
  if (length(parts) == 0L) {
    stop_sirtr("There are no rows to fit, after any `subset` and the removal of missing values.")
  }
  seen <- parts[[1L]]
  for (k in seq_along(parts)[-1L]) {
    source$within(k, {
      check_recipes_agree(seen$recipe, parts[[k]]$recipe)
      seen$recipe$left_out <- merge_left_out(seen$recipe$left_out, parts[[k]]$recipe$left_out)
      labels <- names(seen$variables)
      own <- in_order(parts[[k]]$variables, labels)
      seen$variables <- Map(merge_descriptions, seen$variables, own, labels)
      seen$absorbed <- Map(merge_absorbed, seen$absorbed, parts[[k]]$absorbed)
      seen["response"] <- list(merge_responses(seen$response, parts[[k]]$response))
    })
  }
  if (is.null(seen$response)) stop_sirtr("Every row has weight zero.")
  if (length(parts) > 1L) seen <- with_agreed_orders(seen, family)
  seen$dropped <- add_parts(parts, "dropped")
  seen
}

with_agreed_orders <- function(seen, family) {
  for (k in which(vapply(seen$variables, function(variable) isTRUE(variable$ordered), NA))) {
    seen$variables[[k]] <- with_agreed_order(seen$variables[[k]], names(seen$variables)[[k]])
  }
  ordinal <- !is.null(family$thresholds)
  if (ordinal || isTRUE(seen$response$ordered)) {
    seen$response <- with_agreed_order(seen$response, "y", unique = TRUE)
  } else {
    warn_unsettled_classes(seen$response)
  }
  seen
}

new_table <- function(frame, coder) {
  c(
    list(design = new_design(coder$encoding, frame), offset = frame$offset),
    code_response(frame, coder$response, coder$family)
  )
}

# Rows: the mean, standard deviation, least and greatest value, and sketch.
vector_moments <- function(x, weights, before = NULL) {
  .Call(C_column_moments, c(matrix_design(x), before = before), weights, 1L)
}

matrix_design <- function(x) {
  size <- if (length(dim(x)) == 2L) dim(x) else c(length(x), 1L)
  list(
    rows = size[[1L]], sources = list(x), tables = list(NULL), source = rep(1L, size[[2L]]),
    within = seq_len(size[[2L]])
  )
}

check_predictors <- function(frame, design, moments, columns) {
  if (length(design$incomplete)) {
    for (label in names(frame$variables)) {
      check_finite(frame, frame_variables(frame, label)[[1L]], label)
    }
  }
  for (column in which(!is.finite(moments[1L, ] + moments[2L, ]))) {
    check_finite(frame, design_column(design, column), columns[[column]])
    stop_sirtr("The values of ", variable_name(columns[[column]]), " are too large to square.")
  }
}

encode_part <- function(part, coder, threads) {
  part$coder <- coder
  part$table <- table <- new_table(part$frame, coder)
  design <- named_design(table$design)
  weights <- table$weights
  moments <- .Call(C_column_moments, c(design, before = part$before), weights, threads)
  typical <- typical_values(design, weights, moments)
  moments[, design$position] <- moments
  typical[, design$position] <- typical
  check_predictors(part$frame, design, moments, coder$encoding$columns)
  typical_of <- function(x) typical_values(matrix_design(x), weights)
  list(
    rows = as.double(design$rows),
    nobs = if (is.null(weights)) design$rows else .Call(C_count_between, weights, c(0, Inf)),
    weight = if (is.null(weights)) as.double(design$rows) else sum(weights),
    entries = table$design$sparse$entries %||% 0,
    n_dense = length(design$source),
    position = table$design$position,
    exclusive = table$design$sparse$exclusive,
    absorbed = absorbed_moments(table$design, part$before, threads),
    columns = moments,
    typical = typical,
    typical_offset = if (!is.null(table$offset)) typical_of(table$offset),
    typical_y = if (!is.null(coder$family$noise)) typical_of(table$y),
    y = vector_moments(table$y, weights, part$before),
    weights = if (!is.null(weights)) vector_moments(weights, NULL, part$before),
    offset = if (!is.null(table$offset)) vector_moments(table$offset, weights, part$before),
    class_weights = if (coder$family$response == "classes") class_weights(table, coder$response)
  )
}

class_weights <- function(table, response) {
  classes <- length(response$fitted)
  if (is.matrix(table$y)) return(drop(table$weights %*% table$y))
  if (is.null(table$weights)) return(as.double(tabulate(table$y + 1L, classes)))
  as.vector(rowsum(c(table$weights, numeric(classes)), c(table$y, seq_len(classes) - 1L)))
}

merge_moments <- function(parts, name) {
  only <- parts[[1L]][[name]]
  if (is.null(only)) return(NULL)
  if (length(parts) == 1L) {
    return(list(
      mean = only[1L, ], sd = only[2L, ], low = only[3L, ], high = only[4L, ], sketch = only[5L, ]
    ))
  }
  moments <- lapply(parts, `[[`, name)
  shares <- vapply(parts, `[[`, 0, "weight") / add_parts(parts, "weight")
  row <- function(k) lapply(moments, function(m) m[k, ])
  average <- function(values) Reduce(`+`, Map(`*`, values, shares))
  first <- moments[[which.max(shares)]][1L, ]
  mean <- first + average(lapply(row(1L), `-`, first))
  variance <- average(Map(function(own, sd) sd^2 + (own - mean)^2, row(1L), row(2L)))
  list(
    mean = mean, sd = sqrt(variance), low = Reduce(pmin, row(3L)), high = Reduce(pmax, row(4L)),
    sketch = Reduce(`+`, row(5L))
  )
}

# The second look: codes every part, and sums what the fit must know of the columns.
encode_source <- function(source, coder, threads) {
  parts <- source$map(encode_part, coder, threads)
  stats <- parts[[1L]][c("n_dense", "position", "exclusive")]
  for (name in c("rows", "nobs", "weight", "entries", "class_weights")) {
    stats[[name]] <- if (length(parts) == 1L) parts[[1L]][[name]] else add_parts(parts, name)
  }
  if (stats$weight == 0) stop_sirtr("Every row has weight zero.")
  if (!is.finite(stats$weight)) stop_sirtr("The `weights` are too large to add.")
  for (name in c("columns", "y", "weights", "offset")) stats[[name]] <- merge_moments(parts, name)
  stats$columns <- with_typical_values(stats$columns, parts, "typical")
  if (absorbs(coder)) stats <- with_absorbed_stats(stats, merge_moments(parts, "absorbed"), coder)
  stats$offset <- with_typical_values(stats$offset, parts, "typical_offset")
  stats$y <- with_typical_values(stats$y, parts, "typical_y")
  if (coder$family$response == "two_classes" && stats$y$mean %in% 0:1) {
    stop_one_class(coder$response$classes[coder$response$fitted][stats$y$mean + 1])
  }
  stats
}

# A model (see input-model.R) with its rows, as C takes it.
bind_table <- function(model, table) {
  if (any(model$y_scale != 1, model$y_centre != 0)) {
    table$y <- (table$y - model$y_centre) / model$y_scale
    if (!is.null(table$offset)) table$offset <- table$offset / model$y_scale
  }
  if (!is.null(model$basis)) table$design <- with_basis_columns(table$design, model$basis)
  c(model, table[names(table) != "gram"])
}

# With `spread`, only about that share of the rows is read, in short runs from all over the part.
evaluate_part <- function(part, model, par, wanted, spread = 1) {
  if (spread < 1) wanted$rows <- spread_rows(part$table$design$rows, spread)
  .Call(C_evaluate_model, bind_table(model, part$table), par, wanted)
}

# Multiples of the golden ratio fall evenly, and in step with no period.
spread_rows <- function(rows, share, run = 8L) {
  if (rows <= run) return(seq_len(rows))
  turns <- (seq_len(ceiling(rows * share / run)) * (sqrt(5) - 1) / 2) %% 1
  rep(sort(as.integer(turns * (rows - run + 1L))), each = run) + seq_len(run)
}

add_evaluations <- function(results) {
  total <- results[[1L]]
  if (length(results) == 1L) return(total)
  for (name in names(total)) total[name] <- list(add_parts(results, name))
  total$curvature_fall <- max(vapply(results, `[[`, 0, "curvature_fall"))
  total
}

# Sums over the rows: the value, and what `wanted` asks for (see src/r/evaluate.c).
evaluate_source <- function(source, model, par, wanted = list(), spread = 1) {
  add_evaluations(source$map(evaluate_part, model, par, wanted, spread))
}

part_eta <- function(part, model, par) {
  .Call(C_model_eta, bind_table(model[names(model) != "loss"], part$table), par)
}

# A row function's value (see row_function()) on a part, which is zero where a row has no weight.
# With `whole = FALSE` the function's value is returned as it is, or NULL if no row has weight.
part_values <- function(part, model, par, of_rows, whole = TRUE) {
  table <- part$table
  eta <- of_rows[["eta"]] %||% part_eta(part, model, par)
  if (model$y_scale != 1 || model$y_centre != 0) eta <- eta * model$y_scale + model$y_centre
  count <- table$design$rows
  if (length(eta) > count) dim(eta) <- c(count, length(eta) / count)
  rows <- list(eta = eta, y = table$y, weights = prior_weights(table))
  call <- function(rows) do.call(of_rows$f, c(list(rows), of_rows$arguments), quote = TRUE)
  if (is.null(table$weights) || min(table$weights) > 0) return(call(rows))
  used <- which(table$weights > 0)
  if (length(used) == 0L && !whole) return(NULL)
  # Even a part with no weight must give the right number of columns.
  values <- suppressWarnings(call(lapply(rows, take_rows, if (length(used)) used else 1L)))
  if (!whole) return(values)
  scattered <- scatter_rows(take_rows(values, seq_along(used)), used, count)
  if (is.matrix(values)) scattered else drop(scattered)
}
