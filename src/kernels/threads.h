/* The one place that starts threads. */
#ifndef SIRTR_DATA_THREADS_H
#define SIRTR_DATA_THREADS_H

/* Notes which process loaded the package. */
void threads_init(void);

/* How many of the requested threads may run: one without OpenMP, and one after a fork. */
int threads_allowed(int requested);

/* A task must not call R. `thread` is below the count given to run_tasks(). */
typedef void task_function(void *context, int task, int thread);

void run_tasks(int tasks, int threads, task_function *run, void *context);

#endif
