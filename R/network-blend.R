# Blends the kinds of an automatic network into one fit, and predicts from it.
#
# The fit's `ensemble` has these fields. One saved in format 2 has only the first two, and its kinds
# have no `on_linear` and no `range`.
#
#   held_out     the blend's mean `loss` on the held-out `rows`, and their number
#   kinds        each is laid out as a fit of its own would be, with its number of `members`, its
#                `share`, and whether its outputs are added to the linear kind's (`on_linear`). The
#                linear kind has the `range` of its inputs. The parameters of all the members lie
#                one after another in the fit's `coefficients`
#   calibration  the `slope`, `shift` and `limits` of the blend's outputs; see network-calibration.R
#   conformal    for a numeric response, what network-intervals.R needs

mixture_of <- function(etas, shares) Reduce(`+`, Map(`*`, etas[shares > 0], shares[shares > 0]))

# optimize() takes only finite values.
argmin <- function(f, interval, tolerance) {
  stats::optimize(function(x) min(f(x), 1e300, na.rm = TRUE), interval, tol = tolerance)$minimum
}

# Stacking (Wolpert, 1992): the shares, none negative and adding to one, that minimise the loss of
# the blend. Each kind in turn trades its share against all the others'.
blend_shares <- function(etas, loss) {
  alone <- vapply(etas, loss, 0)
  shares <- as.double(seq_along(etas) == which.min(replace(alone, is.na(alone), Inf)))
  for (k in rep(which(is.finite(alone)), 2L)) {
    if (shares[[k]] == 1) next
    others <- replace(shares, k, 0) / (1 - shares[[k]])
    rest <- mixture_of(etas, others)
    along <- function(share) loss(share * etas[[k]] + (1 - share) * rest)
    share <- round(argmin(along, 0:1, 0.01) * 50) / 50
    shares <- replace(others * (1 - share), k, share)
  }
  shares
}

# The rows `at` of a table, without their design.
response_rows <- function(table, at) {
  lapply(compact(table[c("y", "weights", "offset")]), take_rows, at)
}

describe_kind <- function(kind, share, loss) {
  problem <- kind$problem
  columns <- problem$stats$columns
  c(problem$spec[c("encoding", "hidden_units", "activation")], list(
    members = ncol(kind$par), share = share, on_linear = kind$on_linear,
    range = if (!is_network(problem$spec)) rbind(columns$low, columns$high),
    penalty = kind$result$penalty, held_out = loss(kind$eta$held_out)
  ))
}

# The `ensemble`, its `eta` on all the rows, and the `family` as calibration leaves it.
blend_kinds <- function(kinds, fold) {
  linear <- kinds$linear$problem
  table <- linear$source$part$table
  outline <- c(linear$spec, list(training = linear$stats))
  held <- response_rows(table, which(fold > 0L))
  loss <- function(eta, calibration = NULL) {
    calibrated_loss(c(held, list(eta = eta)), calibration, outline)
  }
  etas <- function(name) lapply(kinds, function(kind) kind$eta[[name]])
  shares <- blend_shares(etas("held_out"), loss)
  all <- mixture_of(etas("all"), shares)
  used <- which(fold >= 0L)
  blend <- list(
    all = c(response_rows(table, used), list(eta = take_rows(all, used))),
    held_out = c(held, list(eta = mixture_of(etas("held_out"), shares))),
    trained = c(held, list(eta = mixture_of(etas("trained"), shares)))
  )
  calibration <- calibrate(blend, outline)
  ensemble <- list(
    kinds = Map(describe_kind, kinds, shares, list(loss)),
    held_out = c(loss = loss(blend$held_out$eta, calibration), rows = NROW(held$y)),
    calibration = calibration[names(calibration) != "family"]
  )
  if (has_numeric_response(outline)) {
    held$eta <- calibrated_eta(blend$held_out$eta, calibration, held$offset)
    ensemble$conformal <- conformal_scores(held, calibration$family)
  }
  eta <- as.vector(calibrated_eta(all, calibration, table$offset))
  list(ensemble = ensemble, eta = eta, family = named_thresholds(calibration$family, outline))
}

# The mean outputs of a kind's members, which have the parameters `par` between them.
kind_eta <- function(spec, par, frame) {
  design <- new_design(spec$encoding, frame)
  par <- matrix(par, ncol = spec$members)
  eta <- 0
  for (k in seq_len(ncol(par))) eta <- eta + member_eta(spec, design, par[, k], default_threads())
  eta / spec$members
}

# The networks' inputs are held to the training range. Beyond it, every kind goes on as the linear
# one does. For a kind that is built on the linear one that follows by itself. Any other gets
# linear(x) - linear(x held to the range), which is zero inside the range.
ensemble_eta <- function(fit, frame) {
  specs <- lapply(fit$ensemble$kinds, c, unclass(fit)[c("family", "response")])
  sizes <- vapply(specs, function(spec) {
    inputs <- 1 + c(length(spec$encoding$columns), spec$hidden_units)
    spec$members * sum(inputs * layer_units(spec))
  }, 0)
  if (sum(sizes) != length(fit$coefficients)) stop_malformed("fit")
  eta <- 0
  for (k in seq_along(specs)) {
    spec <- specs[[k]]
    par <- fit$coefficients[sum(sizes[seq_len(k - 1L)]) + seq_len(sizes[[k]])]
    if (!is.null(spec$range)) {
      eta <- eta + kind_eta(spec, par, frame)
      alone <- Filter(function(other) is_network(other) && !other$on_linear, specs)
      spec$share <- -sum(vapply(alone, `[[`, 0, "share"))
      spec$encoding <- held_to_range(spec$encoding, spec$range)
    }
    if (spec$share != 0) eta <- eta + spec$share * kind_eta(spec, par, frame)
  }
  as_eta(as.vector(calibrated_eta(eta, fit$ensemble$calibration, frame$offset)), fit)
}
