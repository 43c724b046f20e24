# The loss max(0, 1 - sign * eta)^2 of a support vector machine, with the classes as -1 and 1.
record_squared_hinge <- function() {
  link <- stats::make.link("identity")
  as_sign <- function(y) 2 * y - 1
  new_record(
    loss = "squared_hinge", title = "squared_hinge", link = "identity", linkfun = link$linkfun,
    linkinv = link$linkinv, mu.eta = link$mu.eta, valideta = link$valideta,
    start = function(stats) as_sign(stats$y$mean), response = "two_classes", target = as_sign
  )
}
