# Levels of a large factor whose responses all lie at one end of the family's range, such as those
# with no events. Counting finds them, and the solver then starts with them fitted already.

# On the scale of the link. It leaves a logit or a log 1e-13 from its limit.
perfect_eta <- 30

# Returns NULL, or the `counts` of such levels by term, the user's `places` of their coefficients,
# and a `direction` in the model's parameters that moves just their rows, each towards its own end.
perfect_levels <- function(problem) {
  spec <- problem$spec
  model <- problem$model
  stats <- problem$stats
  family <- spec$family
  if (!is_sparse_form(model) || !can_separate(family, stats) || !family$natural_unit) return(NULL)
  sums <- problem$source$map(part_sides, family, model)
  raw <- per_parameter(model, model$multiplier, 1)
  sides <- round(add_parts(sums, "sides") / raw)
  rows <- round(add_parts(sums, "rows") / raw)
  end <- function(sides, rows) ifelse(!is.na(rows) & abs(sides) == rows, sign(sides), 0)
  terms <- exclusive_columns(stats)
  found <- list(direction = numeric(model$inputs))
  for (k in names(terms)) {
    term <- spec$encoding$terms[[as.integer(k)]]
    if (any(lengths(lapply(term$codings, `[[`, "levels")) == 0L)) next
    own <- model$inputs - length(model$sparsity$rank) + terms[[k]]
    own <- own[raw[own] != 0]
    ends <- end(sides[own], rows[own])
    # The rows that have none of the term's columns are moved through the intercept.
    base <- model$intercept * end(sides[[1L]] - sum(sides[own]), rows[[1L]] - sum(rows[own]))
    if (all(c(base, ends) == 0)) next
    found$direction[own] <- (ends - base) / raw[own]
    found$direction[[1L]] <- found$direction[[1L]] + base
    found$places <- c(found$places, input_places(model)[c(1L, own)[c(base, ends) != 0]])
    found$counts[term_label(spec$encoding, term)] <- sum(c(base, ends) != 0)
  }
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

# Whether some row is fitted all but perfectly, other than those that `direction` moves.
part_has_other_limits <- function(part, family, model, par, direction) {
  eta <- part_eta(part, model, par)
  y <- part$table$y
  near <- which(abs(eta) > 2 & has_weight(part$table) %||% TRUE)
  near <- near[family$side(y[near]) != 0]
  if (family$response != "classes") {
    near <- near[abs(inverse_link(family, eta[near]) - y[near]) < 1e-3]
  }
  if (length(near) == 0L || is.null(direction)) return(length(near) > 0L)
  table <- bind_table(model, part$table)
  any(abs(combined_inputs(table$design, model, direction)[near]) < 0.5)
}

# A billionth of one row's curvature, in the sparse columns. It changes no step that matters, and
# keeps a level that is fitted perfectly where it is.
level_stiffness <- function(family, model, stats) {
  if (!is_sparse_form(model) || !family$separates) return(NULL)
  sparse <- seq_len(model$inputs) > model$inputs - length(model$sparsity$rank)
  1e-9 * unit_information(family, stats) * sparse / stats$rows *
    per_parameter(model, column_typical(model, stats) / eta_unit(family, stats), 0)^2
}
