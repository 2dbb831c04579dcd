/* Memory for the large arrays of the hand-written loops. */
#ifndef BENCH_LOOPS_MEMORY_H
#define BENCH_LOOPS_MEMORY_H

#include <stdlib.h>
#include <sys/mman.h>

/* On huge pages, as the kernel has its large blocks. Not zeroed; NULL when out of memory. */
static inline void *loop_memory(size_t bytes) {
    const size_t huge_page = (size_t)2 << 20;
    void *block = NULL;
    if (posix_memalign(&block, bytes < huge_page ? 64 : huge_page, bytes)) return NULL;
    madvise(block, bytes / huge_page * huge_page, MADV_HUGEPAGE);
    return block;
}

#endif
