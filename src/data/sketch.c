#include "sketch.h"

#include <string.h>

enum { LANES = 8 }; /* independent sums, since the compiler may not reorder one */

static const uint64_t GOLDEN = UINT64_C(0x9e3779b97f4a7c15);

/* The output function of the SplitMix64 generator. */
static uint64_t mix(uint64_t z) {
  z = (z ^ (z >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
  z = (z ^ (z >> 27)) * UINT64_C(0x94d049bb133111eb);
  return z ^ (z >> 31);
}

/* Between 1/2 and 3/2 in size, so that no row is overlooked. Saved fits rely on these numbers. */
static double random_factor(uint64_t key) {
  const uint64_t bits = mix((key + 1) * GOLDEN);
  const double size = 0.5 + (double)(bits >> 12) * 0x1p-52;
  return bits & 1 ? -size : size;
}

static double run_factor(uint64_t row) { return random_factor(SKETCH_RUN + row / SKETCH_RUN); }

void sketcher_init(sketcher *s, uint64_t before) {
  for (int i = 0; i < SKETCH_RUN; i++) s->within[i] = random_factor((uint64_t)i);
  s->before = before;
}

double sketch_factor(const sketcher *s, int row) {
  const uint64_t place = s->before + (uint64_t)row;
  return s->within[place % SKETCH_RUN] * run_factor(place);
}

static double inner_product(int count, const double *x, const double *y) {
  double sums[LANES] = {0}, total = 0;
  int i = 0;
  for (; i + LANES <= count; i += LANES) {
#pragma GCC unroll 8
    for (int k = 0; k < LANES; k++) sums[k] += x[i + k] * y[i + k];
  }
  for (; i < count; i++) total += x[i] * y[i];
  for (int k = 0; k < LANES; k++) total += sums[k];
  return total;
}

double sketch_values(const sketcher *s, int first, int count, const double *values) {
  double total = 0;
  for (int done = 0; done < count;) {
    const uint64_t place = s->before + (uint64_t)(first + done);
    const int at = (int)(place % SKETCH_RUN);
    const int length = count - done < SKETCH_RUN - at ? count - done : SKETCH_RUN - at;
    total += run_factor(place) * inner_product(length, values + done, s->within + at);
    done += length;
  }
  return total;
}

double hash_bytes(const void *bytes, size_t length) {
  const unsigned char *const data = bytes;
  uint64_t lanes[LANES] = {0}, hash = length;
  size_t at = 0;
  for (; at + sizeof lanes <= length; at += sizeof lanes) {
#pragma GCC unroll 8
    for (size_t k = 0; k < LANES; k++) {
      uint64_t word = 0;
      memcpy(&word, data + at + k * sizeof word, sizeof word);
      word = (word ^ lanes[k]) * GOLDEN;
      lanes[k] = word ^ (word >> 29);
    }
  }
  for (; at < length; at++) hash = mix(hash + GOLDEN + data[at]);
  for (int k = 0; k < LANES; k++) hash = mix(hash + GOLDEN + lanes[k]);
  return (double)(hash >> 11);
}
