/* A user's multiPDEVS model whose time advances read their influencers, and so take locks. With `race`, they
 * also read what the reaction of a component that is no influencer writes behind `user`. */
#include <pdevs/multi.h>
#include <pdevs/sim.h>

#include <stdio.h>
#include <string.h>

enum { COMPONENTS = 64 };

static void tick(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context;
    pdevs_propose(self, PDEVS_SELF, &(long){*(const long *)state + 1}, sizeof(long));
}

static void react(pdevs_context *context, void *state, double elapsed, pdevs_proposals proposals) {
    (void)elapsed;
    *(long *)state = *(const long *)proposals.items[0].data;
    if (context->user && context->index == 3) *(long *)context->user = 0;
}

/* Component 12 lies with neither component 3 nor a neighbour of it. */
static double wait_for_neighbour(pdevs_context *context, const void *state, pdevs_component *self) {
    long lag = *(const long *)state - *(const long *)pdevs_influencer(self, 0);
    if (context->user && context->index == 12) lag += *(const long *)context->user;
    return 1 + (double)lag;
}

int main(int argc, char **argv) {
    long shared = 0;
    const pdevs_component_def counter = {.struct_size = sizeof counter,
                                         .state_size = sizeof(long),
                                         .time_advance_reads_influencers = true,
                                         .time_advance = wait_for_neighbour,
                                         .internal = tick,
                                         .reaction = react,
                                         .user = argc > 1 && !strcmp(argv[1], "race") ? &shared : NULL};
    pdevs_model *model;
    pdevs_type type = 0;
    pdevs_model_create(NULL, &model);
    pdevs_define_component(model, &counter, &type);
    pdevs_add_multi(model, PDEVS_NONE, "ring", NULL, NULL);
    for (uint64_t i = 0; i < COMPONENTS; i++) {
        uint64_t next = (i + 1) % COMPONENTS;
        pdevs_member_def member = {.struct_size = sizeof member, .influencers = &next, .influencer_count = 1};
        pdevs_multi_add(model, 0, type, &member, NULL);
    }

    const pdevs_sim_def def = {.struct_size = sizeof def, .threads = 4, .force_parallel = true};
    pdevs_sim *sim;
    pdevs_stats stats = {.struct_size = sizeof stats};
    if (pdevs_sim_create(model, &def, &sim) || pdevs_sim_run(sim, 200, NULL) || pdevs_sim_stats(sim, &stats))
        fprintf(stderr, "%s\n", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return stats.reactions == 200 * COMPONENTS ? 0 : 1;
}
