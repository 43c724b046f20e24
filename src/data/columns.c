#include "columns.h"
#include "../kernels/interrupt.h"
#include "../kernels/scratch.h"
#include "../kernels/threads.h"

#include <math.h>
#include <string.h>

/* A task takes a band of so many columns, or of rows. Less work than LEAST_SHARED entries does not
 * repay a second thread. */
enum { DOUBLES_A_LINE = 8, BAND = 32, LONG_ROW_BAND = 4096 };
static const double LEAST_SHARED = 1e5, CELLS_BETWEEN_INTERRUPTS = 1e8;

/* Beside a dense entry, a sparse one takes so many times as long, and a run of them so much more.
 */
enum { SPARSE_SLOWDOWN = 4, SPARSE_START = 30 };

static int smaller(int a, int b) { return a < b ? a : b; }

static void run_bands(const column_store *x, int count, int band, double work, task_function *run,
                      void *context) {
  run_tasks(count == 0 ? 0 : (count - 1) / band + 1, work < LEAST_SHARED ? 1 : x->threads, run,
            context);
}

typedef struct {
  const design *x;
  row_set rows;
  const column_store *store;
  int first, end;
} copying;

static void copy_band(void *context, int task, int thread) {
  (void)thread;
  const copying *const c = context;
  const design *const x = c->x;
  const kernel_set *const kernels = current_kernels();
  for (int j = c->first + task * BAND, end = smaller(j + BAND, c->end); j < end; j++) {
    column_read(kernels, &x->dense[j], &x->dense[smaller(j + 1, end - 1)], c->rows, x->centre[j],
                x->multiplier[j], c->store->dense + (x->intercept + j) * c->store->stride);
  }
}

static void copy_dense(const design *x, row_set rows, const column_store *store) {
  for (int i = 0; x->intercept && i < rows.count; i++) store->dense[i] = 1;
  const int wave = (int)fmax(2 * BAND, CELLS_BETWEEN_INTERRUPTS / (rows.count + 1.0));
  for (copying c = {x, rows, store, 0, 0}; c.first < x->n_dense; c.first = c.end) {
    const int count = smaller(wave, x->n_dense - c.first);
    c.end = c.first + count;
    run_bands(store, count, BAND, (double)count * rows.count, copy_band, &c);
    check_interrupt();
  }
}

void visit_entries(const sparse_block *x, row_set rows, entry_visitor *visit, void *context) {
  if (x->columns == 0) return;
  const sparse_window w = sparse_window_new(x, PIECE_ROWS);
  for (int done = 0; done < rows.count; done += PIECE_ROWS) {
    const row_set piece = piece_at(rows, done);
    sparse_load(x, piece, &w);
    for (int i = 0; i < piece.count; i++) {
      for (int e = w.begin[i]; e < w.end[i]; e++) {
        visit(context, done + i, w.column[e], w.value ? w.value[e] : 1);
      }
    }
  }
}

typedef struct {
  const column_store *store;
  const double *centre;
} transposition;

static void count_entry(void *context, int row, int j, double value) {
  (void)row;
  (void)value;
  const transposition *const t = context;
  t->store->start[j + 2]++;
}

static void place_entry(void *context, int row, int j, double value) {
  const transposition *const t = context;
  ptrdiff_t *const next = &t->store->start[j + 1];
  const ptrdiff_t to = t->centre[j] == 0 ? (*next)++ : *next + row;
  t->store->row[to] = row;
  t->store->value[to] = value;
}

/* A counting sort. While it runs, start[j + 1] is where column j's next entry goes, or its first if
 * it has one in every row. */
static void transpose_sparse(const design *x, row_set rows, column_store *store) {
  const int columns = x->sparse.columns;
  const double *const centre = x->centre + x->n_dense;
  transposition t = {store, centre};
  ptrdiff_t *const start = store->start = SCRATCH(ptrdiff_t, columns + 2);
  memset(start, 0, (size_t)(columns + 2) * sizeof(ptrdiff_t));
  visit_entries(&x->sparse, rows, count_entry, &t);
  for (int j = 0; j < columns; j++) {
    start[j + 2] = start[j + 1] + (centre[j] == 0 ? start[j + 2] : rows.count);
  }
  store->row = SCRATCH(int, start[columns + 1]);
  store->value = SCRATCH(double, start[columns + 1]);
  for (int j = 0; j < columns; j++) {
    for (int i = 0; centre[j] != 0 && i < rows.count; i++) place_entry(&t, i, j, 0);
  }
  visit_entries(&x->sparse, rows, place_entry, &t);
  store->middle = SCRATCH(int, columns);
  for (int j = 0; j < columns; j++) {
    if (centre[j] != 0) start[j + 1] += rows.count;
    store->middle[j] = 0;
    for (ptrdiff_t e = start[j]; e < start[j + 1]; e++) {
      store->value[e] = (store->value[e] - centre[j]) * x->multiplier[x->n_dense + j];
      store->middle[j] += store->row[e] < rows.count / 2;
    }
  }
}

column_store column_store_new(const design *x, row_set rows, int threads) {
  column_store store = {.loops = current_coordinate_loops(),
                        .threads = threads,
                        .rows = rows.count,
                        .n_dense = dense_inputs(x),
                        .stride = round_up(rows.count, DOUBLES_A_LINE)};
  store.dense = SCRATCH(double, store.stride *store.n_dense);
  copy_dense(x, rows, &store);
  if (x->sparse.columns == 0) return store;
  transpose_sparse(x, rows, &store);
  store.by_rows = (stored_rows){x, rows, sparse_window_new(&x->sparse, PIECE_ROWS),
                                SCRATCH(double, x->sparse.columns)};
  memset(store.by_rows.sums, 0, (size_t)x->sparse.columns * sizeof(double));
  return store;
}

static const double *dense_input(const column_store *x, int j) { return x->dense + j * x->stride; }

double store_dot(const column_store *x, int j, const double *w, const double *v) {
  if (j < x->n_dense) return x->loops->dot(x->rows, dense_input(x, j), w, v);
  const entries own = sparse_input(x, j);
  double sum[4] = {0, 0, 0, 0};
  int e = 0;
  for (; !w && e + 4 <= own.count; e += 4) {
    sum[0] += own.value[e] * v[own.row[e]];
    sum[1] += own.value[e + 1] * v[own.row[e + 1]];
    sum[2] += own.value[e + 2] * v[own.row[e + 2]];
    sum[3] += own.value[e + 3] * v[own.row[e + 3]];
  }
  for (; e < own.count; e++) sum[0] += own.value[e] * v[own.row[e]] * (w ? w[own.row[e]] : 1);
  return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

void store_add(const column_store *x, int j, const double *w, double a, double *out) {
  if (j < x->n_dense) {
    x->loops->add(x->rows, dense_input(x, j), w, a, out);
    return;
  }
  const entries own = sparse_input(x, j);
  for (int e = 0; w && e < own.count; e++) out[own.row[e]] += a * own.value[e] * w[own.row[e]];
  for (int e = 0; !w && e < own.count; e++) out[own.row[e]] += a * own.value[e];
}

static double sum_squares(const column_store *x, int j, const double *w) {
  if (j < x->n_dense) return store_dot(x, j, w, dense_input(x, j));
  const entries own = sparse_input(x, j);
  double sum = 0;
  for (int e = 0; e < own.count; e++) sum += own.value[e] * own.value[e] * w[own.row[e]];
  return sum;
}

double store_cost(const column_store *x, int j) {
  return j < x->n_dense ? x->rows
                        : SPARSE_START + (double)SPARSE_SLOWDOWN * sparse_input(x, j).count;
}

typedef struct {
  const column_store *x;
  input_list inputs;
  int width, band;
  const double *v;
  ptrdiff_t stride;
  double *out;
} product;

/* Points `chosen` to the dense inputs, which lead the list, and returns their number. */
static int choose_dense(const column_store *x, input_list inputs, int first, int end, ptrdiff_t row,
                        const double **chosen) {
  int a = first;
  for (; a < end && inputs.index[a] - inputs.base < x->n_dense; a++) {
    chosen[a - first] = dense_input(x, inputs.index[a] - inputs.base) + row;
  }
  return a - first;
}

/* The bands go from last to first, since store_add_many() has left the last ones in the cache. */
static void cross_band(void *context, int task, int thread) {
  (void)thread;
  const product *const p = context;
  const column_store *const x = p->x;
  const int first = ((p->inputs.count - 1) / BAND - task) * BAND;
  const int end = smaller(first + BAND, p->inputs.count);
  const double *chosen[BAND];
  const int dense = choose_dense(x, p->inputs, first, end, 0, chosen);
  if (p->width == 1) {
    x->loops->dot_many(x->rows, dense, chosen, p->v, p->out + first);
  } else if (dense > 0) {
    x->loops->cross_many(x->rows, dense, chosen, p->width, p->v, p->stride, p->out + first,
                         p->inputs.count);
  }
  for (ptrdiff_t k = 0; k < p->width; k++) {
    for (int a = first + dense; a < end; a++) {
      p->out[k * p->inputs.count + a] =
          store_dot(x, p->inputs.index[a] - p->inputs.base, NULL, p->v + k * p->stride);
    }
  }
}

/* The list's middle input stands for the rest. */
static double list_cost(const column_store *x, input_list inputs) {
  return inputs.count == 0
             ? 0
             : inputs.count * store_cost(x, inputs.index[inputs.count / 2] - inputs.base);
}

void store_cross(const column_store *x, input_list inputs, int width, const double *v,
                 ptrdiff_t stride, double *out) {
  product p = {.x = x, .inputs = inputs, .width = width, .v = v, .stride = stride};
  p.out = out;
  run_bands(x, inputs.count, BAND, list_cost(x, inputs) * width, cross_band, &p);
}

bool is_quicker_by_rows(const column_store *x, int j, input_list inputs) {
  if (j < x->n_dense) return false;
  const double entries_a_row = sparse_entries_a_row(x->by_rows.x);
  return (SPARSE_START + SPARSE_SLOWDOWN * entries_a_row) * sparse_input(x, j).count <
         list_cost(x, inputs);
}

/* Adds the raw sparse entries of some rows, times v, to the sums. Returns the sum of v there. */
static double add_rows(const stored_rows *s, entries some, const double *v) {
  double total = 0;
  for (int done = 0; done < some.count; done += PIECE_ROWS) {
    int index[PIECE_ROWS];
    const row_set piece = {index, 0, smaller(PIECE_ROWS, some.count - done)};
    for (int i = 0; i < piece.count; i++) index[i] = row_at(s->rows, some.row[done + i]);
    const sparse_window w = s->window;
    sparse_load(&s->x->sparse, piece, &w);
    for (int i = 0; i < piece.count; i++) {
      const double by = v[some.row[done + i]];
      for (int e = w.begin[i]; e < w.end[i]; e++)
        s->sums[w.column[e]] += w.value ? by * w.value[e] : by;
      total += by;
    }
  }
  return total;
}

void store_cross_by_rows(const column_store *x, int j, input_list inputs, const double *v,
                         double *out) {
  const stored_rows *const s = &x->by_rows;
  const int dense = count_dense(x, inputs), before = inputs.base + x->n_dense;
  for (int a = dense; a < inputs.count; a++) s->sums[inputs.index[a] - before] = 0;
  const double total = add_rows(s, sparse_input(x, j), v);
  store_cross(x, (input_list){inputs.index, dense, inputs.base}, 1, v, 0, out);
  const double *const centre = s->x->centre + s->x->n_dense;
  const double *const multiplier = s->x->multiplier + s->x->n_dense;
  for (int a = dense; a < inputs.count; a++) {
    const int k = inputs.index[a] - before;
    out[a] = (s->sums[k] - centre[k] * total) * multiplier[k];
  }
}

static void squares_band(void *context, int task, int thread) {
  (void)thread;
  const product *const p = context;
  for (int a = task * BAND, end = smaller(a + BAND, p->inputs.count); a < end; a++) {
    const int j = p->inputs.index[a] - p->inputs.base;
    p->out[j] = sum_squares(p->x, j, p->v);
  }
}

void store_squares(const column_store *x, input_list inputs, const double *w, double *out) {
  product p = {.x = x, .inputs = inputs, .v = w};
  p.out = out;
  run_bands(x, inputs.count, BAND, list_cost(x, inputs), squares_band, &p);
}

static void add_band(void *context, int task, int thread) {
  (void)thread;
  const product *const p = context;
  const int row = task * p->band, rows = smaller(p->band, p->x->rows - row);
  const double *chosen[BAND];
  for (int first = 0; first < p->inputs.count; first += BAND) {
    const int count =
        choose_dense(p->x, p->inputs, first, smaller(first + BAND, p->inputs.count), row, chosen);
    p->x->loops->add_many(rows, count, chosen, p->v + first, p->out + row);
  }
}

/* All the rows, or one of their two halves. Each row gets its terms in the same order either way.
 */
static void add_sparse_band(void *context, int task, int thread) {
  (void)thread;
  const product *const p = context;
  double *const out = p->out;
  for (int a = 0; a < p->inputs.count; a++) {
    const int j = p->inputs.index[a] - p->inputs.base, middle = p->x->middle[j - p->x->n_dense];
    const entries own = sparse_input(p->x, j);
    const int end = task + 1 < p->band ? middle : own.count;
    const double by = p->v[a];
    for (int e = task == 0 ? 0 : middle; by != 0 && e < end; e++)
      out[own.row[e]] += by * own.value[e];
  }
}

void store_add_many(const column_store *x, input_list inputs, const double *a, double *out) {
  product p = {.x = x, .inputs = inputs, .v = a, .out = out};
  p.inputs.count = count_dense(x, inputs);
  const double work = (double)p.inputs.count * x->rows;
  const int bands = work < LEAST_SHARED ? 1 : 2 * (1 + x->rows / LONG_ROW_BAND / 2);
  p.band = round_up(x->rows / bands + 1, DOUBLES_A_LINE);
  run_bands(x, x->rows, p.band, work, add_band, &p);
  const int dense = p.inputs.count;
  p.inputs = (input_list){inputs.index + dense, inputs.count - dense, inputs.base};
  p.v = a + dense;
  /* Short columns would gain less than it costs to visit each twice. */
  const double cost = list_cost(x, p.inputs);
  const bool halved =
      x->threads > 1 && cost >= fmax(LEAST_SHARED, 8.0 * SPARSE_START * p.inputs.count);
  p.band = halved ? 2 : 1;
  run_tasks(p.band, x->threads, add_sparse_band, &p);
}
