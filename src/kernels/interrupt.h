/* The check for Ctrl-C and for a deadline, for code that runs on the main thread or inside a task.
 */
#ifndef SIRTR_KERNELS_INTERRUPT_H
#define SIRTR_KERNELS_INTERRUPT_H

#include "threads.h"

double clock_seconds(void);

/* From `time` on, check_interrupt() calls the handler, which need not return. The result is the
 * deadline that this one replaces. */
typedef void deadline_handler(void);
double swap_deadline(double time, deadline_handler *on_passing);

/* May not return. It does nothing during run_uninterrupted(). */
void check_interrupt(void);

/* run_tasks(), for tasks that call check_interrupt(). */
void run_uninterrupted(int tasks, int threads, task_function *run, void *context);

#endif
