/* Minimises a quadratic with the elastic-net penalty: the subproblem of a proximal Newton step. */
#ifndef SIRTR_LINALG_LASSO_H
#define SIRTR_LINALG_LASSO_H

#include "hessian.h"

#include <stdbool.h>

/* The penalty is sum(lasso |z| + ridge z^2 / 2). An infinite `lasso` holds a parameter at zero. */
typedef struct {
  double *lasso, *ridge;
} elastic_net;

/* out = penalty * factors, where an infinite factor stays so even if the penalty is zero. */
void scale_net(int size, const double *lasso, const double *ridge, double penalty, elastic_net out);

/* The penalty at `to` less that at `from`, summed term by term so that little is lost. */
double net_change(elastic_net net, index_set set, const double *from, const double *to);

/* How far a parameter with this gradient of the loss is from its optimality condition. */
double violation(elastic_net net, int j, double par, double gradient);

/* With d = z - centre, it is gradient'd + d'(H + damping I)d / 2 + the penalty at z. */
typedef struct {
  hessian *h;
  index_set set; /* the parameters that may change */
  const double *centre, *gradient;
  elastic_net net;
  double damping;
  /* The residual is the sum of violation^2 / diagonal. The search ends when it has fallen to
   * `enough`, or to a share `forcing` of what it was. */
  double enough, forcing;
  /* For a ridge alone, with more parameters than H has rank. Its minimum lies in the range of H,
   * where the problem is well conditioned. Sweeps, or the diagonal as a preconditioner, would leave
   * that range for directions that have only the ridge's curvature. */
  bool keeps_to_range;
} subproblem;

static inline double model_diagonal(const subproblem *q, int j) {
  return q->h->diagonal[j] + q->net.ridge[j] + q->damping;
}

typedef struct {
  double reduction; /* from the centre's value, without the damping */
  bool solved;
} lasso_result;

/* It keeps a factor from one subproblem to the next, so all must have the same `h`. */
typedef struct lasso_work lasso_work;
lasso_work *lasso_work_new(int size);

/* `z` holds a first guess on the set, and then the answer, whose zeros are exact. */
lasso_result lasso_solve(const subproblem *q, lasso_work *work, double *z);

#endif
