/* A counting sort puts every pair in its line's bucket, and each bucket then loses its repeats. */
#include "pattern.h"
#include "../kernels/scratch.h"

#include <R_ext/Utils.h>

#include <limits.h>
#include <string.h>

/* Advances a line's cursor for each of its pairs, and writes them to `pairs` if that is given. */
static void visit_pairs(const design *x, const int *rank, int first, int64_t *cursor, int *pairs) {
  const sparse_window w = sparse_window_new(&x->sparse, PIECE_ROWS);
  for (int done = 0; done < x->rows; done += PIECE_ROWS) {
    const row_set rows = piece_at((row_set){NULL, 0, x->rows}, done);
    sparse_load(&x->sparse, rows, &w);
    for (int i = 0; i < rows.count; i++) {
      for (int e = w.begin[i]; e < w.end[i]; e++) {
        const int own = rank[w.column[e]];
        for (int f = w.begin[i]; own >= first && f < w.end[i]; f++) {
          if (rank[w.column[f]] >= own) continue;
          if (pairs) pairs[cursor[own - first]] = rank[w.column[f]];
          cursor[own - first]++;
        }
      }
    }
    if (done % (1 << 18) == 0) R_CheckUserInterrupt();
  }
}

/* Writes the distinct numbers of a bucket to `out`, which may overlap its start, and returns their
 * count. `marks` has a bit for each number, and `words` one for each word of that. Both are left
 * clear. */
static int sort_distinct(const int *bucket, int64_t count, uint64_t *marks, uint64_t *words,
                         int *out) {
  int found = 0, top = 0;
  for (int64_t k = 0; k < count; k++) {
    marks[bucket[k] / 64] |= UINT64_C(1) << (bucket[k] % 64);
    words[bucket[k] / 4096] |= UINT64_C(1) << (bucket[k] / 64 % 64);
    if (bucket[k] > top) top = bucket[k];
  }
  for (int group = 0; group <= top / 4096; group++) {
    for (; words[group]; words[group] &= words[group] - 1) {
      const int word = 64 * group + __builtin_ctzll(words[group]);
      for (; marks[word]; marks[word] &= marks[word] - 1) {
        out[found++] = 64 * word + __builtin_ctzll(marks[word]);
      }
    }
  }
  return found;
}

const int *find_neighbours(const design *x, const int *rank, int first, int *start) {
  const int lines = x->sparse.columns - first;
  const size_t words = (size_t)x->sparse.columns / 64 + 1;
  int64_t *const edge =
      memset(SCRATCH(int64_t, lines + 2), 0, ((size_t)lines + 2) * sizeof(int64_t));
  visit_pairs(x, rank, first, edge + 2, NULL);
  for (int line = 0; line < lines; line++) edge[line + 2] += edge[line + 1];
  if (edge[lines + 1] >= INT_MAX) return NULL;
  int *const pairs = SCRATCH(int, edge[lines + 1] + 1);
  visit_pairs(x, rank, first, edge + 1, pairs);

  uint64_t *const marks = memset(SCRATCH(uint64_t, 2 * words), 0, 2 * words * sizeof(uint64_t));
  start[0] = 0;
  for (int line = 0; line < lines; line++) {
    start[line + 1] = start[line] + sort_distinct(pairs + edge[line], edge[line + 1] - edge[line],
                                                  marks, marks + words, pairs + start[line]);
  }
  return pairs;
}
