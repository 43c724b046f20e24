/* The sweep of levels.c, compiled for each instruction set. */

#define FEW_TERMS _Pragma("GCC unroll 2")

typedef double SIMD(lanes) __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

/* `terms` and `valued` are constants in the usual cases, so that the inner loops vanish. */
SIMD_INLINE void SIMD(sweep_levels)(const sweep *job, int block, int terms, bool valued) {
  typedef SIMD(lanes) lanes;
  const level_system *const m = job->m;
  sorted_rows rows = *m->s->rows;
  if (!valued) rows.value = NULL;
  const ptrdiff_t absorbed = level_slot(m->s, m->s->iterative);
  const double *const weight = m->weight;
  const lanes *const x = (const lanes *)job->x, *const b = (const lanes *)job->b;
  lanes *const sums = (lanes *)cleared_sums(m, block), *const solved = (lanes *)job->solved;
  for (int level = m->edge[block]; level < m->edge[block + 1]; level++) {
    const ptrdiff_t from = rows.start[level], to = rows.start[level + 1];
    lanes own = {0};
    if (b) own = b[absorbed + level];
    for (ptrdiff_t i = from; i < to; i++) {
      const int *const column = rows.column + i * terms;
      lanes eta = {0};
      FEW_TERMS
      for (int k = 0; k < terms; k++) eta += entry_at(&rows, i, k + 1) * x[column[k]];
      own -= weight[i] * entry_at(&rows, i, 0) * eta;
    }
    own *= m->pivot[absorbed + level];
    if (solved) solved[absorbed + level] = own;
    for (ptrdiff_t i = from; i < to; i++) {
      const int *const column = rows.column + i * terms;
      lanes eta = entry_at(&rows, i, 0) * own;
      FEW_TERMS
      for (int k = 0; k < terms; k++) eta += entry_at(&rows, i, k + 1) * x[column[k]];
      eta *= weight[i];
      FEW_TERMS
      for (int k = 0; k < terms; k++) sums[column[k]] += entry_at(&rows, i, k + 1) * eta;
    }
  }
}

SIMD_FN void SIMD(sweep_block)(void *context, int block, int thread) {
  (void)thread;
  const sweep *const job = context;
  const sorted_rows *const rows = job->m->s->rows;
  if (rows->value) {
    SIMD(sweep_levels)(job, block, rows->terms, true);
  } else if (rows->terms == 1) {
    SIMD(sweep_levels)(job, block, 1, false);
  } else if (rows->terms == 2) {
    SIMD(sweep_levels)(job, block, 2, false);
  } else {
    SIMD(sweep_levels)(job, block, rows->terms, false);
  }
}
