/* Life patterns: RLE, Life 1.05, Life 1.06 and plaintext, told apart by their content. */
#ifndef FORMATS_PATTERN_H
#define FORMATS_PATTERN_H

#include "formats/rule.h"
#include "formats/text.h"

#include <stdio.h>

/* A few bytes can ask for any number of cells. */
#define PATTERN_MAX_COORDINATE (INT64_C(1) << 26)
#define PATTERN_LONG_RUN 64
#define PATTERN_MAX_LONG_RUN_CELLS (INT64_C(1) << 24)
#define PATTERN_MAX_LIVE_CELLS (INT64_C(1) << 28)
#define PATTERN_MAX_RUNS (INT64_C(1) << 25)

/* Live cells along x. Rows count downwards. */
typedef struct pattern_run {
    int64_t x, y, length;
} pattern_run;

/* Starts zeroed. Free `runs` afterwards, also after a failure. */
typedef struct pattern {
    life_rule rule;
    pattern_run *runs;
    size_t count, capacity;
    int64_t cells;           /* the sum of the lengths */
    int64_t low[2], high[2]; /* low <= live cells < high; all 0 if there are none */
    bool positioned;         /* the file says where it lies */
    int64_t declared[2];     /* the size in an RLE header, or 0 */
} pattern;

bool pattern_read(text_reader *reader, pattern *cells);
/* False when out of memory. */
bool pattern_add(pattern *cells, pattern_run run);
/* Moves the cells onto the rule's bounded grid, whose top left cell is at minus half its size, as Golly
 * does. False if they do not fit. */
bool pattern_place(pattern *cells);
/* Sorts the runs, which must not overlap. */
void pattern_write_rle(FILE *file, pattern *cells);

#endif
