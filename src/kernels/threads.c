#include "threads.h"

#include <unistd.h>

#ifdef _OPENMP
#include <omp.h>
#endif

static long home_process;

void threads_init(void) { home_process = (long)getpid(); }

int threads_allowed(int requested) {
  int most = 1;
#ifdef _OPENMP
  most =
      omp_get_num_procs() < omp_get_thread_limit() ? omp_get_num_procs() : omp_get_thread_limit();
#endif
  /* A forked child inherits OpenMP's record of its threads but not the threads, and would hang. */
  if ((long)getpid() != home_process || requested < 1) return 1;
  return requested < most ? requested : most;
}

void run_tasks(int tasks, int threads, task_function *run, void *context) {
  if (threads > 1 && tasks > 1) {
#ifdef _OPENMP
#pragma omp parallel for num_threads(threads) schedule(dynamic)
    for (int task = 0; task < tasks; task++) run(context, task, omp_get_thread_num());
    return;
#endif
  }
  for (int task = 0; task < tasks; task++) run(context, task, 0);
}
