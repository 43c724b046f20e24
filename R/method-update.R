# A fit's call, evaluated again: by update(), and by other packages in the formula's environment.

#' @rdname sirtr-frames
#' @export
update.sirtr <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  env <- if (evaluate) parent.frame() else user_frame()
  call <- with_hidden_values(check_fit(object), env)
  if (!missing(formula.)) {
    new <- stats::as.formula(formula.)
    call$formula <- update_beside_bar(formula(object), new, changed_formula, absorbs(object))
  }
  changes <- as.list(substitute(list(...)))[-1L]
  if (length(changes) && !all(nzchar(names(changes) %||% ""))) {
    stop_sirtr("Every argument to change needs a name.")
  }
  call <- as.list(call)
  for (name in names(changes)) call[[name]] <- changes[[name]]
  call <- as.call(call)
  if (!evaluate) return(call)
  call[[1L]] <- call("::", quote(sirtr), call[[1L]])
  eval(call, with_hidden_variables(object, env, unlist(lapply(changes, used_names))))
}

# A bare call, so that it takes the environment in which it is evaluated. update.formula() cannot
# simplify the dot that a wide table's formula keeps.
changed_formula <- function(old, new) {
  new <- stats::as.formula(new)
  if (!"." %in% all.vars(old)) return(as.call(as.list(stats::update.formula(old, new))))
  fill <- function(side, dot) do.call(substitute, list(side, list(. = dot)))
  response <- if (length(new) == 3L) fill(new[[2L]], old[[2L]]) else old[[2L]]
  call("~", response, fill(new[[length(new)]], call("(", old[[3L]])))
}

# The environment from `env` upwards for which `test` holds, or NULL.
find_enclosure <- function(env, test) {
  while (!identical(env, emptyenv())) {
    if (test(env)) return(env)
    env <- parent.env(env)
  }
  NULL
}

# Whether the variable that `name` meant in `home` cannot be seen from `env`.
is_hidden <- function(name, home, env) {
  if (grepl("^[.][.][0-9]+$", name)) return(TRUE)
  owner <- find_enclosure(home, function(e) exists(name, e, inherits = FALSE))
  is.null(owner) || is.null(find_enclosure(env, function(e) identical(e, owner)))
}

# The fit's call, with a value for each argument whose expression would not mean it in `env`.
with_hidden_values <- function(fit, env) {
  call <- fit$call
  held <- held_data(fit)
  if (is.null(held)) return(call)
  reader <- held$reader
  known <- c(
    list(family = fit$family, data = held$data, formula = reader$formula),
    if (is.null(reader$formula) && !is.object(held$data)) held$data
  )
  for (name in setdiff(names(call)[-1L], c(names(reader$extras), "mustart", "etastart"))) {
    if (name == "formula" && is.call(call[[name]]) && calls_one_of(call[[name]], "~")) next
    hidden <- vapply(used_names(call[[name]]), is_hidden, NA, reader$caller %||% env, env)
    if (!any(hidden)) next
    value <- known[[name]] %||% quietly_evaluate(call[[name]], reader$caller)
    if (!is.null(value)) call[[name]] <- value
  }
  by_value <- Filter(Negate(is.language), reader$extras)
  call[names(by_value)] <- by_value
  call
}

# `env`, with the hidden variables that the formula, weights, offset and subset use.
with_hidden_variables <- function(fit, env, except) {
  settled <- held_data(fit)$reader$env
  names <- setdiff(names(settled), except)
  names <- Filter(function(name) is_hidden(name, parent.env(settled), env), names)
  if (length(names)) list2env(mget(names, settled), parent = env) else env
}

# An environment in which the fit's formula and the `data` of its call give the training data. It is
# the formula's own, if that still does so.
formula_environment <- function(fit) {
  held <- held_data(fit)
  expression <- fit$call[["data"]]
  if (!is.null(held) && is_as_fitted(held, expression)) return(parent.env(held$reader$env))
  caller <- user_frame()
  env <- if (is.null(held)) recipe_environment(fit, caller) else new.env(parent = held$reader$env)
  # Shards have no `na.action` from which other packages could learn of the dropped rows.
  unlisted <- isTRUE(fit[["dropped_rows"]] > 0) && is.null(fit[["na.action"]])
  get <- function() if (unlisted) fitted_data(fit, TRUE, caller) else training_data(fit, caller)
  if (is.language(expression)) answer(expression, get, env)
  env
}

is_as_fitted <- function(held, expression) {
  settled <- held$reader$env
  now <- function(name) detached_value(quietly_evaluate(as.name(name), parent.env(settled)))
  if (!all(vapply(names(settled), function(name) identical(now(name), settled[[name]]), NA))) {
    return(FALSE)
  }
  if (is.null(held$data)) return(TRUE)
  is.symbol(expression) && !held$by_reference && is.data.frame(held$data) &&
    identical(now(as.character(expression)), held$data)
}

# Makes `expression` evaluate in `env` to get(). For a call, its function is masked by one that
# answers that call and passes any other on.
answer <- function(expression, get, env) {
  force(get)
  if (is.symbol(expression)) {
    return(delayedAssign(as.character(expression), get(), assign.env = env))
  }
  masked <- function(...) {
    call <- sys.call()
    if (identical(call, expression)) return(get())
    call[[1L]] <- if (is.symbol(call[[1L]])) {
      get0(as.character(call[[1L]]), parent.env(env), "function")
    } else {
      eval(call[[1L]], parent.env(env))
    }
    eval(call, parent.frame())
  }
  answer(expression[[1L]], function() masked, env)
}
