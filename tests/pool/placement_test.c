#include <pdevs/pool.h>

#include <criterion/criterion.h>
#include <hwloc.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

static pdevs_pool *open_pool(pdevs_pool_def def, pdevs_topology *topology) {
    def.struct_size = sizeof def;
    pdevs_pool *pool;
    cr_assert_eq(pdevs_pool_create(&def, &pool), PDEVS_OK, "%s", pdevs_pool_error(pool));
    topology->struct_size = sizeof *topology;
    cr_assert_eq(pdevs_pool_topology(pool, topology), PDEVS_OK);
    return pool;
}

static cpu_set_t own_mask(void) {
    cpu_set_t mask;
    CPU_ZERO(&mask);
    sched_getaffinity(0, sizeof mask, &mask);
    return mask;
}

static void note_mask(void *masks, uint32_t worker) {
    ((cpu_set_t *)masks)[worker] = own_mask();
}

static uint32_t last_cpu(void) {
    cpu_set_t mask = own_mask();
    uint32_t cpu = CPU_SETSIZE - 1;
    while (!CPU_ISSET(cpu, &mask)) cpu--;
    return cpu;
}

static void bind_to(uint32_t cpu, int scope) {
    hwloc_topology_t machine;
    cr_assert(!hwloc_topology_init(&machine) && !hwloc_topology_load(machine));
    cr_assert_eq(hwloc_set_cpubind(machine, hwloc_get_pu_obj_by_os_index(machine, cpu)->cpuset, scope), 0);
    hwloc_topology_destroy(machine);
}

/* Returns the workers' masks, and checks that the caller got its own back. */
static void masks_of(pdevs_pool_def def, cpu_set_t masks[3], pdevs_topology *topology) {
    cpu_set_t before = own_mask();
    pdevs_pool *pool = open_pool(def, topology);
    cr_assert_eq(pdevs_pool_run(pool, note_mask, masks), PDEVS_OK);
    cpu_set_t after = own_mask();
    cr_assert(CPU_EQUAL(&before, &after));
    pdevs_pool_destroy(pool);
}

Test(placement, by_default_no_affinity_changes) {
    cpu_set_t mask = own_mask(), masks[3];
    pdevs_topology topology;
    masks_of((pdevs_pool_def){.threads = 3}, masks, &topology);
    for (int i = 0; i < 3; i++) cr_assert(CPU_EQUAL(&masks[i], &mask));
    cr_assert_eq(topology.cpus, (uint32_t)CPU_COUNT(&mask));
}

Test(placement, follows_taskset) {
    uint32_t cpu = last_cpu();
    bind_to(cpu, HWLOC_CPUBIND_PROCESS);
    cpu_set_t masks[3];
    pdevs_topology topology;
    masks_of((pdevs_pool_def){0}, masks, &topology);
    cr_assert_eq(topology.threads, 1);
    masks_of((pdevs_pool_def){.threads = 3, .pin = true}, masks, &topology);
    for (int i = 0; i < 3; i++) cr_assert(CPU_COUNT(&masks[i]) == 1 && CPU_ISSET(cpu, &masks[i]));
}

Test(placement, keeps_to_a_given_cpu_set) {
    uint32_t cpu = last_cpu();
    cpu_set_t masks[3];
    pdevs_topology topology;
    masks_of((pdevs_pool_def){.threads = 3, .cpus = &cpu, .cpu_count = 1}, masks, &topology);
    for (int i = 0; i < 3; i++) cr_assert(CPU_COUNT(&masks[i]) == 1 && CPU_ISSET(cpu, &masks[i]));
    cr_assert_eq(topology.default_threads, 1);
}

static void *wait_at(void *barrier) {
    pthread_barrier_wait(barrier);
    return NULL;
}

Test(placement, a_caller_bound_by_openmp_does_not_confine_the_workers) {
    cpu_set_t process = own_mask(), masks[3];
    if (CPU_COUNT(&process) < 2) cr_skip_test("needs two CPUs");
    pthread_barrier_t barrier;
    pthread_t other;
    pthread_barrier_init(&barrier, NULL, 2);
    cr_assert_eq(pthread_create(&other, NULL, wait_at, &barrier), 0);
    bind_to(last_cpu(), HWLOC_CPUBIND_THREAD);
    pdevs_topology topology;
    masks_of((pdevs_pool_def){.threads = 2}, masks, &topology);
    cr_assert(CPU_EQUAL(&masks[1], &process));
    masks_of((pdevs_pool_def){.threads = 2, .pin = true}, masks, &topology);
    cr_assert(CPU_COUNT(&masks[0]) == 1 && CPU_COUNT(&masks[1]) == 1 && !CPU_EQUAL(&masks[0], &masks[1]));
    CPU_OR(&masks[2], &masks[0], &masks[1]);
    CPU_OR(&masks[2], &masks[2], &process);
    cr_assert(CPU_EQUAL(&masks[2], &process));
    pthread_barrier_wait(&barrier);
    pthread_join(other, NULL);
}

Test(placement, follows_taskset_under_a_saved_or_invented_topology) {
    hwloc_topology_t machine;
    char path[] = "/tmp/pdevs-topology-XXXXXX";
    cr_assert(!close(mkstemp(path)) && !hwloc_topology_init(&machine) && !hwloc_topology_load(machine) &&
              !hwloc_topology_export_xml(machine, path, 0));
    hwloc_topology_destroy(machine);
    const char *const settings[][2] = {{"HWLOC_XMLFILE", path}, {"HWLOC_SYNTHETIC", "core:509 pu:1"}};
    uint32_t cpu = last_cpu();
    for (int confined = 0; confined < 2; confined++) {
        if (confined) bind_to(cpu, HWLOC_CPUBIND_PROCESS);
        cpu_set_t process = own_mask(), masks[3];
        for (size_t i = 0; i < 2; i++) {
            setenv(settings[i][0], settings[i][1], 1);
            pdevs_topology topology;
            masks_of((pdevs_pool_def){.threads = 3, .pin = true}, masks, &topology);
            for (int worker = 0; worker < 3; worker++) {
                cr_expect_eq(CPU_COUNT(&masks[worker]), 1);
                CPU_AND(&masks[worker], &masks[worker], &process);
                cr_expect_eq(CPU_COUNT(&masks[worker]), 1);
            }
            cr_expect_eq(CPU_EQUAL(&masks[0], &masks[2]) != 0, CPU_COUNT(&process) == 1);
            cr_expect_leq(topology.default_threads, (uint32_t)CPU_COUNT(&process));
            pdevs_pool *pool = open_pool((pdevs_pool_def){.threads = 1}, &topology);
            if (confined) cr_expect_eq(pdevs_pool_cpu(pool, 0), (int32_t)cpu);
            pdevs_pool_destroy(pool);
            unsetenv(settings[i][0]);
        }
    }
    unlink(path);
}

/* With more workers than the process has CPUs, a pool tells where they would go on the described machine. */
static void describe(const char *variable, const char *value) {
    bind_to(last_cpu(), HWLOC_CPUBIND_PROCESS);
    setenv(variable, value, 1);
}

Test(placement, goes_core_by_core_and_groups_by_cache) {
    describe("HWLOC_SYNTHETIC", "pack:2 numa:2 l3:2 core:8 pu:2");
    pdevs_topology topology;
    pdevs_pool *pool = open_pool((pdevs_pool_def){.threads = 64, .pin = true}, &topology);
    cr_assert(topology.packages == 2 && topology.numa_nodes == 4 && topology.cores == 64 &&
              topology.cpus == 128);
    cr_assert(topology.barrier_groups == 8 && topology.barrier_depth == 3);
    for (uint32_t worker = 0; worker < 64; worker++)
        cr_assert_eq(pdevs_pool_cpu(pool, worker), (int32_t)(2 * worker));
    cr_assert_eq(pdevs_pool_cpu(pool, 64), -1);
    pdevs_pool_destroy(pool);
}

Test(placement, passes_over_numa_nodes_without_cpus) {
    hwloc_topology_t machine;
    char path[] = "/tmp/pdevs-topology-XXXXXX";
    hwloc_bitmap_t kept = hwloc_bitmap_alloc();
    cr_assert(!hwloc_bitmap_list_sscanf(kept, "2-3,6") && !close(mkstemp(path)));
    cr_assert(!hwloc_topology_init(&machine) &&
              !hwloc_topology_set_synthetic(machine, "numa:4 core:2 pu:1") && !hwloc_topology_load(machine) &&
              !hwloc_topology_restrict(machine, kept, 0) && !hwloc_topology_export_xml(machine, path, 0));
    cr_assert_eq(hwloc_get_nbobjs_by_type(machine, HWLOC_OBJ_NUMANODE), 4);
    describe("HWLOC_XMLFILE", path);
    pdevs_topology topology;
    pdevs_pool *pool = open_pool((pdevs_pool_def){.threads = 3, .pin = true}, &topology);
    unlink(path);
    cr_assert(topology.numa_nodes == 2 && topology.barrier_groups == 2);
    cr_assert(pdevs_pool_cpu(pool, 0) == 2 && pdevs_pool_cpu(pool, 1) == 3 && pdevs_pool_cpu(pool, 2) == 6);
    pdevs_pool_destroy(pool);
    hwloc_bitmap_free(kept);
    hwloc_topology_destroy(machine);
}
