#' Fit a whole path of penalties, and choose one
#'
#' `sirtr_path()` fits the lasso, the ridge or the elastic net at a falling series of penalties, and
#' cross-validates them. For one ordinary fit at the best penalty, use `penalty = "cv"` in
#' [sirtr()], which also defines the objective and compares it with glmnet's.
#'
#' @inheritParams sirtr
#' @param mixture The lasso's share of the penalty: 1 for the lasso, 0 for the ridge.
#' @param penalty The penalties. `NULL` picks a grid; see below.
#' @param folds The number of folds, a label for each row, or 0 for no cross-validation. Labels go
#'   with the rows that `subset` keeps, with or without those that have missing values.
#' @param measure What the folds compare: the `"deviance"`; for classes the error rate (`"class"`),
#'   and for two of them `"auc"`; or the mean squared or absolute error of the predicted mean.
#' @param control The result of [sirtr_control()]. `max_time` holds for the whole call: a path that
#'   runs out of time ends where it is, with no cross-validation. `max_iter` and `max_cost` hold for
#'   the path and for each fold separately, and do not apply to least squares or to tall data.
#'   Nor is `monitor` called for those.
#' @param ... The formula method takes the arguments of the default one, by name.
#'
#' @section The grid:
#' It is evenly spaced in the logarithm. It starts at the least penalty that zeroes every penalised
#' coefficient, and 100 penalties take it to a ten-thousandth of that or less. A ridge zeroes
#' nothing, so its grid starts where the fit is almost flat, and has four penalties to a factor of
#' ten.
#'
#' The grid ends early once a step lowers the loss by less than 1e-5 of both what is left and what
#' has been explained. With classes or wide data, it also ends at a thousandth of the null deviance.
#' But it goes on, past 100 penalties if need be, in two cases:
#' * The penalty could still be keeping out a column that matters, as with unscaled columns,
#'   adaptive factors or quantiles. This does not hold once the model has a column for every four
#'   rows.
#' * The held-out loss is least at the last penalty, and has fallen by more than 0.1% since the
#'   penalty was twice as large. If that is still so after four more decades, there is a warning.
#'
#' Penalties that you give are all fitted, and none is added. With more columns than rows, glmnet's
#' grid ends at a hundredth of the largest penalty. The penalties below that take most of the time,
#' so give `penalty` if you do not need them.
#'
#' @section Families with parameters:
#' Theta, the ordinal thresholds and Huber's scale are estimated at each penalty, unless
#' [sirtr_family()] gives them. Each fold estimates thresholds of its own. Theta and the scale set
#' how hard a penalty bites, so they are tuned along with it: the folds use the path's values.
#'
#' A deviance at one theta or scale cannot be compared with that at another. So the negative
#' binomial's folds compare \eqn{-2 \log L}, less that of the saturated Poisson model, and Huber's
#' compare the mean absolute error. These families gather shards in memory.
#'
#' A far response adds to a Huber or quantile loss at every penalty, and so shrinks `explained`. If
#' it makes `se` over ten times the error of the folds' gains on the first penalty, `one_se` uses
#' that error instead.
#'
#' @section Cross-validation:
#' Each class's rows are dealt evenly among the folds, in a fixed irregular order. So the same data
#' give the same folds, whatever the seed. To repeat with other folds, pass labels. Each fold's fit
#' scales the columns by its own training rows. By default the loss is the weighted mean deviance on
#' the held-out rows, which for least squares is the mean squared error. As in glmnet, a held-out
#' probability counts as at least 1e-5, and the squared or absolute errors of probabilities are
#' added over the classes. Less is always better, so the loss for `"auc"` is 1 - AUC. It is a mean
#' over the folds that have both classes.
#'
#' On tall data the folds' fits are **approximated** for the deviance, except for least squares.
#' Tall means at most 500 parameters, with at least 5,000 rows and 50 for each parameter. A fold's
#' fit is then one proximal Newton step from the fit to all the rows, on the other folds' own
#' gradient and Hessian. A fold whose loss that step changes by more than 3% is solved exactly
#' instead. The path itself is never approximated. Its steps may use a random sample of the rows, so
#' call [set.seed()] first to repeat it to the last digit.
#'
#' @section Coming from glmnet:
#' `sirtr_path()` does the work of both `glmnet()` and `cv.glmnet()`.
#'
#' | glmnet | sirtr |
#' |---|---|
#' | `alpha` | `mixture` |
#' | `lambda`; `s` in `coef()` and `predict()` | `penalty` |
#' | `"lambda.min"`, `"lambda.1se"` | `"best"`, `"one_se"` |
#' | `nlambda`, `lambda.min.ratio` | give the grid as `penalty` |
#' | `nfolds`, `foldid` | `folds` |
#' | `type.measure` | `measure` |
#' | `penalty.factor` | `penalty_factor`, which is not rescaled |
#' | `exclude` | a `penalty_factor` of `Inf` |
#' | `thresh`, `maxit`, `trace.it` | `tolerance`, `max_iter`, `progress`, in `control` |
#' | `lower.limits`, `upper.limits`, `relax`, `dfmax`, `pmax` | not available |
#' | `newx`, `newoffset` | `newdata`, `offset` |
#' | `$cvm`, `$cvsd` | `$cv$loss`, `$cv$se` |
#' | `$nzero`, `$dev.ratio` | `$nonzero`, `$explained` |
#'
#' @section Shards:
#' Tall shards are read in a few dozen rounds, and a sample of their rows is kept in memory. Any
#' others are gathered in this process, with sparse columns kept sparse.
#'
#' @return A list of class `"sirtr_path"`, with these fields among others:
#' * `penalty`, in falling order. For each there is `nonzero`, the number of columns in the model;
#'   the `deviance`; the share of the null model's loss that is `explained`; and `converged`, which
#'   says that the optimality conditions hold for every column on all the rows.
#' * `parameters`, a matrix of the family's estimated parameters with a row for each penalty, or
#'   `NULL` if it has none. `theta`, `zeta` or `scale` is that of the best penalty, as in a fit, or
#'   without cross-validation that of the smallest.
#' * `cv`, a data frame of `penalty`, `loss`, its standard error `se`, and `nonzero`. A loss is
#'   `NA` where a fold's fit did not converge. For `"auc"`, there is `auc` too.
#' * `best`, the penalty with the least loss, and `one_se`, the largest whose loss is within one
#'   standard error of that.
#' * `measure`, the one that was used; `folds`, each row's fold; and `approximated`, the number of
#'   folds that were.
#'
#' Without cross-validation, the last six are `NULL`.
#' @references Friedman, Hastie and Tibshirani (2010). Regularization paths for generalized linear
#'   models via coordinate descent. \doi{10.18637/jss.v033.i01}
#' @seealso [coef.sirtr_path()] and [summary.sirtr_path()] for the methods.
#' @examples
#' path <- sirtr_path(mpg ~ ., mtcars)
#' path
#' coef(path, "one_se")
#' plot(path)
#'
#' path <- sirtr_path(Species ~ ., iris, mixture = 0.5, folds = 5)
#' predict(path, iris[c(1, 51, 101), ], type = "prob")
#' @export
sirtr_path <- function(x, ...) UseMethod("sirtr_path", dispatch_object(x, ...))

#' @rdname sirtr_path
#' @export
sirtr_path.default <- function(x, y, family = NULL, mixture = 1, penalty = NULL, folds = 10,
                               penalty_factor = NULL, weights = NULL, offset = NULL,
                               intercept = TRUE, standardize = TRUE, control = sirtr_control(),
                               ..., model = TRUE,
                               measure = c("deviance", "auc", "class", "mse", "mae")) {
  check_no_dots(..., known = names(formals()))
  options <- path_options(mget(path_option_names()))
  fit_matrix(x, y, weights, offset, options, portable_call(match.call(), "sirtr_path"))
}

#' @rdname sirtr_path
#' @export
sirtr_path.formula <- function(formula, data = NULL, ..., weights, offset, subset,
                               na.action, contrasts = NULL) { # nolint: object_name_linter.
  names <- path_option_names()
  collect <- function(...) {
    check_no_dots(..., known = c(names, names(formals(sirtr_path.formula))))
    mget(names, environment())
  }
  formals(collect) <- formals(sirtr_path.default)[c(names, "...")]
  options <- path_options(collect(...))
  reader <- formula_reader(formula, match.call(), parent.frame(), contrasts)
  fit_model(data, reader, options, portable_call(match.call(), "sirtr_path"))
}

path_option_names <- function() {
  without(names(formals(sirtr_path.default)), c("x", "y", "weights", "offset", "..."))
}

# The options of sirtr() with `penalty = "cv"`, and what the `path` adds.
path_options <- function(given) {
  shared <- given[!names(given) %in% c("penalty", "folds", "measure")]
  options <- do.call(match_options, c(list("sirtr", penalty = "cv"), shared), quote = TRUE)
  grid <- given[["penalty"]]
  options$path <- list(
    penalties = if (!is.null(grid)) falling(check_penalties(grid)),
    folds = check_folds(given$folds),
    measure = check_choice(given$measure, "measure", names(measure_labels))
  )
  options
}
