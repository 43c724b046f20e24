/* Parses LIBSVM text: lines of `label [qid:n] index:value ...`. Uses nothing from R. */
#ifndef SIRTR_DATA_LIBSVM_H
#define SIRTR_DATA_LIBSVM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum {
  LIBSVM_OK,
  LIBSVM_BAD_LABEL,
  LIBSVM_BAD_TOKEN,
  LIBSVM_BAD_VALUE,
  LIBSVM_BAD_QID,
  LIBSVM_INDEX_ZERO,
  LIBSVM_INDEX_TOO_LARGE,
  LIBSVM_QID_TOO_LARGE,
  LIBSVM_DUPLICATE
} libsvm_fault;

typedef struct {
  bool zero_based;
  int most_columns;

  /* The caller's room: a row for each line, and an entry for each colon. */
  double *label, *qid; /* NaN where a line has no qid */
  int *row_length, *column;
  double *value;
  int *sorted; /* as long as the entries of the longest line */

  int rows, entries, columns;
  int64_t lines;        /* read so far; after a fault, its line number */
  const char *offender; /* the token at fault, or NULL */
  int duplicate;
} libsvm_parser;

typedef struct {
  size_t lines, colons;
} libsvm_bounds;

libsvm_bounds libsvm_measure(const char *text, size_t length);

/* The length of the whole lines at the start of the text. A last CR waits, as an LF may follow. */
size_t libsvm_whole_lines(const char *text, size_t length);

/* The text must end with a line break. */
libsvm_fault libsvm_parse(libsvm_parser *p, const char *text, size_t length);

#endif
