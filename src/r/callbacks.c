#include "callbacks.h"
#include "../solver/run.h"
#include "unpack.h"

#include <string.h>

typedef struct {
  const double *values; /* NULL passes R's NULL */
  R_xlen_t length;
} argument;

/* Calls a function on copies of some vectors. The result is not protected. */
static SEXP call_r(SEXP function, int count, const argument *arguments) {
  require(Rf_isFunction(function), "callback");
  SEXP values = PROTECT(Rf_allocList(count));
  SEXP cell = values;
  for (int k = 0; k < count; k++, cell = CDR(cell)) {
    SETCAR(cell, copy_to_r(arguments[k].values, arguments[k].length));
  }
  SEXP call = PROTECT(Rf_lcons(function, values));
  SEXP result = Rf_eval(call, R_BaseEnv);
  UNPROTECT(2);
  return result;
}

static void take(SEXP result, const char *name, R_xlen_t length, double *out) {
  if (!out || length == 0) return;
  memcpy(out, get_doubles(result, name, length), (size_t)length * sizeof(double));
}

double callback_loss(const loss_tile *rows, void *function) {
  const argument arguments[] = {
      {rows->eta, rows->rows}, {rows->y, rows->rows}, {rows->weight, rows->rows}};
  SEXP result = PROTECT(call_r(function, 3, arguments));
  take(result, "slope", rows->rows, rows->slope);
  take(result, "curvature", rows->rows, rows->curvature);
  const double value = get_number(result, "value");
  UNPROTECT(1);
  return value;
}

static void shuffle(problem *self, int64_t count) {
  const double size = (double)count;
  call_r(field(self->data, "shuffle"), 1, &(argument){&size, 1});
}

/* What a request asks for, apart from its parameters and rows, as evaluate_model() takes it. */
static SEXP request_to_r(const request *wanted, R_xlen_t n_par) {
  const char *names[] = {"gradient", "hessian", "probes", "anchor", "negligible", "barrier", ""};
  SEXP list = PROTECT(Rf_mkNamed(VECSXP, names));
  SET_VECTOR_ELT(list, 0, Rf_ScalarLogical(wanted->gradient != NULL));
  SET_VECTOR_ELT(list, 1, copy_to_r(wanted->curvature ? &wanted->hessian_share : NULL, 1));
  SET_VECTOR_ELT(list, 2, copy_to_r(wanted->probes, N_PROBES * n_par));
  SET_VECTOR_ELT(list, 3, copy_to_r(wanted->anchor, n_par));
  SET_VECTOR_ELT(list, 4, Rf_ScalarReal(wanted->negligible));
  SET_VECTOR_ELT(list, 5, Rf_ScalarReal(wanted->barrier));
  UNPROTECT(1);
  return list;
}

static totals evaluate(problem *self, const request *wanted) {
  const R_xlen_t n_par = self->shape.n_par;
  const sample s = wanted->rows;
  const double rows[] = {(double)s.from, (double)s.to, (double)s.drawn};
  SEXP par = PROTECT(copy_to_r(wanted->par, n_par)), places = PROTECT(copy_to_r(rows, 3));
  SEXP rest = PROTECT(request_to_r(wanted, n_par));
  SEXP call = PROTECT(Rf_lang4(field(self->data, "evaluate"), par, places, rest));
  SEXP result = PROTECT(Rf_eval(call, R_BaseEnv));
  take(result, "gradient", n_par, wanted->gradient);
  take(result, "curvature", curvature_length(&self->shape), wanted->curvature);
  self->terms_read += get_number(result, "read");
  const totals sums = {get_number(result, "value"), get_number(result, "dispersion"),
                       get_number(result, "curvature_fall")};
  UNPROTECT(5);
  return sums;
}

problem callback_problem(SEXP spec) {
  const double terms = get_number(spec, "terms");
  require(terms >= 1 && terms <= 0x1p53, "terms");
  return (problem){(int64_t)terms, unpack_shape(spec), shuffle, evaluate, spec, 0, 1};
}

bool callback_observe(void *context, const double *par, const double *row) {
  const observer *const o = context;
  const argument arguments[] = {{par, o->n_par}, {row, TRACE_COLUMNS}};
  SEXP result = PROTECT(call_r(o->function, 2, arguments));
  const bool go_on = as_number(result, "monitor") > 0;
  UNPROTECT(1);
  return go_on;
}
