#include "machine.h"

#include "build.h"

#include <pdevs/simd.h>

#include <hwloc.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

static void describe_levels(hwloc_topology_t topology, machine *host) {
    size_t length = (size_t)snprintf(host->topology, sizeof host->topology, "%d NUMANode",
                                     hwloc_get_nbobjs_by_type(topology, HWLOC_OBJ_NUMANODE));
    for (int depth = 1; depth < hwloc_topology_get_depth(topology) && length < sizeof host->topology;
         depth++) {
        hwloc_obj_t first = hwloc_get_obj_by_depth(topology, depth, 0);
        char size[32] = "";
        if (hwloc_obj_type_is_cache(first->type))
            (void)snprintf(size, sizeof size, " (%llu KiB)",
                           (unsigned long long)first->attr->cache.size / 1024);
        length += (size_t)snprintf(host->topology + length, sizeof host->topology - length, ", %u %s%s",
                                   hwloc_get_nbobjs_by_depth(topology, depth),
                                   hwloc_obj_type_string(first->type), size);
        const char *model = hwloc_obj_get_info_by_name(first, "CPUModel");
        if (model) (void)snprintf(host->processor, sizeof host->processor, "%s", model);
    }
    for (size_t end = strlen(host->processor); end > 0 && host->processor[end - 1] == ' ';)
        host->processor[--end] = '\0';
}

bool machine_describe(machine *host, problem *fault) {
    static const char *const vectors[] = {
        [PDEVS_SIMD_PORTABLE] = "portable", [PDEVS_SIMD_AVX2] = "AVX2", [PDEVS_SIMD_AVX512] = "AVX-512"};
    *host = (machine){.usable.struct_size = sizeof host->usable,
                      .processor = "unknown processor",
                      .vectors = vectors[pdevs_simd_choose(PDEVS_SIMD_BEST)],
                      .compiler = BENCH_COMPILER,
                      .flags = BENCH_FLAGS};
    time_t now = time(NULL);
    struct tm utc;
    (void)strftime(host->date, sizeof host->date, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&now, &utc));

    pdevs_pool *pool = NULL;
    bool ok =
        pdevs_pool_create(NULL, &pool) == PDEVS_OK && pdevs_pool_topology(pool, &host->usable) == PDEVS_OK;
    if (!ok) problem_set(fault, "%s", pdevs_pool_error(pool));
    pdevs_pool_destroy(pool);
    hwloc_topology_t topology = NULL;
    if (ok && hwloc_topology_init(&topology) == 0) {
        if (hwloc_topology_load(topology) == 0) describe_levels(topology, host);
        hwloc_topology_destroy(topology);
    }
    return ok;
}
