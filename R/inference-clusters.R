# Which cluster each training row is in. `ways` describes the argument `cluster`:
#
#   names          one for each way of clustering
#   calls, env     how to evaluate the variables in the data, and the `columns` that this reads; or
#   values         the vectors themselves, by name
#   cells          for each way, the numbers of the variables whose cells are its clusters
#   sets           every set of ways whose intersection counts, the single ways first
#   indices        in memory, the index of each way; see input-index.R
#   labels         on shards, the distinct labels of each way over all of them
#   shared         on shards, the keys of the clusters of each set that lie in more than one

cluster_ways <- function(cluster) {
  if (is.null(cluster)) return(NULL)
  ways <- if (inherits(cluster, "formula")) formula_ways(cluster) else given_ways(cluster)
  count <- length(ways$names)
  if (count == 0L || count > 4L) stop_sirtr("`cluster` must give from one to four ways to cluster.")
  sets <- lapply(seq_len(count), function(size) utils::combn(count, size, simplify = FALSE))
  c(ways, list(sets = unlist(sets, recursive = FALSE)))
}

formula_ways <- function(formula) {
  if (length(formula) != 2L) stop_sirtr("`cluster` must be a one-sided formula, as in `~ firm`.")
  formula[[2L]] <- with_colons(formula[[2L]])
  terms <- explain_error(stats::terms(formula, keep.order = TRUE), "`cluster` is not valid: ")
  calls <- as.list(attr(terms, "variables"))[-1L]
  names(calls) <- vapply(calls, deparse1, "")
  cells <- lapply(seq_along(attr(terms, "term.labels")), function(k) {
    unname(which(attr(terms, "factors")[, k] > 0L))
  })
  list(
    names = vapply(cells, function(own) paste(names(calls)[own], collapse = ":"), ""),
    calls = calls, cells = cells, env = environment(formula),
    columns = used_names(attr(terms, "variables"))
  )
}

# fixest writes cells as `a^b`, where a formula has `a:b`.
with_colons <- function(call) {
  if (!is.call(call) || !calls_one_of(call, c("+", "-", "*", "/", ":", "^", "("))) return(call)
  if (calls_one_of(call, "^") && !is.numeric(call[[3L]])) call[[1L]] <- quote(`:`)
  as.call(c(call[[1L]], lapply(as.list(call)[-1L], with_colons)))
}

given_ways <- function(cluster) {
  if (is.character(cluster) && length(cluster) == 1L) {
    stop_sirtr("To cluster by a column, give a formula: `cluster = ~ ", backquote(cluster), "`.")
  }
  if (is.matrix(cluster)) cluster <- as.data.frame(cluster)
  if (is.atomic(cluster) || inherits(cluster, "POSIXlt")) cluster <- list(cluster = cluster)
  if (!is.list(cluster)) stop_argument("cluster", "a formula, a vector or a list", cluster)
  names <- names(cluster) %||% character(length(cluster))
  names[!nzchar(names)] <- paste("cluster", which(!nzchar(names)))
  values <- stats::setNames(as.list(cluster), names)
  list(names = names, values = values, cells = as.list(seq_along(names)))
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
    ways$indices <- part_indices(source$part, ways)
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

# Each way's index on a part's rows, whose code is NA where the weight is zero.
part_indices <- function(part, ways) {
  values <- ways$values %||% shard_cluster_values(part, ways)
  weightless <- weightless_rows(part)
  values <- Map(values, names(values), f = function(x, name) {
    x <- on_frame_rows(as_plain(as_identifier(x), name), part$frame, name)
    gaps <- setdiff(incomplete_rows(list(x), list(rows = length(x))), weightless)
    if (length(gaps)) {
      stop_at_first(part$frame, x, seq_along(x) %in% gaps, name, "Every row needs a cluster.")
    }
    x
  })
  lapply(ways$cells, function(own) {
    index <- index_cells(values[own])
    if (length(weightless)) index$codes[weightless] <- NA
    index
  })
}

# Each shard has codes of its own, so it is the values that tell its clusters.
part_labels <- function(part, ways) {
  lapply(part_indices(part, ways), function(index) {
    levels <- index$levels
    (if (length(levels) == 1L) as.vector(levels[[1L]]) else level_labels(levels, "\r"))[index$codes]
  })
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

# A number for each row that is the same only where all the ways' labels are, in any shard.
cluster_keys <- function(labels, known) {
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
  keys <- unclass(index_cells(labels)$codes)
  lapply(labels, `[`, !duplicated(keys) & !is.na(keys))
}

# For each set of ways, what src/r/scores.c takes, and the `keys` of the shared clusters.
part_clusterings <- function(part, ways) {
  if (!is.null(ways$indices)) {
    cells <- lapply(ways$sets, function(set) Reduce(cross_indices, ways$indices[set]))
    return(lapply(cells, own_clustering))
  }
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

# The same where no cluster is shared.
own_clustering <- function(index) {
  used <- code_counts(index) > 0L
  cluster <- if (all(used)) index$codes else cumsum(used)[index$codes]
  if (anyNA(cluster)) cluster <- replace(as.integer(cluster), is.na(cluster), 0L)
  list(cluster = cluster, count = as.double(sum(used)), shared = 0L)
}
