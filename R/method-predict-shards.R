# Predictions for shards, each made where it lies.

shard_eta <- function(fit, shards, errors, unseen) {
  require_local_errors(errors)
  shards <- only_columns(shards, c(fit$recipe$columns %||% ".", fit$recipe$offset_columns))
  fit <- for_workers(fit)
  parts <- shard_rounds(shards)(seq_along(shards$sources), part_new_eta, fit, errors, unseen)
  parts <- parts[lengths(parts) > 0L]
  if (length(parts) == 0L) return(no_rows(fit, errors))
  join_rows(parts, c("eta", "se", "doubtful"))
}

part_new_eta <- function(part, fit, errors, unseen) {
  data <- part_data(part)
  if (is.null(data)) return(NULL)
  if (is.null(fit$recipe$formula) && is.list(data) && !is.data.frame(data)) {
    return(new_eta(fit, data[["x"]] %||% data[[1L]], data[["offset"]], errors, unseen))
  }
  new_eta(fit, data, NULL, errors, unseen)
}
