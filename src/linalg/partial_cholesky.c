#include "partial_cholesky.h"
#include "../kernels/interrupt.h"
#include "../kernels/scratch.h"
#include "vector.h"

/* An unknown with more than MOST_DEGREE neighbours joins the core. Elimination also stops when L
 * has MOST_FILL times the entries of S, beside those of a core that is small enough to factor. */
enum { MOST_DEGREE = 256, MOST_FILL = 8, MOST_DENSE_CORE = 600 };

enum { POOL = 1 << 16 };

typedef enum { WAITING, STACKED, ELIMINATED, IN_CORE } node_state;

/* A node of the elimination graph. Once it is eliminated, its neighbours are its column of L. */
typedef struct {
  int *neighbour, degree, room;
  node_state state;
} node;

typedef struct {
  node *nodes;
  int *stack, stacked;
  int *mark; /* equals `stamp` for the neighbours of the node that is being updated */
  int stamp, size;
  int *pool; /* memory for the lists, of which `left` is unused */
  ptrdiff_t left, entries;
} graph;

/* Moves a node's list to where it has room for `wanted` neighbours. */
static void make_room(graph *g, node *own, int wanted) {
  if (wanted <= own->room) return;
  own->room = wanted > 2 * own->room ? wanted : 2 * own->room;
  if (g->left < own->room) g->pool = SCRATCH(int, g->left = POOL + own->room);
  for (int k = 0; k < own->degree; k++) g->pool[k] = own->neighbour[k];
  own->neighbour = g->pool;
  g->pool += own->room;
  g->left -= own->room;
}

static void add_neighbour(graph *g, node *own, int other) {
  if (own->degree == MOST_DEGREE) own->state = IN_CORE;
  if (own->state == IN_CORE) return;
  make_room(g, own, own->degree + 1);
  own->neighbour[own->degree++] = other;
}

static graph graph_new(const entry_table *t, int size) {
  graph g = {.nodes = SCRATCH(node, size),
             .stack = SCRATCH(int, size),
             .mark = SCRATCH(int, size),
             .size = size,
             .pool = SCRATCH(int, POOL),
             .left = POOL};
  for (int j = 0; j < size; j++) {
    g.nodes[j] = (node){NULL, 0, 0, WAITING};
    g.mark[j] = 0;
  }
  for (const table_entry *e = t->slots; e < t->slots + table_slots(t); e++) {
    if (e->high == 0) continue;
    add_neighbour(&g, &g.nodes[e->low], e->high);
    add_neighbour(&g, &g.nodes[e->high], e->low);
  }
  return g;
}

static void stack_if_within(graph *g, int j, int limit) {
  if (g->nodes[j].state != WAITING || g->nodes[j].degree > limit) return;
  g->nodes[j].state = STACKED;
  g->stack[g->stacked++] = j;
}

/* Takes a node out of the graph, and joins its neighbours to each other. */
static void eliminate(graph *g, int j, int limit) {
  node *const gone = &g->nodes[j];
  gone->state = ELIMINATED;
  g->entries += gone->degree;
  for (int a = 0; a < gone->degree; a++) {
    const int i = gone->neighbour[a];
    node *const own = &g->nodes[i];
    if (own->state == IN_CORE) continue;
    g->mark[i] = ++g->stamp;
    int kept = 0;
    for (int k = 0; k < own->degree; k++) {
      const int other = own->neighbour[kept] = own->neighbour[k];
      g->mark[other] = g->stamp;
      kept += other != j;
    }
    own->degree = kept;
    for (int b = 0; b < gone->degree; b++) {
      if (g->mark[gone->neighbour[b]] != g->stamp) add_neighbour(g, own, gone->neighbour[b]);
    }
    stack_if_within(g, i, limit);
  }
}

/* Multiple minimum degree, loosely: each round takes every node whose degree is within a limit, and
 * the limit grows by a quarter. Returns the count of the nodes that it lists in `order`. */
static int order_by_degree(graph *g, ptrdiff_t most_entries, int *order) {
  int count = 0;
  for (int limit = 1; limit <= MOST_DEGREE; limit += 1 + limit / 4) {
    for (int j = 0; j < g->size; j++) stack_if_within(g, j, limit);
    while (g->stacked > 0 && g->entries < most_entries) {
      const int j = g->stack[--g->stacked];
      if (g->nodes[j].state == IN_CORE) continue;
      g->nodes[j].state = WAITING;
      if (g->nodes[j].degree <= limit) eliminate(g, order[count++] = j, limit);
    }
    check_interrupt();
  }
  return count;
}

/* Gives the core's unknowns full columns, if they are few. */
static void add_dense_core(partial_cholesky *c, graph *g) {
  if (c->size - c->columns > MOST_DENSE_CORE) return;
  int k = c->columns;
  for (int j = 0; j < c->size; j++) {
    if (g->nodes[j].state != ELIMINATED) c->unknown[k++] = j;
  }
  for (; c->columns < c->size; c->columns++) {
    node *const own = &g->nodes[c->unknown[c->columns]];
    *own = (node){c->unknown + c->columns + 1, c->size - c->columns - 1, 0, ELIMINATED};
    g->entries += own->degree;
  }
}

/* A counting sort of the entries by row. */
static void index_rows(partial_cholesky *c) {
  ptrdiff_t *const edge = c->row_start = SCRATCH(ptrdiff_t, c->size + 2);
  for (int j = 0; j < c->size + 2; j++) edge[j] = 0;
  for (ptrdiff_t e = 0; e < c->start[c->columns]; e++) edge[c->index[e] + 2]++;
  for (int j = 0; j < c->size; j++) edge[j + 2] += edge[j + 1];
  for (int k = 0; k < c->columns; k++) {
    for (ptrdiff_t e = c->start[k]; e < c->start[k + 1]; e++) {
      const ptrdiff_t place = edge[c->index[e] + 1]++;
      c->column[place] = k;
      c->at[place] = e;
    }
  }
}

partial_cholesky partial_cholesky_new(const entry_table *entries, int size) {
  graph g = graph_new(entries, size);
  partial_cholesky c = {.size = size,
                        .unknown = SCRATCH(int, size),
                        .start = SCRATCH(ptrdiff_t, size + 1),
                        .pivot = new_vector(size),
                        .work = new_vector(size)};
  c.columns = order_by_degree(&g, MOST_FILL * (entries->count + size), c.unknown);
  add_dense_core(&c, &g);
  c.index = SCRATCH(int, g.entries);
  c.column = SCRATCH(int, g.entries);
  c.at = SCRATCH(ptrdiff_t, g.entries);
  c.value = new_vector(g.entries);
  c.start[0] = 0;
  for (int k = 0; k < c.columns; k++) {
    const node *const own = &g.nodes[c.unknown[k]];
    for (int a = 0; a < own->degree; a++) c.index[c.start[k] + a] = own->neighbour[a];
    c.start[k + 1] = c.start[k] + own->degree;
  }
  index_rows(&c);
  return c;
}

/* Left-looking: a column of S, less its products with the earlier columns of L. These also write to
 * `work` at unknowns that are already eliminated, where it is not read again. */
static void find_column(const partial_cholesky *c, const entry_table *entries, int k) {
  const int j = c->unknown[k];
  for (ptrdiff_t e = c->start[k]; e < c->start[k + 1]; e++) {
    c->work[c->index[e]] = table_value(entries, j, c->index[e]);
  }
  for (ptrdiff_t r = c->row_start[j]; r < c->row_start[j + 1]; r++) {
    const int earlier = c->column[r];
    const double factor = c->value[c->at[r]] * c->pivot[c->unknown[earlier]];
    for (ptrdiff_t e = c->start[earlier]; e < c->start[earlier + 1]; e++) {
      c->work[c->index[e]] -= factor * c->value[e];
    }
  }
}

void partial_cholesky_factor(partial_cholesky *c, const entry_table *entries,
                             const double *diagonal, const double *scale) {
  copy(c->size, diagonal, c->pivot);
  clear(c->size, c->work);
  for (int k = 0; k < c->columns; k++) {
    const int j = c->unknown[k];
    const double inverse = c->pivot[j] > LEAST_PIVOT * scale[j] ? 1 / c->pivot[j] : 0;
    find_column(c, entries, k);
    for (ptrdiff_t e = c->start[k]; e < c->start[k + 1]; e++) {
      c->value[e] = c->work[c->index[e]] * inverse;
      c->pivot[c->index[e]] -= c->value[e] * c->work[c->index[e]];
    }
    if (k % 1024 == 0) check_interrupt();
  }
  for (int j = 0; j < c->size; j++) {
    if (!(c->pivot[j] > LEAST_PIVOT * scale[j])) c->pivot[j] = scale[j];
  }
}

void partial_cholesky_solve(const partial_cholesky *c, ptrdiff_t lanes, double *x) {
  for (int k = 0; k < c->columns; k++) {
    const double *const own = x + lanes * c->unknown[k];
    for (ptrdiff_t e = c->start[k]; e < c->start[k + 1]; e++) {
      double *const other = x + lanes * c->index[e];
      add_scaled(lanes, other, -c->value[e], own, other);
    }
  }
  for (ptrdiff_t j = 0; j < c->size; j++) scale(lanes, 1 / c->pivot[j], x + lanes * j);
  for (int k = c->columns - 1; k >= 0; k--) {
    double *const own = x + lanes * c->unknown[k];
    for (ptrdiff_t e = c->start[k]; e < c->start[k + 1]; e++) {
      add_scaled(lanes, own, -c->value[e], x + lanes * c->index[e], own);
    }
  }
}
