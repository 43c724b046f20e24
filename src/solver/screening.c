/* Batch screening (Qian and others, 2020). On wide data most of a path's time would go to checking
 * that the zeros are optimal, since that reads every column at every penalty. So a batch of
 * penalties is solved on the likeliest columns alone, the candidates, and one matrix product then
 * checks all the other columns for the whole batch. The path is reported up to the first penalty
 * that fails, and resumes there with more candidates. */
#include "screening.h"
#include "../kernels/scratch.h"
#include "../kernels/select.h"
#include "../linalg/vector.h"

/* A batch has at least so many penalties, and ends before they fall below a share of the last
 * that was checked. */
enum { SHORTEST_BATCH = 3 };
static const double BATCH_FALL = 0.6;
/* The candidates number so many for each parameter in the model, and this share of all besides.
 * If they would be most of the parameters, nothing is screened. */
static const double CANDIDATES_A_MEMBER = 3, LEAST_CANDIDATES = 0.06, MOST_CANDIDATES = 0.5;

typedef struct {
  double *par, mean_loss;
  bool on_boundary;
  stop_reason stop;
} answer;

typedef struct {
  run *r;
  const sirtr_settings *loop;
  smooth_part loss;
  const double *lasso;
  penalty_path path;
  proximal *model;
  index_set candidates;
  bool *is_candidate;
  double *gradients; /* for each penalty of the batch */
  double *scores, *sorted;
  answer answers[MOST_KEPT_POINTS];
} screen;

static bool is_limit(stop_reason stop) { return stop != STOP_CONVERGED && stop != STOP_STALLED; }

static int batch_length(const screen *s, int first) {
  const double *const penalties = s->path.penalties;
  int count = 0;
  while (first > 0 && count < MOST_KEPT_POINTS && first + count < s->path.count &&
         penalties[first + count] >= BATCH_FALL * penalties[first - 1]) {
    count++;
  }
  return count < SHORTEST_BATCH ? 0 : count;
}

/* Zero if screening would not pay, as the run's result has too many members. */
static int count_candidates(const screen *s) {
  int members = 0;
  for (int j = 0; j < s->r->n_par; j++) members += s->r->par[j] != 0 || s->lasso[j] == 0;
  const double wanted = CANDIDATES_A_MEMBER * members + LEAST_CANDIDATES * s->r->n_par;
  return wanted > MOST_CANDIDATES * s->r->n_par ? 0 : (int)ceil(wanted);
}

/* Lists those that are marked, and those whose score is at least `least`. */
static void list_candidates(screen *s, double least) {
  s->candidates.count = 0;
  for (int j = 0; j < s->r->n_par; j++) {
    s->is_candidate[j] = s->is_candidate[j] || s->scores[j] >= least;
    if (s->is_candidate[j]) s->candidates.index[s->candidates.count++] = j;
  }
  proximal_restrict(s->model, s->candidates);
}

static void admit_all(screen *s) {
  if (s->candidates.count == s->r->n_par) return;
  clear(s->r->n_par, s->scores);
  list_candidates(s, 0);
}

/* The candidates are the model's members, and the parameters whose gradient comes nearest to their
 * penalty. */
static void choose_candidates(screen *s, const double *gradient, int wanted) {
  const int n_par = s->r->n_par;
  for (int j = 0; j < n_par; j++) {
    s->is_candidate[j] = s->r->par[j] != 0 || s->lasso[j] == 0;
    s->sorted[j] = s->scores[j] = s->is_candidate[j] ? INFINITY : fabs(gradient[j]) / s->lasso[j];
  }
  list_candidates(s, select_rank(s->sorted, n_par, n_par - wanted));
}

/* Returns the first of the batch at which some other parameter is in violation, or `count`. Any
 * that comes near one from there on becomes a candidate. */
static int first_failure(screen *s, int first, int count) {
  const int n_par = s->r->n_par;
  int failed = count;
  clear(n_par, s->scores);
  for (int b = 0; b < count; b++) {
    const double penalty = s->path.penalties[first + b], *const gradient =
                                                             s->gradients + (ptrdiff_t)b * n_par;
    for (int j = 0; j < n_par && failed == count && s->answers[b].stop == STOP_CONVERGED; j++) {
      if (fabs(gradient[j]) > penalty * s->lasso[j] && !s->is_candidate[j]) failed = b;
    }
    for (int j = 0; j < n_par && failed < count; j++) {
      if (fabs(gradient[j]) > BATCH_FALL * penalty * s->lasso[j]) s->scores[j] = 1;
    }
  }
  if (failed < count) list_candidates(s, 1);
  return failed;
}

static stop_reason solve_at(const screen *s, int k) {
  s->r->penalty = s->path.penalties[k];
  return proximal_run(s->model, s->r, s->loop);
}

/* Returns how many were solved: all, unless a limit was met. */
static int solve_batch(screen *s, int first, int count) {
  for (int b = 0; b < count; b++) {
    const stop_reason stop = solve_at(s, first + b);
    double *const par = s->answers[b].par ? s->answers[b].par : new_vector(s->r->n_par);
    copy(s->r->n_par, s->r->par, par);
    s->answers[b] = (answer){par, s->r->mean_loss, s->r->on_boundary, stop};
    s->loss.keep(&s->loss, b);
    if (is_limit(stop)) return b + 1;
  }
  return count;
}

static stop_reason recall(const screen *s, int first, int b) {
  const answer *const own = &s->answers[b];
  s->r->penalty = s->path.penalties[first + b];
  copy(s->r->n_par, own->par, s->r->par);
  s->r->mean_loss = own->mean_loss;
  s->r->on_boundary = own->on_boundary;
  return own->stop;
}

/* Returns whether the path goes on. */
static bool report(const screen *s, stop_reason stop) {
  if (stop == STOP_BAD_START) return false;
  const bool wanted =
      !s->path.reached || s->path.reached(s->path.context, s->r, stop == STOP_CONVERGED);
  return wanted && !is_limit(stop);
}

/* Takes batches from the penalty `first` on for as long as they pay. Returns the next penalty, or
 * the count of all if the path has ended. */
static int follow_in_batches(screen *s, int first, stop_reason *stop) {
  const ptrdiff_t n_par = s->r->n_par;
  if (!s->gradients) s->gradients = new_vector(MOST_KEPT_POINTS * n_par);
  s->loss.keep(&s->loss, 0);
  s->loss.kept_gradients(&s->loss, 1, s->gradients);
  const double *checked = s->gradients; /* NULL after a failure */
  while (batch_length(s, first) > 0 && count_candidates(s) > 0) {
    if (checked) choose_candidates(s, checked, count_candidates(s));
    const int count = solve_batch(s, first, batch_length(s, first));
    s->loss.kept_gradients(&s->loss, count, s->gradients);
    const int passed = first_failure(s, first, count);
    for (int b = 0; b < passed; b++) {
      *stop = recall(s, first, b);
      if (!report(s, *stop)) return s->path.count;
    }
    checked = passed == count ? s->gradients + (count - 1) * n_par : NULL;
    if (passed < count) {
      recall(s, first, passed);
      *stop = s->answers[count - 1].stop;
      if (is_limit(*stop)) {
        report(s, *stop);
        return s->path.count;
      }
      proximal_move(s->model, s->r->par);
    }
    first += passed;
  }
  return first;
}

stop_reason follow_path(run *r, const sirtr_settings *loop, smooth_part loss,
                        proximal_settings settings, penalty_path path) {
  const int n_par = r->n_par;
  screen s = {.r = r,
              .loop = loop,
              .loss = loss,
              .lasso = settings.lasso,
              .path = path,
              .model = proximal_new(loss, settings, n_par, new_copy(n_par, r->par)),
              .candidates = {SCRATCH(int, n_par), 0},
              .is_candidate = SCRATCH(bool, n_par),
              .scores = new_vector(n_par),
              .sorted = new_vector(n_par)};
  memset(s.is_candidate, 0, (size_t)n_par * sizeof(bool));
  stop_reason stop = RUNNING;
  for (int k = 0; k < path.count;) {
    admit_all(&s);
    stop = solve_at(&s, k++);
    if (!report(&s, stop)) break;
    if (loss.keep && batch_length(&s, k) > 0 && count_candidates(&s) > 0) {
      k = follow_in_batches(&s, k, &stop);
    }
  }
  return stop;
}
