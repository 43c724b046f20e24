#include "unpack.h"
#include "../kernels/blas_library.h"
#include "../kernels/scratch.h"
#include "../kernels/threads.h"
#include "callbacks.h"

#include <limits.h>

/* The `rows` values of `x` that follow the first `skipped`. */
static column unpack_column(SEXP x, double skipped, int rows, const char *name) {
  require(skipped >= 0 && skipped + rows <= (double)Rf_xlength(x), name);
  if (TYPEOF(x) == REALSXP) return (column){.doubles = REAL_RO(x) + (R_xlen_t)skipped};
  return (column){.integers = as_integers(x, ANY_LENGTH, name) + (R_xlen_t)skipped};
}

column unpack_vector(SEXP x, int rows, const char *name) {
  if (Rf_isNull(x)) return (column){0};
  require(Rf_xlength(x) == rows, name);
  return unpack_column(x, 0, rows, name);
}

void check_compressed(const int *start, int count, SEXP entries, int limit) {
  const int *const index = as_integers(entries, ANY_LENGTH, "sparse matrix");
  bool valid = start[0] == 0 && start[count] <= XLENGTH(entries);
  for (int k = 0; k < count; k++) valid &= start[k] <= start[k + 1];
  require(valid, "sparse matrix");
  for (int e = 0; e < start[count]; e++) valid &= (unsigned)index[e] < (unsigned)limit;
  require(valid, "sparse matrix");
}

static sparse_block unpack_sparse(SEXP x, int rows) {
  if (Rf_isNull(x)) return (sparse_block){0};
  sparse_block block = {.columns = get_count(x, "columns", 0),
                        .start = get_integers(x, "start", (R_xlen_t)rows + 1),
                        .column = get_integers(x, "index", ANY_LENGTH)};
  check_compressed(block.start, rows, field(x, "index"), block.columns);
  if (!Rf_isNull(field(x, "value"))) block.value = get_doubles(x, "value", block.start[rows]);
  return block;
}

design unpack_design(SEXP x) {
  const int rows = get_count(x, "rows", 0);
  SEXP sources = get_list(x, "sources", ANY_LENGTH);
  SEXP tables = get_list(x, "tables", XLENGTH(sources));
  const int *const source = get_integers(x, "source", ANY_LENGTH);
  const sparse_block sparse = unpack_sparse(field(x, "sparse"), rows);
  const R_xlen_t count = XLENGTH(field(x, "source"));
  require(count + sparse.columns < INT_MAX, "source");
  const int *const within = get_integers(x, "within", count);

  /* Dense column j is column within[j] of its source, or of its table if it is a factor's. */
  column *const dense = SCRATCH(column, count);
  for (R_xlen_t j = 0; j < count; j++) {
    require(source[j] >= 1 && source[j] <= XLENGTH(sources) && within[j] >= 1, "source");
    SEXP values = VECTOR_ELT(sources, source[j] - 1), table = VECTOR_ELT(tables, source[j] - 1);
    const double before = within[j] - 1;
    dense[j] = unpack_column(values, Rf_isNull(table) ? before * rows : 0, rows, "predictor");
    if (Rf_isNull(table)) continue;
    require(Rf_isMatrix(table) && TYPEOF(table) == REALSXP && dense[j].integers, "contrast");
    dense[j].levels = Rf_nrows(table);
    dense[j].table =
        unpack_column(table, before * dense[j].levels, dense[j].levels, "contrast").doubles;
  }
  return (design){.rows = rows, .n_dense = (int)count, .dense = dense, .sparse = sparse};
}

problem_shape unpack_shape(SEXP spec) {
  static const char *const forms[] = {"full", "by_output", "diagonal", "kronecker", NULL};
  const int *const inputs = get_integers(spec, "inputs", ANY_LENGTH);
  const int depth = LENGTH(field(spec, "inputs"));
  const int *const outputs = get_integers(spec, "outputs", depth);
  layer_shape *const layers = SCRATCH(layer_shape, depth);
  double n_par = 0;
  for (int l = 0; l < depth; l++) {
    require(inputs[l] >= 0 && outputs[l] >= 1, "layers");
    layers[l] = (layer_shape){inputs[l], outputs[l]};
    n_par += (double)inputs[l] * outputs[l];
  }
  const curvature_form form = (curvature_form)get_choice(spec, "form", forms);
  require(depth == 1 || form == CURVATURE_FULL || form == CURVATURE_KRONECKER, "form");
  require(depth >= 1 && n_par < (double)INT_MAX / N_PROBES, "layers");
  return (problem_shape){(int)n_par, depth, layers, form};
}

static void unpack_loss(SEXP spec, model *m) {
  SEXP loss = field(spec, "loss");
  if (Rf_isNull(loss)) return;
  if (Rf_isFunction(loss)) {
    m->loss = callback_loss;
    m->loss_context = loss;
    m->threads = 1;
  } else {
    m->loss = find_loss(get_string(spec, "loss"));
  }
  require(m->loss && (model_outputs(m) > 1) == (m->loss == find_loss("multinomial")), "loss");
}

const model *unpack_model(SEXP spec) {
  static const char *const activations[] = {"linear", "tanh", "relu", "sigmoid", NULL};
  design x = unpack_design(field(spec, "design"));
  x.intercept = get_flag(spec, "intercept");
  x.centre = get_doubles(spec, "centre", x.n_dense + x.sparse.columns);
  x.multiplier = get_doubles(spec, "multiplier", x.n_dense + x.sparse.columns);

  model *const m = SCRATCH(model, 1);
  *m = (model){.x = x,
               .y = unpack_vector(field(spec, "y"), x.rows, "y"),
               .weights = unpack_vector(field(spec, "weights"), x.rows, "weights"),
               .offset = unpack_vector(field(spec, "offset"), x.rows, "offset"),
               .weight_scale = get_number(spec, "weight_scale"),
               .shape = unpack_shape(spec),
               .hidden = (activation)get_choice(spec, "activation", activations),
               .expected = get_flag(spec, "expected"),
               .dispersion = get_number(spec, "dispersion"),
               .kernels = get_flag(spec, "blas") ? blas_kernels() : *current_kernels(),
               .threads = threads_allowed(get_count(spec, "threads", 1))};
  for (int l = 0; l < m->shape.n_layers; l++) {
    const int fed = l == 0 ? design_inputs(&x) : x.intercept + m->shape.layers[l - 1].outputs;
    require(m->shape.layers[l].inputs == fed, "layers");
  }
  if (m->kernels.calls_blas && !loaded_blas().shareable) m->threads = 1;
  unpack_loss(spec, m);
  return m;
}
