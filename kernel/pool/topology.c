#include "pool/topology.h"

#include "base/cgroup.h"
#include "base/sort.h"

#include <errno.h>
#include <math.h>

static pdevs_status take_given_cpus(struct topology *topology, const pdevs_pool_def *def,
                                    struct error *error) {
    hwloc_const_cpuset_t usable = hwloc_topology_get_allowed_cpuset(topology->machine);
    for (size_t i = 0; i < def->cpu_count; i++) {
        if (!hwloc_bitmap_isset(usable, def->cpus[i]))
            return pdevs__error_set(error, PDEVS_ERROR_ARGUMENT,
                                    "CPU %u does not exist or is not available to this process",
                                    def->cpus[i]);
        if (hwloc_bitmap_set(topology->allowed, def->cpus[i]))
            return pdevs__error_set(error, PDEVS_ERROR_MEMORY, "out of memory");
    }
    return PDEVS_OK;
}

/* The union over the process's threads: an OpenMP host binds the caller to one core, not the process. */
static pdevs_status take_inherited_cpus(struct topology *topology, struct error *error) {
    hwloc_const_cpuset_t usable = hwloc_topology_get_allowed_cpuset(topology->machine);
    hwloc_bitmap_t allowed = topology->allowed;
    bool known = !hwloc_get_cpubind(topology->machine, allowed, HWLOC_CPUBIND_PROCESS) ||
                 !hwloc_get_cpubind(topology->machine, allowed, HWLOC_CPUBIND_THREAD);
    if (known ? hwloc_bitmap_and(allowed, allowed, usable) : hwloc_bitmap_copy(allowed, usable))
        return pdevs__error_set(error, PDEVS_ERROR_MEMORY, "out of memory");
    return PDEVS_OK;
}

static hwloc_obj_t ancestor(const struct topology *topology, hwloc_obj_type_t type, hwloc_obj_t cpu) {
    return hwloc_get_ancestor_obj_by_type(topology->machine, type, cpu);
}

static bool same_domain(const struct topology *topology, hwloc_obj_t a, hwloc_obj_t b) {
    return ancestor(topology, HWLOC_OBJ_PACKAGE, a) == ancestor(topology, HWLOC_OBJ_PACKAGE, b) &&
           ancestor(topology, HWLOC_OBJ_L3CACHE, a) == ancestor(topology, HWLOC_OBJ_L3CACHE, b) &&
           hwloc_bitmap_isequal(a->nodeset, b->nodeset);
}

/* Walking the CPUs, not the NUMA nodes, passes over nodes that have none. */
static void list_places(struct topology *topology) {
    pdevs_topology *summary = &topology->summary;
    hwloc_obj_t previous = NULL, cpu = NULL;
    struct cpu_place place = {0};
    while ((cpu = hwloc_get_next_obj_by_type(topology->machine, HWLOC_OBJ_PU, cpu))) {
        if (!hwloc_bitmap_isset(topology->allowed, cpu->os_index)) continue;
        hwloc_obj_t core = ancestor(topology, HWLOC_OBJ_CORE, cpu);
        bool sibling = previous && core && core == ancestor(topology, HWLOC_OBJ_CORE, previous);
        summary->cores += !sibling;
        summary->packages += !previous || ancestor(topology, HWLOC_OBJ_PACKAGE, cpu) !=
                                              ancestor(topology, HWLOC_OBJ_PACKAGE, previous);
        place.cpu = cpu->os_index;
        place.order = summary->cpus;
        place.order_in_core = sibling ? place.order_in_core + 1 : 0;
        place.package = summary->packages;
        place.domain += previous && !same_domain(topology, previous, cpu);
        topology->places[summary->cpus++] = place;
        previous = cpu;
    }
    for (hwloc_obj_t node = NULL;
         (node = hwloc_get_next_obj_by_type(topology->machine, HWLOC_OBJ_NUMANODE, node));)
        summary->numa_nodes += (uint32_t)hwloc_bitmap_intersects(node->cpuset, topology->allowed);
}

static bool cores_first(const void *a, const void *b) {
    return ((const struct cpu_place *)a)->order_in_core < ((const struct cpu_place *)b)->order_in_core;
}

static bool by_order(const void *a, const void *b) {
    return ((const struct cpu_place *)a)->order < ((const struct cpu_place *)b)->order;
}

/* Every core gets a worker before any gets a second. */
static bool choose_places(struct topology *topology, const pdevs_allocator *memory) {
    const pdevs_topology *summary = &topology->summary;
    topology->place_count = summary->threads < summary->cpus ? summary->threads : summary->cpus;
    byte_vector scratch = {0};
    bool sorted = pdevs__sort(memory, &scratch, topology->places, summary->cpus, sizeof(struct cpu_place),
                              cores_first) &&
                  pdevs__sort(memory, &scratch, topology->places, topology->place_count,
                              sizeof(struct cpu_place), by_order);
    pdevs__free(memory, scratch.items);
    return sorted;
}

static void count_threads(pdevs_topology *summary, uint32_t wanted) {
    double quota = pdevs__cgroup_cpus("");
    summary->cpu_quota = isinf(quota) ? 0 : quota;
    /* Rounded down: one throttled worker holds all the others at the barrier. */
    summary->default_threads = (uint32_t)fmax(1, fmin(fmin(floor(quota), summary->cpus), PDEVS_MAX_THREADS));
    summary->threads = wanted ? wanted : summary->default_threads;
}

pdevs_status pdevs__topology_load(struct topology *topology, const pdevs_pool_def *def,
                                  const pdevs_allocator *memory, struct error *error) {
    /* Without the flag, hwloc's x86 probe moves the caller from CPU to CPU. */
    if (hwloc_topology_init(&topology->machine) ||
        hwloc_topology_set_flags(topology->machine, HWLOC_TOPOLOGY_FLAG_DONT_CHANGE_BINDING) ||
        hwloc_topology_load(topology->machine) || !(topology->allowed = hwloc_bitmap_alloc()))
        return pdevs__error_set(error, PDEVS_ERROR_SYSTEM, "hwloc cannot read the machine's topology: %s",
                                pdevs__errno_text(errno).text);
    pdevs_status status =
        def->cpu_count ? take_given_cpus(topology, def, error) : take_inherited_cpus(topology, error);
    if (status) return status;
    topology->places =
        pdevs__alloc(memory, (size_t)hwloc_bitmap_weight(topology->allowed), sizeof(struct cpu_place));
    if (!topology->places) return pdevs__error_set(error, PDEVS_ERROR_MEMORY, "out of memory");
    list_places(topology);
    if (!topology->summary.cpus)
        return pdevs__error_set(error, PDEVS_ERROR_SYSTEM,
                                "hwloc finds none of the CPUs that this process may use");
    count_threads(&topology->summary, def->threads);
    return choose_places(topology, memory) ? PDEVS_OK
                                           : pdevs__error_set(error, PDEVS_ERROR_MEMORY, "out of memory");
}

void pdevs__topology_free(struct topology *topology, const pdevs_allocator *memory) {
    pdevs__free(memory, topology->places);
    hwloc_bitmap_free(topology->allowed);
    if (topology->machine) hwloc_topology_destroy(topology->machine);
}

int pdevs__topology_bind(const struct topology *topology, pthread_t thread, uint32_t worker, bool pin) {
    hwloc_const_cpuset_t cpus = topology->allowed;
    if (pin) cpus = hwloc_get_pu_obj_by_os_index(topology->machine, place_of(topology, worker)->cpu)->cpuset;
    return hwloc_set_thread_cpubind(topology->machine, thread, cpus, 0) ? errno : 0;
}

hwloc_bitmap_t pdevs__topology_binding(const struct topology *topology) {
    hwloc_bitmap_t binding = hwloc_bitmap_alloc();
    if (binding && !hwloc_get_cpubind(topology->machine, binding, HWLOC_CPUBIND_THREAD)) return binding;
    hwloc_bitmap_free(binding);
    return NULL;
}
