# The one way from a fit back to its rows. They come from what the fit holds (see source-held.R),
# from `data`, or from the fit's call, and must match the fit's fingerprint.

# Calls use(source, model, par) on the training data. The source's parts are encoded, `model` has
# the fit's loss on standardised inputs, and `par` is the fit's solution on that scale.
with_training_data <- function(fit, data, use) {
  with_training(fit, data, function(found) {
    model <- training_model(fit, found$stats)
    use(found$source, model, to_internal(from_coefficients(fit$coefficients, fit), model))
  })
}

# Calls use(found), where `found` has the `data` and `reader`, their `source`, and its `stats`.
# `columns` names any that will be read from the table itself.
with_training <- function(fit, data, use, columns = NULL, env = user_frame()) {
  held <- if (is.null(data)) held_data(fit)
  found <- NULL
  on.exit(if (!is.null(found$source)) found$source$close())
  refuse <- if (!is.null(data)) stop_given else if (is.null(held)) stop_lost else stop_changed
  withCallingHandlers(error = function(e) refuse(conditionMessage(e)), {
    found <- if (is.null(held)) recall_data(fit, data, env) else as.list(held)
    found$source <- if (is.null(found$frame)) {
      open_source(found$data, found$reader, fit$recipe)
    } else {
      frame_source(found$frame)
    }
    if (is.null(found$frame)) describe_source(found$source, fit$family)
    coder <- fit[c("encoding", "response", "family")]
    found$stats <- encode_source(found$source, coder, default_threads())
    check_training(fit, found$source, found$stats)
  })
  check_unchanged(held, columns)
  use(found)
}

# What was passed as the data, with shards joined.
training_data <- function(fit, env = user_frame()) {
  held <- held_data(fit)
  check_unchanged(held, names(held$hashes))
  join <- function(found) {
    if (!inherits(found$data, "sirtr_shards") || is.null(fit$recipe$formula)) return(found$data)
    do.call(rbind, shard_rounds(found$data)(seq_along(found$data$sources), part_data))
  }
  data <- with_training(fit, NULL, join, env = env)
  if (is.data.frame(data)) attr(data, "by_reference") <- NULL
  data
}

stop_given <- function(problem) stop_sirtr("Cannot use `data`: ", problem)

stop_without_data <- function(...) {
  text <- sub("[.]?$", ".", paste(c(...), collapse = ""))
  stop_sirtr(text, " Pass the training data as `data`.", class = "sirtr_error_inference")
}

stop_lost <- function(problem) {
  stop_without_data("The fit holds no data, and what its call names cannot be used: ", problem)
}

stop_changed <- function(problem) {
  stop_without_data("The fit's data were changed in place, or cannot be read again: ", problem)
}

training_model <- function(fit, stats) {
  scaling <- new_scaling(fit$training, fit$intercept, TRUE)
  model <- new_model(
    scaling, stats$position, fit$intercept, layer_units(fit), fit$activation, default_threads()
  )
  model <- with_fit_kernels(with_loss(model, fit$family, stats), fit)
  model$multiplier[model$position %in% fit$aliased] <- 0
  model
}

# Where the user's own code stands: the nearest caller that belongs to no package.
user_frame <- function() {
  for (generation in seq_len(sys.nframe())) {
    frame <- parent.frame(generation)
    top <- topenv(frame)
    if (!isNamespace(top) || !identical(top, .getNamespace(getNamespaceName(top)))) return(frame)
  }
  globalenv()
}

# The `data` and `reader` that the fit's call describes, with `data` in place of what it gives.
recall_data <- function(fit, data, env) {
  call <- fit$call
  env <- held_data(fit)$reader$env %||% env
  if (is.null(fit$recipe$formula)) {
    return(list(data = recall_arguments(fit, data, env), reader = list()))
  }
  reader <- held_data(fit)$reader %||% formula_reader(fit$recipe$formula, call, env, NULL)
  reader$keeps_gaps <- is_ensemble(fit) && !"na.action" %in% names(call)
  reader$env <- recipe_environment(fit, env)
  list(data = data %||% eval(call[["data"]], env), reader = reader)
}

recipe_environment <- function(fit, parent) {
  list2env(as.list(fit$recipe$env, all.names = TRUE), parent = parent)
}

recall_arguments <- function(fit, data, env) {
  held <- held_data(fit)$data
  recall <- function(name) held[[name]] %||% eval(fit$call[[name]], env)
  if (!is.list(data) || is.data.frame(data)) data <- list(x = data %||% recall("x"))
  if (inherits(data[["x"]], "sirtr_shards")) data <- data[["x"]]
  if (inherits(data, "sirtr_shards")) return(data)
  names <- c("x", "y", "weights", "offset")
  if (is.null(names(data))) names(data) <- names[seq_along(data)]
  for (name in setdiff(names, names(data))) data[[name]] <- recall(name)
  data
}

# A fingerprint has the sketch (see src/data/sketch.h) of each column, and the `slack` that rounding
# may give it when the same values are stored, split or computed in another way.
new_fingerprint <- function(stats) {
  parts <- stats[c("columns", "y", "weights", "offset")]
  lapply(stats::setNames(parts, c("predictors", "responses", "weights", "offsets")), function(x) {
    if (is.null(x)) return(NULL)
    list(sketch = x$sketch, slack = 1e-12 * sqrt(stats$rows) * pmax(abs(x$low), abs(x$high)))
  })
}

# A row of weight zero may hold a value that is not finite.
same_numbers <- function(a, b, slack) {
  length(a) == length(b) && isTRUE(all(abs(a - b) <= slack | !(is.finite(a) | is.finite(b))))
}

check_training <- function(fit, source, stats) {
  refuse <- function(...) stop_sirtr("they are not the training data, as ", ..., ".")
  rows <- fit$training$rows
  if (stats$rows != rows) refuse("they have ", stats$rows, " rows and not ", rows)
  known <- fit$training$fingerprint
  if (is.null(known)) return(check_without_fingerprint(fit, source, stats, refuse))
  seen <- new_fingerprint(stats)
  for (name in names(known)) {
    if (!same_numbers(seen[[name]]$sketch, known[[name]]$sketch, known[[name]]$slack %||% 0)) {
      refuse("the ", name, " differ in value or in order")
    }
  }
}

# A fit in format 1 is checked by its columns' moments, its deviance, and any rows that it kept.
check_without_fingerprint <- function(fit, source, stats, refuse) {
  known <- fit$training
  close <- function(a, b, scale) same_numbers(a, b, 1e-8 * scale)
  if (!close(stats$weight, known$weight, known$weight)) refuse("the weights differ")
  scale <- known$sd + 1e-6 * abs(known$mean)
  if (!close(unlist(stats$columns[c("mean", "sd")]), c(known$mean, known$sd), scale)) {
    refuse("the predictors differ")
  }
  model <- training_model(fit, stats)
  par <- to_internal(from_coefficients(fit$coefficients, fit), model)
  deviance <- 2 * evaluate_source(source, model, par)$value / model$weight_scale
  if (!close(deviance, fit$deviance, fit$deviance + 1e-6 * known$weight * known$y$sd^2)) {
    refuse("the response, or its match to the predictors, differs")
  }
  if (is.null(fit[["rows"]])) return(invisible())
  kept <- kept_rows(fit)
  rows <- join_rows(source$map(part_rows, fit, model, par), c("eta", "y"))
  if (!isTRUE(all.equal(rows, kept[names(rows)], 1e-6))) refuse("their rows are in another order")
}
