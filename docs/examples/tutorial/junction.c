#include <pdevs/multi.h>
#include <pdevs/state.h>

#include <math.h>
#include <stdio.h>

/* Two side streets feed one main street. The state of a street is the number of cars in it. */

enum { NORTH, SOUTH, MAIN, STREETS };
enum { ROOM = 4 };

static double side_advance(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)self;
    double headway = context->index == NORTH ? 2 : 3;
    return *(const int *)state > 0 ? headway : INFINITY;
}

static void turn_in(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context;
    (void)state;
    if (*(const int *)pdevs_influencer(self, 0) >= ROOM) return;
    pdevs_propose(self, 0, &(int){+1}, sizeof(int));
    pdevs_propose(self, PDEVS_SELF, &(int){-1}, sizeof(int));
}

static void add_cars(pdevs_context *context, void *state, double elapsed, pdevs_proposals proposals) {
    (void)context;
    (void)elapsed;
    for (size_t i = 0; i < proposals.count; i++) *(int *)state += *(const int *)proposals.items[i].data;
}

static pdevs_id build(pdevs_model *model) {
    pdevs_component_def side_def = {.struct_size = sizeof side_def,
                                    .state_size = sizeof(int),
                                    .time_advance = side_advance,
                                    .internal = turn_in,
                                    .reaction = add_cars};
    pdevs_component_def main_def = {
        .struct_size = sizeof main_def, .state_size = sizeof(int), .reaction = add_cars};
    pdevs_type side_type = 0, main_type = 0;
    pdevs_define_component(model, &side_def, &side_type);
    pdevs_define_component(model, &main_def, &main_type);

    pdevs_id junction = 0;
    pdevs_add_multi(model, PDEVS_NONE, "junction", NULL, &junction);
    const uint64_t main_street[] = {MAIN};
    pdevs_member_def side = {.struct_size = sizeof side,
                             .state = &(int){5},
                             .influencers = main_street,
                             .influencer_count = 1,
                             .influencees = main_street,
                             .influencee_count = 1};
    pdevs_multi_add(model, junction, side_type, &side, NULL);
    pdevs_multi_add(model, junction, side_type, &side, NULL);
    pdevs_multi_add(model, junction, main_type, NULL, NULL);
    return junction;
}

int main(void) {
    pdevs_model *model = NULL;
    pdevs_model_create(NULL, &model);
    pdevs_id junction = build(model);
    pdevs_sim *sim = NULL;
    int failed = pdevs_sim_create(model, NULL, &sim) != PDEVS_OK;

    int cars[STREETS];
    pdevs_view view = {
        .struct_size = sizeof view, .box.extent = {STREETS}, .size = sizeof(int), .data = cars};
    while (!failed && pdevs_sim_next_time(sim) <= 8) {
        failed = pdevs_sim_step(sim, NULL) || pdevs_sim_read(sim, junction, &view);
        if (!failed)
            printf("%g s: north %d, south %d, main %d\n", pdevs_sim_time(sim), cars[NORTH], cars[SOUTH],
                   cars[MAIN]);
    }
    if (failed) (void)fprintf(stderr, "%s\n", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return failed;
}
