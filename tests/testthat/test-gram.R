test_that("each back end is the operator of the plain matrix, with a diagonal and a border", {
  data <- transform(route_table("gaussian"), a = replace(a, is.na(a), 0))
  set.seed(1)
  for (route in names(route_plans)) {
    with_plan(route_plans[[route]], {
      at <- local({
        fit <- sirtr(y ~ a + b + g + h, data, weights = w)
        problem <- restore_columns(as_problem(fit), fit)
        list(problem = problem, par = as_parameters(problem, coef(fit)))
      })
      model <- at$problem$model
      x <- combined_inputs(at$problem$source$part$table$design, model, diag(model$inputs))
      edge <- matrix(rnorm(2 * nrow(x)), ncol = 2)
      extra <- runif(ncol(x) + 2)
      whole <- crossprod(cbind(x, edge) * sqrt(data$w))
      inner <- seq_len(ncol(x))
      operator <- gram(at$problem, at$par, row_function(prior_weights))
      bordered <- with_border(operator, whole[inner, -inner], whole[-inner, -inner])
      cases <- list(
        list(operator, whole[inner, inner]), list(bordered, whole),
        list(bordered$add_diagonal(extra), whole + diag(extra))
      )
      for (case in cases) {
        own <- case[[1]]
        inverse <- solve(case[[2]])
        b <- matrix(rnorm(3 * own$size), ncol = 3)
        expect_equal(own$times(b), case[[2]] %*% b, label = route)
        expect_equal(own$solve(b), inverse %*% b, tolerance = 1e-6, label = route)
        picked <- list(index = 3:2, weights = diag(2))
        expect_equal(own$inverse(picked), inverse[3:2, 3:2], tolerance = 1e-6, label = route)
        root <- own$root()
        expect_identical(is.null(root), !route %in% c("on_demand", "schur"))
        if (is.null(root)) next
        diagonal <- replace(numeric(own$size), seq_along(root$own), root$own)
        expect_equal(tcrossprod(root$root) + diag(diagonal), inverse, label = route)
      }
    })
  }
})

test_that("conjugate gradients give no answer where there is none", {
  x <- cbind(1, 1:6, 2:7, c(1, 0, 0, 1, 1, 0))
  solved <- conjugate_gradients(function(v) crossprod(x, x %*% v), diag(4)[, c(2, 4)], rep(1, 4))
  expect_true(all(is.na(solved[, 1])))
  expect_equal(solved[4, 2], solve(crossprod(x[, -3]))[3, 3])
})
