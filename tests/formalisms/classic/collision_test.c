/* Two cars take the same free parking space at the same time. A space holds the number of its car. */
#include "fixtures/story.h"

#include <pdevs/multi.h>
#include <pdevs/multidevs.h>

enum { SPACE, COMPONENTS = 3 };

static const uint64_t space = SPACE;

static uint64_t space_after_run(pdevs_model *model) {
    struct story story;
    pdevs_sim *sim = story_begin(model, NULL, &story);
    cr_assert_eq(pdevs_sim_run(sim, 1, NULL), PDEVS_OK, "%s", pdevs_sim_error(sim));
    uint64_t car = story_read(sim, 0, SPACE, 0);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return car;
}

static double drive(pdevs_context *context, const void *state) {
    (void)state;
    return context->index == SPACE ? INFINITY : 1;
}

static void park(pdevs_context *context, void *state) {
    uint64_t *taken = pdevs_multidevs_write(context, SPACE);
    if (!*taken) *taken = *(uint64_t *)state;
}

static uint64_t winner_in_multidevs(const uint64_t numbers[COMPONENTS]) {
    pdevs_model *model = story_model();
    pdevs_multidevs_component_def def = {
        .struct_size = sizeof def, .state_size = sizeof(uint64_t), .time_advance = drive, .internal = park};
    pdevs_type type = 0;
    pdevs_define_multidevs_component(model, &def, &type);
    pdevs_add_multidevs(model, PDEVS_NONE, NULL, NULL, NULL);
    for (size_t i = 0; i < COMPONENTS; i++) {
        pdevs_multidevs_member_def member = {
            .struct_size = sizeof member, .state = &numbers[i], .influencees = &space, .influencee_count = 1};
        pdevs_multidevs_add(model, 0, type, &member, NULL);
    }
    return space_after_run(model);
}

static double drive_in_parallel(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)self;
    return drive(context, state);
}

static void ask_to_park(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context;
    pdevs_propose_to(self, SPACE, state, sizeof(uint64_t));
}

static void admit_highest(pdevs_context *context, void *state, double elapsed, pdevs_proposals proposals) {
    (void)context, (void)elapsed;
    for (size_t i = 0; i < proposals.count; i++)
        if (*(const uint64_t *)proposals.items[i].data > *(uint64_t *)state)
            *(uint64_t *)state = *(const uint64_t *)proposals.items[i].data;
}

static uint64_t winner_in_multipdevs(const uint64_t numbers[COMPONENTS]) {
    pdevs_model *model = story_model();
    pdevs_component_def def = {.struct_size = sizeof def,
                               .state_size = sizeof(uint64_t),
                               .time_advance = drive_in_parallel,
                               .internal = ask_to_park,
                               .reaction = admit_highest};
    pdevs_type type = 0;
    pdevs_define_component(model, &def, &type);
    pdevs_add_multi(model, PDEVS_NONE, NULL, NULL, NULL);
    for (size_t i = 0; i < COMPONENTS; i++) {
        pdevs_member_def member = {
            .struct_size = sizeof member, .state = &numbers[i], .influencees = &space, .influencee_count = 1};
        pdevs_multi_add(model, 0, type, &member, NULL);
    }
    return space_after_run(model);
}

/* The default Select takes the older car, so swapping them swaps its choice. */
Test(collision, depends_on_select_in_multidevs_and_is_settled_by_the_reaction_in_multipdevs) {
    const uint64_t seven_first[] = {0, 7, 9}, nine_first[] = {0, 9, 7};
    cr_expect_eq(winner_in_multidevs(seven_first), 7);
    cr_expect_eq(winner_in_multidevs(nine_first), 9);
    cr_expect_eq(winner_in_multipdevs(seven_first), 9);
    cr_expect_eq(winner_in_multipdevs(nine_first), 9);
}
