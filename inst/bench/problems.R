# The problems of the linear benchmark, each with the peers that can fit it.

tall_peers <- c("glm.fit", "newton", "glmnet", "LiblineaR", "fastglm", "speedglm", "sgd")

logistic <- function(data, peers, ridge) {
  y <- as.double(data$y == max(data$y))
  list(x = data$x, y = y, penalty = ridge / length(y), peers = peers)
}

sparse_problem <- function(file) logistic(read_libsvm(data_path(file)), c("LiblineaR", "glmnet"), 1)

multinomial <- function(data) {
  list(x = as.matrix(data$x), y = factor(data$y), penalty = 0, peers = c("glmnet", "multinom"))
}

problems <- list(
  covtype = function() logistic(read_covtype("covtype_binary.rda"), tall_peers, 0),
  synthetic = function() logistic(correlated_data(1e6, 100), tall_peers, 0),
  mnist = function() {
    images <- read_images(data_path("mnist"), "train")
    logistic(list(x = images$x, y = images$y %% 2), c("newton", "glmnet", "LiblineaR"), 1)
  },
  a9a = function() sparse_problem("a9a.xz"),
  w8a = function() sparse_problem("w8a.xz"),
  reuters = function() sparse_problem("reuters.bz2"),
  `covtype, 7 classes` = function() multinomial(read_covtype("covtype_7class.rda")),
  letter = function() multinomial(read_libsvm(data_path("letter.scale.xz")))
)

fit_problem <- function(problem, ...) {
  sirtr(problem$x, problem$y, if (is.factor(problem$y)) "multinomial" else "binomial",
    penalty = problem$penalty, standardize = FALSE, control = sirtr_control(...)
  )
}

# The setting under which a new R process loads Debian's reference BLAS and LAPACK.
with_reference_blas <- function() {
  plain <- Sys.glob(c("/usr/lib/*/blas/libblas.so.3", "/usr/lib/*/lapack/liblapack.so.3"))
  stopifnot(length(plain) == 2L)
  paste0("LD_PRELOAD=", paste(plain, collapse = ":"))
}
