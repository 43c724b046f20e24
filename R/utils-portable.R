# A fit must not carry data in its call or in an environment. These make the copies that it keeps.

# do.call() puts values where expressions usually stand. Only small, plain ones are kept.
portable_call <- function(call, name) {
  call[[1L]] <- as.name(name)
  portable_expression(call)
}

portable_expression <- function(x) {
  if (is.call(x)) {
    if (identical(x[[1L]], quote(`function`))) return(as.call(as.list(x)[1:3])) # no source record
    attributes(x) <- list(names = names(x))
    for (k in seq_along(x)) {
      if (!is.symbol(x[[k]]) && !is.null(x[[k]])) x[[k]] <- portable_expression(x[[k]])
    }
    return(x)
  }
  if (is_small_value(x)) x else as.name(paste0("<", class(x)[[1L]], ">"))
}

is_small_value <- function(x) {
  if (length(x) > 20L || is.data.frame(x)) return(FALSE)
  if (is.list(x)) return(all(vapply(x, is_small_value, NA)))
  is.null(x) || is.symbol(x) || is.atomic(x)
}

# A new environment with what `code` finds in `env` and a fresh R session would lack.
portable_environment <- function(code, env, except = character(), depth = 0L) {
  home <- asNamespace("stats")
  kept <- new.env(parent = home)
  called <- called_names(code)
  for (name in setdiff(c(called, used_names(code)), c(except, "", "..."))) {
    mode <- if (name %in% called) "function" else "any"
    value <- tryCatch(get0(name, env, mode), error = function(e) NULL)
    standard <- get0(name, home, mode, inherits = FALSE) %||% get0(name, baseenv(), mode)
    if (!identical(value, standard)) kept[[name]] <- portable_value(value, depth + 1L)
  }
  for (name in intersect(except, called)) {
    value <- get0(name, env, "function")
    if (!identical(value, get0(name, home, "function"))) {
      kept[[name]] <- portable_value(value, depth + 1L)
    }
  }
  kept
}

portable_value <- function(x, depth = 0L, deepest = 6L) {
  if (is.list(x) && any(vapply(x, is.function, NA))) {
    functions <- vapply(x, is.function, NA)
    x[functions] <- lapply(x[functions], portable_value, depth)
  }
  if (typeof(x) != "closure" || isNamespace(environment(x))) return(x)
  x <- utils::removeSource(x)
  code <- as.call(c(quote(`{`), unname(as.list(x))))
  environment(x) <- if (depth > deepest) {
    globalenv()
  } else {
    portable_environment(code, environment(x), c(names(formals(x)), assigned_names(code)), depth)
  }
  x
}

# Collects what `pick` finds in a call and in every call within it.
walk_calls <- function(x, pick) {
  if (!is.call(x)) return(NULL)
  attributes(x) <- NULL # a formula's class would slow each step
  found <- pick(x)
  for (k in seq_along(x)) if (is.call(x[[k]])) found <- c(found, walk_calls(x[[k]], pick))
  found[match(found, found) == seq_along(found)]
}

calls_one_of <- function(x, names) is.symbol(x[[1L]]) && any(as.character(x[[1L]]) == names)

called_names <- function(code) {
  walk_calls(code, function(x) if (is.symbol(x[[1L]])) as.character(x[[1L]]))
}

# As all.vars(), but `a$b` uses `a` alone and `a::b` uses neither.
used_names <- function(code) {
  if (is.symbol(code)) return(as.character(code))
  walk_calls(code, function(x) {
    if (calls_one_of(x, c("::", ":::"))) return(NULL)
    names <- character()
    for (k in if (calls_one_of(x, c("$", "@"))) 2L else seq_along(x)[-1L]) {
      if (is.symbol(x[[k]])) names <- c(names, as.character(x[[k]]))
    }
    names[nzchar(names)] # an empty argument, as in `x[, 1]`, is a symbol too
  })
}

assigned_names <- function(code) {
  walk_calls(code, function(x) {
    if (!calls_one_of(x, c("<-", "=", "for")) || !is.symbol(x[[2L]])) return(NULL)
    setdiff(as.character(x[[2L]]), used_names(x[[3L]]))
  })
}

# Draws nothing from R's generator.
unique_key <- function() basename(tempfile(""))
