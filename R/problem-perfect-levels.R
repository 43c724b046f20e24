# Levels of a large factor whose responses all lie at one end of the family's range, such as those
# with no events. Counting finds them, and the solver then starts with them fitted already.

# On the scale of the link. It leaves a logit or a log 1e-13 from its limit.
perfect_eta <- 30

# The terms that have an indicator for each level, or for all but a base level, and more than
# `least` columns. Each has its `label`, its `inputs` that are in the model, and whether it
# `has_base` that the intercept can move. Beside absorbed effects they are those alone.
indicator_terms <- function(problem, least = threshold("most_ordinary_levels")) {
  spec <- problem$spec
  model <- plain_model(problem$model)
  terms <- exclusive_columns(problem$stats, least)
  before <- model$intercept + problem$stats$n_dense
  if (absorbs(spec)) {
    before <- model$inputs - sum(lengths(terms))
    own <- compact(lapply(effect_places(spec$encoding), `[[`, "intercept"))
    return(lapply(own, function(places) list(inputs = before + places, has_base = FALSE)))
  }
  compact(Map(spec$encoding$terms[as.integer(names(terms))], terms, f = function(term, own) {
    if (any(lengths(lapply(term$codings, `[[`, "levels")) == 0L)) return(NULL)
    list(
      label = term_label(spec$encoding, term), has_base = model$intercept,
      inputs = before + own[model$multiplier[problem$stats$n_dense + own] != 0]
    )
  }))
}

# The change in a plain model's parameters that moves the rows of each of a term's levels by its
# element of `moves`. The last is for the base level, whose rows are moved through the intercept.
level_direction <- function(moves, term, model) {
  base <- moves[[length(moves)]]
  direction <- replace(numeric(model$inputs), 1L, base)
  raw <- model$multiplier[term$inputs - model$intercept]
  replace(direction, term$inputs, (moves[-length(moves)] - base) / raw)
}

# For each term, the end of the range at which all of each level's responses lie, as -1 or 1, or
# else 0. The base level is the last. The model is plain, and its sparse columns are not centred.
perfect_sides <- function(source, family, model, terms) {
  if (!family$separates) return(lapply(terms, function(term) 0))
  sums <- source$map(part_sides, family, model)
  raw <- per_parameter(model, model$multiplier, 1)
  sides <- round(add_parts(sums, "sides") / raw)
  rows <- round(add_parts(sums, "rows") / raw)
  lapply(terms, function(term) {
    by_level <- function(x) {
      c(x[term$inputs], if (term$has_base) x[[1L]] - sum(x[term$inputs]) else 0)
    }
    sign(by_level(sides)) * (abs(by_level(sides)) == by_level(rows))
  })
}

# Returns NULL, or the `counts` of such levels by term, the user's `places` of their coefficients,
# and a `direction` in the model's parameters that moves just their rows, each towards its own end.
# Absorbed effects have none, as their rows are dropped.
perfect_levels <- function(problem) {
  if (!is_sparse_form(problem$model) || absorbs(problem$spec)) return(NULL)
  model <- plain_model(problem$model)
  family <- problem$spec$family
  if (!can_separate(family, problem$stats) || !family$natural_unit) return(NULL)
  terms <- indicator_terms(problem)
  sides <- perfect_sides(problem$source, family, model, terms)
  found <- list(direction = numeric(model$inputs))
  for (k in which(vapply(sides, function(ends) any(ends != 0), NA))) {
    found$direction <- found$direction + level_direction(sides[[k]], terms[[k]], model)
    found$places <- c(found$places, input_order(model)[c(terms[[k]]$inputs, 1L)[sides[[k]] != 0]])
    found$counts[terms[[k]]$label] <- sum(sides[[k]] != 0)
  }
  found$direction <- to_basis(found$direction, problem$model)
  if (length(found$counts)) found
}

# Over the rows with weight, each input's sum, and its sum times the side on which the response
# lies.
part_sides <- function(part, family, model) {
  table <- bind_table(replace(gram_model(model), "form", "diagonal"), part$table)
  table[c("weights", "offset", "weight_scale")] <- list(has_weight(part$table), NULL, 1)
  sums <- function(y) {
    table$y <- y
    -.Call(C_evaluate_model, table, numeric(model$inputs), list(gradient = TRUE))$gradient
  }
  list(sides = sums(family$side(part$table$y)), rows = sums(rep(TRUE, table$design$rows)))
}

# Whether rows other than those of the perfect levels may be separated. This spares most models with
# large factors a search that takes many solves.
#
# Along a direction of recession, Newton's step moves the furthest row by about one, however far the
# solver has run. So a short step proves that there is none, unless some row has gone so far that
# the stiffness below outweighs its curvature.
may_separate <- function(problem, solution) {
  if (isTRUE(solution$unseparated)) return(FALSE)
  source <- problem$source
  model <- problem$model
  family <- problem$spec$family
  excused <- problem$columns$perfect$direction
  gaps <- source$map(part_nearest_limit, family, model, solution$par, excused, solution[["eta"]])
  gap <- min(unlist(gaps))
  if (gap > 1e-3 || gap < 1e-9) return(gap < 1e-9)
  sums <- evaluate_source(source, model, solution$par, list(gradient = TRUE, hessian = TRUE))
  stiffness <- level_stiffness(family, model, problem$stats) %||% numeric(model$inputs)
  stiffness <- stiffness * problem$stats$rows
  step <- eliminate(sparse_matrix(model, sums$curvature, stiffness), sums$gradient)$solution
  !isTRUE(max(unlist(source$map(part_largest_move, model, step))) < finite_move(family))
}

# Along the tail of a logit or a log the step is one. Other links have thinner tails and shorter
# steps.
finite_move <- function(family) if (isTRUE(family$link %in% c("logit", "log"))) 0.5 else 0.01

# The least distance between a row's mean and its response, among the rows whose response is at an
# end of the range and which `excused` does not move. For classes it is the chance of the others.
part_nearest_limit <- function(part, family, model, par, excused, eta) {
  eta <- eta %||% part_eta(part, model, par)
  y <- part$table$y
  near <- which(abs(eta) > 2 & has_weight(part$table) %||% TRUE)
  near <- near[family$side(y[near]) != 0]
  if (!is.null(excused) && length(near)) {
    moves <- combined_inputs(bind_table(model, part$table)$design, model, excused)
    near <- near[abs(moves[near]) < 0.5]
  }
  if (length(near) == 0L) return(Inf)
  mean <- inverse_link(family, eta[near])
  gaps <- if (is.matrix(mean)) 1 - mean[cbind(seq_along(near), y[near] + 1L)] else mean - y[near]
  weights <- part$table$weights[near] %||% 1
  min(abs(gaps) * pmin(weights * model$weight_scale, 1))
}

part_largest_move <- function(part, model, step) {
  moves <- part_eta(list(table = part$table[names(part$table) != "offset"]), model, step)
  if (!is.null(part$table$weights)) moves[part$table$weights == 0] <- 0
  max(max(moves), -min(moves))
}

# A billionth of one row's curvature, in the sparse columns. It changes no step that matters, and
# keeps a level that is fitted perfectly where it is.
level_stiffness <- function(family, model, stats) {
  if (!is_sparse_form(model) || has_absorbed_effects(model) || !family$separates) return(NULL)
  sparse <- seq_len(model$inputs) > model$inputs - length(model$sparsity$rank)
  1e-9 * unit_information(family, stats) * sparse / stats$rows *
    per_parameter(model, column_typical(model, stats) / eta_unit(family, stats), 0)^2
}
