# The paper's experiments. reproduce.R runs them all; the tests and a vignette run parts.
# Source data.R first.

# `train` is the paper's number of training rows. The paper does not say which they are, but its
# errors fit the first rows of each file. A set with a `test` file has its own split.
paper_sets <- utils::read.table(header = TRUE, text = "
  name      file                train   test          scaling  source
  a8a       a8a.xz              15887   NA            none     libsvm
  a9a       a9a.xz              22793   NA            none     libsvm
  cina0     cina0.xz            10000   NA            range    none
  cod-rna   cod-rna.xz          41675   NA            spread   libsvm
  covtype   covtype_binary.rda  464810  NA            range    libsvm
  htru2     HTRU_2.csv.xz       10000   NA            range    uci
  ijcnn1    ijcnn1.bz2          49990   ijcnn1.t.bz2  none     libsvm
  mnist     mnist               60000   mnist         none     mnist
  phishing  phishing.xz         7739    NA            none     libsvm
  real-sim  real-sim.bz2        50616   NA            none     libsvm
  w7a       w7a.xz              17284   NA            none     libsvm
  w8a       w8a.xz              34824   NA            none     libsvm
")

libsvm_site <- "https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/binary.html"
set_sources <- c(
  libsvm = paste("Download it from", libsvm_site),
  uci = "Download it from https://archive.ics.uci.edu/dataset/372/htru2",
  mnist = "Download LeCun, Cortes and Burges's four MNIST files, in IDX format",
  none = "It is from the 2008 Causality Challenge, and no public download is known"
)

# The paper's figures for one of the factors that it varies.
published <- function(factor) {
  table <- utils::read.csv(system.file("paper", "published.csv", package = "sirtr"))
  table[table$factor == factor, ]
}

# LIBSVM's site serves most sets uncompressed, and covtype in its own format.
find_set_file <- function(file) {
  others <- c(covtype_binary.rda = "covtype.libsvm.binary.bz2")[file]
  paths <- data_path(c(file, sub("[.](xz|bz2)$", "", file), stats::na.omit(others)))
  paths[file.exists(paths)][1L]
}

read_set_file <- function(file, name, part, width = NULL) {
  path <- find_set_file(file)
  if (name == "mnist") return(within(read_images(path, part), y <- y %% 2))
  if (endsWith(path, ".rda")) return(read_covtype(basename(path)))
  if (name != "htru2") return(sirtr::read_libsvm(path, width))
  table <- utils::read.csv(path, header = !grepl("^[0-9]", readLines(path, 1L)))
  list(x = table[-ncol(table)], y = table[[ncol(table)]])
}

# `train` and `test`, each with `x` and a `y` of zeros and ones. NULL if a file is missing.
read_paper_set <- function(name) {
  about <- paper_sets[paper_sets$name == name, ]
  files <- stats::na.omit(c(about$file, about$test))
  if (anyNA(vapply(files, find_set_file, ""))) {
    message(
      "Skipping ", name, ", as SIRTR_DATA_DIR lacks ", paste(unique(files), collapse = " or "),
      ".\n  ", set_sources[[about$source]], "."
    )
    return(NULL)
  }
  whole <- read_set_file(about$file, name, "train")
  whole$x <- switch(about$scaling,
    none = whole$x,
    range = to_unit_range(whole$x),
    spread = scale(as.matrix(whole$x))
  )
  parts <- if (is.na(about$test)) {
    rows <- seq_len(about$train)
    lapply(list(rows, -rows), function(own) list(x = whole$x[own, ], y = whole$y[own]))
  } else {
    list(whole, read_set_file(about$test, name, "t10k", ncol(whole$x)))
  }
  binary <- function(part) list(x = part$x, y = as.double(part$y == max(whole$y)))
  stats::setNames(lapply(parts, binary), c("train", "test"))
}

step_lengths <- c(0.001, 0.1, sqrt(0.1), 1, sqrt(10))
solvers <- c("SIRTR", paste("TRish", signif(step_lengths, 2L)))

# Fits with one of `solvers`. `model` holds arguments of sirtr(), and `...` settings of its control.
solver_fit <- function(solver, model, ...) {
  model <- c(model, family = "sigmoid_ls", standardize = FALSE)
  control <- list(keep_fitted = FALSE, progress = FALSE, ...)
  if (solver == "SIRTR") model$method <- "first_order"
  if (solver != "SIRTR") control$alpha <- step_lengths[[match(solver, solvers) - 1L]]
  fitter <- if (solver == "SIRTR") sirtr::sirtr else sirtr::trish
  suppressWarnings(
    do.call(fitter, c(model, list(control = control))),
    classes = "sirtr_warning_convergence"
  )
}

paper_fit <- function(set, solver = "SIRTR", ...) {
  solver_fit(solver, c(set$train, intercept = FALSE), ...)
}

air_fit <- function(air, solver, ...) {
  model <- list(benzene ~ ., air$train, hidden_units = c(7, 5), activation = "linear")
  solver_fit(solver, model, max_cost = 10, ...)
}

# The share of rows that are misclassified, for each column of `par`. An empty row scores exactly
# zero. Unlike predict(), this counts it as positive, which gives the paper's errors on w7a and w8a.
test_error <- function(par, part) colMeans((as.matrix(part$x %*% par) >= 0) != part$y)

# Runs fit(monitor = ), and returns the fit and a column of coefficients for each of `costs`: those
# of the first iteration to reach it, or else the last.
at_costs <- function(fit, costs) {
  kept <- list()
  result <- fit(monitor = function(par, state) {
    while (isTRUE(state$cost >= costs[length(kept) + 1L] - 1e-9)) kept[[length(kept) + 1L]] <<- par
  })
  kept <- c(kept, rep(list(stats::coef(result)), length(costs) - length(kept)))
  list(fit = result, par = do.call(cbind, kept))
}

curve_costs <- seq(0.25, 10, by = 0.25)

# For each solver, the mean over the runs of measure(), which turns at_costs()'s result into a
# matrix with a row for each cost.
mean_curves <- function(fit, measure, runs) {
  do.call(rbind, lapply(solvers, function(solver) {
    total <- Reduce(`+`, lapply(seq_len(runs), function(seed) {
      set.seed(seed)
      measure(at_costs(function(...) fit(solver, ...), curve_costs))
    }))
    data.frame(solver, cost = curve_costs, signif(total / runs, 4L))
  }))
}

compare_with_trish <- function(set, runs) {
  measure <- function(run) {
    loss <- function(part) colMeans((stats::plogis(as.matrix(part$x %*% run$par)) - part$y)^2)
    cbind(error = test_error(run$par, set$test), test = loss(set$test), train = loss(set$train))
  }
  mean_curves(function(solver, ...) paper_fit(set, solver, max_cost = 10, ...), measure, runs)
}

# The paper's first three tables vary one factor each, from these settings.
table_settings <- list(
  gradient_fraction = list(initial_sample = 0.1, growth = 1.2, gradient_fraction = NA),
  growth = list(initial_sample = 0.1, growth = NA, gradient_fraction = 0.1),
  initial_sample = list(initial_sample = NA, growth = 1.05, gradient_fraction = 0.1)
)

# A row for each run: where it stopped by itself, and its error at each of the paper's `costs`.
repeat_runs <- function(set, settings, costs, runs) {
  t(vapply(seq_len(runs), function(seed) {
    set.seed(seed)
    run <- at_costs(function(...) do.call(paper_fit, c(list(set), settings, list(...))), costs)
    sizes <- run$fit$trace$sample_size[run$fit$trace$accepted]
    errors <- test_error(cbind(stats::coef(run$fit), run$par), set$test)
    c(run$fit$cost, errors[[1L]], sizes[length(sizes)], errors[-1L])
  }, numeric(3L + length(costs))))
}

# One set's rows of the four tables. A setting that two tables share is run once.
table_rows <- function(set, name, runs) {
  paper <- do.call(rbind, lapply(names(table_settings), published))
  paper <- paper[paper$set == name, ]
  settings <- Map(replace, table_settings[paper$factor], paper$factor, paper$value)
  keys <- vapply(settings, toString, "")
  rows <- nrow(set$train$x)
  own <- cbind(paper[1:3], cost = NA, error = NA, sub = NA, error_at_paper_cost = NA)
  for (key in unique(keys)) {
    at <- which(keys == key)
    at <- at[order(paper$cost[at])]
    result <- repeat_runs(set, settings[[at[[1L]]]], paper$cost[at], runs)
    means <- signif(colMeans(result), 4L)
    own[at, 4:7] <- list(means[[1L]], means[[2L]], sum(result[, 3L] < rows), means[-(1:3)])
    if (settings[[at[[1L]]]]$initial_sample == 0.01) final <- result[, 3L]
  }
  sizes <- data.frame(
    set = name, rows, first = ceiling(0.01 * rows), mean = round(mean(final)),
    spread = signif(sqrt(mean((final / mean(final) - 1)^2)), 2L), least = min(final),
    most = max(final)
  )
  list(tables = own, sizes = sizes)
}

# One run's sample sizes, for a small and a large mu.
size_traces <- function(set) {
  mu <- c(`100 / N` = 100 / nrow(set$train$x), `1` = 1)
  do.call(rbind, lapply(names(mu), function(label) {
    set.seed(1)
    trace <- paper_fit(set, initial_sample = 0.1, mu = mu[[label]])$trace
    data.frame(mu = label, trace[c("iteration", "reference_size", "sample_size")])
  }))
}
