# The encoding says how variables become a model's columns. It is made once, from descriptions of
# the training variables, and input-design.R replays it for the fit and for every prediction.

variable_kind <- function(x) {
  if (length(dim(x)) == 2L) return("matrix")
  if (is.factor(x) || is.character(x)) return("factor")
  if (is.logical(x)) return("logical")
  if (!is.object(x)) return("number")
  if (inherits(x, "Date")) "date" else if (inherits(x, "POSIXct")) "time" else "duration"
}

level_counts <- function(x) {
  if (!is.factor(x)) x <- factor(x)
  list(levels = levels(x), counts = tabulate(x, nlevels(x)))
}

describe_variable <- function(x) {
  kind <- variable_kind(x)
  c(list(kind = kind), switch(kind,
    factor = c(level_counts(x), list(ordered = is.ordered(x), contrasts = attr(x, "contrasts"))),
    logical = list(levels = c("FALSE", "TRUE"), counts = c(1, 1), ordered = FALSE),
    duration = list(units = units(x)),
    # A sparse column with no zeros may have a large mean, and only a dense one is centred exactly.
    matrix = list(width = ncol(x), names = colnames(x), full = if (isS4(x)) diff(x@p) == nrow(x))
  ))
}

# The order in which one factor would hold the levels of two parts of it.
merge_levels <- function(a, b) {
  if (all(b %in% a)) return(a)
  if (all(a %in% b) && is.unsorted(b)) return(b)
  both <- union(a, b)
  as_number <- function(x) suppressWarnings(as.numeric(x))
  numbers <- as_number(both)
  if (!anyNA(numbers) && !is.unsorted(as_number(a)) && !is.unsorted(as_number(b))) {
    return(both[order(numbers)])
  }
  if (!anyNA(both) && !is.unsorted(a) && !is.unsorted(b)) sort(both) else both
}

merge_counts <- function(a, b) {
  levels <- merge_levels(a$levels, b$levels)
  counts <- numeric(length(levels))
  for (part in list(a, b)) {
    at <- match(part$levels, levels)
    counts[at] <- counts[at] + part$counts
  }
  a[c("levels", "counts")] <- list(levels, counts)
  a
}

merge_descriptions <- function(a, b, label) {
  if (a$kind != b$kind) stop_kind(label, b$kind, a$kind)
  if (a$kind == "factor") return(merge_counts(a, b))
  if (a$kind != "matrix") return(a)
  if (a$width != b$width || !setequal(a$names, b$names) || is.null(a$full) != is.null(b$full)) {
    stop_sirtr("The columns of ", variable_name(label), " differ in number, name or storage.")
  }
  if (!is.null(a$full)) a$full <- a$full & b$full[match_columns(a, b$names, b$width, label)]
  a
}

stop_kind <- function(label, has, wanted) {
  words <- c(
    matrix = "a matrix", factor = "text or a factor", logical = "logical", number = "numeric",
    date = "a date", time = "a date-time", duration = "a duration"
  )
  stop_sirtr(
    variable_name(label), " is ", words[[has]], ", where the model has it as ", words[[wanted]], "."
  )
}

# Where each training column lies in a matrix: by name if both have usable names, else by position.
match_columns <- function(variable, names, width, label) {
  wanted <- variable$names
  by_name <- !is.null(wanted) && !is.null(names) && !identical(wanted, names) &&
    !anyDuplicated(wanted) && all(nzchar(wanted))
  if (by_name) {
    require_columns(stats::setNames(nm = names), wanted)
    return(match(wanted, names))
  }
  if (width != variable$width) {
    stop_sirtr(
      variable_name(label), " has ", width, " columns, where the model has ", variable$width,
      ". For a LIBSVM file, use `read_libsvm(file, n_features = ", variable$width, ")`."
    )
  }
  seq_len(width)
}

# A factor's coding is the levels that get an indicator column, or else a table of contrasts.
factor_coding <- function(variable, code, given, label) {
  levels <- variable$levels
  if (code == 2L || length(levels) == 1L) return(list(levels = seq_along(levels), names = levels))
  own <- variable$contrasts
  if (is.matrix(own) && nrow(own) != length(levels)) own <- NULL
  defaults <- getOption("contrasts", c("contr.treatment", "contr.poly"))
  contrasts <- given %||% own %||% defaults[[1L + variable$ordered]]
  if (identical(contrasts, "contr.treatment")) {
    return(list(levels = seq_along(levels)[-1L], names = levels[-1L]))
  }
  each_level <- factor(levels, levels, exclude = NULL)
  table <- explain_error(
    stats::contrasts(stats::`contrasts<-`(each_level, value = contrasts)),
    "The contrasts of ", variable_name(label), " are not valid: "
  )
  storage.mode(table) <- "double"
  list(table = unname(table), names = colnames(table) %||% seq_len(ncol(table)))
}

# Without an intercept, the first factor gets a column for every level, as in model.matrix().
code_first_factor_fully <- function(terms, variables) {
  for (k in seq_along(terms)) {
    factors <- which(lengths(lapply(variables[terms[[k]]$variables], `[[`, "levels")) > 0L)
    if (length(factors)) {
      terms[[k]]$codes[[factors[[1L]]]] <- 2L
      break
    }
  }
  terms
}

variable_columns <- function(variable, coding, label, bare) {
  if (!is.null(coding)) return(paste0(label, coding$names))
  if (variable$kind != "matrix") return(label)
  check_limit(variable$width, "columns", "columns")
  if (bare) return(variable$names %||% sprintf("V%d", seq_len(variable$width)))
  if (variable$width == 1L) label else paste0(label, variable$names %||% seq_len(variable$width))
}

encode_term <- function(term, variables, contrasts, bare) {
  names <- NULL
  term$codings <- vector("list", length(term$variables))
  for (k in seq_along(term$variables)) {
    variable <- variables[[term$variables[[k]]]]
    label <- names(variables)[[term$variables[[k]]]]
    coding <- if (!is.null(variable$levels)) {
      given <- contrasts[[label]] %||% contrasts[[gsub("^`|`$", "", label)]]
      factor_coding(variable, term$codes[[k]], given, label)
    }
    own <- variable_columns(variable, coding, label, bare)
    check_limit(as.double(length(own)) * length(names), "columns", "columns in an interaction")
    names <- if (k == 1L) own else as.vector(outer(names, own, paste, sep = ":"))
    if (!is.null(coding)) term$codings[[k]] <- coding[names(coding) != "names"]
  }
  list(variables = term$variables, codings = term$codings, columns = names)
}

new_encoding <- function(recipe, variables, intercept, contrasts) {
  for (k in which(vapply(variables, `[[`, "", "kind") == "factor")) {
    variables[[k]]$levels <- variables[[k]]$levels[variables[[k]]$counts > 0]
    if (length(variables[[k]]$levels) == 0L) {
      stop_sirtr(variable_name(names(variables)[[k]]), " is missing in every row.")
    }
    variables[[k]]$counts <- NULL
  }
  unknown <- names(contrasts)[!names(contrasts) %in% c(names(variables), recipe$columns)]
  if (length(unknown)) warn_sirtr("`contrasts` names no variable with ", enumerate(unknown), ".")
  terms <- if (intercept) recipe$terms else code_first_factor_fully(recipe$terms, variables)
  terms <- lapply(terms, encode_term, variables, contrasts, isTRUE(recipe$is_matrix))
  columns <- lapply(terms, `[[`, "columns")
  check_limit(sum(as.double(lengths(columns))), "columns", "columns")
  list(
    variables = lapply(variables, function(variable) variable[names(variable) != "contrasts"]),
    terms = lapply(terms, `[`, c("variables", "codings")),
    widths = lengths(columns),
    columns = as.character(unlist(columns))
  )
}
