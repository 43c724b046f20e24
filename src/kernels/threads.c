/* The caller offers a job's seats to the workers and starts on the tasks itself. When none is left
 * it withdraws the empty seats, so it never waits for a worker that has not had a processor. */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE /* NOLINT: the C library's own switch for sched_getaffinity() */
#endif

#include "threads.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum { MOST_WORKERS = 63 };

/* Waking a thread takes about this long, so a thread polls for as long before it sleeps. */
static const double POLLING_SECONDS = 5e-5;

static struct {
  task_function *run;
  void *context;
  int tasks;
  atomic_int next_task;
  atomic_int seats;  /* still on offer; a seat's number is its worker's thread number */
  atomic_int active; /* seats that have been neither withdrawn nor given back */
} job;

static pthread_t workers[MOST_WORKERS];
static int n_workers;
static long home_process;
static atomic_bool stopping;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t offered = PTHREAD_COND_INITIALIZER, finished = PTHREAD_COND_INITIALIZER;

static int smaller(int a, int b) { return a < b ? a : b; }

static double seconds_now(void) {
  struct timespec now = {0, 0};
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void wait_until(bool (*ready)(void), pthread_cond_t *event) {
  const double deadline = seconds_now() + POLLING_SECONDS;
  while (seconds_now() < deadline) {
    if (ready()) return;
  }
  pthread_mutex_lock(&lock);
  while (!ready()) pthread_cond_wait(event, &lock);
  pthread_mutex_unlock(&lock);
}

/* Passing through the lock ensures that no thread is between its last test and its sleep. */
static void announce(pthread_cond_t *event) {
  pthread_mutex_lock(&lock);
  pthread_mutex_unlock(&lock);
  pthread_cond_broadcast(event);
}

static bool worker_is_wanted(void) { return job.seats > 0 || stopping; }
static bool job_is_finished(void) { return job.active == 0; }

static void take_tasks(int thread) {
  for (int task = job.next_task++; task < job.tasks; task = job.next_task++) {
    job.run(job.context, task, thread);
  }
}

static void *work(void *unused) {
  while (!stopping) {
    wait_until(worker_is_wanted, &offered);
    int seat = job.seats;
    if (seat == 0 || !atomic_compare_exchange_strong(&job.seats, &seat, seat - 1)) continue;
    take_tasks(seat);
    if (--job.active == 0) announce(&finished);
  }
  return unused;
}

/* If the system refuses a thread, the others do its share. R's signal handlers must run on the main
 * thread, so the workers start with every signal blocked. */
static void start_workers(int count) {
#ifndef _WIN32
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
#endif
  while (n_workers < count && pthread_create(&workers[n_workers], NULL, work, NULL) == 0) {
    n_workers++;
  }
#ifndef _WIN32
  pthread_sigmask(SIG_SETMASK, &before, NULL);
#endif
}

void run_tasks(int tasks, int threads, task_function *run, void *context) {
  const int seats = smaller(smaller(tasks, threads) - 1, MOST_WORKERS);
  if (seats < 1) {
    for (int task = 0; task < tasks; task++) run(context, task, 0);
    return;
  }
  if (n_workers < seats) start_workers(seats);
  job.run = run;
  job.context = context;
  job.tasks = tasks;
  job.next_task = 0;
  job.active = seats;
  job.seats = seats;
  announce(&offered);
  take_tasks(0);
  job.active -= atomic_exchange(&job.seats, 0);
  wait_until(job_is_finished, &finished);
}

void threads_init(void) { home_process = (long)getpid(); }

/* A forked child inherits the record of the workers, but not the workers. */
static bool is_forked(void) { return (long)getpid() != home_process; }

void threads_stop(void) {
  if (is_forked()) return;
  stopping = true;
  announce(&offered);
  while (n_workers > 0) pthread_join(workers[--n_workers], NULL);
  stopping = false;
}

static int count_processors(void) {
#ifdef _WIN32
  return pthread_num_processors_np();
#else
#ifdef __linux__
  cpu_set_t usable;
  if (sched_getaffinity(0, sizeof usable, &usable) == 0) return CPU_COUNT(&usable);
#endif
  return (int)sysconf(_SC_NPROCESSORS_ONLN);
#endif
}

/* A variable that does not start with a positive number sets no limit. */
static int limit_by(const char *variable, int threads) {
  const char *const text = getenv(variable);
  const long limit = text ? strtol(text, NULL, 10) : 0;
  return limit > 0 && limit < threads ? (int)limit : threads;
}

int threads_allowed(int requested) {
  if (requested <= 1 || is_forked()) return 1;
  const int threads = smaller(requested, count_processors());
  return threads < 1 ? 1 : limit_by("OMP_NUM_THREADS", limit_by("OMP_THREAD_LIMIT", threads));
}
