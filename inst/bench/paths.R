# Paths and their cross-validation against glmnet, on glmnet's own grid. It takes about four
# minutes.

two_classes <- function(data) {
  list(x = data$x, y = as.double(data$y == max(data$y)), family = "binomial")
}

as_numbers <- function(problem) replace(problem, "family", "gaussian")

wide_data <- function(n = 300, p = 10000) {
  x <- correlated_data(n, p)$x
  signal <- drop(x[, seq(1, p, length.out = 20)] %*% rep(c(0.8, -0.8), 10))
  list(x = x, y = stats::rbinom(n, 1, stats::plogis(signal)))
}

path_problems <- list(
  correlated = function() two_classes(correlated_data(3e5, 80)),
  covtype = function() two_classes(read_covtype("covtype_binary.rda")),
  `correlated, least squares` = function() as_numbers(path_problems$correlated()),
  `covtype, least squares` = function() as_numbers(path_problems$covtype()),
  a9a = function() two_classes(read_libsvm(data_path("a9a.xz"))),
  reuters = function() two_classes(read_libsvm(data_path("reuters.bz2"))),
  `300 x 10,000` = function() two_classes(wide_data()),
  `300 x 10,000, least squares` = function() as_numbers(two_classes(wide_data()))
)

# The lasso's objective at each penalty. `beta` has a column for each.
lasso_objective <- function(problem, beta, penalties) {
  x <- problem$x
  spread <- sqrt(pmax(Matrix::colMeans(x^2) - Matrix::colMeans(x)^2, 0))
  vapply(seq_along(penalties), function(k) {
    eta <- as.vector(x %*% beta[-1L, k]) + beta[1L, k]
    loss <- switch(problem$family,
      gaussian = (problem$y - eta)^2 / 2,
      binomial = -stats::plogis((2 * problem$y - 1) * eta, log.p = TRUE)
    )
    mean(loss) + penalties[[k]] * sum(spread * abs(beta[-1L, k]))
  }, 0)
}

# glmnet runs at its default threshold. `excess` is the most that sirtr's objective is above
# glmnet's, as a share of it, at some penalties along the grid. Ten folds of glmnet that would take
# more than a minute are not run: `cv_glmnet` is then ten times its path, which is what they cost.
time_path <- function(name) {
  problem <- path_problems[[name]]()
  peer <- measure(function() do.call(glmnet::glmnet, problem), budget = 1)
  grid <- peer$value$lambda
  folds <- rep_len(1:10, length(problem$y))
  path <- function(folds) do.call(sirtr_path, c(problem, list(penalty = grid, folds = folds)))
  own <- measure(function() path(0), budget = 1)
  some <- grid[unique(round(seq(1, length(grid), length.out = 6)))]
  objectives <- lapply(list(coef(own$value, some), coef(peer$value, some)), function(beta) {
    lasso_objective(problem, as.matrix(beta), some)
  })
  validate <- function() do.call(glmnet::cv.glmnet, c(problem, list(lambda = grid, foldid = folds)))
  data.frame(
    work = name, sirtr = own$time, glmnet = peer$time,
    excess = max(objectives[[1L]] / objectives[[2L]] - 1),
    cv_sirtr = measure(function() path(folds), budget = 1)$time,
    cv_glmnet = if (peer$time < 3) measure(validate, budget = 1)$time else 10 * peer$time,
    cv_run = peer$time < 3
  )
}

path_memory <- function(file) {
  data <- readRDS(file)
  sirtr_path(data$x[1:6000, ], data$y[1:6000], "binomial")
  peak_memory(sirtr_path(data$x, data$y, "binomial")) / (8 * length(data$x) / 2^20)
}

wide_tables <- alist(
  meats = with_response(package_table("meats", "modeldata")[1:96, ], fat, c("water", "protein")),
  protein = with_response(
    package_table("meats", "modeldata")[97:215, ], protein, c("water", "fat")
  ),
  alzheimer = with_response(package_table("ad_data", "modeldata")[1:160, ], Class),
  sonar = with_response(package_table("Sonar", "mlbench")[seq(1, 208, by = 3), ], Class),
  dna = with_response(package_table("DNA", "mlbench")[1:220, ], Class),
  parkinson = with_response(package_table("pd_speech", "modeldata"), class)
)

# The test loss of the chosen ridge over the least on a grid, each summed over ten splits.
ridge_regret <- function(table) {
  losses <- rowSums(vapply(1:10, function(seed) {
    split <- split_rows(table, seed)
    type <- if (is.factor(table$y)) "prob" else "response"
    loss <- function(...) {
      table_loss(
        predict(sirtr(y ~ ., split$train, ...), split$test, type, unseen = "missing"), split$test$y
      )
    }
    c(loss(penalty = "cv"), vapply(10^seq(-7, 2, by = 0.5), function(x) loss(penalty = x), 0))
  }, numeric(20L)))
  losses[[1L]] / min(losses[-1L])
}

benchmark <- function(here) {
  for (file in c("auto-peers.R", "auto-tables.R")) source(file.path(here, file))
  times <- do.call(rbind, lapply(names(path_problems), time_path))
  speeds <- function(label, ratios, least) {
    known <- !is.na(least)
    Map(target, paste0(times$work[known], ": ", label), ratios[known], least[known])
  }
  file <- tempfile()
  on.exit(unlink(file))
  saveRDS(correlated_data(3e5, 80), file, compress = FALSE)
  regrets <- vapply(wide_tables, function(table) ridge_regret(eval(table)), 0)
  targets <- c(
    speeds("path over glmnet", times$glmnet / times$sirtr, c(8, 8, NA, NA, 3, 1, 1, 1)),
    speeds("ten folds", times$cv_glmnet / times$cv_sirtr, c(20, 20, 20, 20, NA, 1.5, 1.5, 1.5)),
    list(
      target("Peak memory above the data", in_new_process(path_memory, file), at_most = 0.3),
      target(paste0(names(regrets), ": chosen ridge over the best"), regrets, at_most = 1.15)
    )
  )
  list(times = times, targets = do.call(rbind, unname(targets)))
}
