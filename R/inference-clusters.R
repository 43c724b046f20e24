# Which cluster each training row is in. `ways` describes the argument `cluster`:
#
#   names          one for each way of clustering
#   calls, env     how to evaluate them in the data, and the `columns` that this reads; or
#   values         the vectors themselves
#   sets           every set of ways whose intersection counts, the single ways first
#   labels         on shards, the distinct labels of each way over all of them
#   shared         on shards, the keys of the clusters of each set that lie in more than one

cluster_ways <- function(cluster) {
  if (is.null(cluster)) return(NULL)
  ways <- if (inherits(cluster, "formula")) formula_ways(cluster) else given_ways(cluster)
  count <- length(ways$names)
  if (count == 0L || count > 4L) stop_sirtr("`cluster` must give from one to four variables.")
  sets <- lapply(seq_len(count), function(size) utils::combn(count, size, simplify = FALSE))
  c(ways, list(sets = unlist(sets, recursive = FALSE)))
}

formula_ways <- function(formula) {
  if (length(formula) != 2L) stop_sirtr("`cluster` must be a one-sided formula, as in `~ firm`.")
  code <- attr(explain_error(stats::terms(formula), "`cluster` is not valid: "), "variables")
  calls <- as.list(code)[-1L]
  list(
    names = vapply(calls, deparse1, ""), calls = calls, env = environment(formula),
    columns = used_names(code)
  )
}

given_ways <- function(cluster) {
  if (is.matrix(cluster)) cluster <- as.data.frame(cluster)
  if (is.atomic(cluster) || inherits(cluster, "POSIXlt")) cluster <- list(cluster = cluster)
  if (!is.list(cluster)) stop_argument("cluster", "a formula, a vector or a list", cluster)
  names <- names(cluster) %||% character(length(cluster))
  names[!nzchar(names)] <- paste("cluster", which(!nzchar(names)))
  list(names = names, values = as.list(cluster))
}

# Without a formula the data are a list, whose `x` may be a table too.
cluster_scope <- function(ways, data) {
  if (is.list(data) && !is.data.frame(data) && is.data.frame(data[["x"]])) {
    data <- c(data, data[["x"]])
  }
  data_scope(as_columns(data, "data"), ways$env)
}

# In memory this finds the values. Shards are asked which clusters they have, so that each can
# finish those that are its own, and only the sums of the others travel.
locate_clusters <- function(ways, source) {
  if (is.null(ways)) return(NULL)
  if (!is.null(source$part)) {
    scope <- if (is.null(ways$values)) cluster_scope(ways, source$data)
    ways$values <- ways$values %||% lapply(ways$calls, evaluate_in, scope)
    return(ways)
  }
  if (is.null(ways$calls)) stop_sirtr("On shards, `cluster` must be a formula, as in `~ firm`.")
  ways$env <- portable_environment(as.call(c(quote(list), ways$calls)), ways$env)
  cells <- source$map(part_cells, ways)
  ways$labels <- lapply(seq_along(ways$names), function(k) unique(unlist(lapply(cells, `[[`, k))))
  ways$shared <- lapply(ways$sets, function(set) {
    keys <- unlist(lapply(cells, function(own) unique(cluster_keys(own[set], ways$labels[set]))))
    unique(keys[duplicated(keys)])
  })
  ways
}

weightless_rows <- function(part) which(part$table$weights == 0)

# Each way's label for each of a part's rows, which is NA where the weight is zero.
part_labels <- function(part, ways) {
  values <- ways$values %||% shard_cluster_values(part, ways)
  weightless <- weightless_rows(part)
  Map(function(x, name) {
    x <- on_frame_rows(as_plain(x, name), part$frame, name)
    gaps <- setdiff(incomplete_rows(list(x), list(rows = length(x))), weightless)
    if (length(gaps)) {
      stop_at_first(part$frame, x, seq_along(x) %in% gaps, name, "Every row needs a cluster.")
    }
    # A factor's codes serve in memory, but each shard may have levels of its own.
    replace(as.vector(if (is.null(ways$values)) x else unclass(x)), weightless, NA)
  }, values, ways$names)
}

# Labels must come from the shard, and mean the same in every one.
shard_cluster_values <- function(part, ways) {
  scope <- cluster_scope(ways, part_data(part))
  lapply(ways$calls, function(call) {
    if (!any(used_names(call) %in% names(scope))) require_columns(scope, used_names(call))
    x <- evaluate_in(call, scope)
    by_row <- !is.call(call) || acts_by_row(call, x, scope, names(scope), NROW(x))
    if (by_row) x else stop_shard_term(deparse1(call))
  })
}

# A number for each row that is the same only where all the ways' labels are. Without the `known`
# labels it means nothing outside these rows.
cluster_keys <- function(labels, known = NULL) {
  if (is.null(known) && length(labels) == 1L) return(labels[[1L]])
  known <- known %||% lapply(labels, unique)
  if (prod(lengths(known)) > 2^53) stop_sirtr("`cluster` has too many combinations to number.")
  keys <- 0
  for (k in seq_along(labels)) {
    keys <- keys * length(known[[k]]) + match(labels[[k]], known[[k]], incomparables = NA)
  }
  keys
}

# The distinct combinations of labels in a part.
part_cells <- function(part, ways) {
  labels <- part_labels(part, ways)
  keys <- cluster_keys(labels)
  lapply(labels, `[`, !duplicated(keys) & !is.na(keys))
}

# For each set of ways, what src/r/scores.c takes, and the `keys` of the shared clusters.
part_clusterings <- function(part, ways) {
  labels <- part_labels(part, ways)
  lapply(seq_along(ways$sets), function(k) {
    set <- ways$sets[[k]]
    keys <- cluster_keys(labels[set], ways$labels[set])
    distinct <- unique(keys)
    shared <- distinct %in% ways$shared[[k]]
    distinct <- c(distinct[shared], distinct[!shared & !is.na(distinct)])
    list(
      cluster = match(keys, distinct, 0L), count = as.double(length(distinct)),
      shared = sum(shared), keys = distinct[seq_len(sum(shared))]
    )
  })
}
