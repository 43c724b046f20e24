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

# `found` is the part for the columns that are not constant, from the search for aliased ones.
null_direction <- function(fit, stats, found) {
  if (length(fit$aliased) == 0L) return(NULL)
  level <- stats$columns$mean
  own <- replace(numeric(length(level)), fit$constant, unrelated(fit$constant))
  own <- own / ifelse(level == 0, 1, abs(level))
  direction <- cbind(c(-sum(own * level), own), c(if (!fit$intercept && length(found)) 0, found))
  sizes <- c(1, pmax(abs(stats$columns$low), abs(stats$columns$high)))
  slack <- 10 * aliasing_tolerance * colSums(abs(direction) * sizes)
  list(direction = direction, limit = 1e-6 + slack)
}

# Numbers from 1 to 2 that bear no relation to each other.
unrelated <- function(keys) 1.5 + sin(as.double(keys)^2) / 2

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
