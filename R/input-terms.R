# What stats records of a model's variables, and a recipe (see input-formula.R) does not need.

# The name of a variable in a model frame.
frame_name <- function(call) {
  if (is.symbol(call)) return(as.character(call))
  paste(deparse(call, width.cutoff = 500L, backtick = is.language(call)), collapse = " ")
}

frame_names <- function(calls) vapply(calls, frame_name, "", USE.NAMES = FALSE)

# A recipe's variables are labelled as in a term, where an odd name has backquotes.
variable_names <- function(recipe) {
  names <- names(recipe$variables)
  if (is.null(names)) return(NULL)
  for (k in seq_along(names)[startsWith(names, "`")]) {
    if (is.symbol(recipe$variables[[k]])) names[[k]] <- as.character(recipe$variables[[k]])
  }
  names
}

# The values of all that a model frame would hold, by name, before any row is dropped. They are
# not copies. A variable that the formula only removes is left out if it cannot be found.
frame_values <- function(recipe, scope, y, variables, weights, offsets) {
  values <- c(list(y), variables)
  names(values) <- c(frame_name(recipe$response), variable_names(recipe))
  if (length(offsets) + length(recipe$removed) == 0L && is.null(weights)) return(values)
  in_formula <- seq_along(formula_offsets(recipe))
  values <- c(
    values,
    stats::setNames(offsets[in_formula], frame_names(formula_offsets(recipe))),
    stats::setNames(lapply(recipe$removed, quietly_evaluate, scope), frame_names(recipe$removed)),
    list(`(weights)` = weights, `(offset)` = offsets[length(in_formula) + 1L][[1L]])
  )
  values[!vapply(values, is.null, NA)]
}

# The formula's offset() terms, as they were written.
formula_offsets <- function(recipe) {
  terms <- recipe$formula_terms
  recipe$offset_terms %||% as.list(attr(terms, "variables"))[1L + attr(terms, "offset")]
}

is_categorical <- function(x) is.factor(x) || is.character(x)

# The `classes` of the variables, and the `contrasts` that code each factor.
describe_values <- function(recipe, values, contrasts) {
  other <- !are_numbers(values)
  classes <- rep("numeric", length(values))
  names(classes) <- names(values)
  if (any(other)) classes[other] <- vapply(values[other], stats::.MFclass, "")
  recipe$classes <- classes
  recipe$contrasts <- describe_contrasts(values[other], classes[other], recipe, contrasts)
  y <- values[[1L]]
  recipe$response_call <- recipe$response
  if (is.call(recipe$response)) recipe$response_call <- stats::makepredictcall(y, recipe$response)
  if (other[[1L]]) recipe$count_names <- colnames(y)
  recipe
}

describe_contrasts <- function(values, classes, recipe, contrasts) {
  if (length(values) == 0L) return(values)
  defaults <- getOption("contrasts", c("contr.treatment", "contr.poly"))
  coded <- classes %in% c("factor", "ordered", "character", "logical") &
    names(values) %in% variable_names(recipe)
  Map(function(x, name) {
    given <- if (length(contrasts)) contrasts[[name]] %||% contrasts[[backquote(name)]]
    list(
      own = portable_value(given %||% attr(x, "contrasts")),
      default = defaults[[1L + is.ordered(x)]]
    )
  }, values[coded], names(values)[coded])
}

# The levels that each factor has in the rows which `na.action` or `subset` took out. `picked` are
# the rows of the subset, and `dropped` numbers some of those.
left_out_levels <- function(variables, picked, dropped) {
  if (is.null(picked) && is.null(dropped)) return(NULL)
  lapply(Filter(is_categorical, variables), function(x) {
    among <- function(rows) as.character(unique(x[rows]))
    list(
      missing = among(if (is.null(picked)) dropped else picked[dropped]),
      subset = if (!is.null(picked)) among(replace(rep(TRUE, length(x)), picked, FALSE))
    )
  })
}

merge_left_out <- function(a, b) {
  for (label in names(b)) {
    a[[label]] <- if (is.null(a[[label]])) b[[label]] else Map(union, a[[label]], b[[label]])
  }
  a
}

# Keeps those of the levels that the model lacks.
lost_levels <- function(left_out, variables) {
  if (length(left_out) == 0L) return(list())
  lost <- Map(function(causes, variable) {
    compact(lapply(causes, setdiff, c(variable$levels, NA)))
  }, left_out, variables[names(left_out)])
  compact(lost)
}

fit_levels <- function(fit) {
  variables <- fit$encoding$variables
  if (!is.null(fit$recipe$formula)) names(variables) <- variable_names(fit$recipe)
  lapply(Filter(function(variable) variable$kind == "factor", variables), `[[`, "levels")
}

# As the attribute of a model matrix: the name of a function, or a matrix with a row for each level.
fit_contrasts <- function(fit) {
  known <- fit$recipe[["contrasts"]]
  if (length(known) == 0L) return(NULL)
  Map(function(coding, levels) {
    levels <- levels %||% c("FALSE", "TRUE")
    own <- if (is.function(coding$own)) coding$own(length(levels)) else coding$own
    if (is.character(own)) return(own)
    if (NROW(own) != length(levels)) return(coding$default)
    each_level <- factor(levels, levels, exclude = NULL)
    attr(stats::`contrasts<-`(each_level, if (is.matrix(own)) ncol(own), own), "contrasts")
  }, known, fit_levels(fit)[names(known)])
}

term_label <- function(encoding, term) {
  paste(names(encoding$variables)[term$variables], collapse = ":")
}

# The model's columns that each term has, under its label. Each column of a bare matrix is a term.
term_columns <- function(fit) {
  encoding <- fit$encoding
  columns <- seq_along(encoding$columns)
  if (isTRUE(fit$recipe$is_matrix)) return(stats::setNames(as.list(columns), encoding$columns))
  labels <- vapply(encoding$terms, term_label, "", encoding = encoding)
  terms <- seq_along(labels)
  stats::setNames(split(columns, factor(rep(terms, encoding$widths), terms)), labels)
}
