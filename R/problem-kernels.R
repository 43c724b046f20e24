# Chooses the back end for the dense products of a model's passes: R's BLAS or the built-in loops.
# The choice rests on the machine and the model's shape, never on a timing or on `threads`, so that
# a seed fixes the result.

# The cells of the largest dense matrix that a pass multiplies by or sums. A product with one vector
# does not count: it waits for memory, and the built-in loops need no copy of the rows for it.
largest_product <- function(model, n_dense, method) {
  inputs <- as.double(replace(model$inputs, 1L, model$intercept + n_dense))
  layers <- (inputs * model$outputs)[model$outputs > 1L]
  if (method != "second_order" || model$form == "diagonal") return(max(layers, 0))
  whole_network <- !is_linear(model) && model$form == "full"
  max(layers, if (whole_network) count_parameters(model)^2 else inputs^2)
}

# The least product for which the BLAS is as fast as the built-in loops. The figures were measured
# with OpenBLAS. A library that our threads cannot share runs a pass without them, and needs more.
least_blas_product <- function(machine) {
  portable <- machine$vectors == "portable"
  if (!machine$tuned) return(Inf)
  if (machine$shareable) return(if (portable) 400 else 2e5)
  if (portable) 2e5 else Inf
}

# With wide vectors, a linear model loses more by copying its rows for the BLAS than it gains.
with_kernels <- function(model, asked, stats, method, machine = .Call(C_describe_machine)) {
  model$blas <- switch(asked %||% "auto",
    auto = largest_product(model, stats$n_dense, method) >= least_blas_product(machine) &&
      (machine$vectors == "portable" || !is_linear(model)),
    blas = TRUE,
    builtin = FALSE
  )
  model
}

# The fields in which a fit records what it used.
kernel_record <- function(model) {
  list(kernels = if (model$blas) "blas" else "builtin", blas = .Call(C_describe_machine)$blas)
}

# Later passes use the fit's back end, unless the fit has moved to another BLAS, which may be slow.
fit_kernels <- function(fit) {
  same_library <- identical(fit[["blas"]], .Call(C_describe_machine)$blas)
  if (same_library && identical(fit[["kernels"]], "blas")) "blas" else "builtin"
}

with_fit_kernels <- function(model, fit) replace(model, "blas", fit_kernels(fit) == "blas")
