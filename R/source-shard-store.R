# What runs where the shards lie: in this process, or on a worker.
#
# A store has a part (see source.R) for each of its shards. A resident part keeps its data. Any
# other drops them after each visit, and gets them back from its cache file or from `read`.

new_store <- function(sources, ids, read, resident) {
  parts <- Map(function(source, id) {
    list2env(list(source = source, id = id, read = read, resident = resident), parent = emptyenv())
  }, sources, ids)
  list(ids = ids, parts = parts)
}

# `read` may draw random numbers or set the seed, and the fit must not depend on where it runs.
keeping_random_state <- function(expr) {
  state <- globalenv()$.Random.seed
  on.exit(if (!is.null(state)) assign(".Random.seed", state, globalenv())) # nolint
  expr
}

# Each reply has its shard's `id`, and a `value` or an `error`.
visit_store <- function(store, ids, each, request) {
  failure <- NULL
  keeping_random_state(lapply(seq_along(ids), function(k) {
    part <- store$parts[[match(ids[[k]], store$ids)]]
    warnings <- character()
    note <- function(w) {
      warnings <<- c(warnings, conditionMessage(w))
      tryInvokeRestart("muffleWarning")
    }
    arguments <- c(list(part), request$arguments, each[k])
    value <- if (is.null(failure)) {
      tryCatch(
        withCallingHandlers(do.call(request$step, arguments, quote = TRUE), warning = note),
        error = function(e) failure <<- paste(c(conditionMessage(e), warnings), collapse = "; ")
      )
    }
    if (!part$resident) release_part(part)
    list(id = part$id, value = value, error = failure, warnings = warnings)
  }))
}

# R would let several large shards pile up before it collected them.
release_part <- function(part, large = 1e5) {
  cells <- sum(lengths(part$frame$variables %||% part$data))
  part$data <- part$frame <- part$table <- part$order <- NULL
  if (cells > large) gc(full = FALSE)
}

file_stamp <- function(source) {
  if (!is.character(source) || length(source) != 1L || nchar(source, "bytes") > 1000L) return(NULL)
  unlist(file.info(source, extra_cols = FALSE)[c("size", "mtime")])
}

# NULL for an empty shard.
part_data <- function(part) {
  stamp <- list(getwd(), file_stamp(part$source))
  if (is.null(part$data) || !identical(stamp, part$stamp)) {
    part$data <- NULL
    part$data <- explain_error(part$read(part$source), "`read` failed: ")
    part$stamp <- stamp
  }
  data <- part$data
  first <- if (is.list(data) && !is.data.frame(data) && length(data)) data[[1L]] else data
  if (NROW(first) > 0L) data
}

# The first visit of a fit. Returns the number of rows.
open_part <- function(part, reader, recipe, cache) {
  part$frame <- part$table <- part$coder <- part$file <- part$order <- NULL
  data <- part_data(part)
  if (is.null(data)) return(0)
  if (!is.null(reader$formula)) check_shard_columns(reader, as_columns(data, "read()'s result"))
  part$frame <- frame <- training_frame(reader, data, recipe)
  if (length(frame$recipe$not_by_row)) stop_shard_term(frame$recipe$not_by_row)
  list2env(list(reader = reader, recipe = frame$recipe, rows = frame$rows), part)
  if (!is.null(cache)) part$file <- write_cache(frame, file.path(cache, part$id))
  as.double(frame$rows)
}

# The response, weights and subset must come from the shard, and act row by row too.
check_shard_columns <- function(reader, data) {
  rows <- NROW(data[[1L]])
  scope <- data_scope(data, reader$env)
  for (call in c(reader$formula[[2L]], Filter(is.language, reader$extras))) {
    if (!any(used_names(call) %in% names(data))) require_columns(data, used_names(call))
    if (is.call(call) && !acts_by_row(call, evaluate_in(call, scope), scope, names(data), rows)) {
      stop_shard_term(deparse1(call))
    }
  }
}

# The path, or NULL if the file cannot be written.
write_cache <- function(frame, path) {
  write <- function() {
    connection <- file(path, "wb")
    on.exit(close(connection))
    serialize(frame[!names(frame) %in% c("recipe", "given")], connection, xdr = FALSE)
  }
  if (!inherits(attempt(write()), "condition")) return(path)
  unlink(path)
  NULL
}

read_cache <- function(path) {
  connection <- file(path, "rb")
  on.exit(close(connection))
  unserialize(connection)
}

# `before` counts the rows that precede each shard.
with_frame <- function(part, before, step, ...) {
  part$before <- before[[part$id]]
  if (is.null(part$frame)) {
    part$frame <- if (is.null(part$file)) {
      training_frame(part$reader, part_data(part), part$recipe)
    } else {
      c(read_cache(part$file), list(recipe = part$recipe))
    }
    if (part$frame$rows != part$rows) stop_sirtr("Its number of rows changed during the fit.")
    if (!is.null(part$coder)) part$table <- new_table(part$frame, part$coder)
  }
  step(part, ...)
}
