data <- simulate_table(3000)
data <- data[order(data$y, data$g), ]
data$a[c(5, 2000)] <- NA
# Uneven, sorted by class, short of levels, one empty, and one with its columns in another order.
pieces <- lapply(list(1:40, integer(), 41:1700, 1701:1701, 1702:3000), function(rows) {
  transform(droplevels(data[rows, ]), f = as.character(f))
})
pieces[[3]] <- rev(pieces[[3]])

save_shards <- function(pieces, env = parent.frame()) {
  files <- file.path(withr::local_tempdir(.local_envir = env), paste0(seq_along(pieces), ".rds"))
  Map(saveRDS, pieces, files)
  files
}
files <- save_shards(pieces)
shards <- sirtr_shards(files, readRDS)

local_cluster <- function(n, env = parent.frame()) {
  cluster <- sirtr_cluster(n)
  stop_worker <- function(k) {
    tryCatch(parallel::stopCluster(cluster[k]), error = function(e) close(cluster[[k]]$con))
  }
  withr::defer(lapply(seq_len(n), stop_worker), env)
  cluster
}

test_that("streamed shards give glm()'s answer and predictions", {
  for (cache in c(TRUE, FALSE)) {
    own <- sirtr_shards(files, readRDS, cache = cache)
    fit <- sirtr(y ~ . - w - o + a:f, own, family = binomial, weights = w, offset = o)
    reference <- tight_glm(y ~ . - w - o + a:f, binomial, data, weights = w, offset = o)
    expect_like_glm(fit, reference)
    expect_equal(AIC(fit), AIC(reference))
    expect_equal(predict(fit, own), unname(predict(fit, data)))
  }
  expect_output(print(fit), "2 dropped")
  expect_length(list.files(tempdir(), "^sirtr-shards"), 0)
})

test_that("a shard is read once with the cache, and `read` may set the seed", {
  reads <- 0
  read <- function(k) {
    reads <<- reads + 1
    data <- simulate_matrix(200 * k, 4, "multinomial", seed = k)
    list(as_sparse(data$x), data$y)
  }
  whole <- lapply(1:3, read)
  set.seed(99)
  fit <- sirtr(sirtr_shards(1:3, read))
  expect_identical(reads, 6)
  expected <- sirtr(do.call(rbind, lapply(whole, `[[`, 1)), unlist(lapply(whole, `[[`, 2)))
  expect_equal(coef(fit), coef(expected), tolerance = 1e-4)
  expect_equal(predict(fit, sirtr_shards(1:3, read)), fitted(expected), tolerance = 1e-4)
})

test_that("a term that depends on other rows is refused", {
  full <- sirtr_shards(files[c(3, 5)], readRDS)
  formulas <- c(
    y ~ poly(b, 2), y ~ scale(b), y ~ rank(b), y ~ I(b - mean(b)), scale(b) ~ o, y ~ cut(b, 3)
  )
  for (formula in formulas) expect_refusal(sirtr(formula, full), "shard by shard")
  formula <- y ~ poly(b, 2, raw = TRUE) + factor(w) +
    splines::ns(o, knots = 0.1, Boundary.knots = 0:1)
  expect_equal(coef(sirtr(formula, shards)), coef(lm(formula, data)), tolerance = 1e-6)
})

test_that("a shard that is missing or differs is named", {
  spoilt <- function(piece) sirtr(y ~ ., sirtr_shards(list(pieces[[5]], odd = piece), identity))
  missing <- sirtr_shards(c(files, "gone.rds"), readRDS)
  expect_refusal(sirtr(y ~ a, missing), "Shard 6 \\(\"gone.rds\"\\)")
  expect_refusal(spoilt(pieces[[1]][-1]), "\"odd\".*lacks the column `a`")
  expect_refusal(spoilt(cbind(pieces[[1]], z = 1)), "\"odd\".*extra column `z`")
  expect_refusal(spoilt(transform(pieces[[1]], b = "text")), "\"odd\".*`b` is text")
  expect_refusal(spoilt(transform(pieces[[1]], b = Inf)), "\"odd\".*`b` is Inf")
  expect_refusal(sirtr(y ~ ., sirtr_shards(1:2, function(k) NULL)), "no rows")
  b <- pieces[[1]]$b
  lacking <- sirtr_shards(list(pieces[[1]], pieces[[1]][-2]), identity)
  expect_refusal(sirtr(y ~ log(b), lacking), "Shard 2")
})

test_that("samples are split exactly, and stay nested", {
  sizes <- c(7, 1, 120, 33)
  shares <- sapply(0:161, split_count, sizes, in_proportion)
  expect_identical(colSums(shares), as.double(0:161))
  expect_true(all(diff(t(shares)) >= 0))
  expect_identical(shares[, 162], sizes)
})

test_that("the result does not depend on the workers, for any method", {
  cluster <- local_cluster(2)
  power <- 2
  brief <- list(max_cost = 6)
  formula <- y ~ a + I(b^power) + f
  fits <- list(
    function(data) sirtr(formula, data, family = binomial),
    function(data) sirtr(formula, data, family = binomial, hidden_units = 2),
    function(data) sirtr(formula, data, family = binomial, hidden_units = 300, control = brief),
    function(data) sirtr(formula, data, family = binomial, method = "first", control = brief),
    function(data) trish(formula, data, family = binomial, control = list(max_cost = 2))
  )
  best <- deviance(glm(formula, binomial, data))
  for (fit in fits) {
    results <- lapply(list(NULL, cluster[1], cluster), function(workers) {
      set.seed(1)
      to_limit(fit(sirtr_shards(files, readRDS, workers)))
    })
    expect_identical(coef(results[[2]]), coef(results[[1]]))
    expect_identical(coef(results[[3]]), coef(results[[1]]))
    expect_lt(deviance(results[[1]]), 1.02 * best)
  }
  predicted <- predict(results[[1]], sirtr_shards(files, readRDS, cluster))
  expect_equal(predicted, unname(predict(results[[1]], data)))
})

test_that("workers keep their shards until a file changes", {
  cluster <- local_cluster(1)
  own <- save_shards(list(cars))
  read <- function(file) {
    assign("reads", get0("reads", ifnotfound = 0) + 1, globalenv())
    readRDS(file)
  }
  environment(read) <- globalenv()
  kept <- sirtr_shards(own, read, cluster)
  expect_identical(coef(sirtr(dist ~ speed, kept)), coef(sirtr(dist ~ speed, kept)))
  expect_identical(parallel::clusterEvalQ(cluster, reads)[[1]], 1)
  saveRDS(cars[1:20, ], own)
  expect_identical(nobs(sirtr(dist ~ speed, kept)), 20L)
  expect_refusal(sirtr(y ~ a, sirtr_shards("gone.rds", readRDS, cluster)), "gone.rds")
  expect_identical(nobs(sirtr(dist ~ speed, kept)), 20L)
})

test_that("a worker's death is an error from which the fit resumes", {
  cluster <- local_cluster(2)
  victim <- parallel::clusterCall(cluster, Sys.getpid)[[2]]
  last <- NULL
  kill <- function(par, state) {
    last <<- par
    tools::pskill(victim, tools::SIGKILL)
    Sys.sleep(0.2)
  }
  doomed <- sirtr_shards(files, readRDS, cluster)
  error <- expect_error(
    sirtr(y ~ a + f, doomed, family = binomial, control = list(monitor = kill)),
    class = "sirtr_error_shard"
  )
  expect_identical(error$par, last)
  resumed <- sirtr(y ~ a + f, shards, family = binomial, start = error$par)
  expect_like_glm(resumed, glm(y ~ a + f, binomial, data))
})

test_that("a mirai cluster serves too, whichever worker gets a message", {
  skip_if_not_installed("mirai")
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
  cluster <- mirai::make_cluster(2)
  withr::defer(mirai::stop_cluster(cluster))
  # Workers take turns, so one stray task sends the next messages to the wrong ones.
  stray <- function(...) is.list(parallel::clusterApply(cluster, 1, identity))
  own <- sirtr_shards(files, readRDS, cluster)
  for (formula in c(y ~ a + g, y ~ b + f, y ~ a + b)) {
    fit <- sirtr(formula, own, family = binomial, control = list(monitor = stray))
    expect_identical(coef(fit), coef(sirtr(formula, shards, family = binomial)))
    stray()
  }
})

test_that("a worker that has lost its shards is an error", {
  cluster <- local_cluster(1)
  forget <- function(...) {
    parallel::clusterEvalQ(cluster, rm("stores", envir = asNamespace("sirtr")$worker_state))
    TRUE
  }
  own <- sirtr_shards(files, readRDS, cluster)
  expect_refusal(
    sirtr(y ~ a, own, family = binomial, control = list(monitor = forget)), "none has shard 1"
  )
})

test_that("the levels of shards merge as rbind() would merge them", {
  set.seed(1)
  piece <- function(answer, size, year) {
    data.frame(y = factor(answer), size = factor(size), text = size, year, x = rnorm(30))
  }
  pieces <- list(
    piece("yes", "small", 10), piece("no", "small", 9), piece("yes", "large", 9),
    piece("no", "medium", 11), piece("no", "large", 10), piece("yes", "medium", 11)
  )
  shards <- sirtr_shards(pieces, identity)
  for (formula in c(y ~ x + size, y ~ text * x, factor(y == "no") ~ factor(year))) {
    fit <- suppressWarnings(sirtr(formula, shards), classes = "sirtr_warning_classes")
    expect_like_glm(fit, glm(formula, binomial, do.call(rbind, pieces)))
  }
  pieces[[1]]$size <- as.ordered(pieces[[1]]$size)
  expect_named(coef(sirtr(x ~ size, sirtr_shards(pieces, identity)))[2], "sizelarge")
})

test_that("shards must agree in the contrasts that a factor carries", {
  whole <- simulate_table(300, "gaussian")
  contrasts(whole$g, how.many = 2) <- contr.poly(7)
  pieces <- split(whole, whole$f)
  expect_equal(coef(sirtr(y ~ g * a, sirtr_shards(pieces, identity))), coef(lm(y ~ g * a, whole)))
  contrasts(pieces[[2]]$g) <- NULL
  expect_refusal(sirtr(y ~ g, sirtr_shards(pieces, identity)), "contrasts that `g` carries")
})

test_that("sparse shards may hold their columns in any order", {
  own <- simulate_matrix(600, 3, density = 0.4)
  pieces <- list(
    list(x = as_sparse(own$x[1:300, ]), y = own$y[1:300]),
    list(x = as_sparse(own$x[-(1:300), 3:1]), y = own$y[-(1:300)])
  )
  fit <- sirtr(sirtr_shards(pieces, identity), family = binomial)
  expect_like_glm(fit, glm(own$y ~ own$x, binomial))
})
