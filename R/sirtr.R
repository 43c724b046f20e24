#' Fit a linear model or a neural network
#'
#' `sirtr()` fits by a stochastic trust-region method that picks its own step lengths and sample
#' sizes. By default it gives [glm()]'s answer for a linear model, and regularises a network by
#' itself. `trish()` fits the same models by TRish, the method that the paper compares with.
#'
#' The objective is the weighted mean loss, plus a penalty on the parameters other than intercepts:
#' by default `penalty / 2` times the sum of their squares. For a GLM family the loss is half the
#' unit deviance.
#'
#' @param x The predictors: a matrix, any class of the Matrix package, a data frame, or
#'   [sirtr_shards()] whose pieces are `list(x, y)`.
#' @param y The response. With a two-class family any two values serve, and the second level or the
#'   larger value is the positive class. `cbind(successes, failures)` works as in [glm()].
#' @param formula,data,subset,na.action,contrasts As in [glm()]. `data` may be [sirtr_shards()].
#'   Terms after a bar, as in `y ~ x | id`, are [absorbed effects][sirtr-absorbed].
#' @param family `NULL` picks gaussian for numbers, binomial for two classes and multinomial for
#'   more. Otherwise a family as in [glm()], a name, or [sirtr_family()]; see Families.
#' @param hidden_units The size of each hidden layer, or `"auto"`; see [sirtr-auto]. `NULL`
#'   fits a linear model.
#' @param activation The hidden units' function: `"tanh"`, `"relu"`, `"sigmoid"` or `"linear"`. The
#'   default is the first, or for `"auto"` the second.
#' @param penalty The penalty's strength, or `"cv"` to choose it by cross-validation. `NULL` means
#'   none for the first-order method, for TRish, and for a linear model with more rows than columns
#'   and no `mixture`. Otherwise the fit chooses; see Penalty.
#' @param mixture The lasso's share of the penalty, from 0 for the ridge to 1 for the lasso.
#' @param penalty_factor A multiple of the penalty for each column of the model, or for those that
#'   it names. Zero leaves a column unpenalised, and `Inf` keeps it out.
#' @param weights,offset A number for each row. With a formula they are looked up in `data`. The
#'   multinomial takes no offset.
#' @param groups For `hidden_units = "auto"`, a label for each row, such as its patient. The rows of
#'   one group are held out together. With a formula it is looked up in `data`.
#' @param intercept Whether to fit an intercept; in a network, one for every unit.
#' @param standardize Whether the penalty and the first-order steps act on the coefficients of
#'   centred and scaled predictors. A gaussian network's response is scaled too. Nothing is copied,
#'   and results are always on your own scale.
#' @param start A vector in the order of [coef()], or an earlier fit to resume from.
#' @param method `"first_order"` is the paper's algorithm, exactly; it stops well short of the
#'   minimum. `"second_order"` is this package's extension, which the paper's theorem does not
#'   cover. See `vignette("method", "sirtr")`.
#' @param model Whether the fit holds its data; see [without_data()].
#' @param control The result of [sirtr_control()], or of [trish_control()] for `trish()`.
#' @param ... The formula methods take the arguments of the default one, by name, and those of
#'   [glm()]; see below. Any other argument is an error.
#'
#' @section Calling it as `glm()`:
#' The family may come second, and the other arguments then follow in the order of [glm()]. See
#' [as_glm()] for what differs, and for how dates are read.
#' * `control` may be from [glm.control()], or its settings may be given directly. `trace` prints
#'   each iteration. A smaller `epsilon` than the default sets `tolerance` to 1e-10. `maxit` is a
#'   limit only below its default, since iterations on a sample are many and cheap.
#' * `x` and `y` change nothing, as those fields are made on demand. `singular.ok = FALSE` makes an
#'   aliased column an error.
#' * `mustart` and `etastart` are not used, and say so. The solver steps from coefficients.
#'
#' @section Families:
#' Every link and variance of the stats package runs in C, as does `statmod::tweedie()`. Any other
#' `family` object runs through its own R functions, on one thread. With a link whose domain is
#' bounded, the means stay in range, and a warning says if the best fit lies on the boundary.
#'
#' By name there are also `"multinomial"`, `"squared_hinge"`, and `"sigmoid_ls"`: the paper's loss
#' \eqn{(y - \sigma(\eta))^2}, for two classes or a number in \[0, 1\]. [sirtr_family()] describes
#' `"negative_binomial"`, `"ordinal"`, `"huber"`, `"quantile"` and `"tweedie"`.
#'
#' An unpenalised multinomial fit has a row of coefficients for each class but the first, as in
#' `nnet::multinom()`. A penalised one has a row for every class, as in glmnet.
#'
#' @section Penalty:
#' A linear model's penalty is `penalty * sum(penalty_factor * (mixture * abs(b) + (1 - mixture) *
#' b^2 / 2))`, where `b` is the coefficients of the scaled columns. It is minimised by proximal
#' Newton steps, whose zeros are exact. `converged` then says that the optimality conditions hold
#' for every column. Networks and the first-order method have only the plain ridge.
#'
#' That is glmnet's objective, with `penalty` for `lambda` and `mixture` for `alpha`, except in two
#' ways. glmnet rescales the factors to sum to the number of columns. And for `family = "gaussian"`,
#' though not `gaussian()`, it divides the ridge part by the response's standard deviation.
#'
#' With `penalty = NULL`:
#' * A linear model with a `mixture` above 0, or with no more rows than columns, takes `"cv"`. That
#'   is the best penalty of [sirtr_path()] with ten folds, and `$cv` holds the error curve. It takes
#'   far longer than a fit at a given penalty.
#' * A network of up to 800 parameters re-estimates its penalty as it goes. It takes twice the
#'   value of MacKay's evidence rule, which alone leaves noisy tables a little overfitted. On a
#'   handful of rows that gives a flat fit; to pass through them, use `penalty = 0`.
#' * A larger network gets a weak penalty, holds out a tenth of the rows (3,000 at most), and
#'   keeps the parameters that predict those best.
#'
#' `print()` shows the choice, and `$penalty` holds it.
#'
#' @section Awkward data:
#' A row of weight zero affects nothing, whatever it holds. In an unpenalised linear fit by the
#' default method, a column that is constant, or a combination of earlier ones, gets the coefficient
#' `NA` and a warning, as in [glm()]. Elsewhere a constant column gets zero, and `print()` names it.
#'
#' Separation gives finite coefficients and a warning, once a direction in which no row's loss rises
#' has been checked on every row. In a matrix or a multinomial fit of over 3,000 parameters, one
#' that needs several columns may be missed.
#'
#' @section Large factors:
#' No term is expanded to a model matrix. In a model with one linear predictor and over 400 columns,
#' the largest factor or interaction is eliminated exactly. What is left is factorised, or solved by
#' conjugate gradients if that is quicker. One of its columns then counts as aliased if the others
#' explain it to five digits, where otherwise it takes eleven. Levels that are fitted perfectly are
#' counted in one warning.
#'
#' @section Limits:
#' A fit takes up to 2,000,000,000 rows (each shard, if there are shards), 2^26 columns, 2^26
#' parameters, 1,000 layers, 1,000 classes, and 2^31 - 1 entries in sparse matrices. An interaction
#' or a dense matrix may have any number of cells. Over 100 labels with fewer than two rows each are
#' taken for identifiers, and refused as a response.
#'
#' Past 3,000 parameters, standard errors are given for a few coefficients at a time; see
#' [summary.sirtr()]. Past 3,000 columns, a model is searched for aliased ones only if it has one
#' linear predictor and most are the levels of large factors. Any other warns that it was not.
#'
#' @return A list of class `"sirtr"`, which is saved without its predictors (see [without_data()]).
#'   It has the fields of a glm (see [sirtr-fields]), and these among others:
#' * `coefficients`, on the scale of the data.
#' * `converged`: whether the stopping test was met on all the rows. `status` says why it stopped.
#'   A separated fit meets that test too, although its loss has no minimum; `separated` tells.
#' * `cost`, in the units of [sirtr_control()], and `passes`: the rows read, over their number.
#' * `penalty`, and `deviance`: twice the summed loss.
#' * `trace`, a data frame with a row for each iteration. `radius`, `reference_size`, `sample_size`
#'   and `gradient_size` are those that it used, and `gradient_norm` is of the scaled coefficients.
#'   `cost`, `loss` (with the penalty, on the sample) and `theta` are those that it ended with.
#'   For TRish, `radius` is the step's length and `loss` is the batch's before the step. A fit to
#'   wide data may pass through larger penalties on its way.
#' * `kernels`, which is `"blas"` or `"builtin"`, and `blas`, the library that R had loaded.
#' * `format_version`. A saved fit opens in every later version of the package.
#'
#' @references Bellavia, Krejić, Morini and Rebegoldi (2023). A stochastic first-order trust-region
#'   method with inexact restoration for finite-sum minimization. \doi{10.1007/s10589-022-00430-7}
#' @seealso [predict.sirtr()], [sirtr_importance()],
#'   [summary.sirtr()], [plot.sirtr()], [sirtr_path()], [sirtr_optim()]
#' @examples
#' summary(sirtr(case ~ spontaneous + induced, infert, family = binomial))
#'
#' set.seed(1)
#' network <- sirtr(Species ~ ., iris, hidden_units = 5)
#' table(predict(network, iris, type = "class"), iris$Species)
#'
#' x <- as.matrix(mtcars[c("wt", "hp")])
#' sirtr(x, mtcars$am, family = "sigmoid_ls", method = "first_order")
#' trish(x, mtcars$am, family = "sigmoid_ls")
#' @export
sirtr <- function(x, ...) UseMethod("sirtr", dispatch_object(x, ...))

#' @rdname sirtr
#' @export
sirtr.default <- function(x, y, family = NULL, hidden_units = NULL, activation = NULL,
                          penalty = NULL, weights = NULL, offset = NULL, intercept = TRUE,
                          standardize = TRUE, start = NULL,
                          method = c("second_order", "first_order"), control = sirtr_control(),
                          ..., mixture = 0, penalty_factor = NULL, model = TRUE, groups = NULL) {
  check_no_dots(..., known = names(formals()))
  options <- check_options(mget(option_names("sirtr")))
  options$groups <- groups
  fit_matrix(x, y, weights, offset, options, portable_call(match.call(), "sirtr"))
}

#' @rdname sirtr
#' @export
sirtr.formula <- function(formula, data = NULL, ..., weights, offset, subset,
                          na.action, contrasts = NULL, # nolint: object_name_linter.
                          groups = NULL) {
  if (has_family_second(data, sys.call(), parent.frame())) {
    return(call_in_glm_order(sirtr.formula, sys.call(), parent.frame()))
  }
  call <- match.call()
  options <- match_options("sirtr", ...)
  reader <- formula_reader(formula, call, parent.frame(), contrasts)
  options$groups <- substitute(groups)
  reader$keeps_gaps <- options$auto && missing(na.action)
  fit_model(data, reader, options, formula_call(call, "sirtr"))
}

#' @rdname sirtr
#' @export
trish <- function(x, ...) UseMethod("trish", dispatch_object(x, ...))

#' @rdname sirtr
#' @export
trish.default <- function(x, y, family = NULL, hidden_units = NULL, activation = NULL,
                          penalty = NULL, weights = NULL, offset = NULL, intercept = TRUE,
                          standardize = TRUE, start = NULL, control = trish_control(), ...,
                          mixture = 0, model = TRUE) {
  check_no_dots(..., known = names(formals()))
  options <- check_options(mget(option_names("trish")))
  fit_matrix(x, y, weights, offset, options, portable_call(match.call(), "trish"))
}

#' @rdname sirtr
#' @export
trish.formula <- function(formula, data = NULL, ..., weights, offset, subset,
                          na.action, contrasts = NULL) { # nolint: object_name_linter.
  if (has_family_second(data, sys.call(), parent.frame())) {
    return(call_in_glm_order(trish.formula, sys.call(), parent.frame()))
  }
  options <- match_options("trish", ...)
  reader <- formula_reader(formula, match.call(), parent.frame(), contrasts)
  fit_model(data, reader, options, formula_call(match.call(), "trish"))
}

fit_matrix <- function(x, y, weights, offset, options, call) {
  x <- from_arrow(x, streamed = FALSE)
  if (inherits(x, "sirtr_shards")) {
    if (!missing(y) || !is.null(weights) || !is.null(offset)) {
      stop_sirtr("With shards, `y`, `weights` and `offset` come from `read()`.")
    }
    return(fit_model(x, list(), options, call))
  }
  if (missing(y)) stop_sirtr("The response `y` is missing.")
  if (inherits(y, "formula")) stop_sirtr("The formula must come first, or be named `formula`.")
  fit_model(list(x = x, y = y, weights = weights, offset = offset), list(), options, call)
}

# Every entry point comes here. This is the path of a fit, and the best place to start reading.
fit_model <- function(data, reader, options, call) {
  if (!is.null(options$groups) && !options$auto) {
    stop_sirtr("`groups` needs `hidden_units = \"auto\"`. For clustered errors, see `vcov()`.")
  }
  options$call <- call
  # The family of an earlier fit starts afresh.
  if (!is.null(options$family)) options$family <- with_estimates(options$family, NULL)
  control <- with_deadline(options$control)
  given <- stable_data(data, reader)
  source <- open_source(given$data, given$reader)
  on.exit(source$close())
  control$keep_fitted <- control$keep_fitted %||% !is.null(source$part)
  control$threads <- control$threads %||% source$threads %||% default_threads()
  if (options$auto) require_absorbable(source$part$frame$recipe, options$family, options)
  if (options$auto) return(fit_ensemble(source, options, control))

  kept <- without_uninformative(source, options$family)
  source <- kept$source
  spec <- new_spec(kept$seen, reader, options)
  problem <- search_columns(new_problem(source, spec, control))
  if (!is.null(options$path)) return(fit_path(problem, options))
  start <- if (!is.null(options$start)) given_start(options$start, problem)
  awaits_folds <- is.infinite(problem$spec$penalty)
  solution <- if (awaits_folds) {
    minimise_cross_validated(problem)
  } else {
    minimise(with_last_hessian(problem), start)
  }
  finish_fit(problem, solution, options)
}
