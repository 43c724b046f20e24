#' Data in pieces
#'
#' `sirtr_shards()` describes data that are read one piece at a time. Pass it as `data` with a
#' formula, as `x` without one, or as `newdata` to [predict()][predict.sirtr]. `sirtr_cluster()`
#' starts local workers for it.
#'
#' Shards may be uneven, empty or sorted, and may lack factor levels: levels, scaling and sampling
#' are global. A term that is estimated from the data, such as `poly(x, 2)` or `scale(x)`, is
#' refused. Give it its constants, as in `scale(x, 10, 2)`.
#'
#' Sums are added in the order of `sources`, so the result does not depend on the workers. A linear
#' fit makes about ten rounds over the shards. A network, the first-order method and TRish make
#' hundreds, which is slow without a cluster.
#'
#' @section Clusters:
#' Each worker reads its own shards and keeps them, so that only parameters and sums travel. Workers
#' need this package, and whatever global variables `read` uses (see [parallel::clusterExport()]).
#' They use one thread each, unless `control` says otherwise. Relative paths start from the calling
#' process's working directory, if the worker has that folder too.
#'
#' Workers keep the data of the last two `sirtr_shards()` objects for later calls, and read a file
#' again if it has changed. To run a query again, make a new object.
#'
#' A socket cluster of your own needs `options(socketOptions = "no-delay")` in the main process
#' before it starts, and in each worker through `rscript_args`. Without that, a round waits for some
#' 40 ms each way. A cluster from `mirai::make_cluster()` needs no option, and gives the same fit.
#' It does not tie a message to a worker, so some rounds are sent twice, and a later call may read
#' the shards again.
#'
#' If a shard fails or a worker dies during a fit, the error has the class `sirtr_error_shard`. Once
#' the solver has begun, its field `par` holds the last accepted coefficients, for `start`. After a
#' worker's death or an interrupt, start a new cluster.
#'
#' @param sources A vector or list with an element for each shard: paths, queries, or anything else
#'   that `read` understands. Names, if any, appear in errors.
#' @param read A function of one source. It returns a data frame; or without a formula
#'   `list(x, y)`, which may also hold `weights` and `offset`. `NULL` is an empty shard.
#' @param cluster A cluster from the parallel package, or `NULL` to stream the shards through this
#'   process one at a time.
#' @param cache Without a cluster, whether a fit reads each shard once and keeps a binary copy under
#'   [tempdir()] until it ends. With `FALSE`, or a full disk, `read` is called in each round.
#' @param n The number of workers.
#' @return `sirtr_shards()` gives a description, and reads nothing. `sirtr_cluster()` gives a
#'   cluster, which [parallel::stopCluster()] ends.
#' @seealso [sirtr-formats] for Parquet files and SQL queries.
#' @examples
#' files <- replicate(3, tempfile(fileext = ".csv"))
#' pieces <- split(mtcars, mtcars$cyl)
#' for (k in 1:3) write.csv(pieces[[k]], files[k])
#' sirtr(mpg ~ wt + factor(cyl), sirtr_shards(files, read.csv))
#'
#' cluster <- sirtr_cluster(2)
#' shards <- sirtr_shards(files, read.csv, cluster)
#' head(predict(sirtr(mpg ~ wt, shards), shards))
#' parallel::stopCluster(cluster)
#' unlink(files)
#' @export
sirtr_shards <- function(sources, read, cluster = NULL, cache = TRUE) {
  if (!(is.atomic(sources) || is.list(sources)) || is.data.frame(sources) || !length(sources)) {
    stop_argument("sources", "a vector or list with an element for each shard", sources)
  }
  if (!is.null(cluster) && (!inherits(cluster, "cluster") || length(cluster) == 0L)) {
    stop_argument("cluster", "a cluster from the parallel package", cluster)
  }
  shards <- list(
    sources = as.list(sources), read = check_function(read, "read"), cluster = cluster,
    cache = check_flag(cache, "cache"), key = unique_key()
  )
  structure(shards, class = "sirtr_shards")
}

#' @export
print.sirtr_shards <- function(x, ...) {
  where <- if (is.null(x$cluster)) "read one at a time" else c("on ", length(x$cluster), " workers")
  say("Shards: ", count_text(length(x$sources)), ", ", where)
  invisible(x)
}

shard_label <- function(shards, id) {
  source <- shards$sources[[id]]
  single <- is.atomic(source) && length(source) == 1L
  name <- c(names(shards$sources)[id], if (single) format(source))
  name <- name[nzchar(name)]
  paste0("Shard ", id, if (length(name)) paste0(" (\"", name[[1L]], "\")"))
}

stop_shard <- function(...) stop_sirtr(..., class = "sirtr_error_shard")

# Adds to a shard's error the coefficients that `latest()` gives.
resumably <- function(latest, expr) {
  withCallingHandlers(expr, sirtr_error_shard = function(e) {
    stop_sirtr(
      conditionMessage(e), "\nTo resume, pass this error's `$par` as `start`.",
      class = "sirtr_error_shard", fields = list(par = latest())
    )
  })
}

reply_ids <- function(replies) vapply(replies, `[[`, 0L, "id")

# Returns a function that makes one round: it calls step(part, ...) on the shards `ids`, wherever
# they lie, and lists the results in that order. `each` gives every shard one more argument.
shard_rounds <- function(shards) {
  deliver <- if (is.null(shards$cluster)) local_delivery(shards) else cluster_delivery(shards)
  warned <- character()
  function(ids, step, ..., each = NULL) {
    check_deadline()
    replies <- deliver(ids, each, list(step = step, arguments = list(...)))
    found <- match(ids, reply_ids(replies))
    if (anyNA(found) || length(replies) != length(ids)) {
      stop_shard("The workers' replies are not those of the shards that were asked.")
    }
    lapply(replies[found], function(reply) {
      if (!is.null(reply$error)) stop_shard(shard_label(shards, reply$id), ": ", reply$error)
      for (text in setdiff(reply$warnings, warned)) {
        warn_sirtr(shard_label(shards, reply$id), ": ", text)
      }
      warned <<- union(warned, reply$warnings)
      reply$value
    })
  }
}

local_delivery <- function(shards) {
  store <- new_store(shards$sources, seq_along(shards$sources), shards$read, resident = FALSE)
  function(ids, each, request) visit_store(store, ids, each, request)
}

# Shards as a source; see source.R.
shard_source <- function(shards, reader, recipe) {
  round <- shard_rounds(shards)
  cache <- if (is.null(shards$cluster) && shards$cache) tempfile("sirtr-shards-")
  if (!is.null(cache)) dir.create(cache, showWarnings = FALSE, mode = "0700")
  live <- sizes <- before <- NULL
  open <- function() {
    all <- seq_along(shards$sources)
    rows <- unlist(round(all, open_part, portable_reader(reader), recipe, cache))
    live <<- all[rows > 0]
    sizes <<- rows[rows > 0]
    before <<- cumsum(rows) - rows
  }
  map_some <- function(which, step, ..., each = NULL) {
    round(live[which], with_frame, before, step, ..., each = each)
  }
  list(
    map = function(step, ...) {
      if (is.null(live)) open()
      map_some(seq_along(live), step, ...)
    },
    problem = function(model) shard_problem(model, sizes, map_some),
    within = function(k, expr) {
      tryCatch(expr, sirtr_error = function(e) {
        stop_shard(
          shard_label(shards, live[[k]]), " disagrees with ",
          sub("S", "s", shard_label(shards, live[[1L]])), ". ", conditionMessage(e)
        )
      })
    },
    close = function() unlink(cache, recursive = TRUE),
    threads = if (!is.null(shards$cluster)) 1L
  )
}

# The formula's environment may hold anything, and only what the formula uses should travel.
portable_reader <- function(reader) {
  if (is.null(reader$formula)) return(reader)
  reader$env <- environment(reader$formula) <- portable_environment(reader_code(reader), reader$env)
  reader$na_action <- portable_value(reader$na_action)
  reader$caller <- NULL
  reader$of_shards <- TRUE
  reader
}

stop_shard_term <- function(labels) {
  stop_sirtr(
    "The term ", enumerate(labels), " depends on the other rows, and cannot be computed shard by ",
    "shard. Give it its constants, as in `scale(x, 10, 2)` or `poly(x, 2, raw = TRUE)`."
  )
}

check_recipes_agree <- function(first, other) {
  lacks <- setdiff(first$columns, other$columns)
  adds <- setdiff(other$columns, first$columns)
  if (length(lacks)) stop_sirtr("It lacks the column ", enumerate(lacks), ".")
  if (length(adds)) stop_sirtr("It has the extra column ", enumerate(adds), ".")
  if (!identical(first$absorbed$variables, other$absorbed$variables)) {
    stop_sirtr("It reads the terms after the formula's bar in another way.")
  }
  labels <- names(first$variables)
  same <- as.logical(Map(identical, first$variables, in_order(other$variables, labels)))
  if (!all(same)) stop_shard_term(labels[!same])
  if (!identical(first$offsets, other$offsets)) stop_shard_term("offset")
}
