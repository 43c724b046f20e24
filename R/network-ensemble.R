# Fits `hidden_units = "auto"`: a few members of each kind in network-plan.R, and then their blend.
# Member k of every kind holds out the rows of fold k.

check_ensemble_options <- function(options, source) {
  unfit <- c(
    "shards" = is.null(source$part), "the paper's solvers" = options$method != "second_order",
    "`start`" = !is.null(options$start), "`monitor`" = !is.null(options$control$monitor),
    "`intercept = FALSE`" = !options$intercept, "`standardize = FALSE`" = !options$standardize
  )
  if (any(unfit)) {
    stop_sirtr(
      "`hidden_units = \"auto\"` does not work with ", names(which(unfit))[[1L]],
      ". Give a number of units."
    )
  }
}

fit_ensemble <- function(source, options, control) {
  check_ensemble_options(options, source)
  seen <- describe_source(source, options$family)
  if (length(seen$variables) == 0L) stop_sirtr("`hidden_units = \"auto\"` needs a predictor.")
  outline <- ensemble_outline(seen, source$reader, options)
  frame <- source$part$frame
  coded <- code_response(frame, outline$response, outline$family)
  rows <- weighted_frame_rows(frame, coded$weights)
  summaries <- summarise_frame(frame, rows$used, seen$recipe$terms)
  labels <- group_labels(options$groups, source)
  classes <- outline$response$type == "classes"
  plan <- plan_folds(frame, coded$y, classes, rows, summaries$farthest, labels)
  kinds <- ensemble_kinds(length(rows$used), plan$distinct, summaries$numbers)
  kinds <- train_kinds(kinds, outline, summaries, source, plan$fold, control)
  finish_fit(kinds$linear$problem, ensemble_solution(kinds, plan$fold, options), options)
}

# The part of a spec that all the kinds share. A network always has its intercepts.
ensemble_outline <- function(seen, reader, options) {
  seen$recipe$terms <- seen$variables <- list()
  seen$recipe$intercept <- TRUE
  reader$contrasts <- NULL
  new_spec(seen, reader, options)
}

# A row of weight zero plays no part. The others are `weighted` among the frame's rows, and `used`
# among those of its variables.
weighted_frame_rows <- function(frame, weights) {
  weighted <- if (is.null(weights)) seq_len(frame$rows) else which(weights > 0)
  if (length(weighted) == 0L) stop_sirtr("Every row has weight zero.")
  list(weighted = weighted, used = if (is.null(frame$kept)) weighted else frame$kept[weighted])
}

# The linear kind comes first, and may take half of `max_time`. The networks share what is left, and
# one that has no time to start is left out. The source holds one kind's design at a time, and that
# is the linear kind's at the end.
train_kinds <- function(kinds, outline, summaries, source, fold, control) {
  part <- source$part
  for (k in seq_along(kinds)) {
    kind <- kinds[[k]]
    allowed <- time_left(control) / if (k == 1L) 2 else length(kinds) - k + 1L
    if (k > 1L && allowed <= 0) break
    spec <- outline
    spec$encoding <- recoded_encoding(summaries, kind$ramps, isTRUE(spec$recipe$is_matrix))
    spec$hidden_units <- kind$units
    own <- if (allowed < Inf) replace(control, "deadline", now() + allowed) else control
    if (is_network(spec)) {
      problem <- new_problem(source, spec, own)
      earlier <- lapply(kinds[seq_len(k - 1L)], `[[`, "result")
      trained <- train_networks(kind, problem, fold, kinds$linear$outputs, earlier)
    } else {
      trained <- train_linear_models(kind, linear_problem(spec, source, own), fold)
      outline$family <- trained$problem$spec$family
      linear_part <- mget(c("table", "coder"), part)
    }
    kinds[[k]] <- with_outputs(c(kind, trained), fold, kinds$linear$outputs)
  }
  list2env(linear_part, part)
  kinds
}

# The solution that finish_fit() takes. The fit's own encoding, and its summary of the columns, are
# those of the linear kind. Its trace is that of a network.
ensemble_solution <- function(planned, fold, options) {
  kinds <- Filter(function(kind) !is.null(kind$result), planned)
  part <- function(name) lapply(kinds, `[[`, name)
  results <- part("result")
  shown <- Find(function(result) result$hit_limit, results[-1L]) %||% c(results[-1L], results)[[1L]]
  if (length(kinds) < length(planned) || results$linear$stop == "max_time") {
    shown <- out_of_time(shown, options$control)
  }
  spec <- list(
    hidden_units = planned[[2L]]$units, standardize = TRUE, mixture = 0,
    penalty_chosen = is.null(options$penalty)
  )
  blend <- blend_kinds(kinds, fold)
  own <- list(
    par = results$linear$par[, 1L], read = add_parts(results, "read"), eta = blend$eta,
    mean_loss = NA, on_boundary = FALSE, family = blend$family,
    fields = c(spec, list(
      coefficients = unlist(part("par"), use.names = FALSE), rank = NA_integer_,
      df.residual = NA_integer_, ensemble = blend$ensemble
    ))
  )
  replace(shown, names(own), own)
}
