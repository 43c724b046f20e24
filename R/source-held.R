# How a fit holds its data in the process that made it; see ?without_data.

# A fit's `holder` has a key, and a weak reference from that key to an environment with:
#
#   data          what the user passed
#   by_reference  whether that is a data.table
#   reader        see formula_reader()
#   frame         the variables as they were evaluated, unless the data are shards
#   hashes        of those columns of a table that the fingerprint does not cover
#   control       the settings that a refit shares
new_holder <- function(source, control) {
  data <- source$data
  reader <- source$reader
  held <- new.env(parent = emptyenv())
  held$by_reference <- is_by_reference(data)
  held$frame <- source$part$frame
  held$control <- control[names(control) %in% c("threads", "tolerance", "kernels")]
  if (!is.null(reader$formula)) {
    used <- reader_names(reader)
    outside <- without(used, if (is.list(data)) names(data))
    reader$env <- settled(outside, reader$env)
    if (is.environment(data)) data <- settled(c(outside, held$frame$recipe$columns), data)
    if (is.data.frame(data)) {
      held$hashes <- column_hashes(data, watched_columns(data, used, held$frame))
    }
  }
  held$data <- data
  held$reader <- reader
  key <- new.env(parent = emptyenv())
  with_class(list(key, .Call(C_new_weak_reference, key, held)), "sirtr_holder")
}

held_data <- function(fit) {
  holder <- .subset2(fit, "holder")
  if (!is.null(holder)) .Call(C_weak_reference_value, holder[[2L]])
}

# The `data` and `reader`, safe from what data.table does in place. Within `DT[, j, by]` it also
# reuses one buffer for the columns of every group, so there they are copied.
stable_data <- function(data, reader) {
  data <- detached_table(data)
  if (!in_data_table_query()) return(list(data = data, reader = reader))
  if (!is.null(reader$formula)) {
    outside <- setdiff(reader_names(reader), if (is.list(data)) names(data))
    reader$env <- list2env(deep_copy(as.list(settled(outside, reader$env))), parent = reader$env)
  }
  list(data = deep_copy(data), reader = reader)
}

in_data_table_query <- function() {
  if (!isNamespaceLoaded("data.table")) return(FALSE)
  query <- get0("[.data.table", asNamespace("data.table"))
  any(vapply(seq_len(sys.nframe()), function(k) identical(sys.function(k), query), NA))
}

deep_copy <- function(x) {
  if (is.atomic(x) || is.data.frame(x)) return(getExportedValue("data.table", "copy")(x))
  if (is.list(x) && !is.object(x)) lapply(x, deep_copy) else x
}

reader_code <- function(reader) as.call(c(quote(list), reader$formula, unname(reader$extras)))

reader_names <- function(reader) {
  if (length(reader$extras)) return(used_names(reader_code(reader)))
  formula <- `attributes<-`(reader$formula, NULL)
  remembered("reader_names", formula, used_names(formula))
}

# A child of `env` that keeps the values which `names` have there now.
settled <- function(names, env) {
  child <- new.env(parent = env)
  for (name in without(names, c(".", "..."))) {
    value <- tryCatch(detached_value(get0(name, env)), error = function(e) NULL)
    if (length(value)) child[[name]] <- value
  }
  child
}

# The columns that are read later, and are not variables as they stand.
watched_columns <- function(data, used, frame) {
  names <- names(data)
  if (!is_by_reference(data)) names <- names[match(names, c(used, frame$recipe$columns), 0L) > 0L]
  places <- match(names, variable_names(frame$recipe))
  watched <- is.na(places)
  for (k in seq_along(names)[!watched]) {
    watched[[k]] <- !identical(.subset2(data, names[[k]]), frame$variables[[places[[k]]]])
  }
  names[watched]
}

column_hashes <- function(data, names) `names<-`(.Call(C_hash_columns, .subset(data, names)), names)
