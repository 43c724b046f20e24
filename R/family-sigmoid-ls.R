# The paper's loss, (y - plogis(eta))^2. Its curvature is Gauss-Newton's.
record_sigmoid_ls <- function() {
  link <- stats::make.link("logit")
  new_record(
    loss = "sigmoid_ls", title = "sigmoid_ls", link = "logit", linkfun = link$linkfun,
    linkinv = link$linkinv, mu.eta = link$mu.eta, valideta = link$valideta,
    start = function(stats) link$linkfun(stats$y$mean),
    response = "two_classes", proportions = TRUE, outside = outside_proportions,
    probabilities = TRUE, true_hessian = FALSE, natural_unit = TRUE, separates = TRUE,
    side = function(y) (y >= 1) - (y <= 0)
  )
}
