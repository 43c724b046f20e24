# The response. Each part of the data is described, the descriptions are merged into the fit's
# `response`, and that codes each part: classes become 0, 1, 2, ...

# NULL if every row has weight.
weighted_rows <- function(frame) {
  if (!is.null(frame$weights) && min(frame$weights) == 0) frame$weights > 0
}

# NULL if no row has weight.
describe_response <- function(frame, family) {
  y <- frame$y
  if (is.matrix(y)) return(describe_counts(frame))
  used <- weighted_rows(frame)
  if (!is.null(used)) y <- y[used]
  if (length(y) == 0L) return(NULL)
  if (is.numeric(y) && !identical(family$response, "classes")) {
    limits <- c(min(y), max(y))
    between <- .Call(C_count_between, y, as.double(limits)) > 0
    return(list(type = "number", range = limits, values = if (!between) unique(limits)))
  }
  type <- if (is.factor(y)) "factor" else if (is.numeric(y)) "code" else typeof(y)
  # Sorting a million identifiers would take seconds.
  if (!is.factor(y)) check_class_limit(length(unique(y)), family)
  labels <- as_labels(y)
  values <- if (type == "code") sort(unique(y))
  c(level_counts(labels), list(
    type = type, ordered = is.ordered(y), values = values,
    level_order = level_order(y, frame$recipe$response)
  ))
}

check_class_limit <- function(count, family) {
  if (identical(family$response, "numbers")) return(invisible())
  check_limit(count, "classes", "classes in the response")
}

# Labels that are nearly all different are identifiers, and would give a model that never ends.
check_classes <- function(seen, family) {
  count <- sum(seen$counts > 0)
  check_class_limit(count, family)
  if (seen$type %in% c("factor", "character") && count > 100L && sum(seen$counts) < 2 * count) {
    stop_sirtr(
      "The response has ", count_text(count), " classes in ", count_text(sum(seen$counts)),
      " rows. Is it an identifier, or numbers that were read as text?",
      class = "sirtr_error_limit"
    )
  }
}

describe_counts <- function(frame) {
  y <- frame$y
  if (!(is.numeric(y) || is.logical(y))) stop_sirtr("A matrix response must hold counts.")
  y[!(weighted_rows(frame) %||% TRUE), ] <- 0L
  if (min(y) < 0) stop_at_first(frame, y, y < 0, "y", "A matrix response must hold counts.")
  list(
    type = "counts", counts = colSums(y), whole = all(y == round(y)),
    levels = if (all(nzchar(colnames(y) %||% ""))) make.unique(colnames(y)) else seq_len(ncol(y))
  )
}

merge_responses <- function(a, b) {
  if (is.null(a) || is.null(b)) return(a %||% b)
  textual <- all(c(a$type, b$type) %in% c("factor", "character"))
  if (a$type != b$type && !textual) stop_sirtr("The response is of another type.")
  if (a$type == "counts") {
    if (!identical(a$levels, b$levels)) stop_sirtr("The response has other columns.")
    return(utils::modifyList(a, list(counts = a$counts + b$counts, whole = a$whole && b$whole)))
  }
  both <- sort(union(a$values, b$values))
  if (a$type != "number") return(utils::modifyList(merge_counts(a, b), list(values = both)))
  few <- !is.null(a$values) && !is.null(b$values) && length(both) <= 2L
  list(type = "number", range = range(a$range, b$range), values = if (few) both)
}

default_family <- function(seen) {
  if (seen$type == "number") return(new_family("gaussian", "identity"))
  if (isFALSE(seen$whole)) {
    stop_sirtr(
      "The response has ", length(seen$levels), " columns, and they are not counts. Fit one ",
      "response at a time, or name a `family` that takes counts."
    )
  }
  as_family(if (length(seen$levels) > 2L) "multinomial" else "binomial")
}

stop_one_class <- function(label) {
  stop_sirtr("The response has only one class, \"", label, "\". A classifier needs two.")
}

# `classes` holds every declared class in the user's own type, and `fitted` numbers those with rows.
new_response <- function(seen, family) {
  if (seen$type == "counts") {
    if (!family$counts || (length(seen$levels) > 2L && family$response == "two_classes")) {
      stop_sirtr(
        "A matrix response needs a binomial family, for `cbind(successes, failures)`, or the ",
        "multinomial. This one has ", length(seen$levels), " columns."
      )
    }
    if (family$response == "two_classes") return(list(type = "counts", classes = 0:1, fitted = 1:2))
  }
  if (family$response == "numbers") {
    if (seen$type %in% c("number", "logical")) return(list(type = "number"))
    stop_sirtr("The ", family$family, " family needs a numeric response, not classes.")
  }
  if (seen$type == "character" && !is.null(family$thresholds)) {
    stop_sirtr("The ", family$family, " family needs a factor with its levels in order.")
  }
  if (seen$type == "number") return(two_number_response(seen, family))

  check_classes(seen, family)
  fitted <- which(seen$counts > 0)
  if (length(fitted) < 2L) stop_one_class(seen$levels[fitted])
  if (length(fitted) > 2L && family$response == "two_classes") {
    stop_sirtr(
      "The ", family$family, " family takes two classes, but the response has ",
      enumerate(seen$levels[fitted], "\""), ". Use `family = \"multinomial\"`."
    )
  }
  if (length(fitted) < length(seen$levels)) {
    warn_sirtr(
      "The class ", enumerate(seen$levels[-fitted], "\""), " has no rows, and gets probability 0."
    )
  }
  classes <- switch(seen$type,
    counts = factor(seen$levels, seen$levels),
    factor = factor(seen$levels, seen$levels, exclude = NULL, ordered = seen$ordered),
    logical = c(FALSE, TRUE),
    code = seen$values[match(seen$levels, as.character(seen$values))],
    seen$levels
  )
  list(
    type = if (seen$type == "counts") "counts" else "classes", classes = classes, fitted = fitted
  )
}

# Two numbers are labels, unless both could be proportions and one of them is not 0 or 1.
two_number_response <- function(seen, family) {
  values <- seen$values
  shares <- family$proportions && seen$range[[1L]] >= 0 && seen$range[[2L]] <= 1
  if (length(values) == 1L && !(shares && values > 0 && values < 1)) stop_one_class(values)
  if (length(values) == 2L && !(shares && any(values > 0 & values < 1))) {
    return(list(type = "classes", classes = values, fitted = 1:2))
  }
  if (!family$proportions) {
    stop_sirtr("The ", family$family, " family takes two classes, but the response has more.")
  }
  list(type = "proportions", classes = 0:1, fitted = 1:2)
}

class_codes <- function(y, classes) {
  if (is.factor(y)) return((match(levels(y), as.character(classes)) - 1L)[y])
  if (length(classes) == 2L && (is.numeric(y) || is.logical(y))) {
    return(if (all(classes == 0:1)) y else y == classes[[2L]])
  }
  match(y, if (is.factor(classes)) levels(classes) else classes) - 1L
}

# Returns y and the weights as C takes them, and for counts the number of trials.
code_response <- function(frame, response, family) {
  y <- frame$y
  weights <- frame$weights
  if (response$type == "counts") {
    y[!(weighted_rows(frame) %||% TRUE) & !is.finite(rowSums(y)), ] <- 0L
    trials <- rowSums(y)
    shares <- unname(y[, if (family$per_class) response$fitted else 1L])
    shares <- shares / ifelse(unname(trials) > 0, trials, 1)
    weights <- as.vector(trials * (weights %||% 1))
    return(list(y = shares, weights = weights, trials = unname(trials)))
  }
  if (response$type == "classes") {
    y <- class_codes(y, response$classes[response$fitted])
    if (!is.null(weights) && anyNA(y)) y[is.na(y) & weights == 0] <- 0L
  } else {
    check_response_range(frame, family)
  }
  if (!is.null(attributes(y))) attributes(y) <- NULL
  list(y = y, weights = weights)
}

check_response_range <- function(frame, family) {
  used <- weighted_rows(frame)
  y <- if (is.null(used)) frame$y else frame$y[used]
  outside <- if (length(y)) family$outside(y)
  if (is.null(outside)) return()
  if (!is.null(used)) outside$rows <- replace(used, used, outside$rows)
  needs <- c("The ", family$family, " family needs ", outside$wanted, ".")
  stop_at_first(frame, frame$y, outside$rows, "y", needs)
}

# The order of two classes decides the sign of every coefficient, and the first shard may lack one.
warn_unsettled_classes <- function(seen) {
  declared <- identical(seen$level_order, "declared") && length(seen$levels) == 2L
  if (!declared || all(seen$levels %in% seen$orders[[1L]])) return(invisible())
  warn_sirtr(
    "The first shard has only the level \"", seen$levels[[1L]], "\" of the response, so \"",
    seen$levels[[2L]], "\" is taken as the positive class. Give it the same levels in every shard.",
    class = "sirtr_warning_classes"
  )
}
