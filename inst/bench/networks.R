# Networks with the default settings, against nnet() and scikit-learn's Adam.

standardised <- function(formula, train, test) {
  inputs <- function(data) stats::model.matrix(formula, data)[, -1L]
  x <- inputs(train)
  spread <- apply(x, 2L, stats::sd)
  scaled <- function(x2) scale(x2, colMeans(x), ifelse(spread > 0, spread, 1))
  list(train = scaled(x), test = scaled(inputs(test)))
}

# nnet() on standardised inputs and response. Returns its predictions and the time of the fit alone.
run_nnet <- function(x, y, size, decay) {
  two_class <- is.factor(y)
  centre <- if (two_class) 0 else mean(y)
  spread <- if (two_class) 1 else stats::sd(y)
  time <- seconds(fit <- nnet::nnet(x$train, (as.double(y) - two_class - centre) / spread,
    size = size, decay = decay, maxit = 300, linout = !two_class, entropy = two_class,
    MaxNWts = 1e4, trace = FALSE
  ))
  list(predicted = drop(predict(fit, x$test)) * spread + centre, time = time)
}

test_loss <- function(predicted, y) {
  if (!is.factor(y)) return(mean((predicted - y)^2))
  -mean(log(pmax(ifelse(as.integer(y) == 2L, predicted, 1 - predicted), 1e-15)))
}

air_targets <- function(starts = 20) {
  air <- air_split()
  x <- standardised(benzene ~ ., air$train, air$test)
  runs <- vapply(seq_len(starts), function(seed) {
    set.seed(seed)
    time <- seconds(fit <- sirtr(benzene ~ ., air$train, hidden_units = 5))
    peer <- run_nnet(x, air$train$benzene, 5, 0)
    c(test_loss(predict(fit, air$test), air$test$benzene), time, peer$time)
  }, numeric(3))
  rbind(
    target("Air, 5 units: median test MSE", stats::median(runs[1, ]), at_most = 1e-6),
    target("Air, 5 units: worst test MSE", max(runs[1, ]), at_most = 1e-5),
    target("Air, 5 units: time over nnet()'s", sum(runs[2, ]) / sum(runs[3, ]), at_most = 0.5)
  )
}

table_split <- function(table, seed) {
  set.seed(seed)
  train <- sample(nrow(table), 0.75 * nrow(table))
  # A level that only the test rows have cannot be predicted.
  for (column in Filter(is.factor, table)) train <- union(train, match(levels(column), column))
  list(train = table[train, ], test = table[-train, ])
}

tuned_nnet <- function(split) {
  x <- standardised(y ~ ., split$train, split$test)
  runs <- lapply(c(0.01, 0.1, 1, 10), run_nnet, x = x, y = split$train$y, size = 10)
  losses <- vapply(runs, function(run) test_loss(run$predicted, split$test$y), 0)
  c(nnet_loss = min(losses), nnet_time = runs[[which.min(losses)]]$time)
}

table_results <- function(name, splits = 3) {
  table <- read_table(name)
  runs <- vapply(seq_len(splits), function(seed) {
    split <- table_split(table, seed)
    time <- seconds(fit <- sirtr(y ~ ., split$train, hidden_units = 10))
    c(loss = test_loss(predict(fit, split$test), split$test$y), time = time, tuned_nnet(split))
  }, numeric(4))
  data.frame(set = name, rows = nrow(table), t(rowMeans(runs)))
}

table_targets <- function(tables) {
  ratio <- tables$loss / tables$nnet_loss
  slowest <- max((tables$time / tables$nnet_time)[tables$rows > 5000])
  rbind(
    target("Six tables: mean loss ratio to tuned nnet()", exp(mean(log(ratio))), at_most = 1.05),
    target("Six tables: the worst such ratio", max(ratio), at_most = 1.25),
    target("Tables above 5,000 rows: time over one nnet() run, worst", slowest, at_most = 1)
  )
}

# Test accuracy at the fit's own stop, and after each half unit of cost up to 8. Keeping the
# coefficients is all that the monitor does, so that it adds next to no time.
image_run <- function(images, seed) {
  y <- factor(images$train$y)
  marks <- list()
  note <- function(par, state) {
    if (length(marks) < 16 && state$cost >= (length(marks) + 1) / 2 - 0.05) {
      marks[[length(marks) + 1L]] <<- list(par = par, cost = state$cost)
    }
  }
  fit <- function(...) {
    set.seed(seed)
    suppressWarnings(sirtr(images$train$x, y, hidden_units = 100, activation = "relu", ...))
  }
  whole <- fit(control = sirtr_control(monitor = note))
  accuracy <- function(par) {
    whole$coefficients <- par
    100 * mean(predict(whole, images$test$x, "class") == images$test$y)
  }
  early <- vapply(marks, function(mark) accuracy(mark$par), 0)
  reached <- marks[early >= 87.5]
  time <- if (length(reached)) seconds(fit(control = sirtr_control(max_cost = reached[[1L]]$cost)))
  time <- c(time, Inf)[[1L]]
  c(at_8 = early[[length(early)]], end = accuracy(coef(whole)), cost = whole$cost, time = time)
}

image_targets <- function(here, seeds = 1:3) {
  fashion_folder <- Sys.getenv("SIRTR_FASHION_DIR", "/usr/share/datasets/fashion-mnist")
  run_all <- function(folder) {
    images <- list(train = read_images(folder, "train"), test = read_images(folder, "t10k"))
    apply(vapply(seeds, image_run, numeric(4), images = images), 1L, stats::median)
  }
  fashion <- run_all(fashion_folder)
  mnist <- run_all(data_path("mnist"))
  python <- Sys.getenv("SIRTR_PYTHON", "/usr/bin/python3")
  adam <- as.double(system2(python, c(file.path(here, "adam.py"), fashion_folder, seeds), TRUE))
  over_adam <- fashion[["time"]] / stats::median(adam)
  rbind(
    target("Fashion-MNIST: accuracy at cost 8, %", fashion[["at_8"]], at_least = 87.5),
    target("Fashion-MNIST: accuracy at its own stop, %", fashion[["end"]], at_least = 88.5),
    target("MNIST: accuracy at its own stop, %", mnist[["end"]], at_least = 97.5),
    target("Fashion-MNIST: time to 87.5% over Adam's", over_adam, at_most = 1)
  )
}

benchmark <- function(here) {
  sets <- c("german.numer", "winequality-red", "ccpp", "cal_housing", "magic04", "adult")
  tables <- do.call(rbind, lapply(sets, table_results))
  list(targets = rbind(air_targets(), table_targets(tables), image_targets(here)), tables = tables)
}
