/* Threads' CPU masks, straight from Linux. hwloc's own calls succeed and do nothing when its topology comes
 * from HWLOC_XMLFILE or HWLOC_SYNTHETIC. */
#ifndef PDEVS_POOL_AFFINITY_H
#define PDEVS_POOL_AFFINITY_H

#include <pthread.h>
#include <sched.h>
#include <stdbool.h>
#include <stdint.h>

/* The most that Linux can be built for; a smaller mask than the system's is refused. */
#define MAX_CPUS 8192

struct cpu_mask {
    cpu_set_t sets[MAX_CPUS / CPU_SETSIZE];
};

static inline void cpu_mask_add(struct cpu_mask *mask, uint32_t cpu) {
    CPU_SET_S(cpu, sizeof *mask, mask->sets);
}

static inline bool cpu_mask_has(const struct cpu_mask *mask, uint32_t cpu) {
    return CPU_ISSET_S(cpu, sizeof *mask, mask->sets);
}

static inline uint32_t cpu_mask_count(const struct cpu_mask *mask) {
    return (uint32_t)CPU_COUNT_S(sizeof *mask, mask->sets);
}

static inline bool cpu_mask_equal(const struct cpu_mask *a, const struct cpu_mask *b) {
    return CPU_EQUAL_S(sizeof *a, a->sets, b->sets);
}

static inline bool affinity_of_caller(struct cpu_mask *mask) {
    return sched_getaffinity(0, sizeof *mask, mask->sets) == 0;
}

/* Returns 0 or an error number. */
static inline int affinity_set(pthread_t thread, const struct cpu_mask *mask) {
    return pthread_setaffinity_np(thread, sizeof *mask, mask->sets);
}

/* The union over the process's threads: an OpenMP host binds the caller to one core, not the process. */
bool pdevs__affinity_of_process(struct cpu_mask *mask);

#endif
