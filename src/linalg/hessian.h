/* A positive semidefinite matrix H, as coordinate descent and conjugate gradients use it. */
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
  /* out = H v on a set, where v and out have a number for each of its members. It leaves d alone.
   */
  void (*times)(hessian *self, index_set set, const double *v, double *out);
  void *data;
};

/* One that is held as a matrix. hessian_read() must follow every change in the values. */
hessian matrix_hessian(int size);
void hessian_read(hessian *h, const double *matrix);

#endif
