# The encoding says how variables become a model's columns. It is made once, from descriptions of
# the training variables, and input-design.R replays it for the fit and for every prediction.

variable_kind <- function(x) {
  if (length(dim(x)) == 2L) return("matrix")
  if (is.factor(x) || is.character(x)) return("factor")
  if (is.logical(x)) return("logical")
  if (!is.object(x)) return("number")
  if (inherits(x, "Date")) "date" else if (inherits(x, "POSIXct")) "time" else "duration"
}

describe_variables <- function(frame) {
  variables <- frame$variables
  numbers <- are_numbers(variables)
  variables[numbers] <- list(list(kind = "number"))
  for (k in seq_along(variables)[!numbers]) {
    expression <- frame$recipe$variables[[k]]
    variables[[k]] <- describe_variable(variables[[k]], expression, index_rows(frame))
  }
  variables
}

describe_variable <- function(x, expression, row_index) {
  kind <- variable_kind(x)
  c(list(kind = kind), switch(kind,
    factor = c(level_counts(x, row_index), list(
      ordered = is.ordered(x), contrasts = attr(x, "contrasts"),
      level_order = level_order(x, expression)
    )),
    logical = list(
      levels = c("FALSE", "TRUE"), counts = c(1, 1), ordered = FALSE,
      contrasts = attr(x, "contrasts")
    ),
    duration = list(units = units(x)),
    matrix = list(
      width = ncol(x), names = colnames(x), full = if (isS4(x)) full_columns(x, row_index$kept)
    )
  ))
}

# A sparse column with no zeros may have a large mean, and only a dense one is centred exactly.
full_columns <- function(x, kept) {
  if (!is.null(kept)) x <- take_rows(x, kept)
  diff(x@p) == nrow(x)
}

merge_descriptions <- function(a, b, label) {
  if (a$kind != b$kind) stop_kind(label, b$kind, a$kind)
  if (a$kind == "factor") {
    check_contrasts_agree(a, b, label)
    return(merge_counts(a, b))
  }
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
      given <- if (length(contrasts)) contrasts[[label]] %||% contrasts[[gsub("^`|`$", "", label)]]
      factor_coding(variable, term$codes[[k]], given, label)
    }
    own <- variable_columns(variable, coding, label, bare)
    check_limit(as.double(length(own)) * length(names), "columns", "columns in an interaction")
    names <- if (k == 1L) own else as.vector(outer(names, own, paste, sep = ":"))
    if (!is.null(coding)) term$codings[[k]] <- coding[names(coding) != "names"]
  }
  list(variables = term$variables, codings = term$codings, columns = names)
}

# With treatment contrasts for a few levels, an encoding depends only on the variables' shapes, and
# on which levels have rows.
new_encoding <- function(recipe, variables, intercept, contrasts) {
  plain <- is.null(contrasts)
  shapes <- variables
  for (k in seq_along(variables)) {
    if (is.null(variables[[k]]$levels)) next
    plain <- plain && has_plain_contrasts(variables[[k]])
    shapes[[k]]$counts <- variables[[k]]$counts > 0
  }
  if (!plain) return(encode_variables(recipe, variables, intercept, contrasts))
  key <- list(recipe$terms, recipe$is_matrix, shapes, intercept)
  remembered("encoding", key, encode_variables(recipe, variables, intercept, NULL))
}

has_plain_contrasts <- function(variable) {
  is.null(variable$contrasts) && !variable$ordered &&
    length(variable$levels) <= threshold("most_ordinary_levels") &&
    is_one_of(getOption("contrasts")[[1L]], "contr.treatment")
}

encode_variables <- function(recipe, variables, intercept, contrasts) {
  for (k in which(vapply(variables, `[[`, "", "kind") == "factor")) {
    variables[[k]] <- drop_unused_levels(variables[[k]], names(variables)[[k]])
  }
  unknown <- names(contrasts)[!names(contrasts) %in% c(names(variables), recipe$columns)]
  if (length(unknown)) warn_sirtr("`contrasts` names no variable with ", enumerate(unknown), ".")
  terms <- if (intercept) recipe$terms else code_first_factor_fully(recipe$terms, variables)
  terms <- lapply(terms, encode_term, variables, contrasts, isTRUE(recipe$is_matrix))
  columns <- lapply(terms, `[[`, "columns")
  check_limit(sum(as.double(lengths(columns))), "columns", "columns")
  list(
    variables = lapply(variables, function(variable) {
      variable[!names(variable) %in% c("contrasts", "counts", "level_order", "orders")]
    }),
    terms = lapply(terms, `[`, c("variables", "codings")),
    widths = lengths(columns),
    columns = as.character(unlist(columns))
  )
}
