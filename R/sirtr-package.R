#' @keywords internal
#' @aliases sirtr-package NULL
#' @useDynLib sirtr, .registration = TRUE, .fixes = "C_"
#' @importFrom stats coef confint deviance family fitted formula logLik model.frame model.matrix
#' @importFrom stats hatvalues nobs predict residuals terms update vcov weights
"_PACKAGE"

# Unloading the C code stops its threads.
.onUnload <- function(libpath) library.dynam.unload("sirtr", libpath)
