/* Memory for a shard's tiles. It comes in slabs that grow with the shard, so that a large space lies on huge
 * pages and a small one wastes little. */
#ifndef PDEVS_ENGINE_MULTI_SLAB_H
#define PDEVS_ENGINE_MULTI_SLAB_H

#include "base/memory.h"

struct multi_slab {
    struct multi_slab *next;
    unsigned char *bytes; /* apart from this record, so that the shard touches them first */
    size_t size, used;
    size_t tenants; /* the stored tiles in it */
};

/* Zeroed is empty. */
struct slabs {
    struct multi_slab *newest;
    size_t size; /* of all */
};

/* Aligned to a cache line, and within `newest`. NULL when out of memory. */
unsigned char *pdevs__slabs_take(const pdevs_allocator *memory, struct slabs *slabs, size_t size);
/* Frees those without tenants, or all. */
void pdevs__slabs_free(const pdevs_allocator *memory, struct slabs *slabs, bool all);

#endif
