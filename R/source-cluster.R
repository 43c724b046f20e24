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

# Answers for those of the shards that this worker was given in this call.
serve <- function(message, most_stores = 2L) {
  # A relative path means what it does in the calling process, wherever the worker can see that.
  if (isTRUE(dir.exists(message$folder))) {
    home <- setwd(message$folder)
    on.exit(if (!is.null(home)) setwd(home))
  }
  stores <- worker_state$stores
  store <- stores[[message$key]]
  if (!is.null(message$shards)) store <- take_shards(store, message$shards, message$call)
  stores <- c(stats::setNames(list(store), message$key), stores[names(stores) != message$key])
  worker_state$stores <- utils::head(stores, most_stores)
  held <- identical(store$call, message$call) & message$ids %in% store$ids
  replies <- visit_store(store, message$ids[held], message$each[held], message$request)
  list(round = message$round, replies = replies)
}

# Shards that an earlier call left here keep their data, and any others from it are dropped.
take_shards <- function(store, shards, call) {
  given <- new_store(shards$sources, shards$ids, shards$read, resident = TRUE)
  if (identical(store$call, call)) {
    given <- Map(c, store[names(given)], given)
  } else if (identical(store$ids, given$ids)) {
    given <- store[names(given)]
  }
  c(given, call = call)
}

# This is what travels, so it is short, and a worker without the package says so.
call_worker <- function(message) getNamespace("sirtr")$serve(message)
environment(call_worker) <- baseenv()

stop_worker <- function(why) stop_shard("A worker failed (", why, "). Start a new cluster.")

exchange <- function(cluster, messages) {
  answers <- tryCatch(parallel::clusterApply(cluster, messages, call_worker), error = identity)
  if (inherits(answers, "error")) stop_worker(conditionMessage(answers))
  for (answer in answers) {
    in_step <- is.list(answer) && identical(answer$round, messages[[1L]]$round)
    if (!in_step) stop_worker("it answered another round")
  }
  unlist(lapply(answers, `[[`, "replies"), recursive = FALSE)
}

# Shards go to the workers in turn. The first round brings each worker its sources.
#
# A mirai cluster may hand a message to any worker, even two messages to one. So shards that did not
# answer are asked for again, from all the workers. A step gives the same result if it runs twice.
cluster_delivery <- function(shards, most_attempts = 50L) {
  cluster <- shards$cluster
  owner <- (seq_along(shards$sources) - 1L) %% length(cluster) + 1L
  call <- unique_key()
  folder <- getwd() %||% NA_character_
  first <- TRUE
  function(ids, each, request) {
    common <- list(
      key = shards$key, call = call, round = unique_key(), request = request, folder = folder
    )
    asking <- function(asked) c(common, list(ids = ids[asked], each = each[asked]))
    messages <- lapply(seq_len(max(owner)), function(worker) {
      own <- which(owner == worker)
      given <- if (first) list(sources = shards$sources[own], ids = own, read = shards$read)
      c(asking(owner[ids] == worker), list(shards = given))
    })
    first <<- FALSE
    replies <- exchange(cluster, messages)
    for (attempt in seq_len(most_attempts)) {
      silent <- !ids %in% reply_ids(replies)
      if (!any(silent)) return(replies)
      late <- exchange(cluster, rep(list(asking(silent)), length(cluster)))
      replies <- c(replies, late[!duplicated(reply_ids(late))])
    }
    stop_worker(c("none has shard ", ids[silent][[1L]]))
  }
}
