/* A program of someone else's, built against an installed or a vendored pdevs. */
#include <pdevs/pdevs.h>

static double every_second(pdevs_context *context, const void *state) {
    (void)context, (void)state;
    return 1;
}

int main(void) {
    const pdevs_atomic_def clock = {.struct_size = sizeof clock, .time_advance = every_second};
    pdevs_model *model;
    pdevs_type type = 0;
    pdevs_model_create(NULL, &model);
    pdevs_define_atomic(model, &clock, &type);
    pdevs_add_atomic(model, PDEVS_NONE, "clock", type, NULL, NULL);

    const pdevs_sim_def def = {.struct_size = sizeof def, .threads = 2, .force_parallel = true};
    pdevs_sim *sim;
    pdevs_stats stats = {.struct_size = sizeof stats};
    bool failed =
        pdevs_sim_create(model, &def, &sim) || pdevs_sim_run(sim, 10, NULL) || pdevs_sim_stats(sim, &stats);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return failed || stats.internal != 10;
}
