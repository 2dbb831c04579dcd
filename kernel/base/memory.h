/* Allocation through the host's allocator. All sizes are checked for overflow. */
#ifndef PDEVS_BASE_MEMORY_H
#define PDEVS_BASE_MEMORY_H

#include "base/assert.h"
#include "base/compiler.h"

#include <pdevs/base.h>

#include <string.h>

/* A zeroed pdevs_allocator stands for the C library's. Allocations are aligned to a cache line. */
void *pdevs__alloc(const pdevs_allocator *memory, size_t count, size_t size);
/* Not zeroed and not touched, so that its user can touch it first. Large allocations ask for huge pages. */
void *pdevs__alloc_raw(const pdevs_allocator *memory, size_t count, size_t size);
void pdevs__free(const pdevs_allocator *memory, void *allocation);

/* False if so much can never be had: beyond physical memory, the cgroup's limit or the address space's.
 * It may read files, so ask before a large set-up, not within a step. */
bool pdevs__memory_fits(uint64_t count, uint64_t size);

/* A growing array, aligned to 16 bytes. Zeroed is empty. */
#define VECTOR(type)                                                                                         \
    struct {                                                                                                 \
        type *items;                                                                                         \
        size_t count, capacity;                                                                              \
    }

/* `items` is the address of the array's pointer. On failure the array is unchanged. */
bool pdevs__grow(const pdevs_allocator *memory, void *items, size_t *capacity, size_t needed, size_t size);

#define VECTOR_RESERVE(memory, vector, needed)                                                               \
    (LIKELY((needed) <= (vector)->capacity) || pdevs__grow((memory), &(vector)->items, &(vector)->capacity,  \
                                                           (needed), sizeof(__typeof__(*(vector)->items))))

/* Appends a value; false when out of memory. */
#define VECTOR_PUSH(memory, vector, ...)                                                                     \
    (VECTOR_RESERVE(memory, vector, (vector)->count + 1) &&                                                  \
     ((vector)->items[(vector)->count++] = (__VA_ARGS__), true))

/* Appends `number` values, which may be NULL if that is 0; false when out of memory. */
#define VECTOR_APPEND(memory, vector, values, number)                                                        \
    (!(number) ||                                                                                            \
     (VECTOR_RESERVE(memory, vector, (vector)->count + (number)) &&                                          \
      (memcpy((vector)->items + (vector)->count, (values), (number) * sizeof(__typeof__(*(vector)->items))), \
       (vector)->count += (number), true)))

typedef VECTOR(unsigned char) byte_vector;
typedef VECTOR(uint32_t) id_vector;

/* Room for `size` more bytes at the end, or NULL. */
void *pdevs__bytes_extend(const pdevs_allocator *memory, byte_vector *bytes, size_t size);

static inline size_t round_up(size_t size, size_t power_of_two) {
    return (size + power_of_two - 1) & ~(power_of_two - 1);
}

/* A type's alignment divides its size, so this suits any type of that size. */
static inline size_t alignment_for(size_t size) {
    return size % 16 ? 8 : 16;
}

/* Most messages and proposals are one word, which is not worth a call to memcpy. */
static ALWAYS_INLINE void copy_small(void *to, const void *from, size_t size) {
    if (size == 8) {
        memcpy(to, from, 8);
    } else if (size == 4) {
        memcpy(to, from, 4);
    } else if (size == 1) {
        memcpy(to, from, 1);
    } else if (size) {
        memcpy(to, from, size);
    }
}

/* Likewise for memcmp. */
static ALWAYS_INLINE bool same_small(const void *a, const void *b, size_t size) {
    if (size == 1) return !memcmp(a, b, 1);
    if (size == 4) return !memcmp(a, b, 4);
    return size == 8 ? !memcmp(a, b, 8) : !memcmp(a, b, size);
}

#endif
