#include "engine/multi/slab.h"

#define HUGE_SLAB ((size_t)2 << 20)

static struct multi_slab *add_slab(const pdevs_allocator *memory, struct slabs *slabs, size_t least) {
    size_t size = slabs->size >= HUGE_SLAB / 2 ? HUGE_SLAB : slabs->size / 2;
    size = size < HUGE_SLAB || least > HUGE_SLAB ? (size / least + 1) * least : size;
    struct multi_slab *slab = pdevs__alloc(memory, 1, sizeof *slab);
    unsigned char *bytes = slab ? pdevs__alloc_raw(memory, 1, size) : NULL;
    if (!bytes) {
        pdevs__free(memory, slab);
        return NULL;
    }
    *slab = (struct multi_slab){.next = slabs->newest, .bytes = bytes, .size = size};
    slabs->size += size;
    return slabs->newest = slab;
}

unsigned char *pdevs__slabs_take(const pdevs_allocator *memory, struct slabs *slabs, size_t size) {
    size = round_up(size, CACHE_LINE);
    struct multi_slab *slab = slabs->newest;
    if (!slab || slab->size - slab->used < size) slab = add_slab(memory, slabs, size);
    if (!slab) return NULL;
    slab->used += size;
    return slab->bytes + slab->used - size;
}

void pdevs__slabs_free(const pdevs_allocator *memory, struct slabs *slabs, bool all) {
    for (struct multi_slab **link = &slabs->newest; *link;) {
        struct multi_slab *slab = *link;
        if (slab->tenants && !all) {
            link = &slab->next;
            continue;
        }
        *link = slab->next;
        slabs->size -= slab->size;
        pdevs__free(memory, slab->bytes);
        pdevs__free(memory, slab);
    }
}
