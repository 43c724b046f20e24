# What can be learnt of a family object by calling its functions, and its loss for C.

holds <- function(test, x) is.null(test) || isTRUE(test(x))

quiet_value <- function(expr) tryCatch(suppressWarnings(expr), error = function(e) NULL)

# Whether one linear predictor gives a mean in the family's range, and is that mean's own.
is_valid_eta <- function(object, eta) {
  isTRUE(quiet_value({
    mu <- object$linkinv(eta)
    holds(object$valideta, eta) && is.finite(mu) && holds(object$validmu, mu) &&
      object$variance(mu) > 0 && (abs(eta) < 0.1 || abs(object$linkfun(mu) / eta - 1) < 1e-3)
  }))
}

# The open interval of valid linear predictors, or NULL if none has an end at 0 or 1.
link_domain <- function(object, margin = 1e-6) {
  valid <- function(eta) is_valid_eta(object, eta)
  inside <- vapply(c(-0.5, 0.5, 2), valid, NA)
  if (all(inside) || !any(inside)) return(NULL)
  ends <- c(-Inf, 0, 1, Inf)[range(which(inside)) + 0:1]
  sharp <- function(end, inwards) {
    is.infinite(end) || (valid(end + inwards * margin) && !valid(end - inwards * 0.5))
  }
  if (any(is.finite(ends)) && sharp(ends[[1L]], 1) && sharp(ends[[2L]], -1)) ends
}

# A record's `side`, or NULL. A row's loss falls for ever towards an end of the line if the mean has
# a finite limit there, and the response lies at or beyond that limit.
open_side <- function(object, domain) {
  ends <- c(-1, 1)[is.infinite(domain %||% c(-Inf, Inf))]
  mean_at <- function(eta) quiet_value(object$linkinv(eta)) %||% (NA * eta)
  limits <- round(mean_at(1e150 * ends), 10L)
  outwards <- sign(limits - mean_at(2 * ends))
  open <- which(abs(limits) < 1e50 & !duplicated(limits, fromLast = TRUE))
  if (length(open) == 0L) return(NULL)
  function(y) {
    side <- 0
    for (k in open) side <- side + ends[[k]] * (outwards[[k]] * (y - limits[[k]]) >= 0)
    side
  }
}

# Whether the loss stays finite at an end of the domain for some response in the range of `y`, so
# that the minimum can lie there.
can_reach_boundary <- function(family, y) {
  inwards <- c(1, -1)[is.finite(family$domain)]
  ends <- family$domain[is.finite(family$domain)]
  near <- function(distance) {
    mu <- rep(family$linkinv(ends + inwards * distance), each = 2L)
    quiet_value(family$dev.resids(rep_len(c(y$low, y$high), length(mu)), mu, rep(1, length(mu))))
  }
  # A logarithm, the slowest way to infinity, rises as much in each of these two steps.
  rises <- function() near(1e-14) - near(1e-10) < 0.5 * abs(near(1e-10) - near(1e-6)) + 1e-9
  length(ends) > 0L && any(rises(), na.rm = TRUE)
}

needs_barrier <- function(family, y) family$kinked || can_reach_boundary(family, y)

# Whether the deviance's slope is that of glm()'s estimating equations. It is not where the variance
# alone was edited, or where a zero has no deviance and the family makes one up.
deviance_fits_slope <- function(family, y) {
  if (is.null(family$glm) || !(is.function(family$loss) || y$low == 0)) return(TRUE)
  if (!is.function(family$loss)) return(!isTRUE(family$glm_parts$variance_power >= 2))
  ends <- c(y$low, y$high)
  mu <- rep(y$mean, 2L)
  step <- 1e-6 * min(abs(y$mean), y$high - y$mean)
  loss <- function(mu) family$dev.resids(ends, mu, c(1, 1)) / 2
  ratio <- quiet_value(
    (loss(mu + step) - loss(mu - step)) / (2 * step) * family$variance(mu) / (mu - ends)
  )
  !any(abs(ratio - 1) > 0.01, na.rm = TRUE)
}

# A copy that carries only what its functions name. Functions that reach into their environment in
# other ways show it by failing or differing, and keep that environment whole.
portable_family <- function(object) {
  sample <- function(family) {
    mu <- c(0.2, 0.7)
    list(
      quiet_value(family$linkfun(mu)), quiet_value(family$linkinv(mu)),
      quiet_value(family$mu.eta(mu)), quiet_value(family$variance(mu)),
      quiet_value(family$dev.resids(c(1, 1), mu, c(1, 1))),
      quiet_value(family$aic(c(1, 1), c(1, 1), mu, c(1, 1), 1))
    )
  }
  copy <- portable_value(object)
  if (identical(sample(copy), sample(object))) copy else object
}

# The loss of a family that has none in C, which calls this on each tile of rows.
callback_loss <- function(object) {
  force(object)
  function(eta, y, weights) {
    used <- weights > 0
    slope <- curvature <- numeric(length(eta))
    eta <- eta[used]
    y <- y[used]
    mu <- if (any(used) && all(is.finite(eta)) && holds(object$valideta, eta)) object$linkinv(eta)
    variance <- if (!is.null(mu) && holds(object$validmu, mu)) object$variance(mu)
    if (!isTRUE(all(variance > 0)) || is.null(variance)) {
      return(list(value = if (any(used)) Inf else 0, slope = slope, curvature = curvature))
    }
    rise <- object$mu.eta(eta)
    # The links of stats hold a mean just short of its limit, where the loss no longer changes.
    arrived <- abs(rise) <= .Machine$double.eps & abs(mu - y) <= 2 * .Machine$double.eps
    scaled <- weights[used] * rise / variance * !arrived
    slope[used] <- scaled * (mu - y)
    curvature[used] <- scaled * rise
    deviance <- sum(suppressWarnings(object$dev.resids(y, mu, weights[used])))
    list(value = deviance / 2, slope = slope, curvature = curvature)
  }
}

# The null model's outputs, moved inside the link's domain if they lie on its boundary.
null_level <- function(family, stats) {
  level <- family$start(stats)
  level[!is.finite(level)] <- 0
  ends <- family$domain
  if (is.null(ends) || (level > ends[[1L]] && level < ends[[2L]])) return(level)
  if (all(is.finite(ends))) mean(ends) else sum(ifelse(is.finite(ends), ends, sign(ends)))
}

# How far the null model lies from the boundary of the link's domain.
domain_width <- function(family, stats) min(abs(null_level(family, stats) - family$domain))

# A move of the linear predictor that matters.
eta_unit <- function(family, stats) {
  level <- if (!family$natural_unit && !is.null(family$glm)) abs(null_level(family, stats))
  if (isTRUE(level > 0)) level else 1
}

unit_information <- function(family, stats) {
  if (is.null(family$glm)) return(1)
  rise <- family$mu.eta(null_level(family, stats)) * eta_unit(family, stats)
  unit <- rise^2 / family$variance(stats$y$mean)
  if (isTRUE(is.finite(unit) && unit > 0)) unit else 1
}

can_separate <- function(family, stats) {
  family$separates && (family$per_class || any(family$side(c(stats$y$low, stats$y$high)) != 0))
}
