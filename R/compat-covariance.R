# The covariances that other packages ask for. Most share the `vcov` argument of insight.

# The covariance of the coefficients that are not aliased. `vcov` is NULL, a formula of clusters, a
# matrix, a function of the fit, or one of insight's names for an estimator, with its `arguments`.
requested_covariance <- function(fit, vcov = NULL, arguments = NULL) {
  if (is.null(vcov)) return(stats::vcov(fit, complete = FALSE))
  if (inherits(vcov, "formula")) {
    arguments$cluster <- vcov
    vcov <- "vcovCL"
  }
  own <- own_estimator(vcov, arguments)
  if (!is.null(own)) return(do.call(stats::vcov, c(list(fit, complete = FALSE), own), quote = TRUE))
  if (is.character(vcov)) {
    require_inference(fit)
    find <- borrowed("insight", "get_varcov", "default")
    vcov <- find(fit, verbose = FALSE, vcov = vcov, vcov_args = arguments)
  }
  if (is.function(vcov)) vcov <- do.call(vcov, c(list(fit), arguments), quote = TRUE)
  as_named_covariance(vcov, fit)
}

# The arguments with which vcov() gives this estimator of sandwich, or NULL if it does not. vcov()
# makes no model matrix, so it serves large factors and shards too.
own_estimator <- function(name, arguments) {
  if (!is.character(name) || length(name) != 1L) return(NULL)
  if (any(c("omega", "sandwich", "fix", "cadjust", "multi0") %in% names(arguments))) return(NULL)
  type <- arguments[["type"]]
  if (name %in% c("CL", "vcovCL") && !is.null(arguments[["cluster"]])) {
    if (all(type %in% c("HC0", "HC1"))) arguments[intersect(c("type", "cluster"), names(arguments))]
  } else if (grepl("^(vcov)?HC", name) && (type %||% name) %in% c("HC0", "HC1")) {
    list(type = type %||% name)
  }
}

# A matrix is matched to the coefficients by name, or without names by its size.
as_named_covariance <- function(covariance, fit) {
  if (isS4(covariance) || is.matrix(covariance)) covariance <- as.matrix(covariance)
  if (!is.matrix(covariance) || !is.numeric(covariance) || nrow(covariance) != ncol(covariance)) {
    stop_argument("vcov", "a type, a formula, a function or a square matrix", covariance)
  }
  estimates <- flat_coefficients(fit)
  estimable <- names(estimates)[!is.na(estimates)]
  given <- colnames(covariance) %||%
    if (ncol(covariance) == length(estimable)) estimable else names(estimates)
  places <- match(without_backticks(estimable), without_backticks(given))
  known <- !is.na(places)
  if (length(given) != ncol(covariance) || !any(known)) {
    stop_sirtr("The rows and columns of `vcov` are not the fit's coefficients.")
  }
  covariance <- unclass(covariance)[places[known], places[known], drop = FALSE]
  `dimnames<-`(covariance, rep(list(estimable[known]), 2L))
}

# insight names the coefficients so.
without_backticks <- function(names) gsub("`", "", names, fixed = TRUE)

# The standard error of each of flat_coefficients(). It is NA where the covariance has none, and for
# a fit without a covariance unless `vcov` asks for one.
requested_errors <- function(fit, vcov = NULL, arguments = NULL) {
  estimates <- flat_coefficients(check_fit(fit))
  if (is.null(vcov)) {
    return(if (has_errors(fit)) coefficient_table(fit, NULL)[, 2L] else NA * estimates)
  }
  variances <- diag(requested_covariance(fit, vcov, arguments))[names(estimates)]
  stats::setNames(sqrt(replace(variances, which(variances < 0), NaN)), names(estimates))
}

# Whether predictions depend on coefficients that vcov() leaves out.
has_hidden_effects <- function(fit) absorbs(fit) || !all(in_covariance(fit))

# For each of flat_coefficients(), whether vcov() has it.
in_covariance <- function(fit) {
  places <- tryCatch(chosen_places(fit), sirtr_error_inference = function(e) NULL)
  seq_along(flat_coefficients(fit)) %in% places
}

# The variables that those effects depend on.
hidden_variables <- function(fit) {
  calls <- c(lapply(names(large_terms(fit)), str2lang), fit$recipe[["absorbed"]]$variables)
  unlist(lapply(calls, all.vars))
}

stop_hidden_effects <- function(...) {
  stop_sirtr(
    "This needs the covariance of absorbed effects or of a large factor, which `vcov()` leaves ",
    "out. ", ...,
    class = "sirtr_error_inference"
  )
}

# A covariance of all the coefficients that are not aliased, as the delta method needs it.
whole_covariance <- function(fit, vcov = NULL, arguments = NULL) {
  covariance <- requested_covariance(fit, vcov, arguments)
  if (has_hidden_effects(fit)) stop_hidden_effects("`predict(se.fit = TRUE)` allows for them.")
  require_covered(covariance, names(estimable_coefficients(fit)))
}

require_covered <- function(covariance, names) {
  absent <- setdiff(without_backticks(names), without_backticks(colnames(covariance)))
  if (length(absent)) stop_sirtr("`vcov` has no row for ", enumerate(absent), ".")
  covariance
}

# A covariance that has at least the coefficients `names`, which may belong to a large factor.
covariance_for <- function(fit, names, vcov = NULL) {
  if (!is.null(vcov) || all(names %in% names(flat_coefficients(fit))[in_covariance(fit)])) {
    return(require_covered(requested_covariance(fit, vcov), names))
  }
  if (length(names) > threshold("most_unasked_covariance")) {
    stop_sirtr(
      "This needs the covariance of ", count_text(length(names)), " coefficients, which is too ",
      "large. For contrasts of the other terms, absorb the large factor: `y ~ x | id`."
    )
  }
  stats::vcov(fit, parm = names)
}

# The standard errors of the linear predictor, from the fit's own covariance unless one is given.
grid_errors <- function(fit, grid, covariance) {
  if (is.null(covariance)) return(unname(predict(fit, grid, "link", se.fit = TRUE)$se.fit))
  x <- grid_matrix(fit, grid)[, colnames(covariance), drop = FALSE]
  unname(sqrt(rowSums(x %*% covariance * x)))
}

# The delta method for the logit of each class's probability. With the covariance RR', the variance
# is the sum of the squared derivatives along the columns of R, found by central differences.
class_logit_errors <- function(fit, grid, covariance, step = 1e-4) {
  if (is.null(covariance)) {
    own <- predict(fit, grid, se.fit = TRUE)
    return(as.vector(own$se.fit / (own$fit * (1 - own$fit))))
  }
  estimates <- flat_coefficients(fit)
  scale <- sqrt(diag(covariance))
  parts <- eigen(covariance / tcrossprod(scale), symmetric = TRUE)
  root <- scale * sweep(parts$vectors, 2L, sqrt(pmax(parts$values, 0)), `*`)
  logits <- function(move) {
    estimates[!is.na(estimates)] <- estimates[!is.na(estimates)] + move
    stats::qlogis(as.vector(predict(with_coefficients(fit, estimates), grid, "prob")))
  }
  slopes <- apply(root * step, 2L, function(move) (logits(move) - logits(-move)) / (2 * step))
  sqrt(rowSums(slopes^2))
}
