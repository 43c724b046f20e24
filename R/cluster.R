# Carries rounds to the workers of a cluster, through the parallel package.

#' @rdname sirtr_shards
#' @export
sirtr_cluster <- function(n) {
  n <- check_number(n, "n", "count", optional = FALSE)
  old <- options(socketOptions = "no-delay")
  on.exit(options(old))
  cluster <- parallel::makePSOCKcluster(
    n,
    rscript_args = c("-e", shQuote("options(socketOptions='no-delay')")), useXDR = FALSE
  )
  libraries <- c(dirname(getNamespaceInfo("sirtr", "path")), .libPaths())
  parallel::clusterCall(cluster, eval, call(".libPaths", libraries), globalenv())
  cluster
}

# On a worker: the stores that it holds, the latest first.
worker_state <- new.env(parent = emptyenv())

serve <- function(message, most_stores = 2L) {
  stores <- worker_state$stores
  store <- stores[[message$key]] %||% do.call(new_store, c(message$shards, resident = TRUE), TRUE)
  stores <- c(stats::setNames(list(store), message$key), stores[names(stores) != message$key])
  worker_state$stores <- utils::head(stores, most_stores)
  replies <- visit_store(store, message$ids, message$each, message$request)
  list(round = message$round, replies = replies)
}

# This is what travels, so it is short, and a worker without the package says so.
call_worker <- function(message) getNamespace("sirtr")$serve(message)
environment(call_worker) <- baseenv()

# Shards go to the workers in turn. The first round brings each worker its sources.
cluster_delivery <- function(shards) {
  cluster <- shards$cluster
  owner <- (seq_along(shards$sources) - 1L) %% length(cluster) + 1L
  first <- TRUE
  function(ids, each, request) {
    round <- unique_key()
    messages <- lapply(seq_len(max(owner)), function(worker) {
      own <- which(owner == worker)
      asked <- owner[ids] == worker
      list(
        key = shards$key, round = round, ids = ids[asked], each = each[asked], request = request,
        shards = if (first) list(sources = shards$sources[own], ids = own, read = shards$read)
      )
    })
    first <<- FALSE
    lost <- function(why) stop_shard("A worker failed (", why, "). Start a new cluster.")
    answers <- tryCatch(parallel::clusterApply(cluster, messages, call_worker), error = identity)
    if (inherits(answers, "error")) lost(conditionMessage(answers))
    for (answer in answers) {
      if (!is.list(answer) || !identical(answer$round, round)) lost("it answered another round")
    }
    unlist(lapply(answers, `[[`, "replies"), recursive = FALSE)
  }
}
