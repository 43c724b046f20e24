# Saves fits in the installed version's format, for tests/testthat/test-saved.R to open in every
# later version. Run it once for each new format; it never replaces a file.

library(sirtr)
set.seed(1)
power <- 2
counts <- transform(warpbreaks, hours = rep(1:3, 18), age = replace(1:54, 5, NA))
sparse <- Matrix::rsparsematrix(30, 40, 0.2)
brief <- list(max_iter = 20)
case <- function(fit, newdata) {
  list(
    fit = fit, newdata = newdata, predicted = predict(fit, newdata), residuals = residuals(fit),
    table = summary(fit)$coefficients
  )
}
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
  case(trish(am ~ wt, mtcars, family = "sigmoid_ls", control = brief), mtcars[1:3, ])
))

path <- sprintf("tests/testthat/fixtures/format-%d.rds", cases[[1L]]$fit$format_version)
if (file.exists(path)) stop(path, " exists, and must stay as it is.", call. = FALSE)
saveRDS(cases, path, compress = "xz")
