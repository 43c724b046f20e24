# Calls every C entry point while R collects garbage at each allocation, which shows any object
# that C left unprotected. The R code around the calls is too slow for that, so they are recorded
# from ordinary use first, and then replayed.

library(sirtr)
invisible(compiler::enableJIT(0L))
package <- asNamespace("sirtr")
calls <- list()
record <- function(entry, ...) {
  call <- list(entry = entry, arguments = list(...), seed = globalenv()$.Random.seed)
  call$result <- .Call(entry, ...)
  calls[[length(calls) + 1L]] <<- call
  call$result
}

# A copy of the package's functions in which .Call() is record().
spy <- list2env(list(.Call = record), parent = package)
for (name in ls(package)) {
  f <- package[[name]]
  if (!is.function(f) || !identical(environment(f), package)) next
  environment(f) <- spy
  body(f) <- body(f) # drops the byte code
  spy[[name]] <- f
}

set.seed(1)
data <- data.frame(a = rnorm(40), g = factor(rep(1:8, 5)))
data$big <- structure(data$a, class = "integer64")
y <- rpois(40, 3)
brief <- list(max_iter = 2, monitor = function(par, state) TRUE)
file <- tempfile()
writeLines(c("1 qid:1 3:1 1:0.5", "0 2:1"), file)
suppressWarnings({
  fit <- spy$sirtr.default(data, y, poisson)
  spy$predict.sirtr(fit, data, se.fit = TRUE)
  spy$model.matrix.sirtr(spy$sirtr.formula(y ~ abs(a), data))
  gaps <- data.frame(y, a = c(NA, data$a[-1]), g = letters[data$g])
  gaps$s <- Matrix::sparseMatrix(1:20, rep(1:2, 10), x = 2, dims = c(40, 2))
  spy$model.matrix.sirtr(spy$sirtr.formula(y ~ g * a, gaps), gaps)
  spy$vcov.sirtr(spy$sirtr.formula(y ~ g + s, gaps), cluster = ~ g + y)
  spy$sirtr.formula(y ~ g * s, gaps)
  spy$sirtr.default(data[1], y, poisson("sqrt"), control = brief)
  spy$sirtr.default(data[1], y, hidden_units = 2, control = brief)
  spy$sirtr.default(data[1], y, hidden_units = 300, control = brief)
  spy$sirtr.default(data[1], y, method = "first_order", control = brief)
  spy$trish.default(data[1], y, control = brief)
  spy$sirtr_path.default(matrix(rnorm(120), 4), 1:4, penalty = 2:1 / 4, folds = 0)
  spy$sirtr_path.default(data, y, penalty = 2:1, folds = 2)
  spy$sirtr_path.default(matrix(c(500, rnorm(59999))), rpois(6e4, 1), poisson, 1, 3:1, folds = 0)
  before <- length(calls)
  spy$sirtr.default(data[1], y, hidden_units = "auto", control = list(max_iter = 1))
  automatic <- seq(before + 1L, length(calls))
  spy$summary.sirtr(spy$sirtr.default(outer(1e4 + 1:40, 1:3, `^`), data$a))
  for (levels in c(450, 3100)) {
    many <- data.frame(a = rnorm(2 * levels), g = gl(levels, 2), y = rpois(2 * levels, 2))
    spy$vcov.sirtr(spy$sirtr.formula(y ~ a + g, many, family = poisson), type = "HC0")
    spy$summary.sirtr(spy$sirtr.formula(y ~ a + g, many))
  }
  panel <- data.frame(data[c("a", "g")], y, t = 1:40)
  spy$vcov.sirtr(spy$sirtr.formula(y ~ a | g[t], panel, family = poisson), cluster = ~g)
  spy$theta_sums(list(eta = data$a, y = y, weights = rep(1, 40)), 2)
  spy$sirtr.default(data[1], y %% 3, "ordinal")
  spy$sirtr.default(data[1], y, control = list(max_time = 1000))
  one <- list(max_iter = 1, gamma1 = 1)
  spy$trish_optim(1, function(par, index) par^2, function(par, index) 2 * par, 5, control = one)
  invisible(spy$read_libsvm(file))
})

# An automatic network makes hundreds of calls that are alike, so its repeats are left out.
entries <- vapply(calls, function(call) call$entry$name, "")
repeats <- automatic[duplicated(entries[automatic]) & entries[automatic] != "solve_ensemble"]
calls <- calls[!seq_along(calls) %in% repeats]
for (call in calls) {
  assign(".Random.seed", call$seed, globalenv()) # nolint: object_name_linter.
  arguments <- c(list(call$entry), call$arguments)
  gctorture(TRUE)
  result <- do.call(.Call, arguments)
  gctorture(FALSE)
  stopifnot(identical(result, call$result) || typeof(result) == "weakref")
}
missed <- setdiff(names(getDLLRegisteredRoutines("sirtr")$.Call), c(entries, "cap_simd"))
if (length(missed)) stop("No call reached ", toString(missed), ".", call. = FALSE)
cat(length(calls), "calls gave the same results under gctorture\n")
