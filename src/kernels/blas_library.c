/* A library is known by the functions that it exports beside the standard ones. */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE /* NOLINT: the C library's own switch for dladdr() */
#endif

#include "blas_library.h"

#include <stddef.h>
#include <string.h>

#ifdef _WIN32
#include <windows.h>
#else
#include <dlfcn.h>
#endif

typedef void any_function(void);
typedef int getter(void);
typedef void setter(int);

static blas_library library = {"reference", false, false};
static getter *get_threads;
static setter *set_threads;

/* Looks in the library that holds `routine`, and not in the whole process, where another package
 * may have loaded a BLAS of its own. */
static any_function *find_beside(any_function *routine, const char *name) {
#ifdef _WIN32
  (void)routine;
  HMODULE module = GetModuleHandleA("Rblas.dll");
  return module ? (any_function *)GetProcAddress(module, name) : NULL;
#else
  void *address = NULL; /* ISO C has no cast between this and a function pointer */
  memcpy(&address, &routine, sizeof address);
  Dl_info where;
  void *const handle = dladdr(address, &where) ? dlopen(where.dli_fname, RTLD_LAZY) : NULL;
  if (!handle) return NULL;
  address = dlsym(handle, name);
  dlclose(handle);
  memcpy(&routine, &address, sizeof routine);
  return routine;
#endif
}

static bool find_controls(any_function *routine, const char *get, const char *set) {
  set_threads = (setter *)find_beside(routine, set);
  get_threads = set_threads ? (getter *)find_beside(routine, get) : NULL;
  return get_threads != NULL;
}

void blas_identify(any_function *routine) {
  /* OpenBLAS's serial build may lack locks, and its OpenMP build cannot be held on our workers.
   * FlexiBLAS forwards to a library that is most often the latter. */
  enum { OPENBLAS_WITH_PTHREADS = 1 };
  if (find_controls(routine, "flexiblas_get_num_threads", "flexiblas_set_num_threads")) {
    library = (blas_library){"FlexiBLAS", true, false};
  } else if (find_controls(routine, "openblas_get_num_threads", "openblas_set_num_threads")) {
    getter *const build = (getter *)find_beside(routine, "openblas_get_parallel");
    library = (blas_library){"OpenBLAS", true, build && build() == OPENBLAS_WITH_PTHREADS};
  } else if (find_controls(routine, "MKL_Get_Max_Threads", "MKL_Set_Num_Threads")) {
    library = (blas_library){"MKL", true, true};
  } else if (find_beside(routine, "appleblas_dgeadd")) {
    library = (blas_library){"Accelerate", true, false};
  }
}

blas_library loaded_blas(void) { return library; }

int blas_hold(void) {
  const int threads = get_threads ? get_threads() : 1;
  if (threads > 1) set_threads(1);
  return threads;
}

void blas_release(int threads) {
  if (threads > 1) set_threads(threads);
}
