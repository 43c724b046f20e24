route_answers <- function(fit, new) {
  names <- names(flat_coefficients(fit))
  parm <- grep("(^|:)(a|b|g7|h3|\\(Intercept\\))$|[|]", names, value = TRUE)
  list(
    estimates = flat_coefficients(fit)[parm], deviance = deviance(fit),
    model = vcov(fit, parm = parm), robust = vcov(fit, type = "HC1", parm = parm),
    clustered = vcov(fit, cluster = ~k, parm = parm),
    predicted = predict(fit, new, se.fit = TRUE)[1:2]
  )
}

for (family in names(route_families)) {
  test_that(paste("every route gives one answer for the family", family), {
    data <- route_table(family)
    new <- data[c(1, 2, 100), ]
    control <- sirtr_control(tolerance = 1e-10)
    expected <- route_answers(route_fit(family, data, control = control), new)
    for (route in names(route_plans)) {
      # Alternate routes take shards, so that each does for half of the families.
      sharded <- (match(route, names(route_plans)) + match(family, names(route_families))) %% 2 == 0
      found <- with_plan(route_plans[[route]], {
        fit <- route_fit(family, if (sharded) in_shards(data) else data, control = control)
        route_answers(fit, new)
      })
      eliminates <- route %in% c("schur", "huge", "iterative") && family != "multinomial"
      expect_identical(isTRUE(fit$eliminated), eliminates, label = route)
      # The check loss is all but flat along some edges, where two solvers stop apart.
      flat <- family == "quantile" && route == "matrix_free"
      expect_equal(found, expected, tolerance = if (flat) 0.02 else 2e-3, label = route)
    }
  })
}

test_that("every route of a path gives one answer", {
  plans <- list(
    by_columns = list(most_full_parameters = 2), fold_by_fold = list(most_fold_cells = 0),
    tall = list(least_tall_rows = 0, least_tall_rows_each = 0, most_fold_cells = 0)
  )
  for (family in c("gaussian", "poisson")) {
    data <- route_table(family)
    answers <- function(data) {
      path <- route_fit(family, data, penalty = c(0.2, 0.05, 0.01), folds = 3, how = sirtr_path)
      list(coef(path, path$penalty), path$cv$loss, predict(path, route_table(family)[99:101, ]))
    }
    expected <- answers(data)
    for (plan in plans) {
      expect_equal(with_plan(plan, answers(data)), expected, tolerance = 1e-3)
      expect_equal(with_plan(plan, answers(in_shards(data))), expected, tolerance = 1e-3)
    }
  }
})

every_exit <- list(
  plain = function(...) sirtr(...), path = function(...) sirtr_path(..., folds = 2),
  chosen = function(...) sirtr(..., penalty = "cv"), trish = function(...) trish(...),
  network = function(...) sirtr(..., hidden_units = 2),
  auto = function(...) sirtr(..., hidden_units = "auto")
)

test_that("every route knows which levels it has seen, and can let its data go", {
  data <- transform(airquality[c(1:25, 62:75, 124:135), ], Month = factor(Month))
  data$Ozone[data$Month == 9] <- NA
  for (name in names(every_exit)) {
    fit <- every_exit[[name]](Ozone ~ Wind + Month, data, model = FALSE)
    expect_null(held_data(if (name == "path") fit$fit else fit), label = name)
    expect_true(all(is.finite(predict(fit, data[c(5, 26), ]))), label = name)
    if (name != "auto") expect_refusal(predict(fit, data[50, ]), "dropped for missing values")
    bare <- every_exit[[name]](as.matrix(mtcars[2:3]), mtcars$mpg, model = FALSE)
    expect_null(held_data(if (name == "path") bare$fit else bare), label = name)
  }
})

test_that("every route warns of an empty class, and of a limit", {
  data <- transform(mtcars, am = factor(am, 0:2))
  for (name in names(every_exit)) {
    expect_warning(every_exit[[name]](am ~ qsec, data, family = binomial), "has no rows")
    expect_warning(
      every_exit[[name]](carb ~ qsec + wt, data, family = poisson, control = list(max_time = 1e-9)),
      "`max_time` = 1e-09",
      class = "sirtr_warning_convergence"
    )
  }
})

test_that("a phase that runs past the deadline is given up, and the fit still comes back", {
  data <- route_table("poisson")
  # Each round over the shards is slow from the read `from` on, which moves through the phases.
  for (from in c(3, 5, 7)) {
    reads <- 0
    read <- function(piece) {
      reads <<- reads + 1
      if (reads == from) Sys.sleep(0.9)
      piece
    }
    shards <- sirtr_shards(list(data), read, cache = FALSE)
    expect_warning(
      fit <- route_fit("poisson", shards, control = sirtr_control(max_time = 0.3)), "max_time"
    )
    expect_false(fit$converged)
    expect_true(all(is.finite(c(coef(fit), deviance(fit)))))
  }
  expect_true(route_fit("poisson", data)$converged)
})

test_that("a level that separates is named on every route", {
  for (family in c("binomial", "multinomial")) {
    data <- route_table(family)
    data$y[data$g == 9] <- data$y[[1]]
    for (plan in route_plans) {
      expect_warning(
        with_plan(plan, route_fit(family, data)), "`g9`",
        class = "sirtr_warning_separation"
      )
    }
  }
})
