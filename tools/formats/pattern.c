#include "formats/pattern.h"

#include <inttypes.h>
#include <stdlib.h>

enum { RLE_LINE = 70 };

static void include(pattern *cells, int axis, int64_t low, int64_t high) {
    if (cells->count == 0 || low < cells->low[axis]) cells->low[axis] = low;
    if (cells->count == 0 || high > cells->high[axis]) cells->high[axis] = high;
}

bool pattern_add(pattern *cells, pattern_run run) {
    include(cells, 0, run.x, run.x + run.length);
    include(cells, 1, run.y, run.y + 1);
    cells->cells += run.length;
    if (cells->count > 0) {
        pattern_run *last = &cells->runs[cells->count - 1];
        if (last->y == run.y && last->x + last->length == run.x) {
            last->length += run.length;
            return true;
        }
    }
    if (cells->count == cells->capacity) {
        size_t capacity = 2 * cells->capacity + 256;
        pattern_run *grown = realloc(cells->runs, capacity * sizeof *grown);
        if (!grown) return false;
        cells->runs = grown;
        cells->capacity = capacity;
    }
    cells->runs[cells->count++] = run;
    return true;
}

static void shift(pattern *cells, int axis, int64_t by) {
    for (size_t i = 0; i < cells->count; i++) *(axis ? &cells->runs[i].y : &cells->runs[i].x) += by;
    cells->low[axis] += by;
    cells->high[axis] += by;
}

static bool fits(const pattern *cells, int axis) {
    int64_t side = (int64_t)cells->rule.side[axis];
    return side == 0 || (cells->low[axis] >= -(side / 2) && cells->high[axis] <= side - side / 2);
}

static void centre(pattern *cells) {
    const uint64_t *side = cells->rule.side;
    int64_t size[2];
    bool inside = true;
    for (int axis = 0; axis < 2; axis++) {
        size[axis] = cells->declared[axis] > cells->high[axis] ? cells->declared[axis] : cells->high[axis];
        inside &= side[axis] == 0 || size[axis] <= (int64_t)side[axis];
    }
    for (int axis = 0; axis < 2; axis++)
        shift(cells, axis, -((inside ? size[axis] : (int64_t)side[axis]) / 2));
}

bool pattern_place(pattern *cells) {
    if (cells->count == 0 || (!cells->rule.side[0] && !cells->rule.side[1])) return true;
    if (!cells->positioned) centre(cells);
    /* On a torus one place is as good as another. */
    for (int axis = 0; axis < 2; axis++)
        if (cells->rule.torus && !fits(cells, axis))
            shift(cells, axis, -cells->low[axis] - (cells->high[axis] - cells->low[axis]) / 2);
    return fits(cells, 0) && fits(cells, 1);
}

static int compare_runs(const void *left, const void *right) {
    const pattern_run *a = left;
    const pattern_run *b = right;
    if (a->y != b->y) return a->y < b->y ? -1 : 1;
    return (a->x > b->x) - (a->x < b->x);
}

static void put_item(FILE *file, int *column, int64_t count, char tag) {
    if (count == 0) return;
    char item[24];
    int length = count == 1 ? snprintf(item, sizeof item, "%c", tag)
                            : snprintf(item, sizeof item, "%" PRId64 "%c", count, tag);
    if (*column + length > RLE_LINE) {
        (void)fputc('\n', file);
        *column = 0;
    }
    (void)fputs(item, file);
    *column += length;
}

void pattern_write_rle(FILE *file, pattern *cells) {
    if (cells->count > 1) qsort(cells->runs, cells->count, sizeof *cells->runs, compare_runs);
    (void)fprintf(file, "#CXRLE Pos=%" PRId64 ",%" PRId64 "\nx = %" PRId64 ", y = %" PRId64 ", rule = %s\n",
                  cells->low[0], cells->low[1], cells->high[0] - cells->low[0],
                  cells->high[1] - cells->low[1], rule_format(&cells->rule).text);
    int column = 0;
    int64_t x = cells->low[0];
    int64_t y = cells->low[1];
    for (size_t i = 0; i < cells->count;) {
        pattern_run run = cells->runs[i++];
        while (i < cells->count && cells->runs[i].y == run.y && cells->runs[i].x == run.x + run.length)
            run.length += cells->runs[i++].length;
        put_item(file, &column, run.y - y, '$');
        put_item(file, &column, run.x - (run.y == y ? x : cells->low[0]), 'b');
        put_item(file, &column, run.length, 'o');
        x = run.x + run.length;
        y = run.y;
    }
    put_item(file, &column, 1, '!');
    (void)fputc('\n', file);
}
