# A fit holds no predictors. What needs them finds the data again, and checks that they match.

# The arguments of the fit's call that name its data, evaluated in `env`. `data` replaces them.
recall_source <- function(fit, data, env) {
  call <- fit$call
  if (is.null(fit$recipe$formula)) {
    if (!inherits(data, "sirtr_shards") && (!is.list(data) || is.data.frame(data))) {
      data <- list(x = data %||% eval(call[["x"]], env))
    }
    if (inherits(data[["x"]], "sirtr_shards")) data <- data[["x"]]
    if (!inherits(data, "sirtr_shards")) {
      if (is.null(names(data))) names(data) <- c("x", "y", "weights", "offset")[seq_along(data)]
      for (name in setdiff(c("y", "weights", "offset"), names(data))) {
        data[[name]] <- eval(call[[name]], env)
      }
    }
    return(open_source(data, list(), fit$recipe))
  }
  reader <- formula_reader(fit$recipe$formula, call, env, NULL)
  reader$env <- list2env(as.list(fit$recipe$env, all.names = TRUE), parent = env)
  open_source(data %||% eval(call[["data"]], env), reader, fit$recipe)
}

# The callers' frames, nearest first, that hold something which the call names; then the workspace.
candidate_frames <- function(call) {
  names <- all.vars(call)
  frames <- rev(sys.frames())
  own <- vapply(frames, function(frame) identical(parent.env(frame), topenv()), NA)
  holds <- vapply(frames, function(frame) {
    while (!identical(frame, topenv(frame)) && !identical(frame, emptyenv())) {
      if (any(names %in% names(frame))) return(TRUE)
      frame <- parent.env(frame)
    }
    FALSE
  }, NA)
  unique(c(frames[holds & !own], globalenv()))
}

same_numbers <- function(a, b, scale) length(a) == length(b) && all(abs(a - b) <= 1e-8 * scale)

# Calls use(source, model, par) if the source holds the training data.
use_training_source <- function(fit, source, use) {
  force(source)
  on.exit(source$close())
  known <- fit$training
  refuse <- function(what) stop_sirtr("they are not the training data, as ", what, ".")
  threads <- default_threads()
  describe_source(source, fit$family)
  facts <- encode_source(source, fit[c("encoding", "response", "family")], threads)
  if (facts$rows != known$rows) refuse(c("they have ", facts$rows, " rows and not ", known$rows))
  if (!same_numbers(facts$weight, known$weight, known$weight)) refuse("the weights differ")
  scale <- known$sd + 1e-6 * abs(known$mean)
  if (!same_numbers(unlist(facts$columns[c("mean", "sd")]), c(known$mean, known$sd), scale)) {
    refuse("the predictors differ")
  }
  scaling <- new_scaling(known, fit$intercept, TRUE)
  model <- new_model(
    scaling, facts$position, fit$intercept, layer_units(fit), fit$activation, threads
  )
  model <- with_loss(model, fit$family, facts)
  model$multiplier[model$position %in% fit$aliased] <- 0
  par <- to_internal(from_coefficients(fit$coefficients, fit), model)
  deviance <- 2 * evaluate_source(source, model, par)$value / model$weight_scale
  same <- same_numbers(facts$y$mean, known$y$mean, known$y$sd + 1e-6 * abs(known$y$mean)) &&
    same_numbers(deviance, fit$deviance, fit$deviance + 1e-6 * known$weight * known$y$sd^2)
  if (!isTRUE(same)) refuse("the response, or its match to the predictors, differs")
  use(source, model, par)
}

with_training_data <- function(fit, data, use) {
  problem <- NULL
  for (env in candidate_frames(fit$call)) {
    result <- tryCatch(
      list(use_training_source(fit, recall_source(fit, data, env), use)),
      error = function(e) {
        if (is.null(problem) || inherits(e, "sirtr_error")) problem <<- conditionMessage(e)
        NULL
      }
    )
    if (!is.null(result)) return(result[[1L]])
  }
  if (!is.null(data)) stop_sirtr("Cannot use `data`: ", problem)
  stop_sirtr(
    "The data that the call names cannot be used: ", sub("[.]?$", ".", problem),
    " Pass the training data as `data`.",
    class = "sirtr_error_inference"
  )
}
