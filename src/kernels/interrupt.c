#include "interrupt.h"

#include <R_ext/Utils.h>

#include <math.h>
#include <stdbool.h>
#include <sys/time.h>

/* These are written only while no task runs. */
static bool deferred;
static double deadline = INFINITY;
static deadline_handler *handler;

double clock_seconds(void) {
  struct timeval now;
  gettimeofday(&now, NULL);
  return (double)now.tv_sec + 1e-6 * (double)now.tv_usec;
}

double swap_deadline(double time, deadline_handler *on_passing) {
  const double before = deadline;
  deadline = time;
  handler = on_passing;
  return before;
}

void check_interrupt(void) {
  if (deferred) return;
  R_CheckUserInterrupt();
  if (deadline < INFINITY && clock_seconds() >= deadline) handler();
}

void run_uninterrupted(int tasks, int threads, task_function *run, void *context) {
  /* On one thread a task may call R, and so may never come back here. */
  deferred = threads > 1;
  run_tasks(tasks, threads, run, context);
  deferred = false;
}
