# Methods for the emmeans package; see ?`sirtr-packages`.

# nolint start: object_name_linter. The generics and their arguments are emmeans'.

#' @exportS3Method emmeans::recover_data
recover_data.sirtr <- function(object, data = NULL, ...) {
  if (!is.null(data) && is.null(held_data(object))) {
    object <- tryCatch(holding(object, data), sirtr_error = function(e) object)
  }
  terms <- stats::delete.response(terms(object))
  frame <- if (is.null(data) || object$has_offset) model.frame(object) else data
  emmeans::recover_data(object$call, terms, object$na.action, data = data, frame = frame, ...)
}

#' @exportS3Method emmeans::emm_basis
emm_basis.sirtr <- function(object, trms, xlev, grid, ...) {
  require_inference(object)
  if (object$family$response == "classes") {
    stop_sirtr("emmeans needs one linear predictor. For many classes, use marginaleffects.")
  }
  frame <- stats::model.frame(trms, grid, na.action = stats::na.pass, xlev = xlev)
  x <- model.matrix(object, frame)[, input_names(object), drop = FALSE]
  # As emmeans has it for a glm, a quasi family gets z tests.
  own <- object$family
  estimated <- is.na(own$dispersion) && !identical(own$likelihood$parameters, 0L)
  list(
    X = x, bhat = unname(object$coefficients), V = emmeans::.my.vcov(object, ...),
    nbasis = if (length(object$aliased)) null_basis(object) else matrix(NA),
    dffun = function(k, dfargs) dfargs$df,
    dfargs = list(df = if (estimated) object$df.residual else Inf),
    misc = emmeans::.std.link.labels(family(object), list())
  )
}

# nolint end

# Orthonormal directions in which the coefficients can move and change no fitted value.
null_basis <- function(fit) {
  x <- model.matrix(fit)
  if (!is.null(fit$rows$weights)) x <- x[fit$rows$weights > 0, , drop = FALSE]
  aliased <- is.na(fit$coefficients)
  basis <- diag(ncol(x))[, aliased, drop = FALSE]
  kept <- qr(x[, !aliased, drop = FALSE], tol = 0)
  basis[!aliased, ] <- -qr.coef(kept, x[, aliased, drop = FALSE])
  qr.Q(qr(basis))
}
