/* Registers the entry points. It lies outside r/ as R CMD check wants a source file here. */
#include "kernels/kernels.h"
#include "kernels/threads.h"
#include "r/entries.h"

#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>

#define ENTRY(name, arguments)                                                                     \
  { #name, (DL_FUNC)(void (*)(void))(name), arguments }

static const R_CallMethodDef entries[] = {ENTRY(solve, 3),
                                          ENTRY(solve_ensemble, 3),
                                          ENTRY(evaluate_model, 3),
                                          ENTRY(model_eta, 2),
                                          ENTRY(cross_inputs, 2),
                                          ENTRY(set_deadline, 1),
                                          ENTRY(restore_deadline, 1),
                                          ENTRY(check_deadline, 0),
                                          ENTRY(evaluate_path, 3),
                                          ENTRY(proximal_steps, 3),
                                          ENTRY(as_points, 3),
                                          ENTRY(unscale_points, 2),
                                          ENTRY(copy_rows, 2),
                                          ENTRY(row_sizes, 1),
                                          ENTRY(precise_eta, 2),
                                          ENTRY(column_moments, 3),
                                          ENTRY(column_medians, 3),
                                          ENTRY(compress_rows, 2),
                                          ENTRY(design_columns, 2),
                                          ENTRY(incomplete_rows, 3),
                                          ENTRY(count_strings, 2),
                                          ENTRY(code_strings, 3),
                                          ENTRY(count_codes, 3),
                                          ENTRY(threshold_terms, 3),
                                          ENTRY(theta_sums, 2),
                                          ENTRY(score_sums, 3),
                                          ENTRY(sparse_pattern, 2),
                                          ENTRY(sparse_sorting, 3),
                                          ENTRY(sparse_structure, 1),
                                          ENTRY(sparse_eliminate, 2),
                                          ENTRY(whole_range, 1),
                                          ENTRY(level_ranges, 4),
                                          ENTRY(tally_levels, 2),
                                          ENTRY(sparse_extend, 2),
                                          ENTRY(sparse_solve, 3),
                                          ENTRY(count_between, 2),
                                          ENTRY(integer64_values, 1),
                                          ENTRY(hash_columns, 1),
                                          ENTRY(new_weak_reference, 2),
                                          ENTRY(weak_reference_value, 1),
                                          ENTRY(parse_libsvm, 3),
                                          ENTRY(cap_simd, 1),
                                          ENTRY(describe_machine, 0),
                                          ENTRY(inverse_root, 1),
                                          {NULL, NULL, 0}};

/* R looks for its unloading hook by name, and only among the registered routines. */
static void R_unload_sirtr(DllInfo *dll) {
  (void)dll;
  threads_stop();
}

static const R_CMethodDef hooks[] = {
    {"R_unload_sirtr", (DL_FUNC)(void (*)(void))R_unload_sirtr, 1, NULL}, {NULL, NULL, 0, NULL}};

attribute_visible void R_init_sirtr(DllInfo *dll);

void R_init_sirtr(DllInfo *dll) {
  R_registerRoutines(dll, hooks, entries, NULL, NULL);
  R_useDynamicSymbols(dll, FALSE);
  R_forceSymbols(dll, TRUE);
  threads_init();
  blas_init();
}
