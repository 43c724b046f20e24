/* A positive semidefinite matrix H, as the solvers of the lasso's subproblem use it. */
#ifndef SIRTR_LINALG_HESSIAN_H
#define SIRTR_LINALG_HESSIAN_H

/* Some of the parameters, in rising order. */
typedef struct {
  int *index;
  int count;
} index_set;

/* It follows one vector d, which changes a coordinate at a time. */
typedef struct hessian hessian;
struct hessian {
  const double *diagonal;
  void (*reset)(hessian *self);                  /* d = 0 */
  void (*move)(hessian *self, int j, double by); /* d[j] += by */
  double (*slope)(const hessian *self, int j);   /* (H d)[j] */
  /* out = H[to, from] v, where v and out have a number for each member. It leaves d alone. */
  void (*times)(hessian *self, index_set from, const double *v, index_set to, double *out);
  /* out = H[listed, last], where `last` is the last `width` of the `size` parameters that are
   * listed in any order. `width` is at most `most_width`. The entries may be those that H had at
   * the last call of anchor(), so that the blocks of one factor agree. */
  void (*block)(hessian *self, const int *listed, int size, int width, double *out);
  void (*anchor)(hessian *self);
  int most_width;
  /* The multiplications that a parameter adds to times(), and the time of a column of block() as a
   * share of that of times(). */
  double (*cost)(const hessian *self, int j);
  double block_share;
  void *data;
};

/* One that is held as a matrix. hessian_read() must follow every change in the values. */
hessian matrix_hessian(int size);
void hessian_read(hessian *h, const double *matrix);

#endif
