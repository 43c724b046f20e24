# What print() says of `hidden_units = "auto"`. The help page sirtr-auto defines each word.

kinds_table <- function(fit, digits) {
  kinds <- fit$ensemble$kinds
  each <- function(name) vapply(kinds, function(kind) as.double(kind[[name]]), 0)
  outputs <- utils::tail(layer_units(fit), 1L)
  shapes <- vapply(kinds, function(kind) {
    paste(c(length(kind$encoding$columns), kind$hidden_units, outputs), collapse = "-")
  }, "")
  data.frame(
    Share = sprintf("%.0f%%", 100 * each("share")), Members = each("members"), Layers = shapes,
    `Held-out loss` = signif(each("held_out"), digits), row.names = names(kinds),
    check.names = FALSE
  )
}

print_ensemble <- function(fit, digits) {
  cat("\nKinds of model, which ?`sirtr-auto` describes:\n")
  print(kinds_table(fit, digits))
  held_out <- fit$ensemble$held_out
  cat("\n")
  say(
    "Held-out loss of the blend: ", format(held_out[["loss"]], digits = digits), ", on ",
    count_text(held_out[["rows"]]), " rows"
  )
}
