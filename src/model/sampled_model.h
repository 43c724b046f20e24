/* A model on data in memory, as a problem: it keeps the random order and draws the samples. */
#ifndef SIRTR_MODEL_SAMPLED_MODEL_H
#define SIRTR_MODEL_SAMPLED_MODEL_H

#include "model.h"

/* Rows that will be read again are worth a copy in their own order: those of a nested sample, or of
 * the latest batch. */
typedef enum { PACK_NOTHING, PACK_PREFIX, PACK_BATCH } packing;

typedef struct {
  /* The order keeps runs of 2^run_shift neighbouring rows together, which is much faster to read.
   * At zero, the samples are those of sample.int(). */
  int run_shift;
  packing pack;
  double *eta; /* NULL, or where problem_write_eta() puts the outputs for every row */
} sampling_plan;

problem model_problem(const model *m, sampling_plan plan);

/* Costs nothing if the last pass over all the rows was at `par`. */
void problem_write_eta(problem *self, const double *par);

/* From R's generator. */
uint64_t draw_seed(void);

#endif
