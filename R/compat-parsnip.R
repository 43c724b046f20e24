#' Use sirtr from parsnip
#'
#' `set_engine("sirtr")` works for `linear_reg()`, `logistic_reg()`, `multinom_reg()` and `mlp()`,
#' with case weights and with the tune package. Load sirtr and parsnip in either order.
#' `sirtr_engine()` is the function that parsnip calls; you need not.
#'
#' `penalty`, `mixture`, `hidden_units` and `activation` mean what they mean in [sirtr()], whose
#' other arguments go in `set_engine()`. `mlp()` has 5 hidden units unless you give a number or
#' `"auto"`. Unlike
#' glmnet's engine, this one takes a `mixture` of `NULL` as a ridge.
#'
#' Without a penalty, `linear_reg()` predicts the types `"conf_int"` and `"pred_int"`, and
#' `logistic_reg()` the first. `tidy(fit, penalty = )` gives the coefficients at another penalty.
#'
#' For the three linear models, tune fits once for each resample and `mixture`, and gets all its
#' penalties from one path, through `multi_predict()`. Each is solved exactly. That needs the
#' training data, which a fit holds until it is saved; see [without_data()].
#'
#' @param formula,data,hidden_units,control,... Passed to [sirtr()].
#' @param weights The case weights, by value.
#' @param network Whether the model is `mlp()`.
#' @param epochs A limit on the cost, at 2 for each epoch.
#' @param mixture The lasso's share of the penalty.
#' @param dropout,learn_rate The fit has no dropout, and picks its own step lengths, so anything but
#'   zero or `NULL` is an error.
#' @param object,new_data,type,penalty As in `parsnip::multi_predict()`.
#' @return A fit, as from [sirtr()]. `multi_predict()` gives parsnip's table of nested predictions.
#' @examplesIf requireNamespace("parsnip", quietly = TRUE)
#' model <- parsnip::set_engine(parsnip::multinom_reg(penalty = 0.01), "sirtr")
#' predict(parsnip::fit(model, Species ~ ., iris), iris[c(1, 51), ], type = "prob")
#' @export
sirtr_engine <- function(formula, data, weights = NULL, ..., network = FALSE, hidden_units = NULL,
                         epochs = NULL, control = sirtr_control(), mixture = NULL, dropout = NULL,
                         learn_rate = NULL) {
  unused <- unlist(list(dropout = dropout, learn_rate = learn_rate))
  if (any(unused != 0)) {
    stop_sirtr("The sirtr engine has no ", enumerate(names(unused)[unused != 0]), ".")
  }
  if (!is.null(epochs)) control$max_cost <- 2 * check_number(epochs, "epochs", "positive")
  given <- list(
    weights = weights, hidden_units = hidden_units %||% if (network) 5L, control = control,
    mixture = mixture
  )
  do.call(sirtr, c(list(formula, quote(data), ...), given[lengths(given) > 0L]))
}

#' @rdname sirtr_engine
#' @rawNamespace S3method(parsnip::multi_predict, "_sirtr")
#' @method multi_predict _sirtr
multi_predict._sirtr <- function(object, new_data, type = NULL, # nolint: object_name_linter.
                                 penalty = NULL, ...) {
  check_no_dots(..., known = names(formals()))
  penalties <- sort(check_penalties(penalty %||% check_fit(object$fit)$penalty))
  tables <- lapply(at_penalties(object$fit, penalties), function(fit) {
    object$fit <- fit
    predict(object, new_data, type = type)
  })
  stacked <- join_rows(tables, names(tables[[1L]]))
  rows <- nrow(tables[[1L]])
  first <- as_tidy(c(list(penalty = penalties), lapply(stacked, `[`, seq_along(penalties))))
  as_tidy(list(.pred = lapply(seq_len(rows), function(row) {
    own <- lapply(stacked, `[`, row + rows * (seq_along(penalties) - 1L))
    `attributes<-`(c(list(penalties), own), attributes(first))
  })))
}

# The fit with the coefficients of each of `penalties`, from one path. Nothing else is brought up to
# date, so these serve only to predict.
at_penalties <- function(fit, penalties, data = NULL) {
  if (is_network(fit) || fit$method != "second_order") {
    stop_sirtr("Only a linear model by the second-order method has a path of penalties.")
  }
  fit[c("penalty", "mixture", "aliased")] <- list(Inf, fit[["mixture"]] %||% 0, integer())
  start <- from_coefficients(fit$coefficients, fit)
  points <- solve_again(fit, penalties, start, list(threads = default_threads()), data)
  Map(fit_at, list(fit), points, penalties)
}

at_penalty <- function(fit, penalty, data) {
  penalty <- check_number(penalty, "penalty", "not_negative")
  if (penalty == fit$penalty) fit else at_penalties(fit, penalty, data)[[1L]]
}

# For each model: its modes, its main arguments, and what it always passes.
parsnip_models <- list(
  linear_reg = list("regression", c("penalty", "mixture"), list(family = "gaussian")),
  logistic_reg = list("classification", c("penalty", "mixture"), list(family = "binomial")),
  multinom_reg = list("classification", c("penalty", "mixture"), list(family = "multinomial")),
  mlp = list(
    c("regression", "classification"),
    c("hidden_units", "penalty", "activation", "epochs", "dropout", "learn_rate"),
    list(network = TRUE)
  )
)

# The intervals that each model has, beside its predictions.
parsnip_intervals <- list(linear_reg = c("conf_int", "pred_int"), logistic_reg = "conf_int")

parsnip_prediction <- function(type) {
  own <- switch(type,
    class = list(type = "class"),
    prob = list(type = "prob"),
    conf_int = list(type = "link", interval = "confidence", level = quote(level), se.fit = TRUE),
    pred_int = list(type = "link", interval = "prediction", level = quote(level), se.fit = TRUE)
  )
  post <- switch(type,
    prob = function(x, object) as_tidy(as.data.frame(x)),
    conf_int = ,
    pred_int = function(x, object) interval_table(x, object, type)
  )
  arguments <- c(list(object = quote(object$fit), newdata = quote(new_data)), own)
  list(pre = NULL, post = post, func = c(fun = "predict"), args = arguments)
}

# parsnip's columns, from limits on the scale of the link. As its engine for glm() does, this takes
# the limits from the t distribution for every family.
interval_table <- function(predicted, object, type) {
  fit <- object$fit
  asked <- object$spec$method$pred[[type]]$extras
  errors <- predicted$se.fit
  if (type == "pred_int") errors <- sqrt(errors^2 + predicted$residual.scale^2)
  half_width <- stats::qt((1 + asked$level) / 2, fit$df.residual) * errors
  ends <- lapply(c(-1, 1), function(side) {
    inverse_link(fit$family, predicted$fit[, "fit"] + side * half_width)
  })
  columns <- list(.pred_lower = do.call(pmin, ends), .pred_upper = do.call(pmax, ends))
  if (object$spec$mode == "classification") {
    names <- paste0(names(columns), "_", rep(class_names(fit), each = 2L))
    columns <- stats::setNames(c(lapply(rev(columns), function(p) 1 - p), columns), names)
  }
  as_tidy(c(columns, if (isTRUE(asked$std_error)) list(.std_error = errors)))
}

register_mode <- function(mode, model, defaults) {
  parsnip::set_model_engine(model, mode, "sirtr")
  parsnip::set_dependency(model, "sirtr", "sirtr", mode)
  parsnip::set_fit(model, mode, "sirtr", list(
    interface = "formula", protect = c("formula", "data", "weights"),
    func = c(pkg = "sirtr", fun = "sirtr_engine"), defaults = defaults
  ))
  parsnip::set_encoding(model, mode, "sirtr", list(
    predictor_indicators = "traditional", compute_intercept = TRUE, remove_intercept = TRUE,
    allow_sparse_x = FALSE
  ))
  types <- if (mode == "regression") "numeric" else c("class", "prob")
  for (type in c(types, parsnip_intervals[[model]], "raw")) {
    parsnip::set_pred(model, mode, "sirtr", type, parsnip_prediction(type))
  }
}

register_engines <- function(...) {
  for (model in names(parsnip_models)) {
    if ("sirtr" %in% parsnip::get_from_env(model)$engine) next
    own <- stats::setNames(parsnip_models[[model]], c("modes", "arguments", "defaults"))
    lapply(own$modes, register_mode, model, own$defaults)
    for (name in own$arguments) {
      grid <- list(pkg = "dials", fun = name)
      if (name == "activation") grid$values <- activations
      on_path <- name == "penalty" && model != "mlp"
      parsnip::set_model_arg(model, "sirtr", name, name, grid, has_submodel = on_path)
    }
  }
}

.onLoad <- function(libname, pkgname) {
  if (isNamespaceLoaded("parsnip")) register_engines()
  setHook(packageEvent("parsnip", "onLoad"), register_engines)
  if (isNamespaceLoaded("marginaleffects")) declare_to_marginaleffects()
  setHook(packageEvent("marginaleffects", "onLoad"), declare_to_marginaleffects)
}
