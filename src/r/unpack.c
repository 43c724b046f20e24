#include "unpack.h"
#include "../kernels/blas_library.h"
#include "../kernels/scratch.h"
#include "../kernels/threads.h"
#include "callbacks.h"

#include <limits.h>
#include <math.h>
#include <string.h>

problem_shape unpack_shape(SEXP spec) {
  static const char *const forms[] = {"full", "by_output", "diagonal", "kronecker", "sparse", NULL};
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
  problem_shape shape = {.n_par = (int)n_par, .n_layers = depth, .layers = layers, .form = form};
  if (form == CURVATURE_SPARSE) shape.pattern = unpack_sparsity(spec, shape.n_par);
  return shape;
}

static glm_parts unpack_glm(SEXP x) {
  static const char *const links[] = {"power", "logit", "probit", "cloglog", "cauchit", NULL};
  return (glm_parts){(link_kind)get_choice(x, "link", links), get_number(x, "link_power"),
                     get_flag(x, "binomial"), get_number(x, "variance_power"),
                     get_flag(x, "scoring")};
}

/* A matrix has the share of each class. */
static void unpack_response(SEXP y, model *m) {
  m->responses = Rf_isMatrix(y) ? Rf_ncols(y) : 1;
  require(m->responses == 1 || m->responses == model_outputs(m), "y");
  require(Rf_isNull(y) || Rf_xlength(y) == (R_xlen_t)m->x.rows * m->responses, "y");
  column *const columns = SCRATCH(column, m->responses);
  for (int k = 0; k < m->responses; k++) {
    columns[k] =
        Rf_isNull(y) ? (column){0} : unpack_column(y, (double)k * m->x.rows, m->x.rows, "y");
  }
  m->y = columns;
}

static void unpack_loss(SEXP spec, model *m) {
  m->allowed = (domain){-INFINITY, INFINITY, 1};
  if (!Rf_isNull(field(spec, "domain"))) {
    const double *const ends = get_doubles(spec, "domain", 3);
    m->allowed = (domain){ends[0], ends[1], ends[2]};
  }
  if (!Rf_isNull(field(spec, "glm_parts"))) m->glm = unpack_glm(field(spec, "glm_parts"));
  SEXP loss = field(spec, "loss");
  if (Rf_isNull(loss)) return;
  if (Rf_isFunction(loss)) {
    m->loss = callback_loss;
    m->loss_context = loss;
    m->threads = 1;
  } else {
    m->n_loss_parameters = Rf_length(field(spec, "loss_parameters"));
    if (m->n_loss_parameters > 0)
      m->loss_parameters = get_doubles(spec, "loss_parameters", ANY_LENGTH);
    m->loss = find_loss(get_string(spec, "loss"), m->n_loss_parameters);
  }
  require(m->loss && (model_outputs(m) > 1) == (m->loss == find_loss("multinomial", 0)), "loss");
}

const model *unpack_model(SEXP spec) {
  static const char *const activations[] = {"linear", "tanh", "relu", "sigmoid", NULL};
  design x = unpack_design(field(spec, "design"));
  x.intercept = get_flag(spec, "intercept");
  x.centre = get_doubles(spec, "centre", x.n_dense + x.sparse.columns);
  x.multiplier = get_doubles(spec, "multiplier", x.n_dense + x.sparse.columns);

  model *const m = SCRATCH(model, 1);
  *m = (model){.x = x,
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
  const bool matches = m->shape.pattern.dense == dense_inputs(&x) && model_outputs(m) == 1;
  require(m->shape.form != CURVATURE_SPARSE || matches, "sparsity");
  require(!m->shape.pattern.rows || m->shape.pattern.rows->count == x.rows, "sparsity");
  if (m->kernels.calls_blas && !loaded_blas().shareable) m->threads = 1;
  unpack_response(field(spec, "y"), m);
  unpack_loss(spec, m);
  return m;
}
