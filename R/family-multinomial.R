record_multinomial <- function() {
  new_record(
    loss = "multinomial", title = "multinomial", link = "softmax", linkinv = softmax,
    start = function(facts) log(facts$class_weights) - mean(log(facts$class_weights)),
    response = "classes", per_class = TRUE, probabilities = TRUE, dispersion = 1, separates = TRUE,
    counts = TRUE, natural_unit = TRUE,
    likelihood = list(constant = function(...) 0, value = deviance_loglik, parameters = 0L)
  )
}

softmax <- function(link) {
  odds <- exp(link - link[cbind(seq_len(nrow(link)), max.col(link, "first"))])
  odds / rowSums(odds)
}
