#include "working_set.h"
#include "../kernels/scratch.h"
#include "../kernels/select.h"

#include <math.h>

enum { FEWEST_ENTRANTS = 100 };

working_set working_set_new(int n_par) {
  return (working_set){n_par,
                       {SCRATCH(int, n_par), 0},
                       SCRATCH(bool, n_par),
                       SCRATCH(int, n_par),
                       SCRATCH(double, n_par)};
}

static void list_members(working_set *w) {
  int count = 0;
  for (int j = 0; j < w->n_par; j++) {
    w->set.index[count] = j;
    count += w->member[j];
  }
  w->set.count = count;
}

void working_set_reset(working_set *w, const double *lasso, const double *par) {
  for (int j = 0; j < w->n_par; j++) {
    w->member[j] = par ? (par[j] != 0) + (lasso[j] == 0) > 0 : !isinf(lasso[j]);
  }
  list_members(w);
}

bool working_set_grow(working_set *w, index_set among, const double *lasso, const double *gradient,
                      double share) {
  int count = 0;
  for (int a = 0; a < among.count; a++) {
    const int j = among.index[a];
    const double size = fabs(gradient[j]);
    w->entrants[count] = j;
    count += (size > share * lasso[j]) > w->member[j];
  }
  if (count == 0) return false;
  for (int a = 0; a < count; a++)
    w->scores[a] = fabs(gradient[w->entrants[a]]) / lasso[w->entrants[a]];
  const int refused = count - (w->set.count > FEWEST_ENTRANTS ? w->set.count : FEWEST_ENTRANTS);
  const double least = refused > 0 ? select_rank(w->scores, count, refused) : 0;
  for (int a = 0; a < count; a++) {
    const int j = w->entrants[a];
    w->member[j] = fabs(gradient[j]) / lasso[j] >= least;
  }
  list_members(w);
  return true;
}
