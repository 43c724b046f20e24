# Saves fits in the installed version's format, for tests/testthat/test-saved.R to open in every
# later version. Run it once for each new format; it never replaces a file.

library(sirtr)
set.seed(1)
power <- 2
counts <- transform(warpbreaks, hours = rep(1:3, 18), age = replace(1:54, 5, NA))
sparse <- Matrix::rsparsematrix(30, 40, 0.2)
levels <- data.frame(g = gl(410, 2), x = sample(3, 820, TRUE), y = sample(5, 820, TRUE))
brief <- list(max_iter = 20)
case <- function(fit, newdata) {
  list(
    fit = fit, newdata = newdata, predicted = predict(fit, newdata), residuals = residuals(fit),
    table = summary(fit)$coefficients
  )
}
# Rounded weights keep the file small.
ensemble <- sirtr(Ozone ~ Solar.R, airquality[1:8, ], hidden_units = "auto")
ensemble$coefficients <- round(ensemble$coefficients, 1)
cases <- suppressWarnings(list(
  case(
    sirtr(breaks ~ wool * tension + I(age^power) + offset(log(hours)), counts,
      family = poisson, na.action = na.exclude
    ),
    counts[4:6, ]
  ),
  case(sirtr(dist ~ poly(speed, 2), cars, family = inverse.gaussian("log")), cars[1:3, ]),
  case(sirtr(Species ~ Sepal.Width, iris), iris[c(1, 99), ]),
  case(sirtr(sparse, rep(c("no", "yes"), 15)), as.matrix(sparse[1:3, ])),
  case(sirtr(mtcars[2:4], mtcars$mpg, hidden_units = c(3, 2)), mtcars[1:3, ]),
  case(sirtr(am > 0 ~ wt, mtcars, method = "first_order", control = brief), mtcars[1:3, ]),
  case(trish(am ~ wt, mtcars, family = "sigmoid_ls", control = brief), mtcars[1:3, ]),
  case(sirtr(breaks ~ tension, warpbreaks, family = "negative_binomial"), warpbreaks[1:3, ]),
  case(sirtr(ordered(gear) ~ mpg, mtcars, family = "ordinal"), mtcars[1:3, ]),
  case(sirtr(dist ~ speed, cars, family = sirtr_family("quantile", tau = 0.8)), cars[1:3, ]),
  case(sirtr(mpg ~ ., mtcars, mixture = 1), mtcars[1:3, ]),
  case(sirtr(y ~ x + g, levels), levels[1:3, ]),
  case(sirtr(y ~ x + g, levels, family = "huber"), levels[1:3, ]),
  case(sirtr(weight ~ Time | Chick, ChickWeight, family = poisson), ChickWeight[1:3, ]),
  case(ensemble, airquality[4:6, ])
))

cases <- lapply(cases, function(case) replace(case, "fit", list(without_data(case$fit))))
path <- sprintf("tests/testthat/fixtures/format-%d.rds", cases[[1L]]$fit$format_version)
if (file.exists(path)) stop(path, " exists, and must stay as it is.", call. = FALSE)
attr(cases, "path") <- sirtr_path(mpg ~ wt + hp, mtcars, penalty = c(1, 0.1))
saveRDS(cases, path, compress = "xz")
