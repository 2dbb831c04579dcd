#include "fixtures/mesh.h"
#include "support/allocator.h"

#include <pdevs/checkpoint.h>

#include <criterion/criterion.h>
#include <stdlib.h>
#include <unistd.h>

enum { SIZE = 12 };

struct plan {
    pdevs_sim_def def;
    const char *path;
    uint64_t expected;
};

static int ignore(void *user, const pdevs_event *event) {
    (void)user, (void)event;
    return 0;
}

static pdevs_status run_save_and_resume(void *user, const pdevs_allocator *allocator) {
    const struct plan *plan = user;
    pdevs_model *model = mesh_model(SIZE, allocator);
    pdevs_sim *first, *second = NULL;
    pdevs_status status = pdevs_sim_create(model, &plan->def, &first);
    if (!status) status = mesh_feed(first);
    if (!status) status = pdevs_sim_run(first, 6, NULL);
    if (!status) status = pdevs_sim_save(first, plan->path);
    if (!status) status = pdevs_sim_restore(model, &plan->def, plan->path, &second);
    if (!status) status = pdevs_sim_run(second, 12, NULL);
    if (!status) cr_assert_eq(mesh_digest(second, SIZE), plan->expected);
    pdevs_model_destroy(model);
    pdevs_sim_destroy(first);
    pdevs_sim_destroy(second);
    return status;
}

Test(memory, every_allocation_may_fail) {
    char path[] = "/tmp/pdevs-memory-XXXXXX";
    cr_assert_eq(close(mkstemp(path)), 0);
    struct plan plan = {{.struct_size = sizeof plan.def, .threads = 1, .observe = ignore},
                        path,
                        mesh_result(SIZE, (pdevs_sim_def){0}, 12)};
    cr_assert_gt(fail_each_allocation(run_save_and_resume, &plan), 30);
    plan.def = (pdevs_sim_def){.struct_size = sizeof plan.def, .threads = 2, .force_parallel = true};
    cr_assert_gt(fail_each_allocation(run_save_and_resume, &plan), 60);
    unlink(path);
}

Test(memory, a_warm_run_allocates_nothing) {
    for (uint32_t threads = 1; threads <= 2; threads++) {
        struct counting_allocator counter;
        counting_allocator_init(&counter);
        pdevs_model *model = mesh_model(300, &counter.allocator);
        pdevs_sim_def def = {
            .struct_size = sizeof def, .threads = threads, .force_parallel = true, .discard_outputs = true};
        pdevs_sim *sim;
        pdevs_end end;
        cr_assert(!pdevs_sim_create(model, &def, &sim) && !pdevs_sim_run(sim, 300, NULL));
        uint64_t warm = counter.calls;
        cr_assert(!pdevs_sim_run(sim, 500, &end) && end == PDEVS_END_TIME);
        cr_assert_eq(counter.calls, warm);
        pdevs_sim_destroy(sim);
        pdevs_model_destroy(model);
    }
}
