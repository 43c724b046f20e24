# The peers of `hidden_units = "auto"`. Each fits `train`, and gives the seconds that it took and a
# function that predicts: numbers, or a matrix of class probabilities.

split_rows <- function(table, seed) {
  set.seed(seed)
  train <- sample(nrow(table), 0.75 * nrow(table))
  if (is.factor(table$y)) train <- union(train, match(levels(table$y), table$y))
  list(train = table[train, ], test = table[-train, ])
}

table_loss <- function(predicted, y) {
  if (!is.factor(y)) return(mean((predicted - y)^2))
  -mean(log(pmax(predicted[cbind(seq_along(y), as.integer(y))], 1e-15)))
}

sirtr_predictor <- function(fit, prepare = identity) {
  function(test) predict(fit, prepare(test), if (is.factor(test$y)) "prob" else "response")
}

fit_auto <- function(train, threads) {
  control <- sirtr_control(threads = threads)
  time <- seconds(fit <- sirtr(y ~ ., train, hidden_units = "auto", control = control))
  list(time = time, predict = sirtr_predictor(fit))
}

fit_lightgbm <- function(train, threads) {
  y <- train$y
  inputs <- function(table) data.matrix(table[names(table) != "y"])
  settings <- list(learning_rate = 0.05, num_threads = threads, verbosity = -1L)
  settings$objective <- c("regression", "", "binary", "multiclass")[[min(nlevels(y), 3L) + 1L]]
  if (nlevels(y) > 2L) settings$num_class <- nlevels(y)
  x <- inputs(train)
  label <- as.double(y) - is.factor(y)
  held <- sample(nrow(x), nrow(x) / 8)
  factors <- unname(which(vapply(train[colnames(x)], function(v) class(v)[[1L]] == "factor", NA)))
  time <- seconds({
    rows <- lightgbm::lgb.Dataset(x[-held, ],
      label = label[-held], categorical_feature = if (length(factors)) factors
    )
    check <- lightgbm::lgb.Dataset.create.valid(rows, x[held, ], label = label[held])
    fit <- lightgbm::lgb.train(settings, rows, 5000L, list(held = check),
      early_stopping_rounds = 50L, verbose = -1L
    )
  })
  list(time = time, predict = function(test) {
    predicted <- predict(fit, inputs(test))
    if (nlevels(y) == 2L) cbind(1 - predicted, predicted) else predicted
  })
}

# For peers that take no missing value or unseen level: the median, or the commonest level.
imputer <- function(train) {
  fill <- function(x, known) {
    if (!is.factor(x)) return(replace(x, is.na(x), stats::median(known, na.rm = TRUE)))
    replace(x, is.na(x) | !x %in% known, levels(x)[[which.max(tabulate(known))]])
  }
  function(table) as.data.frame(Map(fill, table, train))
}

# CatBoost takes no missing level, and ordered factors are given to it as their ranks.
fit_catboost <- function(train, threads) {
  y <- train$y
  column <- function(x) if (class(x)[[1L]] == "factor") addNA(x, TRUE) else as.double(x)
  pool <- function(table, ...) {
    columns <- lapply(table[names(table) != "y"], column)
    columns <- lapply(columns, function(x) if (is.factor(x)) factor(paste0("=", x)) else x)
    catboost::catboost.load_pool(as.data.frame(columns), ...)
  }
  settings <- list(thread_count = threads, logging_level = "Silent", allow_writing_files = FALSE)
  settings$loss_function <- c("RMSE", "", "Logloss", "MultiClass")[[min(nlevels(y), 3L) + 1L]]
  label <- if (is.factor(y)) as.integer(y) - 1L else as.double(y)
  time <- seconds(fit <- catboost::catboost.train(pool(train, label = label), params = settings))
  list(time = time, predict = function(test) {
    type <- if (is.factor(y)) "Probability" else "RawFormulaVal"
    predicted <- catboost::catboost.predict(fit, pool(test), prediction_type = type)
    if (nlevels(y) == 2L) cbind(1 - predicted, predicted) else predicted
  })
}

# An elastic net, whose penalty is chosen by cross-validation.
fit_linear <- function(train, threads) {
  impute <- imputer(train)
  train <- impute(train)
  control <- sirtr_control(threads = threads)
  time <- seconds({
    fit <- suppressWarnings(sirtr(y ~ ., train, penalty = "cv", mixture = 0.5, control = control))
  })
  list(time = time, predict = function(test) suppressWarnings(sirtr_predictor(fit, impute)(test)))
}

# The test loss and the time of one method on one split.
score <- function(method, table, seed = 1L, threads = 2L) {
  split <- split_rows(table, seed)
  fit <- method(split$train, threads)
  c(loss = table_loss(fit$predict(split$test), split$test$y), time = fit$time)
}
