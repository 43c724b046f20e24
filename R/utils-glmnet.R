# glmnet's names for arguments, and ours. ?sirtr_path has the same table.

glmnet_arguments <- c(
  alpha = "mixture", lambda = "penalty", s = "penalty", nfolds = "folds", foldid = "folds",
  type.measure = "measure", penalty.factor = "penalty_factor", newx = "newdata",
  newoffset = "offset"
)

glmnet_advice <- c(
  nlambda = "Give the grid itself as `penalty`.",
  lambda.min.ratio = "Give the grid itself as `penalty`.",
  exclude = "Give those columns a `penalty_factor` of Inf.",
  thresh = "Here it is `tolerance`, in `control`.", maxit = "Here it is `max_iter`, in `control`.",
  trace.it = "Here it is `progress`, in `control`.", parallel = "See `threads`, in `control`.",
  exact = "Every penalty is solved exactly.",
  sapply(c("lower.limits", "upper.limits", "relax", "dfmax", "pmax"), function(name) {
    "It has no counterpart here."
  })
)

# Words for an error about the argument `name`, from a function that has the `known` ones. NULL if
# the name is not glmnet's, or the function has nothing to do with penalties.
glmnet_hint <- function(name, known) {
  if (!"penalty" %in% known) return(NULL)
  if (name %in% names(glmnet_advice)) return(c(" That is glmnet's. ", glmnet_advice[[name]]))
  if (name %in% c("folds", "measure")) return(" `sirtr_path()` has it.")
  if (!name %in% names(glmnet_arguments)) return(NULL)
  own <- glmnet_arguments[[name]]
  where <- if (own %in% known) "here" else "in `sirtr_path()`"
  c(" glmnet's `", name, "` is `", own, "` ", where, ".")
}
