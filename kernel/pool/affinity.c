#include "pool/affinity.h"

#include <dirent.h>
#include <stdlib.h>

bool pdevs__affinity_of_process(struct cpu_mask *mask) {
    if (!affinity_of_caller(mask)) return false;
    DIR *threads = opendir("/proc/self/task");
    if (!threads) return true;
    /* NOLINTNEXTLINE(concurrency-mt-unsafe): no other thread has this stream. */
    for (const struct dirent *entry; (entry = readdir(threads));) {
        pid_t thread = (pid_t)strtol(entry->d_name, NULL, 10);
        struct cpu_mask other;
        if (thread > 0 && sched_getaffinity(thread, sizeof other, other.sets) == 0)
            CPU_OR_S(sizeof *mask, mask->sets, mask->sets, other.sets);
    }
    closedir(threads);
    return true;
}
