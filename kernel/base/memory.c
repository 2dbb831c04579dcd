#include "base/memory.h"

#include "base/cgroup.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#define HUGE_PAGE ((size_t)2 << 20)
#define LARGE_ITEM 48
/* Below this a request is not worth the look at the limits. */
#define SURELY_FITS ((uint64_t)64 << 20)

static bool bytes_of(size_t count, size_t size, size_t *bytes) {
    if (__builtin_mul_overflow(count, size, bytes) || *bytes > PTRDIFF_MAX) return false;
    if (*bytes == 0) *bytes = 1;
    return true;
}

static void *take(const pdevs_allocator *memory, size_t bytes, size_t alignment) {
    if (memory->allocate) return memory->allocate(memory->user, bytes, alignment);
    void *allocation = NULL;
    return posix_memalign(&allocation, alignment, bytes) ? NULL : allocation;
}

static void *take_huge(size_t bytes) {
    void *allocation = take(&(pdevs_allocator){0}, bytes, HUGE_PAGE);
    if (allocation) madvise(allocation, bytes / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
    return allocation;
}

void *pdevs__alloc_raw(const pdevs_allocator *memory, size_t count, size_t size) {
    size_t bytes;
    if (!bytes_of(count, size, &bytes) || !pdevs__memory_fits(bytes, 1)) return NULL;
    /* Whole cache lines, so that two workers' allocations never share one. */
    bytes = round_up(bytes, CACHE_LINE);
    if (memory->allocate || bytes < HUGE_PAGE) return take(memory, bytes, CACHE_LINE);
    return take_huge(bytes);
}

void *pdevs__alloc(const pdevs_allocator *memory, size_t count, size_t size) {
    void *allocation = pdevs__alloc_raw(memory, count, size);
    return allocation ? memset(allocation, 0, count * size) : NULL;
}

void pdevs__free(const pdevs_allocator *memory, void *allocation) {
    if (!allocation) return;
    if (memory->allocate) {
        memory->release(memory->user, allocation);
    } else {
        free(allocation);
    }
}

static bool within_rlimit(int resource, uint64_t bytes) {
    struct rlimit limit;
    return getrlimit(resource, &limit) || limit.rlim_cur == RLIM_INFINITY || bytes <= limit.rlim_cur;
}

bool pdevs__memory_fits(uint64_t count, uint64_t size) {
    uint64_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes)) return false;
    if (bytes < SURELY_FITS) return true;
    long pages = sysconf(_SC_PHYS_PAGES);
    if (pages > 0 && bytes / (uint64_t)sysconf(_SC_PAGESIZE) > (uint64_t)pages) return false;
    return within_rlimit(RLIMIT_AS, bytes) && within_rlimit(RLIMIT_DATA, bytes) &&
           (double)bytes <= pdevs__cgroup_memory("");
}

static void *resize(const pdevs_allocator *memory, void *old, size_t old_bytes, size_t bytes) {
    /* A host may pass the request on to aligned_alloc, which takes only multiples of the alignment. */
    bytes = round_up(bytes, 16);
    /* realloc moves a large allocation's pages without copying them, which keeps the peak low. */
    if (!memory->allocate) return realloc(old, bytes);
    void *allocation = take(memory, bytes, 16);
    if (!allocation || !old) return allocation;
    memcpy(allocation, old, old_bytes);
    pdevs__free(memory, old);
    return allocation;
}

bool pdevs__grow(const pdevs_allocator *memory, void *items, size_t *capacity, size_t needed, size_t size) {
    /* A model may have many arrays that stay at one item, such as the members of small multis. */
    size_t wanted = *capacity ? 2 * *capacity : size < LARGE_ITEM ? 8 : 1, bytes;
    if (wanted < needed) wanted = needed;
    if (!bytes_of(wanted, size, &bytes) || !pdevs__memory_fits(needed, size)) return false;
    void *allocation;
    memcpy(&allocation, items, sizeof allocation);
    allocation = resize(memory, allocation, *capacity * size, bytes);
    if (!allocation) return false;
    memcpy(items, &allocation, sizeof allocation);
    *capacity = wanted;
    return true;
}

void *pdevs__bytes_extend(const pdevs_allocator *memory, byte_vector *bytes, size_t size) {
    size_t end;
    if (__builtin_add_overflow(bytes->count, size, &end) || !VECTOR_RESERVE(memory, bytes, end ? end : 1))
        return NULL;
    bytes->count = end;
    return bytes->items + end - size;
}
