/* Which CPUs a pool may use, where its workers go, and which of them are near each other. */
#ifndef PDEVS_POOL_TOPOLOGY_H
#define PDEVS_POOL_TOPOLOGY_H

#include "base/error.h"
#include "base/memory.h"

#include <pdevs/pool.h>

#include <hwloc.h>

struct cpu_place {
    uint32_t cpu;           /* the operating system's number */
    uint32_t order;         /* in the topology: close numbers are close CPUs */
    uint32_t order_in_core; /* among the core's allowed CPUs */
    uint32_t package;
    uint32_t domain; /* the same for CPUs that share a NUMA node and a last-level cache */
};

struct topology {
    hwloc_topology_t machine;
    hwloc_bitmap_t allowed;
    pdevs_topology summary;
    struct cpu_place *places; /* those that the workers use, by `order` */
    uint32_t place_count;
};

/* Also decides summary.threads. After a failure the topology can still be freed. */
pdevs_status pdevs__topology_load(struct topology *topology, const pdevs_pool_def *def,
                                  const pdevs_allocator *memory, struct error *error);
void pdevs__topology_free(struct topology *topology, const pdevs_allocator *memory);

/* More workers than CPUs share them in runs, so that neighbours stay neighbours. */
static inline const struct cpu_place *place_of(const struct topology *topology, uint32_t worker) {
    return &topology->places[(uint64_t)worker * topology->place_count / topology->summary.threads];
}

/* Binds a thread to a worker's CPU if `pin`, else to the allowed set. Returns 0 or an error number. */
int pdevs__topology_bind(const struct topology *topology, pthread_t thread, uint32_t worker, bool pin);
/* The calling thread's binding, to be freed with hwloc_bitmap_free; NULL if it cannot be had. */
hwloc_bitmap_t pdevs__topology_binding(const struct topology *topology);

#endif
