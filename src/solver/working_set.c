#include "working_set.h"
#include "../kernels/scratch.h"
#include "../kernels/select.h"

#include <math.h>

enum { FEWEST_ENTRANTS = 100 };

working_set working_set_new(int n_par) {
  return (working_set){
      n_par, {SCRATCH(int, n_par), 0}, SCRATCH(bool, n_par), SCRATCH(double, n_par)};
}

static void list_members(working_set *w) {
  w->set.count = 0;
  for (int j = 0; j < w->n_par; j++) {
    if (w->member[j]) w->set.index[w->set.count++] = j;
  }
}

void working_set_reset(working_set *w, const double *lasso, const double *par) {
  for (int j = 0; j < w->n_par; j++) {
    w->member[j] = par ? par[j] != 0 || lasso[j] == 0 : !isinf(lasso[j]);
  }
  list_members(w);
}

bool working_set_grow(working_set *w, index_set among, const double *lasso, const double *gradient,
                      double share) {
  int count = 0;
  for (int a = 0; a < among.count; a++) {
    const int j = among.index[a];
    const double size = fabs(gradient[j]);
    if (size > share * lasso[j] && !w->member[j]) w->scores[count++] = size / lasso[j];
  }
  if (count == 0) return false;
  const int refused = count - (w->set.count > FEWEST_ENTRANTS ? w->set.count : FEWEST_ENTRANTS);
  const double least = refused > 0 ? select_rank(w->scores, count, refused) : 0;
  for (int a = 0; a < among.count; a++) {
    const int j = among.index[a];
    const double size = fabs(gradient[j]);
    if (size > share * lasso[j] && size / lasso[j] >= least) w->member[j] = true;
  }
  list_members(w);
  return true;
}
