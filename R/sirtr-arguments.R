# The arguments of the entry points, and glm()'s ways of calling for the formula methods.

# The arguments of glm() that the default methods lack, with their defaults.
glm_arguments <- list(
  x = FALSE, y = TRUE, singular.ok = TRUE, mustart = NULL, etastart = NULL,
  epsilon = NULL, maxit = NULL, trace = NULL
)

glm_settings <- c("epsilon", "maxit", "trace")

# Whether the call has glm()'s order, with the family where `data` stands.
has_family_second <- function(data, call, env) {
  is_family <- is.function(data) || inherits(data, c("family", "sirtr_family")) ||
    (is.character(data) && length(data) == 1L)
  is_family && !"data" %in% names(match.call(function(...) NULL, call, envir = env))
}

call_in_glm_order <- function(method, call, env) {
  call <- match.call(stats::glm, call, envir = env)
  call[[1L]] <- method
  eval(call, env)
}

# The call that a fit keeps, with a name for each option that was given by position.
formula_call <- function(call, generic) {
  unnamed <- !nzchar(names(call)) & seq_along(call) > 1L
  if (any(unnamed)) {
    names(call)[unnamed] <- setdiff(option_names(generic), names(call))[seq_len(sum(unnamed))]
  }
  portable_call(call, generic)
}

# Checks the options and glm()'s arguments, which are all in the environment `given`.
with_glm_options <- function(options, given) {
  for (name in glm_settings) {
    value <- given[[name]]
    if (!is.null(value) && is.list(options$control)) options$control[[name]] <- value
  }
  for (name in c("x", "y")) check_flag(given[[name]], name) # both fields are made on demand
  for (name in c("mustart", "etastart")) {
    if (is.null(do.call(substitute, list(as.name(name), given)))) next
    warn_sirtr(
      "`", name, "` is not used: the solver steps from coefficients, and finds a valid start by ",
      "itself. To choose one, give `start`.",
      class = "sirtr_warning_unused"
    )
  }
  c(check_options(options), list(singular_ok = check_flag(given$singular.ok, "singular.ok")))
}

# Turns the settings of glm.control() into ours. An iteration here may use a sample, so `maxit` is
# a limit only below glm()'s default, where it can have no other purpose.
from_glm_control <- function(control, method) {
  if (length(control) == 0L || !is.list(control)) return(control)
  if (!any(glm_settings %in% names(control))) return(control)
  defaults <- stats::glm.control()
  epsilon <- check_number(control[["epsilon"]], "epsilon", "positive") %||% defaults$epsilon
  maxit <- check_number(control[["maxit"]], "maxit", "count_limit") %||% defaults$maxit
  if (epsilon < defaults$epsilon && method == "second_order") control$tolerance <- 1e-10
  if (maxit < defaults$maxit) control$max_iter <- maxit
  if (check_flag(as.logical(control[["trace"]] %||% FALSE), "trace")) {
    control$monitor <- print_iteration
  }
  control[glm_settings] <- NULL
  control
}

print_iteration <- function(par, state) {
  say(
    "Iteration ", state$iteration, ": mean loss ", format(state$loss), " on ",
    count_text(state$sample_size), " rows"
  )
}

# A named formula decides the method wherever it stands, so `data |> sirtr(formula = f)` works.
dispatch_object <- function(x, ...) {
  named <- match("formula", names(substitute(list(...)))[-1L])
  if (!is.na(named) || (!missing(x) && is.character(x) && length(x) == 1L)) return(. ~ .)
  if (!missing(x) && (isTRUE(x) || isFALSE(x))) return(. ~ .) # glm()'s flag
  if (missing(x)) stop_sirtr("Give a formula, or the predictors `x`.")
  x
}

default_method <- function(generic) if (generic == "trish") trish.default else sirtr.default

option_names <- function(generic) {
  names <- names(formals(default_method(generic)))
  names[!names %in% c("x", "y", "weights", "offset", "...")]
}

# Matches a formula method's `...` against the default method's options, with their defaults.
match_options <- function(generic, ...) {
  if (is.null(collectors[[generic]])) assign(generic, new_collector(generic), collectors)
  collectors[[generic]](...)
}

collectors <- new.env(parent = emptyenv())

new_collector <- function(generic) {
  names <- option_names(generic)
  defaults <- formals(default_method(generic))
  checked_defaults <- check_options(lapply(defaults[names], eval, topenv()))
  collect <- function(...) {
    check_no_dots(..., known = c(names, names(formals(sirtr.formula))))
    given <- environment()
    named <- names(match.call())[-1L]
    if (all(named == "family")) {
      return(replace(checked_defaults, "family", list(as_family(given$family))))
    }
    options <- mget(names, given)
    if (identical(options$method, "glm.fit")) options$method <- "second_order"
    like_glm <- any(named %in% names(glm_arguments))
    if (like_glm) with_glm_options(options, given) else check_options(options)
  }
  formals(collect) <- c(defaults[c(names, "...")], glm_arguments)
  collect
}

check_options <- function(options) {
  methods <- c("second_order", "first_order")
  method <- "trish"
  if ("method" %in% names(options)) method <- check_choice(options$method, "method", methods)
  auto <- is_one_of(options$hidden_units, "auto")
  activation <- if (auto) "relu" else "tanh"
  if (!is.null(options$activation)) {
    activation <- check_choice(options$activation, "activation", activations)
  }
  control <- options$control
  c(penalty_options(options, method), list(
    family = as_family(options$family),
    auto = auto,
    hidden_units = if (!auto) check_hidden_units(options$hidden_units),
    activation = activation,
    intercept = check_flag(options$intercept, "intercept"),
    standardize = check_flag(options$standardize, "standardize"),
    start = options$start,
    hold_data = check_flag(options$model, "model"),
    method = method,
    control = as_control(from_glm_control(control, method), method),
    glm_control = if (length(control)) control[glm_settings[glm_settings %in% names(control)]]
  ))
}

check_hidden_units <- function(units) {
  if (length(units) == 0L) return(integer())
  if (is.character(units)) stop_argument("hidden_units", "whole numbers or \"auto\"", units)
  check_limit(length(units), "layers", "layers")
  as.integer(vapply(units, check_number, 0, "hidden_units", "count", optional = FALSE))
}
