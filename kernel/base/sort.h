/* A stable sort. qsort is not stable, and allocates behind the host's allocator. */
#ifndef PDEVS_BASE_SORT_H
#define PDEVS_BASE_SORT_H

#include "base/memory.h"

/* True if `a` must come before `b`. */
typedef bool precedes_fn(const void *a, const void *b);

static inline bool ids_ascend(const void *a, const void *b) {
    return *(const uint32_t *)a < *(const uint32_t *)b;
}

/* Linear on sorted input. `scratch` grows as needed and can be reused. False when out of memory. */
bool pdevs__sort(const pdevs_allocator *memory, byte_vector *scratch, void *items, size_t count, size_t size,
                 precedes_fn *precedes);

#endif
