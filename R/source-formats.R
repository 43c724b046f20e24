#' Arrow data, Parquet files and databases
#'
#' `data` and `newdata` may come from the arrow package. A Table or a RecordBatch is used as a data
#' frame. A Dataset is streamed as [shards][sirtr_shards], and only the columns that the model uses
#' are read. So is a query of one that only filters, selects and mutates. One row group of a Parquet
#' Dataset is in memory at a time, or for a query one from each of several files. The fit keeps a
#' binary copy of its columns under [tempdir()] until it ends.
#'
#' [sirtr_shards()] takes any function that reads one piece, so data that do not fit in memory can
#' stay in their files or their database. Only one shard is in memory at a time.
#'
#' * **Parquet.** Each file of a folder is a shard. Reading only the model's columns, with
#'   `col_select`, saves time and memory.
#' * **SQL.** Each query is a shard, and the queries must not overlap. Give each an `ORDER BY`:
#'   a method that reads the data again, such as `vcov(fit, cluster = ~ firm)`, needs the rows in
#'   the same order. A connection cannot travel to a cluster's workers, so let `read` open its own.
#'
#' Text becomes a factor with the sorted values of all the shards. The levels of factors are joined
#' as [rbind()] joins them: those of the first shard, and then any new ones of each later shard. An
#' ordered factor, and an ordinal response, get the order on which all the shards agree. A `NULL` is
#' a missing value.
#'
#' @examplesIf requireNamespace("arrow", quietly = TRUE) && arrow::arrow_with_dataset()
#' folder <- tempfile()
#' arrow::write_dataset(airquality, folder, partitioning = "Month")
#' fit <- sirtr(Ozone ~ Wind + factor(Month), arrow::open_dataset(folder), family = Gamma("log"))
#' summary(fit, cluster = ~Day)
#' unlink(folder, recursive = TRUE)
#' @examplesIf requireNamespace("nanoparquet", quietly = TRUE)
#' folder <- tempfile()
#' dir.create(folder)
#' for (month in 5:9) {
#'   file <- file.path(folder, paste0(month, ".parquet"))
#'   nanoparquet::write_parquet(airquality[airquality$Month == month, ], file)
#' }
#'
#' shards <- sirtr_shards(list.files(folder, full.names = TRUE), nanoparquet::read_parquet)
#' fit <- sirtr(Ozone ~ Wind + factor(Month), shards, family = Gamma("log"))
#' summary(fit, type = "HC1")
#' unlink(folder, recursive = TRUE)
#' @examplesIf requireNamespace("RSQLite", quietly = TRUE)
#' path <- tempfile(fileext = ".sqlite")
#' connection <- DBI::dbConnect(RSQLite::SQLite(), path)
#' DBI::dbWriteTable(connection, "chicks", as.data.frame(ChickWeight))
#' DBI::dbDisconnect(connection)
#'
#' run_query <- function(query) {
#'   connection <- DBI::dbConnect(RSQLite::SQLite(), path)
#'   on.exit(DBI::dbDisconnect(connection))
#'   DBI::dbGetQuery(connection, query)
#' }
#' first <- c(1, 201, 401)
#' queries <- sprintf(
#'   "SELECT * FROM chicks WHERE rowid BETWEEN %d AND %d ORDER BY rowid", first, first + 199
#' )
#' fit <- sirtr(weight ~ Time * Diet, sirtr_shards(queries, run_query))
#' confint(fit, cluster = ~Chick)
#' unlink(path)
#' @name sirtr-formats
NULL
