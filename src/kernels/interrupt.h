/* The check for Ctrl-C, for code that runs on the main thread or inside a task. */
#ifndef SIRTR_KERNELS_INTERRUPT_H
#define SIRTR_KERNELS_INTERRUPT_H

#include "threads.h"

/* May not return. It does nothing during run_uninterrupted(). */
void check_interrupt(void);

/* run_tasks(), for tasks that call check_interrupt(). */
void run_uninterrupted(int tasks, int threads, task_function *run, void *context);

#endif
