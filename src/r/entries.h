/* The routines that R calls. */
#ifndef SIRTR_R_ENTRIES_H
#define SIRTR_R_ENTRIES_H

#include <Rinternals.h>

/* solve.c */
SEXP solve(SEXP spec, SEXP start, SEXP settings);
SEXP solve_ensemble(SEXP spec, SEXP starts, SEXP settings);

/* evaluate.c */
SEXP evaluate_model(SEXP spec, SEXP par, SEXP wanted);
SEXP cross_inputs(SEXP spec, SEXP values);
SEXP inverse_root(SEXP matrix);
SEXP model_eta(SEXP spec, SEXP par);

/* data.c */
SEXP column_moments(SEXP x, SEXP weights, SEXP threads);
SEXP column_medians(SEXP x, SEXP weights, SEXP wanted);
SEXP compress_rows(SEXP rows, SEXP pieces);
SEXP design_columns(SEXP spec, SEXP columns);
SEXP count_between(SEXP x, SEXP bounds);
SEXP integer64_values(SEXP x);
SEXP cap_simd(SEXP level);

/* elimination.c */
SEXP sparse_pattern(SEXP given, SEXP groups);
SEXP sparse_sorting(SEXP given, SEXP groups, SEXP thread_count);
SEXP sparse_structure(SEXP matrix);
SEXP sparse_eliminate(SEXP matrix, SEXP wanted);
SEXP sparse_extend(SEXP matrix, SEXP x);
SEXP sparse_solve(SEXP matrix, SEXP x, SEXP rounds);

/* deadline.c */
SEXP set_deadline(SEXP seconds);
SEXP restore_deadline(SEXP time);
SEXP check_deadline(void);

/* levels.c */
SEXP whole_range(SEXP x);
SEXP level_ranges(SEXP given, SEXP x, SEXP rows, SEXP levels);
SEXP tally_levels(SEXP x, SEXP dropped);

/* hold.c */
SEXP hash_columns(SEXP columns);
SEXP new_weak_reference(SEXP key, SEXP value);
SEXP weak_reference_value(SEXP reference);

/* machine.c */
SEXP describe_machine(void);

/* parameters.c */
SEXP threshold_terms(SEXP rows, SEXP zeta, SEXP options);
SEXP theta_sums(SEXP rows, SEXP theta);

/* scores.c */
SEXP score_sums(SEXP spec, SEXP scores, SEXP clusterings);

/* variables.c */
SEXP incomplete_rows(SEXP variables, SEXP rows, SEXP options);
SEXP count_strings(SEXP x, SEXP rows);
SEXP code_strings(SEXP x, SEXP values, SEXP codes);
SEXP count_codes(SEXP x, SEXP rows, SEXP levels);

/* path.c */
SEXP evaluate_path(SEXP spec, SEXP par, SEXP wanted);
SEXP proximal_steps(SEXP models, SEXP penalties, SEXP enough);

/* points.c */
SEXP as_points(SEXP par, SEXP losses, SEXP converged);
SEXP unscale_points(SEXP points, SEXP inputs);

/* rows.c */
SEXP copy_rows(SEXP given, SEXP picked);
SEXP row_sizes(SEXP spec);
SEXP precise_eta(SEXP spec, SEXP par);

/* libsvm.c */
SEXP parse_libsvm(SEXP carried, SEXP fresh, SEXP options);

#endif
