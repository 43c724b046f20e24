# Every threshold of size that chooses between two ways to the same answer. A test overrides some
# with `options(sirtr.plan = list(...))`, and so can force any route onto a small table.

thresholds <- list(
  # The most parameters for which a matrix of them all is made.
  most_full_parameters = 3000,
  # A penalised model of this many parameters always gets its whole Hessian.
  always_full_parameters = 500,
  # The most cells in the Hessians of a model that has one for each class.
  most_by_output_cells = 2e7,
  # A larger network takes minibatch steps.
  most_gauss_newton_parameters = 800,
  # Below this many multiplications in a pass, no sample repays its overhead.
  tiny_work = 2e7,
  # A Hessian of more multiplications is left until its standard errors are asked for,
  most_covariance_work = 5e8,
  # unless one of the solver's own passes can sum it, at the cost of at most so many.
  most_gram_passes = 4,
  # The most cells in a matrix of intermediate results, beyond which it is made in chunks.
  most_chunk_cells = 2e6,
  # The most cells in a model matrix that as_glm() makes unasked, for another package's method.
  most_glm_cells = 2e7,
  # The most coefficients whose covariance is made for such a method.
  most_unasked_covariance = 10000,

  # A dot that stands for more columns is not expanded by terms(), which would be slow or overflow.
  most_expanded_columns = 500,
  # The sum contrasts of more levels are a sparse matrix.
  most_dense_levels = 500,
  # A term is sparse if it has more than this many columns for each entry in a row.
  most_dense_columns = 4,
  # A term with a factor is large if it has more columns than this.
  most_ordinary_levels = 100,
  # The fewest inputs for which a large factor is eliminated.
  least_schur_inputs = 400,
  # With no more inputs than this beside the largest factor, they are all factorised.
  always_factored_inputs = 1000,
  # The widest dense block for which the levels are solved from their rows, and never assembled.
  most_implicit_inputs = 64,
  # The most iterative solves that are made unasked: with a Schur complement, and matrix-free.
  most_schur_solves = 1000,
  most_matrix_free_solves = 100,

  # A path is tall with at most so many parameters, and at least so many rows in all and for each.
  most_tall_parameters = 500,
  least_tall_rows = 5000,
  least_tall_rows_each = 50,
  # The fewest rows in the sample that sketches a tall path.
  least_tall_sample = 20000,
  # The most cells in the Hessians of all the folds.
  most_fold_cells = 1e7,
  # The most rows for which a ridge's path decomposes the matrix of their inner products.
  most_row_space_rows = 2000
)

threshold <- function(name) {
  own <- getOption("sirtr.plan")[[name]]
  if (is.null(own)) thresholds[[name]] else own
}

# The numbers up to `count`, in runs of at most `most`.
chunks <- function(count, most) {
  most <- max(1, min(floor(most), count))
  lapply(seq_len(ceiling(count / most)), function(k) ((k - 1) * most + 1):min(k * most, count))
}

# The same for the columns of a matrix that would be too large to hold at once.
column_chunks <- function(count, rows) chunks(count, threshold("most_chunk_cells") / rows)
