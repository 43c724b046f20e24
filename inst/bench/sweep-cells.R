# The cells of the sweep: their data, and the time that sirtr and each peer take on them.

# The shapes cross these sizes, as far as time allows. Each threshold of the plan lies between two.
sweep_rows <- c(50, 200, 1000, 5000, 5e4, 1e6, 3e6)
sweep_columns <- c(3, 20, 100, 600, 2000, 2e4)

# A sparse row has a twentieth of its entries, up to 40.
entries_a_row <- function(columns) pmin(columns / 20, 40)

sweep_cells <- function() {
  cells <- expand.grid(
    task = c("summary", "path", "folds"), family = c("gaussian", "binomial", "poisson"),
    columns = sweep_columns, rows = sweep_rows, storage = c("dense", "sparse"),
    stringsAsFactors = FALSE
  )
  rows <- cells$rows
  columns <- cells$columns
  dense <- cells$storage == "dense"
  size <- rows * ifelse(dense, columns, entries_a_row(columns))
  most <- c(summary = 1e8, path = 3e7, folds = 5e5)[cells$task] / ifelse(dense, 1, 10)
  keep <- size <= most & (cells$task != "summary" | rows >= 5 * columns) &
    ifelse(dense, rows < 5e4 | columns < 2000, rows >= 1000 & columns %in% c(100, 2000, 2e4)) &
    (rows < 5000 | columns < 2e4 | (!dense & rows == 5000))
  cells[keep, c("task", "family", "storage", "rows", "columns")]
}

# Each dense column has a correlation of 0.5 with the one before it. Up to 30 columns have effects.
sweep_data <- function(rows, columns, storage) {
  set.seed(1)
  if (storage == "sparse") {
    x <- Matrix::rsparsematrix(rows, columns, nnz = rows * entries_a_row(columns))
  } else {
    x <- matrix(0, rows, columns)
    last <- 0
    for (j in seq_len(columns)) x[, j] <- last <- 0.5 * last + stats::runif(rows, -1.5, 1.5)
  }
  used <- unique(round(seq(1, columns, length.out = 30)))
  eta <- as.vector(x[, used] %*% stats::rnorm(length(used)))
  eta <- eta / stats::sd(eta)
  list(
    x = x, gaussian = eta + stats::rnorm(rows),
    binomial = stats::rbinom(rows, 1, stats::plogis(1.5 * eta)),
    poisson = stats::rpois(rows, exp(0.5 + pmin(eta, 4) / 2))
  )
}

# The median time of f() and its value. Unlike measure(), it does not collect garbage first, which
# would take longer than most cells. A short run is repeated, as a collection may have fallen in it.
quick_time <- function(f, budget = 0.05, most = 15L) {
  times <- NULL
  while (length(times) < most && sum(times) < (if (length(times) == 1L) 5 else 1) * budget) {
    start <- Sys.time()
    value <- suppressMessages(suppressWarnings(f()))
    times <- c(times, as.double(Sys.time() - start, units = "secs"))
  }
  list(time = sort(times)[[ceiling(length(times) / 2)]], value = value)
}

# Each returns a table whose first two columns are the estimates and their standard errors. `ones`
# is `x` with a column for the intercept, which is not timed.
summary_peers <- list(
  fastglm = function(x, ones, y, family, threads) {
    summary(fastglm::fastglm(ones, y, family, method = 2L))$coefficients
  },
  fixest = function(x, ones, y, family, threads) {
    fit <- if (family$family == "gaussian") {
      fixest::feols.fit(y, ones, vcov = "iid", nthreads = threads)
    } else {
      fixest::feglm.fit(y, ones, family = family, vcov = "iid", nthreads = threads)
    }
    as.matrix(fixest::coeftable(fit))
  },
  stats = function(x, ones, y, family, threads) {
    fit <- if (family$family == "gaussian") stats::lm(y ~ x) else stats::glm(y ~ x, family)
    summary(fit)$coefficients
  }
)

# A peer that may be slow runs in a forked process, which is stopped at the `cap`.
time_peer <- function(f, cap, forks) {
  if (!forks) return(c(quick_time(f), capped = FALSE))
  run <- capped(function() quick_time(f), max(cap, 0.25) + 0.3)
  if (is.null(run)) list(time = cap, capped = TRUE) else if (is.list(run)) c(run, capped = FALSE)
}

cell_result <- function(own, peer, name, error) {
  data.frame(
    sirtr = own$time, peer = name, peer_seconds = peer$time, capped = peer$capped,
    ratio = peer$time / own$time, error = if (peer$capped) NA_real_ else error(),
    equal_ratio = NA_real_
  )
}

# A peer is stopped once it is `lead` times slower than sirtr, or slower than another peer. Only
# fastglm takes a sparse matrix. lm() and glm() are left out of large cells, where they are last.
summary_cell <- function(x, ones, y, family, lead, names = base::names(summary_peers)) {
  own <- quick_time(function() summary(sirtr(x, y, family))$coefficients)
  forks <- own$time > 0.04
  names <- setdiff(names, c(if (isS4(x)) "fixest", if (isS4(x) || forks) "stats"))
  names <- Filter(function(name) requireNamespace(name, quietly = TRUE), names)
  best <- list(time = max(lead * own$time, 0.3), capped = TRUE, name = "all")
  if (!forks) best$time <- Inf
  for (name in names) {
    fit <- function() summary_peers[[name]](x, ones, y, get(family)(), 1L + forks)
    peer <- time_peer(fit, best$time, forks)
    if (isTRUE(peer$time < best$time)) best <- c(peer, name = name)
  }
  name <- sub("stats", if (family == "gaussian") "lm" else "glm", best$name)
  cell_result(own, best, name, function() {
    max(abs(own$value[, 1L] - best$value[, 1L]) / best$value[, 2L])
  })
}

lasso_objective <- function(x, y, family, beta, penalty) {
  spread <- sqrt(pmax(Matrix::colMeans(x^2) - Matrix::colMeans(x)^2, 0))
  mu <- family$linkinv(as.vector(x %*% beta[-1L]) + beta[[1L]])
  mean(family$dev.resids(y, mu, 1)) / 2 + penalty * sum(spread * abs(beta[-1L]))
}

# Both fit the same penalties, and glmnet runs at its defaults. The grid is glmnet's own where that
# is quick to find. On larger data it is sirtr's, which is spaced alike and ends no sooner.
path_cell <- function(x, y, family, folds, lead) {
  small <- nrow(x) < ncol(x) || Matrix::nnzero(x) <= 5e5
  first <- if (small) c(quick_time(function() glmnet::glmnet(x, y, family)), capped = FALSE)
  grid <- first$value$lambda
  own <- quick_time(function() sirtr_path(x, y, family, penalty = grid, folds = folds))
  grid <- own$value$penalty
  fit <- function(...) {
    if (length(folds) == 1L) return(glmnet::glmnet(x, y, family, lambda = grid, ...))
    glmnet::cv.glmnet(x, y, family = family, lambda = grid, foldid = folds, ...)$glmnet.fit
  }
  timed <- small && length(folds) == 1L
  peer <- if (timed) first else time_peer(fit, lead * own$time, forks = own$time > 0.1)
  excess <- function(fit) {
    last <- min(fit$lambda)
    value <- function(fit) lasso_objective(x, y, get(family)(), as.vector(coef(fit, last)), last)
    value(own$value) / value(fit) - 1
  }
  result <- cell_result(own, peer, "glmnet", function() excess(peer$value))
  if (result$ratio >= 1) return(result)
  # Its threshold falls until its objective is within 1e-8 of sirtr's.
  for (thresh in 10^-(8:14)) {
    if (excess(peer$value) > -1e-8) break
    peer <- quick_time(function() fit(control = list(thresh = thresh)))
  }
  replace(result, "equal_ratio", peer$time / own$time)
}

# Times the cells in order, and writes the table to `file` after each shape.
time_cells <- function(cells, file, lead = 2) {
  times <- NULL
  shapes <- do.call(paste, cells[c("storage", "rows", "columns")])
  for (shape in unique(shapes)) {
    some <- cells[shapes == shape, ]
    data <- sweep_data(some$rows[[1L]], some$columns[[1L]], some$storage[[1L]])
    x <- data$x
    ones <- if ("summary" %in% some$task) cbind(1, x)
    for (k in seq_len(nrow(some))) {
      family <- some$family[[k]]
      # One cell has a target above the `lead`, against fastglm, which is then left to finish.
      headline <- shape == "dense 1e+06 100" && family == "binomial"
      times <- rbind(times, data.frame(some[k, ], switch(some$task[[k]],
        summary = if (headline) {
          summary_cell(x, ones, data[[family]], family, 30, "fastglm")
        } else {
          summary_cell(x, ones, data[[family]], family, lead)
        },
        path = path_cell(x, data[[family]], family, 0, lead),
        folds = path_cell(x, data[[family]], family, rep_len(1:10, nrow(x)), lead)
      ), row.names = NULL))
    }
    message("  ", shape, ": ", toString(signif(utils::tail(times$ratio, nrow(some)), 2L)))
    utils::write.csv(times, file, row.names = FALSE)
  }
  times
}

# SIRTR_SWEEP may hold a condition on the cells, such as "rows <= 1000 & task == 'path'".
chosen_cells <- function(cells) {
  cells[eval(str2lang(Sys.getenv("SIRTR_SWEEP", "TRUE")), cells), ]
}

# Loads the code of every route, so that no cell pays for that.
warm_up <- function() {
  cells <- sweep_cells()
  first <- cells$rows == ifelse(cells$storage == "dense", 50, 1000) & cells$task != "folds" &
    cells$columns == ifelse(cells$storage == "dense", 3, 100) & cells$family == "binomial"
  suppressMessages(time_cells(cells[first, ], tempfile()))
}

cell_targets <- function(times) {
  large <- times$rows * times$columns >= 1e5
  ratios <- function(task, storage = "dense", among = TRUE) {
    times$ratio[times$task %in% task & times$storage == storage & among]
  }
  paths <- ratios("path", among = large)
  worst <- function(work, ratios, least) {
    if (length(ratios)) target(paste0(work, ": least speed over the peer"), min(ratios), least)
  }
  rbind(
    worst("Dense paths, from 100,000 entries", paths, 0.8),
    target("The same: geometric mean speed over glmnet", exp(mean(log(paths))), 1.5),
    worst("Smaller dense paths", ratios("path", among = !large), 1),
    worst("Dense paths with ten folds", ratios("folds"), 1.5),
    worst("Dense fits with summary(), from 100,000 entries", ratios("summary", among = large), 1),
    worst("Smaller dense fits with summary()", ratios("summary", among = !large), 1),
    worst("Sparse paths", ratios(c("path", "folds"), "sparse"), 1),
    worst("Sparse fits with summary()", ratios("summary", "sparse"), 1)
  )
}
