#include "base/sort.h"

static size_t run_end(const unsigned char *items, size_t from, size_t end, size_t size,
                      precedes_fn *precedes) {
    if (from == end) return end;
    size_t at = from + size;
    while (at < end && !precedes(items + at, items + at - size)) at += size;
    return at;
}

/* Merges each ascending run with the next. Positions are in bytes. Returns the number of runs made. */
static size_t merge_pass(const unsigned char *from, unsigned char *to, size_t end, size_t size,
                         precedes_fn *precedes) {
    size_t runs = 0;
    for (size_t left = 0; left < end; runs++) {
        size_t middle = run_end(from, left, end, size, precedes);
        size_t stop = run_end(from, middle, end, size, precedes), right = middle;
        for (; left < middle && right < stop; to += size) {
            size_t *taken = precedes(from + right, from + left) ? &right : &left;
            copy_small(to, from + *taken, size);
            *taken += size;
        }
        memcpy(to, from + left, middle - left);
        to += middle - left;
        memcpy(to, from + right, stop - right);
        to += stop - right;
        left = stop;
    }
    return runs;
}

bool pdevs__sort(const pdevs_allocator *memory, byte_vector *scratch, void *items, size_t count, size_t size,
                 precedes_fn *precedes) {
    size_t bytes = count * size;
    if (count < 2 || run_end(items, 0, bytes, size, precedes) == bytes) return true;
    if (!VECTOR_RESERVE(memory, scratch, bytes)) return false;
    unsigned char *from = items, *to = scratch->items;
    while (merge_pass(from, to, bytes, size, precedes) > 1) {
        unsigned char *merged = to;
        to = from;
        from = merged;
    }
    if (to != items) memcpy(items, to, bytes);
    return true;
}
