# Methods for the emmeans package; see ?`sirtr-packages`.

# nolint start: object_name_linter. The generics and their arguments are emmeans'.

#' @exportS3Method emmeans::recover_data
recover_data.sirtr <- function(object, data = NULL, ...) {
  if (!is.null(data) && is.null(held_data(object))) {
    object <- tryCatch(holding(object, data), sirtr_error = function(e) object)
  }
  terms <- stats::delete.response(terms(object))
  attr(terms, "intercept") <- as.integer(object$intercept)
  frame <- data
  weights <- NULL
  if (is.null(data)) {
    frame <- model.frame(object)
    data <- fitted_data(object)
    data[["(offset)"]] <- frame[["(offset)"]]
    response <- stats::model.response(frame)
    weights <- stats::model.weights(frame)
    if (is.matrix(response)) weights <- rowSums(response) * (weights %||% 1)
  } else if (NROW(data) == object$training$rows) {
    weights <- tryCatch(kept_rows(object)$weights, sirtr_error = function(e) NULL)
  }
  emmeans::recover_data(object$call, terms, NULL, data = data, frame = frame, pwts = weights, ...)
}

#' @exportS3Method emmeans::emm_basis
emm_basis.sirtr <- function(object, trms, xlev, grid, vcov. = NULL, ...) {
  require_inference(object)
  if (absorbs(object)) require_parallel_effects(object, trms)
  if (is.function(vcov.)) vcov. <- vcov.(object, ...)
  covariance <- covariance_for(object, names(estimable_coefficients(object)), vcov.)
  if (has_classes(object)) {
    basis <- borrowed("emmeans", "emm_basis", usual_class(object))
    return(basis(class_outline(object), trms, xlev, grid, vcov. = covariance, ...))
  }
  # As emmeans has it for a glm, a quasi family gets z tests.
  own <- object$family
  estimated <- is.na(own$dispersion) && !identical(own$likelihood$parameters, 0L)
  basis <- list(
    X = grid_matrix(object, grid)[, input_names(object), drop = FALSE],
    bhat = unname(object$coefficients), V = covariance,
    nbasis = if (length(object$aliased)) null_basis(object) else matrix(NA),
    dffun = function(k, dfargs) dfargs$df,
    dfargs = list(df = if (estimated) object$df.residual else Inf),
    misc = emmeans::.std.link.labels(family(object), list())
  )
  if (absorbs(object)) with_unknown_intercept(basis) else basis
}

# nolint end

# Absorbed effects must add the same amount to each row of the grid.
require_parallel_effects <- function(fit, terms) {
  shared <- any(all.vars(terms) %in% hidden_variables(fit))
  if (shared || length(fit$aliased) || has_classes(fit) || !absorbs_intercept(fit)) {
    stop_absorbed("For this model emmeans needs a column for each level")
  }
}

# That amount is not known, so emmeans can estimate contrasts and trends, and no mean.
with_unknown_intercept <- function(basis) {
  basis$X <- cbind(1, basis$X)
  basis$bhat <- c(NA, basis$bhat)
  basis$nbasis <- cbind(as.double(is.na(basis$bhat)))
  basis
}

# The fields that emmeans reads from a fit of polr() or multinom().
class_outline <- function(fit) {
  if (length(fit$aliased)) {
    stop_sirtr(
      "For many classes, emmeans needs every coefficient, and that of ",
      enumerate(fit$encoding$columns[fit$aliased]), " is NA. Take it out of the model."
    )
  }
  list(
    coefficients = fit$coefficients, zeta = fit$family$thresholds, method = fit$family$link,
    lev = class_names(fit), edf = fit$rank, contrasts = fit$contrasts, terms = terms(fit),
    call = list(formula = formula(fit))
  )
}

# Orthonormal directions in which the coefficients can move and change no fitted value.
null_basis <- function(fit) {
  x <- model.matrix(fit)
  x <- x[prior_weights(kept_rows(fit)) > 0, , drop = FALSE]
  aliased <- is.na(fit$coefficients)
  basis <- diag(ncol(x))[, aliased, drop = FALSE]
  kept <- qr(x[, !aliased, drop = FALSE], tol = 0)
  basis[!aliased, ] <- -qr.coef(kept, x[, aliased, drop = FALSE])
  qr.Q(qr(basis))
}
