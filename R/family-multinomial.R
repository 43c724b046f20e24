record_multinomial <- function() {
  new_record(
    loss = "multinomial", title = "multinomial", link = "softmax", linkinv = softmax,
    start = function(stats) log(stats$class_weights) - mean(log(stats$class_weights)),
    response = "classes", per_class = TRUE, probabilities = TRUE, dispersion = 1, separates = TRUE,
    counts = TRUE, natural_unit = TRUE, mean_slopes = softmax_slopes,
    likelihood = list(constant = function(...) 0, value = deviance_loglik, parameters = 0L)
  )
}

softmax <- function(eta) {
  odds <- exp(eta - eta[cbind(seq_len(nrow(eta)), max.col(eta, "first"))])
  odds / rowSums(odds)
}

# The derivative of p[k] by eta[j] is p[k] (1{j = k} - p[j]).
softmax_slopes <- function(eta) {
  p <- softmax(eta)
  lapply(seq_len(ncol(p)), function(k) (p[, k] * ((col(p) == k) - p))[, -1L, drop = FALSE])
}
