# What a fit says of its data once it is made.

signal_findings <- function(fit) {
  if (!is.null(fit[["unsearched"]])) {
    warn_sirtr(
      "The model has more than ", count_text(threshold("most_full_parameters")), " columns, so ",
      "they were not searched for aliased ones. If there are any, their coefficients mean nothing.",
      class = "sirtr_warning_aliased"
    )
  }
  if (length(fit$aliased)) warn_sirtr(aliased_text(fit), class = "sirtr_warning_aliased")
  if (!is.null(fit$family$remark)) warn_sirtr(fit$family$remark, class = "sirtr_warning_family")
  if (fit$boundary) {
    warn_sirtr(
      "The best fit lies on the boundary: some means are at the edge of the family's range. ",
      "Standard errors are not reliable there.",
      class = "sirtr_warning_boundary"
    )
  }
  if (length(fit$separated)) {
    counts <- fit[["perfect_levels"]]
    levels <- paste0(count_text(counts), " of `", names(counts), "`", collapse = " and ")
    warn_sirtr(
      "Separation: the response is predicted perfectly in some ",
      if (length(counts)) c("levels (", levels, ")") else "rows", ", so the coefficient of ",
      enumerate(fit$separated), " has no finite best value. Set ",
      if (fit$penalty > 0) "its `penalty_factor`" else "`penalty`", " above 0 to get one.",
      class = "sirtr_warning_separation"
    )
  }
}

aliased_text <- function(fit) {
  columns <- fit$encoding$columns[fit$aliased]
  terms <- fit[["aliased_with"]]
  absorbed <- any(names(absorbed_widths(fit$encoding)) %in% terms)
  c(
    "The coefficient of ", enumerate(columns), " is NA: the column is constant, ",
    if (absorbed) "absorbed by the effects after the bar, ", "or aliased with earlier ones.",
    if (!all(terms %in% columns)) c(" The terms involved are ", enumerate(terms, most = 20L), ".")
  )
}
