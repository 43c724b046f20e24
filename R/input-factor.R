# Factors and text: their levels, how the levels of shards merge, their codes and their contrasts.

# Text has the levels that factor() would give it. Only the rows in `row_index` are counted.
level_counts <- function(x, row_index = list(rows = length(x))) {
  if (is.factor(x)) {
    return(list(levels = levels(x), counts = .Call(C_count_codes, x, row_index, nlevels(x))))
  }
  found <- .Call(C_count_strings, x, row_index)
  levels <- sort(unique(found$values))
  list(levels = levels, counts = sum_by_code(found$counts, match(found$values, levels), levels))
}

# What level_counts() takes. factor() would first turn every logical into text.
as_labels <- function(x) {
  if (is.logical(x)) return(structure(x + 1L, levels = c("FALSE", "TRUE"), class = "factor"))
  if (is.character(x)) x else as.factor(x)
}

sum_by_code <- function(values, codes, levels) {
  known <- !is.na(codes)
  if (!anyDuplicated(codes)) return(replace(numeric(length(levels)), codes[known], values[known]))
  as.vector(rowsum(c(values[known], numeric(length(levels))), c(codes[known], seq_along(levels))))
}

# What orders the levels of all the shards together. It is what would order them after rbind(): a
# factor in the data has `declared` them, text is `sorted`, and a factor that the formula has
# `computed`, as in `factor(year)`, would have seen all the values at once.
level_order <- function(x, expression) {
  if (is.character(x)) return("sorted")
  if (is.factor(x) && !is.call(expression)) "declared" else "computed"
}

# The values behind computed levels are gone, so their order is told from the labels.
merge_computed_levels <- function(a, b) {
  if (all(b %in% a)) return(a)
  if (all(a %in% b)) return(b)
  both <- union(a, b)
  as_number <- function(x) suppressWarnings(as.numeric(x))
  numbers <- as_number(both)
  if (!anyNA(numbers) && !is.unsorted(as_number(a)) && !is.unsorted(as_number(b))) {
    return(both[order(numbers)])
  }
  if (!anyNA(both) && !is.unsorted(a) && !is.unsorted(b)) sort(both) else both
}

merge_counts <- function(a, b) {
  levels <- switch(a$level_order,
    declared = union(a$levels, b$levels),
    sorted = sort(union(a$levels, b$levels), na.last = TRUE),
    computed = merge_computed_levels(a$levels, b$levels)
  )
  counts <- sum_by_code(c(a$counts, b$counts), match(c(a$levels, b$levels), levels), levels)
  a$orders <- unique(c(a[["orders"]] %||% list(a$levels), list(b$levels)))
  a[c("levels", "counts", "ordered")] <- list(levels, counts, a$ordered && b$ordered)
  a
}

# Where the order of the levels has a meaning, it must be that of every shard, and each may lack
# some levels. This is a topological sort of the shards' `orders`, which breaks ties as
# merge_counts() did. With `unique`, a tie between two levels that have rows is an error.
with_agreed_order <- function(variable, label, unique = FALSE) {
  orders <- lapply(variable[["orders"]], match, variable$levels)
  if (length(orders) < 2L || variable$level_order == "sorted") return(variable)
  from <- unlist(lapply(orders, utils::head, -1L))
  to <- unlist(lapply(orders, utils::tail, -1L))
  # Computed levels are in the order of their values, unless the shards contradict that.
  if (variable$level_order == "computed" && !anyNA(suppressWarnings(as.numeric(variable$levels)))) {
    if (all(from < to)) return(variable)
  }
  left <- seq_along(variable$levels)
  sorted <- integer()
  while (length(left)) {
    first <- left[!left %in% to[from %in% left]]
    tied <- first[variable$counts[first] > 0]
    if (length(first) == 0L || (unique && length(tied) > 1L)) {
      stop_sirtr(
        "The shards do not settle the order of the levels ",
        enumerate(variable$levels[if (length(first)) tied else left], "\""), " of ",
        variable_name(label), ". Give it the same levels in every shard."
      )
    }
    sorted <- c(sorted, first[[1L]])
    left <- left[left != first[[1L]]]
  }
  variable[c("levels", "counts")] <- list(variable$levels[sorted], variable$counts[sorted])
  variable
}

check_contrasts_agree <- function(a, b, label) {
  by_level <- !is.null(dim(a$contrasts))
  if (!identical(a$contrasts, b$contrasts) || (by_level && !identical(a$levels, b$levels))) {
    stop_sirtr(
      "The contrasts that ", variable_name(label), " carries differ, or are for other levels. ",
      "Take them off, and use the argument `contrasts`."
    )
  }
}

# As in glm(), a factor that loses a level loses its own contrasts.
drop_unused_levels <- function(variable, label) {
  used <- variable$counts > 0
  if (!any(used)) stop_sirtr(variable_name(label), " is missing in every row.")
  if (all(used)) return(variable)
  if (!is.null(variable$contrasts)) {
    warn_sirtr("The contrasts of ", variable_name(label), " are dropped, as a level has no rows.")
    variable$contrasts <- NULL
  }
  variable$unused <- variable$levels[!used]
  variable[c("levels", "counts")] <- list(variable$levels[used], variable$counts[used])
  variable
}

# The training level of each value. Only a row that `row_index` keeps must have one.
level_codes <- function(x, variable, label, row_index) {
  if (is.factor(x) && identical(levels(x), variable$levels)) return(x)
  found <- if (is.factor(x)) level_counts(x, row_index) else .Call(C_count_strings, x, row_index)
  values <- found[[1L]]
  codes <- match(values, variable$levels)
  unseen <- values[is.na(codes) & !is.na(values) & found$counts > 0]
  if (length(unseen)) stop_unseen(sort(unique(unseen)), variable, label)
  if (is.factor(x)) codes[x] else .Call(C_code_strings, x, values, codes)
}

stop_unseen <- function(unseen, variable, label) {
  why <- if (all(unseen %in% variable$unused)) {
    ": the training data had no rows of it, or all were dropped by `subset` or for missing values"
  }
  stop_sirtr(
    variable_name(label), " has the level ", enumerate(unseen, "\""),
    ", which the model has not seen", why, "."
  )
}

# A factor's coding is the `levels` that get an indicator column, or else a `table` of contrasts
# with a row for each level. `entries` is then the mean count of nonzeros in the rows of the data.
factor_coding <- function(variable, code, given, label) {
  levels <- variable$levels
  if (code == 2L || length(levels) == 1L) return(list(levels = seq_along(levels), names = levels))
  defaults <- getOption("contrasts", c("contr.treatment", "contr.poly"))
  contrasts <- given %||% variable$contrasts %||% defaults[[1L + variable$ordered]]
  bases <- c(contr.treatment = 1L, contr.SAS = length(levels))
  base <- if (is.character(contrasts)) bases[contrasts]
  if (isTRUE(base > 0L)) return(list(levels = seq_along(levels)[-base], names = levels[-base]))
  table <- explain_error(
    contrast_table(levels, contrasts),
    "The contrasts of ", variable_name(label), " are not valid: "
  )
  names <- colnames(table) %||% seq_len(ncol(table))
  dimnames(table) <- list(NULL, NULL)
  nonzeros <- diff(table_map(table)$start)
  list(table = table, entries = stats::weighted.mean(nonzeros, variable$counts), names = names)
}

# As model.matrix() reads contrasts: a matrix is taken as it is, however few its columns, and what a
# function gives is made up to full rank. The table of a large factor is sparse if it can be.
contrast_table <- function(levels, contrasts) {
  x <- factor(levels, levels, exclude = NULL)
  x <- stats::`contrasts<-`(x, if (length(dim(contrasts)) == 2L) ncol(contrasts), contrasts)
  sparse <- length(levels) > threshold("most_dense_levels") && identical(contrasts, "contr.sum")
  table <- if (sparse) sum_contrasts(length(levels)) else stats::contrasts(x)
  table <- if (isS4(table)) as_plain_matrix(table) else as.matrix(table) + 0
  if (nrow(table) != length(levels) || !all(is.finite(if (isS4(table)) table@x else table))) {
    stop_sirtr("they need a row of finite numbers for each level.")
  }
  table
}

# contr.sum() makes a dense matrix on the way to a sparse one.
sum_contrasts <- function(n) {
  own <- seq_len(n - 1L)
  Matrix::sparseMatrix(c(own, rep(n, n - 1L)), c(own, own), x = rep(c(1, -1), each = n - 1L))
}

coding_width <- function(coding) ncol(coding$table) %||% length(coding$levels)

coding_table <- function(coding, n_levels) {
  if (isS4(coding$table)) return(Matrix::as.matrix(coding$table))
  if (!is.null(coding$table)) return(coding$table)
  indicators <- rep(coding$levels, each = n_levels) == seq_len(n_levels)
  `dim<-`(as.double(indicators), c(n_levels, length(coding$levels)))
}

# A map holds a table as compressed rows, numbered from zero. It has no values if all are ones.
coding_map <- function(coding, n_levels) {
  if (!is.null(coding$table)) return(table_map(coding$table))
  width <- length(coding$levels)
  list(
    width = width, start = c(0L, cumsum(tabulate(coding$levels, n_levels))),
    index = seq_len(width) - 1L
  )
}

table_map <- function(table) {
  if (isS4(table)) {
    rows <- Matrix::t(table)
    map <- list(start = rows@p, index = rows@i, value = rows@x)
  } else {
    rows <- t(table)
    at <- which(rows != 0)
    start <- c(0L, cumsum(as.integer(colSums(rows != 0))))
    map <- list(start = start, index = (at - 1L) %% nrow(rows), value = rows[at])
  }
  if (isTRUE(all(map$value == 1))) map$value <- NULL
  c(list(width = ncol(table)), map)
}
