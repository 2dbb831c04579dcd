/* Bump allocation. What it gives stays in place until a reset, which keeps the memory for reuse. */
#ifndef PDEVS_BASE_ARENA_H
#define PDEVS_BASE_ARENA_H

#include "base/memory.h"

/* Zeroed is empty. */
struct arena {
    unsigned char *chunk; /* the bytes of `current` */
    size_t used, capacity;
    struct arena_chunk *first, *current;
};

void *pdevs__arena_refill(const pdevs_allocator *memory, struct arena *arena, size_t size);
void pdevs__arena_rewind(struct arena *arena);
void pdevs__arena_free(const pdevs_allocator *memory, struct arena *arena);

/* Not zeroed; aligned by alignment_for(size); NULL when out of memory. */
static ALWAYS_INLINE void *arena_take(const pdevs_allocator *memory, struct arena *arena, size_t size) {
    size_t at = round_up(arena->used, alignment_for(size));
    if (UNLIKELY(at + size >= arena->capacity)) return pdevs__arena_refill(memory, arena, size);
    arena->used = at + size;
    return arena->chunk + at;
}

static ALWAYS_INLINE void *arena_copy(const pdevs_allocator *memory, struct arena *arena, const void *data,
                                      size_t size) {
    void *copy = arena_take(memory, arena, size);
    if (LIKELY(copy)) copy_small(copy, data, size);
    return copy;
}

static inline void arena_reset(struct arena *arena) {
    arena->used = 0;
    if (UNLIKELY(arena->current != arena->first)) pdevs__arena_rewind(arena);
}

#endif
