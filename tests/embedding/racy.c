/* A user's model with a bug: two components count in the same variable. With `tally` they count safely. */
#include <pdevs/atomic.h>
#include <pdevs/sim.h>

#include <stdio.h>
#include <string.h>

static double every_second(pdevs_context *context, const void *state) {
    (void)context, (void)state;
    return 1;
}

static void count_tick(pdevs_context *context, void *state) {
    (void)state;
    long *ticks = context->user;
    if (ticks) {
        ++*ticks;
    } else {
        pdevs_tally(context, 0, 1);
    }
}

int main(int argc, char **argv) {
    long ticks = 0;
    const pdevs_atomic_def clock = {.struct_size = sizeof clock,
                                    .time_advance = every_second,
                                    .internal = count_tick,
                                    .user = argc > 1 && !strcmp(argv[1], "tally") ? NULL : &ticks};
    pdevs_model *model;
    pdevs_type type = 0;
    pdevs_id root = 0;
    pdevs_model_create(NULL, &model);
    pdevs_define_atomic(model, &clock, &type);
    pdevs_add_coupled(model, PDEVS_NONE, "pair", NULL, &root);
    pdevs_add_atomic(model, root, "left", type, NULL, NULL);
    pdevs_add_atomic(model, root, "right", type, NULL, NULL);

    const pdevs_sim_def def = {.struct_size = sizeof def, .threads = 2, .force_parallel = true};
    pdevs_sim *sim;
    pdevs_stats stats = {.struct_size = sizeof stats};
    if (pdevs_sim_create(model, &def, &sim) || pdevs_sim_run(sim, 10, NULL) || pdevs_sim_stats(sim, &stats))
        fprintf(stderr, "%s\n", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return ticks + (long)stats.tallies[0] == 20 ? 0 : 1;
}
