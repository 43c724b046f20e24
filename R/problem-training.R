# The one way from a fit back to its rows. They come from what the fit holds (see source-held.R),
# from `data`, or from the fit's call, and must match the fit's fingerprint.

# The fit's own problem, which stays open until the function that called this one returns. It costs
# one pass, to check the data; see restore_columns() for what is left until it is needed. `columns`
# names any that will be read from the table itself, and `env` is where the fit's call is evaluated.
as_problem <- function(fit, data = NULL, columns = NULL, env = user_frame(),
                       frame = parent.frame()) {
  held <- if (is.null(data)) held_data(fit)
  refuse <- if (!is.null(data)) stop_given else if (is.null(held)) stop_lost else stop_changed
  withCallingHandlers(error = function(e) refuse(conditionMessage(e)), {
    found <- if (is.null(held)) recall_data(fit, data, env) else as.list(held)
    source <- open_source(found$data, found$reader, fit$recipe, found$frame, columns)
    close_with(source, frame)
    if (is.null(found$frame)) describe_source(source, fit$family)
    control <- c(found$control, list(progress = FALSE))
    control$threads <- control$threads %||% source$threads %||% default_threads()
    control$kernels <- control$kernels %||% fit_kernels(fit)
    spec <- fit_spec(fit)
    stats <- encode_source(source, spec[c("encoding", "response", "family")], control$threads)
    check_training(fit, source, stats)
  })
  check_unchanged(held, columns)
  assemble_problem(source, spec, stats, control)
}

# Closes the source when the function whose frame this is returns.
close_with <- function(source, frame) {
  do.call(on.exit, list(as.call(list(source$close)), TRUE), envir = frame)
}

# What was passed as the data, with shards joined.
training_data <- function(fit, env = user_frame()) {
  held <- held_data(fit)
  check_unchanged(held, names(held$hashes))
  data <- as_problem(fit, env = env)$source$data
  if (inherits(data, "sirtr_shards") && !is.null(fit$recipe$formula)) {
    data <- do.call(rbind, shard_rounds(data)(seq_along(data$sources), part_data))
  }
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
  if (!is.list(data) || is.data.frame(data)) data <- list(x = from_arrow(data %||% recall("x")))
  if (inherits(data[["x"]], "sirtr_shards")) data <- data[["x"]]
  if (inherits(data, "sirtr_shards")) return(data)
  names <- c("x", "y", "weights", "offset")
  if (is.null(names(data))) names(data) <- names[seq_along(data)]
  for (name in setdiff(names, names(data))) data[[name]] <- recall(name)
  data
}

# The fit, holding `data` once they have passed as its training data.
holding <- function(fit, data) {
  problem <- as_problem(fit, detached_value(data))
  fit$holder <- new_holder(problem$source, problem$control)
  fit
}

part_model_matrix <- function(part) {
  `rownames<-`(design_columns(part$table$design), part$frame$row_names)
}

training_model_matrix <- function(fit, data = NULL) {
  x <- bind_rows(as_problem(check_fit(fit), data)$source$map(part_model_matrix))
  widths <- fit$encoding$widths
  intercept <- fit$intercept && !absorbs_intercept(fit)
  if (intercept) x <- cbind(1, x)
  colnames(x) <- input_names(fit)
  assign <- c(if (intercept) 0L, rep(seq_along(widths), widths))
  structure(x, assign = assign, contrasts = fit_contrasts(fit))
}

# The linear predictor, response, weights and offset of the rows, at a fit's coefficients.
training_rows <- function(problem, fit) {
  par <- as_parameters(problem, fit$coefficients)
  parts <- problem$source$map(part_rows, problem$spec[row_fields], problem$model, par)
  if (length(parts) == 1L) return(parts[[1L]])
  join_rows(parts, c("eta", "y", "weights", "trials", "offset"))
}

# All that part_rows() needs of a spec, and so all that travels to a worker.
row_fields <- c("family", "response", "hidden_units", "penalty")

part_rows <- function(part, fit, model, par, eta = NULL) {
  eta <- eta %||% part_eta(part, model, par)
  if (model$y_scale != 1 || model$y_centre != 0) eta <- eta * model$y_scale + model$y_centre
  table <- part$table
  list(
    eta = as_eta(eta, fit), y = own_copy(table$y), weights = own_copy(table$weights),
    trials = table$trials, offset = own_copy(table$offset), names = part$frame$row_names
  )
}

# The linear predictor `eta`, response `y`, `weights` and `offset` of the training rows. A fit to
# shards does not keep them by default, and reads them again for as long as it holds the shards.
kept_rows <- function(fit) {
  rows <- .subset2(check_fit(fit), "rows")
  if (!is.null(rows)) {
    names(rows)[names(rows) == "link"] <- "eta"
    return(rows)
  }
  if (inherits(held_data(fit)$data, "sirtr_shards")) {
    return(replace(training_rows(as_problem(fit), fit), "names", NULL))
  }
  stop_sirtr(
    "This fit did not keep its rows, or `without_data()` dropped them. Use ",
    "`predict(fit, newdata)`, or fit with `keep_fitted = TRUE` in `control`."
  )
}

check_unchanged <- function(held, columns) {
  hashes <- held$hashes[intersect(names(held$hashes), columns)]
  if (length(hashes) == 0L) return(invisible())
  changed <- names(hashes)[hashes != column_hashes(held$data, names(hashes))]
  if (length(changed)) stop_changed(c("the column ", enumerate(changed), " differs."))
}
