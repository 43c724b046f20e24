# Which rows have a mean that a fit with aliased columns can estimate.
#
# Each aliased column gives a direction in which the coefficients can move and change no fitted
# value. A fit keeps one combination of the constant columns' directions and one of the others, with
# weights that bear no relation to each other. A row is estimable if neither `direction` moves its
# linear predictor by more than its `limit`.

# The linear predictors of a design's rows, for each column of `weights`. Those are on the user's
# scale, with an intercept's first, and multiply the columns less `centre`.
design_product <- function(design, weights, centre = numeric(length(design$position))) {
  scaling <- list(centre = centre, multiplier = rep(1, length(centre)))
  model <- new_model(scaling, design$position, TRUE, NCOL(weights), threads = default_threads())
  par <- as.vector(as.matrix(weights)[input_order(model), ])
  matrix(.Call(C_model_eta, c(model, list(design = design)), par), design$rows)
}

# Whether each row of a design is known not to be estimable.
not_estimable <- function(design, fit) {
  null <- fit[["null_direction"]]
  if (is.null(null)) return(NULL)
  colSums(t(abs(design_product(design, null$direction))) > null$limit) > 0
}

warn_not_estimable <- function(rows, fit) {
  doubtful <- which(rows$doubtful & stats::complete.cases(rows$eta))
  if (length(doubtful) == 0L) return(invisible())
  warn_sirtr(
    "The fit cannot estimate the mean of row ", enumerate(doubtful, ""), ": the prediction ",
    "depends on the coefficient of ", enumerate(fit$encoding$columns[fit$aliased]), ", which is ",
    "NA.",
    class = "sirtr_warning_estimable"
  )
}
