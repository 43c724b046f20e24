# One small table for every family, and the plans that force each route onto it.

route_families <- list(
  gaussian = gaussian(), binomial = binomial("probit"), poisson = poisson(),
  negative_binomial = "negative_binomial", multinomial = "multinomial", ordinal = "ordinal",
  huber = "huber", quantile = sirtr_family("quantile", tau = 0.37)
)

# Every level of `g` has each class in a row that is fitted, so nothing separates.
route_table <- function(family, rows = 450) {
  set.seed(match(family, names(route_families)))
  data <- data.frame(
    a = rnorm(rows), b = 1e3 + runif(rows, -2, 2), g = gl(25, 1, rows),
    h = factor(sample(7, rows, TRUE)), w = sample(0:3, rows, TRUE) + 0, k = sample(15, rows, TRUE),
    use = runif(rows) < 0.9
  )
  eta <- 0.6 * data$a - 0.3 * (data$b - 1e3) + rnorm(25, 0, 0.3)[data$g]
  data$y <- switch(family,
    binomial = c(rep(0:1, each = 25), rbinom(rows - 50, 1, pnorm(eta[-(1:50)]))),
    poisson = ,
    negative_binomial = rnbinom(rows, 3, mu = exp(eta + 1.5)),
    multinomial = ,
    ordinal = replace(
      cut(eta + rlogis(rows), c(-Inf, -0.5, 0.7, Inf), letters[1:3]), 1:75,
      rep(letters[1:3], each = 25)
    ),
    eta + rt(rows, 4)
  )
  data[1:75, c("w", "use")] <- list(1 + runif(75), TRUE)
  data$a[c(100, 150, 200)] <- NA
  data
}

eliminating <- list(most_ordinary_levels = 4, least_schur_inputs = 0)

route_plans <- list(
  on_demand = list(tiny_work = 0, most_covariance_work = 0, most_dense_columns = Inf),
  schur = eliminating,
  huge = c(eliminating, most_full_parameters = 20),
  iterative = c(eliminating, most_full_parameters = 5, always_factored_inputs = 0),
  matrix_free = list(most_ordinary_levels = 4, most_full_parameters = 2)
)

with_plan <- function(plan, code) {
  withr::with_options(list(sirtr.plan = plan), withCallingHandlers(
    code,
    sirtr_warning_aliased = function(w) {
      if (grepl("not searched", conditionMessage(w))) invokeRestart("muffleWarning")
    }
  ))
}

in_shards <- function(data) {
  sirtr_shards(split(data, cut(seq_len(nrow(data)), c(0, 2, 150, Inf))), identity)
}

route_fit <- function(family, data, ..., how = sirtr) {
  how(y ~ a + b + g + h, data, family = route_families[[family]], weights = w, subset = use, ...)
}
