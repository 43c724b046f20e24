#include "interrupt.h"

#include <R_ext/Utils.h>

#include <stdbool.h>

static bool deferred; /* written only while no task runs */

void check_interrupt(void) {
  if (!deferred) R_CheckUserInterrupt();
}

void run_uninterrupted(int tasks, int threads, task_function *run, void *context) {
  /* On one thread a task may call R, and so may never come back here. */
  deferred = threads > 1;
  run_tasks(tasks, threads, run, context);
  deferred = false;
}
