# The penalty: what the user may ask for, and what that means for each parameter.

check_penalty <- function(penalty) {
  if (identical(penalty, "cv")) return(penalty)
  if (is.character(penalty)) stop_argument("penalty", "a number of at least 0, or \"cv\"", penalty)
  check_number(penalty, "penalty", "not_negative")
}

check_mixture <- function(mixture) {
  if (!is.numeric(mixture) || length(mixture) != 1L || !isTRUE(mixture >= 0 && mixture <= 1)) {
    stop_argument("mixture", "a number from 0 to 1", mixture)
  }
  as.double(mixture)
}

check_penalty_factor <- function(factor) {
  if (!is.null(factor) && (!is.numeric(factor) || anyNA(factor) || any(factor < 0))) {
    stop_argument("penalty_factor", "numbers of at least 0", factor)
  }
  factor
}

# The penalty's options. Only a linear model by the second-order method has more than a plain ridge.
penalty_options <- function(options, method) {
  own <- list(
    penalty = if (!is.null(options[["penalty"]])) check_penalty(options[["penalty"]]),
    mixture = check_mixture(options[["mixture"]] %||% 0),
    penalty_factor = check_penalty_factor(options[["penalty_factor"]])
  )
  if (method == "second_order" && length(options$hidden_units) == 0L) return(own)
  asked <- c(
    "`mixture` above 0" = own$mixture > 0, "`penalty_factor`" = !is.null(own$penalty_factor),
    "`penalty = \"cv\"`" = identical(own$penalty, "cv")
  )
  solver <- c(first_order = "the first-order method", trish = "TRish")[method]
  if (length(options$hidden_units)) solver <- "a network"
  if (any(asked)) {
    stop_sirtr(
      names(which(asked))[[1L]], " needs a linear model and the second-order method of `sirtr()`, ",
      "not ", solver, "."
    )
  }
  own
}

# A factor for each column. Names pick some of the columns, and the others get 1.
column_factors <- function(factor, columns) {
  if (is.null(factor)) return(NULL)
  if (!is.null(names(factor)) && !identical(names(factor), columns)) {
    unknown <- setdiff(names(factor), columns)
    if (length(unknown)) {
      stop_sirtr(
        "`penalty_factor` names ", enumerate(unknown), ", but the model's columns are ",
        enumerate(columns), "."
      )
    }
    return(replace(rep(1, length(columns)), match(names(factor), columns), factor))
  }
  if (length(factor) != length(columns)) {
    stop_sirtr(
      "`penalty_factor` has ", length(factor), " values, where the model has ", length(columns),
      " columns beside any intercept: ", enumerate(columns), "."
    )
  }
  as.double(factor)
}

# Settles the penalty of a spec that has it as the user gave it. `penalty_chosen` says whether the
# fit picks it, or will adjust it. One that awaits cross-validation is infinite.
choose_penalty <- function(spec, stats) {
  given <- spec[["penalty"]]
  penalty <- given %||% if (spec$method != "second_order") {
    0
  } else if (is_network(spec)) {
    0.1 / stats$nobs
  } else if (stats$nobs <= length(named_part(stats$position, spec)) || spec$mixture > 0) {
    "cv"
  } else {
    0
  }
  spec$penalty <- if (identical(penalty, "cv")) Inf else penalty
  spec$penalty_chosen <- spec$penalty > 0 && !is.numeric(given)
  spec
}

needs_proximal_steps <- function(spec) {
  plain <- (spec[["mixture"]] %||% 0) == 0 && is.null(spec$penalty_factor)
  is.infinite(spec$penalty) || (spec$penalty > 0 && !plain)
}

# An infinite factor keeps a column out, whatever the penalty.
excluded_columns <- function(spec) {
  if (is.null(spec$penalty_factor)) integer() else which(is.infinite(spec$penalty_factor))
}

# The standard deviation of each column, in the model's order. A constant column has its size.
column_spread <- function(model, stats) {
  columns <- stats$columns
  flat <- constant_columns(columns, TRUE)
  replace(columns$sd, flat, abs(columns$mean[flat]))[model$position]
}

# What one unit of penalty charges for each parameter's size (`lasso`) and for half its square
# (`ridge`). `spread` is the columns' standard deviations, in the model's order. An infinite lasso
# factor keeps a column out.
penalty_factors <- function(spec, model, spread) {
  unit <- model$multiplier * if (spec$standardize) spread else 1
  factor <- spec$penalty_factor[model$position] %||% 1
  if (absorbs(spec)) factor <- ifelse(is_named_column(spec, model), factor, 0)
  out <- model$multiplier == 0 | spread == 0 | is.infinite(factor)
  list(
    lasso = per_parameter(model, replace(factor * spec$mixture * unit, out, Inf), 0),
    ridge = per_parameter(model, replace(factor * (1 - spec$mixture) * unit^2, out, 0), 0),
    spread = spread
  )
}

penalty_text <- function(fit, digits) {
  mixture <- fit[["mixture"]] %||% 0
  how <- c(" (chosen by the fit", if (!is.null(fit[["cv"]])) ", through cross-validation", ")")
  c(
    "Penalty: ", format(fit$penalty, digits = digits), if (fit$penalty_chosen) how,
    if (mixture > 0) c(", with mixture ", format(mixture, digits = digits))
  )
}
