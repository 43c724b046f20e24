# glm()'s ways of calling, for the formula methods.

# The arguments of glm() that the default methods lack, with their defaults.
glm_arguments <- list(
  model = TRUE, x = FALSE, y = TRUE, singular.ok = TRUE, mustart = NULL, etastart = NULL,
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
  unnamed <- which(!nzchar(names(call)))[-1L]
  names(call)[unnamed] <- setdiff(option_names(generic), names(call))[seq_along(unnamed)]
  portable_call(call, generic)
}

family_call <- function(family) {
  if (is.null(family$glm)) family$family else call(family$family, link = family$link)
}

# Other packages evaluate a fit's call, so a family that do.call() passed by value is spelt out.
with_family_spelt <- function(call, family) {
  given <- call[["family"]]
  by_value <- is.symbol(given) && startsWith(as.character(given), "<")
  if (by_value && is.null(family$object)) call$family <- family_call(family)
  call
}

# Checks the options `names` and glm()'s arguments, which are all in the environment `given`.
with_glm_options <- function(names, given) {
  options <- mget(names, given)
  if (identical(options$method, "glm.fit")) options$method <- "second_order"
  settings <- Filter(Negate(is.null), mget(glm_settings, given))
  if (is.list(options$control)) options$control[names(settings)] <- settings
  for (name in c("x", "y")) check_flag(given[[name]], name) # both fields are made on demand
  for (name in c("mustart", "etastart")) {
    if (is.null(do.call(substitute, list(as.name(name), given)))) next
    warn_sirtr(
      "`", name, "` is not used: the solver steps from coefficients, and finds a valid start by ",
      "itself. To choose one, give `start`.",
      class = "sirtr_warning_unused"
    )
  }
  c(check_options(options), list(
    hold_data = check_flag(given$model, "model"),
    singular_ok = check_flag(given$singular.ok, "singular.ok")
  ))
}

# Turns the settings of glm.control() into ours. An iteration here may use a sample, so `maxit` is
# a limit only below glm()'s default, where it can have no other purpose.
from_glm_control <- function(control, method) {
  if (!is.list(control) || !any(glm_settings %in% names(control))) return(control)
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
