/* Sorting ids without comparisons, through a bitmap of three levels that is empty between calls. */
#ifndef PDEVS_ENGINE_ATOMICS_ID_SET_H
#define PDEVS_ENGINE_ATOMICS_ID_SET_H

#include "base/memory.h"

struct id_set {
    uint32_t first;
    size_t top_words;
    uint64_t *ids, *words, *top; /* a bit of one level says that a word of the level before is not 0 */
};

/* For ids from `first` up to, but without, `end`. */
bool pdevs__id_set_init(struct id_set *set, const pdevs_allocator *memory, uint32_t first, uint32_t end);
void pdevs__id_set_free(struct id_set *set, const pdevs_allocator *memory);

/* Makes the ids ascending and distinct. */
void pdevs__id_set_sort(struct id_set *set, id_vector *ids);

#endif
