# Shards as a problem for the solvers; see fit-run.R.
#
# The random order of all the rows is never stored. Each shard shuffles its own rows from a seed,
# and any first places of the whole order are split among the shards in proportion to their sizes.

# A round reads every shard, however small its sample, so few and large samples are best.
shard_settings <- function(settings) {
  least <- c(newton = 1, minibatch = 0.02)[settings$solver]
  if (!is.na(least)) settings$initial_sample <- max(settings$initial_sample, least)
  settings
}

# Splits `count` among shards, one after another. take(left, own, later) gives each its share.
split_count <- function(count, sizes, take) {
  later <- sum(sizes) - cumsum(sizes)
  shares <- numeric(length(sizes))
  for (k in seq_along(sizes)) {
    if (count > 0) shares[[k]] <- take(count, sizes[[k]], later[[k]])
    count <- count - shares[[k]]
  }
  shares
}

# No shard's share falls as the count rises, so samples stay nested.
in_proportion <- function(left, own, later) round(left * (own / (own + later)))
at_random <- function(left, own, later) stats::rhyper(1L, own, later, left)

draw_seeds <- function(n) sample.int(.Machine$integer.max, n, replace = TRUE)

shard_problem <- function(model, sizes, map_some) {
  order_seeds <- NULL
  evaluate <- function(par, rows, wanted) {
    from <- split_count(rows[[1L]], sizes, in_proportion)
    to <- split_count(rows[[2L]], sizes, in_proportion)
    drawn <- split_count(rows[[3L]], to, at_random)
    seeds <- draw_seeds(length(sizes))
    asked <- which(if (rows[[3L]] > 0) drawn > 0 else to > from)
    each <- lapply(asked, function(k) {
      list(from = from[k], to = to[k], drawn = drawn[k], order = order_seeds[k], seed = seeds[k])
    })
    add_evaluations(map_some(asked, sample_part, model, par, wanted, each = each))
  }
  c(model[c("inputs", "outputs", "form")], list(
    sparsity = model$sparsity, terms = sum(sizes), evaluate = evaluate,
    shuffle = function(count) order_seeds <<- draw_seeds(length(sizes))
  ))
}

seeded_sample <- function(seed, among, count) {
  set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
  sample.int(among, count, useHash = FALSE)
}

sample_part <- function(part, model, par, wanted, own) {
  wanted$seed <- own$seed
  if (own$drawn > 0) wanted$rows <- seeded_sample(own$seed, own$to, own$drawn)
  if (own$from > 0 || own$to < part$rows) {
    if (!identical(part$order$seed, own$order)) {
      part$order <- list(seed = own$order, rows = seeded_sample(own$order, part$rows, part$rows))
    }
    wanted$rows <- sort(part$order$rows[wanted$rows %||% seq(own$from + 1, own$to)])
  }
  evaluate_part(part, model, par, wanted)
}
