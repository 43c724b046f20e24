/* The one place that starts threads: a small pool, for the main thread alone to call. */
#ifndef SIRTR_KERNELS_THREADS_H
#define SIRTR_KERNELS_THREADS_H

/* Notes which process loaded the package. */
void threads_init(void);

/* Ends the workers, which must happen before their code is unloaded. */
void threads_stop(void);

/* How many of the requested threads may run: no more than the processors, OMP_NUM_THREADS or
 * OMP_THREAD_LIMIT, and one after a fork. */
int threads_allowed(int requested);

/* A task must not call R. `thread` is below the count given to run_tasks(). */
typedef void task_function(void *context, int task, int thread);

/* Returns when every task is done. `threads` comes from threads_allowed(). */
void run_tasks(int tasks, int threads, task_function *run, void *context);

#endif
