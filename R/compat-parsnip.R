#' Use sirtr from parsnip
#'
#' `set_engine("sirtr")` works for `linear_reg()`, `logistic_reg()`, `multinom_reg()` and `mlp()`,
#' with case weights and with the tune package. Load sirtr and parsnip in either order.
#' `sirtr_engine()` is the function that parsnip calls; you need not.
#'
#' `penalty`, `hidden_units` and `activation` mean what they mean in [sirtr()], whose other
#' arguments go in `set_engine()`. `mlp()` has 5 hidden units unless you give a number.
#'
#' @param formula,data,hidden_units,control,... Passed to [sirtr()].
#' @param weights The case weights, by value.
#' @param network Whether the model is `mlp()`.
#' @param epochs A limit on the cost, at 2 for each epoch.
#' @param mixture,dropout,learn_rate The fit has only a ridge penalty, and picks its own step
#'   lengths, so anything but zero or `NULL` is an error.
#' @return A fit, as from [sirtr()].
#' @examplesIf requireNamespace("parsnip", quietly = TRUE)
#' model <- parsnip::set_engine(parsnip::multinom_reg(penalty = 0.01), "sirtr")
#' predict(parsnip::fit(model, Species ~ ., iris), iris[c(1, 51), ], type = "prob")
#' @export
sirtr_engine <- function(formula, data, weights = NULL, ..., network = FALSE, hidden_units = NULL,
                         epochs = NULL, control = sirtr_control(), mixture = NULL, dropout = NULL,
                         learn_rate = NULL) {
  unused <- unlist(list(mixture = mixture, dropout = dropout, learn_rate = learn_rate))
  if (any(unused != 0)) {
    stop_sirtr("The sirtr engine has no ", enumerate(names(unused)[unused != 0]), ".")
  }
  if (!is.null(epochs)) control$max_cost <- 2 * check_number(epochs, "epochs", "positive")
  given <- list(
    weights = weights, hidden_units = hidden_units %||% if (network) 5L, control = control
  )
  do.call(sirtr, c(list(formula, quote(data), ...), given[lengths(given) > 0L]))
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

parsnip_prediction <- function(type) {
  arguments <- list(object = quote(object$fit), newdata = quote(new_data))
  if (type %in% c("class", "prob")) arguments$type <- type
  list(
    pre = NULL, post = if (type == "prob") function(x, object) as_tidy(as.data.frame(x)),
    func = c(fun = "predict"), args = arguments
  )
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
  for (type in c(if (mode == "regression") "numeric" else c("class", "prob"), "raw")) {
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
      parsnip::set_model_arg(model, "sirtr", name, name, grid, has_submodel = FALSE)
    }
  }
}

.onLoad <- function(libname, pkgname) {
  if (isNamespaceLoaded("parsnip")) register_engines()
  setHook(packageEvent("parsnip", "onLoad"), register_engines)
  if (isNamespaceLoaded("marginaleffects")) declare_to_marginaleffects()
  setHook(packageEvent("marginaleffects", "onLoad"), declare_to_marginaleffects)
}
