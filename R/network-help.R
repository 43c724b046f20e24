#' Automatic networks
#'
#' `sirtr(..., hidden_units = "auto")` fits a linear model and three kinds of network, and blends
#' them in the shares that best predict rows that they have not seen. There is nothing to tune or to
#' prepare. It takes any family, weights and an offset. The data must be in memory.
#'
#' @section What `print()` shows:
#' There is a line for each *kind* of model:
#' * `linear` is an elastic net. It sees every level, and clips no number.
#' * `selective` is a network that learns a scale for each input, and all but drops those that do
#'   not help. The other networks do so more gently.
#' * `ramped` is a network that learns what the linear model leaves. Each number also gets *ramps*,
#'   which rise from 0 to 1 between two of its quantiles, so it can learn sharp thresholds. From
#'   50,000 distinct rows on, it is the only network.
#' * `smooth` is a network with no ramps and a weak penalty.
#'
#' A kind is the mean of two to six *members*. Each is trained without some rows, which it *holds
#' out*; the linear members are averaged into one. Those rows choose the penalties and end the
#' training. `Layers` counts a member's inputs, the units of each hidden layer, and its outputs.
#' `Share` is the kind's weight in the *blend*, which is a weighted mean of the linear predictors.
#'
#' The *held-out loss* is the mean loss of rows under the members that held them out: for a GLM
#' family, half the mean deviance. It estimates the loss on new rows. From 2,500 rows on only a
#' sample is held out, and a row that every member needs, such as the end of a long tail, never is.
#' The *mean loss* is that of the training rows, and is lower. The last lines describe the training
#' of one network; see [sirtr()].
#'
#' @section Inputs:
#' The networks find their own interactions, so `y ~ .` is enough. One that the formula names, as in
#' `x * g`, is an input to every kind, unless it involves a matrix; a number then has a slope for
#' each of the 30 commonest levels.
#' * **Numbers.** A network clips them softly. The linear model does not, and gives a long tail a
#'   slope of its own. Past the range of the training rows the networks stay as they are at its
#'   edge, and the prediction goes on with the linear model's slope. Past a long tail it takes only
#'   the part of that slope that is the share of the `linear` and `ramped` kinds. A code such as
#'   9999 makes a long tail that is flat, and so ends the trend: make it `NA`.
#' * **Factors** may have any number of levels. The linear model has an effect for each, which it
#'   shrinks the more the fewer rows the level has. The networks add interactions for the 200
#'   commonest. Whatever `unseen` says, a level that was never seen is no error, and gets the effect
#'   of a typical one. An ordered factor gives its rank as well.
#' * **Dates and times** give a trend; the hour, if they span a day; the weekday, if they span a
#'   week; and the month and season, if they span a year. Times are read in the time zone of the
#'   training data.
#' * **A missing value** is used as information. It drops its row only if you give `na.action`, and
#'   a new row that has one still gets a prediction.
#'
#' @section Repeated rows and groups:
#' Copies of a row are held out together, unless the data are so discrete that rows repeat by
#' chance. The rows that have one value of `groups`, such as a patient's visits, are held out
#' together too. The held-out loss and the intervals then hold for new groups. Leave the group's own
#' column out of the formula, as in `y ~ . - id`.
#'
#' @section Calibration:
#' The blend's intercept is shifted so that, on new rows like the training rows, the mean prediction
#' is the mean response and each class has its observed rate. The held-out rows show how far new
#' rows differ from those that were trained on, so the fitted values add up to the observed total
#' only nearly. For the quantile, Huber and hinge losses, the shift minimises the held-out loss.
#' Under a link with a pole, such as the Gamma's inverse, no mean exceeds the greatest response.
#'
#' @section Prediction intervals:
#' For a numeric response, `predict(fit, newdata, interval = "prediction")` gives split conformal
#' limits from the held-out Pearson residuals. They assume no distribution, need not be symmetric,
#' and widen with the family's variance. They cover about the share `level` of new rows that are
#' like the training rows, on average over those rows and not for each one. For counts they are not
#' rounded; round them outwards to cover more.
#'
#' If heavier rows have smaller residuals, the weights count as precisions, and the limits are for a
#' new row of weight one. Otherwise, and always for a proportion, they are for rows whose weights or
#' trials are like those in training.
#'
#' The limits are unbounded if under `2 / (1 - level)` rows were held out. A member errs more than
#' the mean of several, so where the noise is slight and the rows are few, the limits are somewhat
#' too wide and the held-out loss too high.
#'
#' @references Lei, G'Sell, Rinaldo, Tibshirani and Wasserman (2018). Distribution-free predictive
#'   inference for regression. *Journal of the American Statistical Association* 113, 1094-1111.
#' @seealso [sirtr()], [predict.sirtr()], [sirtr_importance()], and [plot.sirtr()] for the effects.
#' @examples
#' set.seed(1)
#' fit <- sirtr(Ozone ~ ., airquality, hidden_units = "auto")
#' fit
#' predict(fit, airquality[1:3, ], interval = "prediction", level = 0.9)
#'
#' sirtr(weight ~ Time + Diet, ChickWeight, hidden_units = "auto", groups = Chick)
#' @name sirtr-auto
NULL
