/* The Hessian of a linear model with large factors, in the pattern of linalg/sparsity.h. Sparse
 * columns must have centres of zero. */
#include "../linalg/vector.h"
#include "curvature.h"

static ptrdiff_t sums_length(const model *m) { return lines_end(&m->shape.pattern); }

static ptrdiff_t work_columns(const model *m) { return 1 + dense_inputs(&m->x); }

/* Most of the work is waiting for scattered memory. */
static double row_cost(const model *m) {
  enum { SCATTERED = 100 };
  const double dense = dense_inputs(&m->x), sparse = sparse_entries_a_row(&m->x);
  return dense * dense / 2 + sparse * (dense + SCATTERED * sparse);
}

/* The last place in a rising list whose number is no more than `wanted`. It has no branch to
 * mispredict. */
static inline int search(const int *list, int count, int wanted) {
  int at = 0;
  for (; count > 1; count -= count / 2) at += -(list[at + count / 2] <= wanted) & (count / 2);
  return at;
}

/* Where a sparse input's border with the dense ones begins. Its other entries follow. */
static inline double *border_of(const sparsity *s, int rank, double *sums) {
  const int place = s->dense + rank;
  return sums + (place < s->dense_block ? (ptrdiff_t)place * s->dense_block
                                        : line_offset(s, place - s->dense_block) + 1);
}

static inline void add_row(const tile *t, const sparsity *s, int i, double weight, double *sums) {
  const sparse_window *const x = &t->sparse;
  const int begin = x->begin[i], end = x->end[i];
  for (int e = begin; e < end; e++) {
    const int rank = s->rank[x->column[e]], line = s->dense + rank - s->dense_block;
    const double entry = x->value ? x->value[e] : 1, weighted = weight * entry;
    double *const border = border_of(s, rank, sums), *const among = border + s->dense;
    *(line < 0 ? among + rank : border - 1) += weighted * entry;
    for (ptrdiff_t j = 0; j < s->dense; j++) border[j] += weighted * t->dense[j * t->stride + i];
    const int count = line < 0 ? 1 : s->start[line + 1] - s->start[line];
    for (int f = begin; f < end && count > 0; f++) {
      const int other = s->rank[x->column[f]];
      if (other >= rank) continue;
      const int at = line < 0 ? other : search(s->neighbour + s->start[line], count, other);
      among[at] += x->value ? weighted * x->value[f] : weighted;
    }
  }
}

static void prefetch_row(const tile *t, const sparsity *s, int i, const double *sums) {
  enum { MOST_FETCHED = 64 };
  for (int e = t->sparse.begin[i]; e < t->sparse.end[i]; e++) {
    const int line = s->dense + s->rank[t->sparse.column[e]] - s->dense_block;
    if (line < 0) continue;
    const int count = s->start[line + 1] - s->start[line];
    for (int k = 0; k < count + s->dense + 8 && k < MOST_FETCHED; k += 8) {
      __builtin_prefetch(
          sums + line_offset(s, line) + (k < count + s->dense ? k : count + s->dense), 1);
    }
    for (int k = 0; k < count + 15 && k < MOST_FETCHED; k += 16) {
      __builtin_prefetch(s->neighbour + s->start[line] + (k < count ? k : count));
    }
  }
}

/* The implicit layout: each sparse entry of a row adds to its input's border with the dense block,
 * or to its column of that block. */
static void add_borders(const tile *t, const sparsity *s, const double *weight, double *sums) {
  const sparse_window x = t->sparse;
  const ptrdiff_t block = s->dense_block, dense = s->dense;
  for (int i = 0; i < t->count; i++) {
    for (int e = x.begin[i]; e < x.end[i]; e++) {
      const double weighted = x.value ? weight[i] * x.value[e] : weight[i];
      double *const border = sums + block * (dense + s->rank[x.column[e]]);
      for (ptrdiff_t j = 0; j < dense; j++) border[j] += weighted * t->dense[j * t->stride + i];
      for (int f = x.begin[i]; block > dense && f < x.end[i]; f++) {
        const ptrdiff_t other = dense + s->rank[x.column[f]];
        if (other < block) border[other] += x.value ? weighted * x.value[f] : weighted;
      }
    }
  }
}

/* The same where every entry is one, and the block is `width` dense inputs. For a constant width,
 * the weighted row stays in registers. */
enum { MOST_NARROW = 4 };

static inline void add_narrow_borders(const tile *t, const sparsity *s, const double *weight,
                                      ptrdiff_t width, double *sums) {
  const sparse_window x = t->sparse;
  const int *const rank = s->rank;
  for (int i = 0; i < t->count; i++) {
    double row[MOST_NARROW];
#pragma GCC unroll 4
    for (ptrdiff_t j = 0; j < width; j++) row[j] = weight[i] * t->dense[j * t->stride + i];
    for (int e = x.begin[i], end = x.end[i]; e < end; e++) {
      double *const border = sums + width * (width + rank[x.column[e]]);
#pragma GCC unroll 4
      for (ptrdiff_t j = 0; j < width; j++) border[j] += row[j];
    }
  }
}

static void add_implicit(const tile *t, const sparsity *s, const double *weight, double *sums) {
  const int width = t->sparse.value || s->dense_block > s->dense ? 0 : s->dense;
  tile_prefetch(t, sums + (ptrdiff_t)s->dense_block * s->dense, s->dense_block, s->rank);
  if (width == 2) {
    add_narrow_borders(t, s, weight, 2, sums);
  } else if (width == 3) {
    add_narrow_borders(t, s, weight, 3, sums);
  } else if (width == MOST_NARROW) {
    add_narrow_borders(t, s, weight, MOST_NARROW, sums);
  } else {
    add_borders(t, s, weight, sums);
  }
}

static void add(network *net, const batch *rows, uint64_t seed, double *work, double *sums) {
  enum { ROWS_AHEAD = 6 };
  (void)seed;
  const tile *const t = &rows->x;
  const sparsity *const s = &net->m->shape.pattern;
  t->kernels->gram(t->padded, t->stride, (operand){t->dense, s->dense}, net->curvature,
                   (upcoming){0}, work, sums, s->dense_block);
  if (s->rows) add_implicit(t, s, net->curvature, sums);
  for (int i = 0; !s->rows && i < t->count; i++) {
    if (i + ROWS_AHEAD < t->count) prefetch_row(t, s, i + ROWS_AHEAD, sums);
    if (net->curvature[i] != 0) add_row(t, s, i, net->curvature[i], sums);
  }
}

/* The sparse columns were summed as they are stored, and are scaled here. */
static void finish(const model *m, double *sums, double *curvature) {
  const sparsity *const s = &m->shape.pattern;
  double *const scales = new_vector(m->shape.n_par);
  for (int j = 0; j < m->shape.n_par; j++) {
    scales[sparse_place(s, j)] = j < s->dense ? 1 : m->x.multiplier[j - m->x.intercept];
  }
  for (ptrdiff_t k = 0; k < s->dense_block; k++) {
    for (ptrdiff_t j = 0; j <= k; j++) {
      curvature[k * s->dense_block + j] = sums[k * s->dense_block + j] * scales[j] * scales[k];
    }
  }
  mirror_upper(s->dense_block, curvature);
  for (ptrdiff_t at = line_offset(s, 0); s->rows && at < lines_end(s); at += s->dense_block) {
    for (int j = 0; j < s->dense_block; j++) curvature[at + j] = sums[at + j] * scales[j];
  }
  for (int line = 0; !s->rows && line < sparse_lines(s); line++) {
    const double own = scales[s->dense_block + line];
    ptrdiff_t at = line_offset(s, line);
    curvature[at] = sums[at] * own * own;
    at++;
    for (int j = 0; j < s->dense; j++, at++) curvature[at] = sums[at] * own;
    for (int k = s->start[line]; k < s->start[line + 1]; k++, at++) {
      curvature[at] = sums[at] * own * scales[s->dense + s->neighbour[k]];
    }
  }
}

const curvature_rule sparse_curvature = {sums_length, work_columns, row_cost, add, finish};
