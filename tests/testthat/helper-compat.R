# Fits beside the usual fit of the same model, for the tests of other packages.

compat_data <- function(n = 240) {
  data <- simulate_table(n, "poisson")
  eta <- 0.5 * data$a + 0.4 * (data$f == "v")
  within(data, {
    id <- rep(seq_len(n / 8), 8)
    amount <- exp(eta / 2 + rnorm(n) / 2)
    spread <- rnbinom(n, 2, mu = exp(eta + 1))
    won <- factor(rbinom(n, 1, plogis(eta)), labels = c("no", "yes"))
    hits <- rbinom(n, 2 * w, plogis(eta))
    grade <- cut(eta + rlogis(n), c(-Inf, 0, 1, Inf), c("low", "mid", "high"))
    gappy <- replace(a, c(3, 50), NA)
  })
}

# An environment in which each pair is fitted when it is first used.
usual_pairs <- function(data = compat_data()) {
  calls <- alist(
    linear = list(
      sirtr(log(amount) ~ a + poly(b, 2) + f, data),
      glm(log(amount) ~ a + poly(b, 2) + f, data = data)
    ),
    logit = list(
      sirtr(won ~ gappy + b + f, binomial, data, subset = id > 3),
      glm(won ~ gappy + b + f, binomial, data, subset = id > 3, epsilon = 1e-12)
    ),
    trials = list(
      sirtr(cbind(hits, 2 * w - hits) ~ a + g * f, binomial, data),
      glm(cbind(hits, 2 * w - hits) ~ a + g * f, binomial, data, epsilon = 1e-12)
    ),
    counts = list(
      sirtr(y ~ a + b * f + offset(o), poisson, data, weights = w),
      glm(y ~ a + b * f + offset(o), poisson, data, w, epsilon = 1e-12)
    ),
    negbin = list(
      sirtr(spread ~ a + f, data, family = "negative_binomial"), MASS::glm.nb(spread ~ a + f, data)
    ),
    ordinal = list(
      sirtr(grade ~ a + b + f, data, family = "ordinal", weights = w),
      MASS::polr(grade ~ a + b + f, data, w, Hess = TRUE, control = list(reltol = 1e-12))
    ),
    multinomial = list(
      sirtr(grade ~ a + f, data), nnet::multinom(grade ~ a + f, data, trace = FALSE, reltol = 1e-12)
    )
  )
  # Other packages look for a usual fit's data in the environment of its formula.
  pairs <- new.env()
  for (name in names(calls)) do.call(delayedAssign, list(name, calls[[name]], environment(), pairs))
  pairs
}

# Checks that f() gives the same for both fits of each of the named pairs.
expect_as_usual <- function(pairs, names, f, tolerance = 2e-3) {
  for (name in names) {
    results <- lapply(pairs[[name]], function(model) {
      set.seed(1)
      suppressMessages(f(model))
    })
    expect_gt(length(unlist(results[[2]])), 0)
    expect_equal(results[[1]], results[[2]], tolerance = tolerance, ignore_attr = TRUE, info = name)
  }
}

columns_of <- function(table, ...) as.list(as.data.frame(table)[c(...)])
