/* The rules of a multi, one at a time. tests/reference holds whole random models against the baseline. */
#include <criterion/criterion.h>
#include <math.h>
#include <pdevs/multi.h>
#include <pdevs/state.h>

enum { CROWD = 100 };

static const pdevs_sim_def settings[] = {
    {.threads = 1},
    {.threads = 3, .force_parallel = true},
    {.threads = 7, .force_parallel = true, .sync = PDEVS_SYNC_BARRIERS},
    {.simulator = PDEVS_HIERARCHICAL},
};

#define FOR_SETTINGS(def) for (const pdevs_sim_def *def = settings; def < settings + 4; def++)

/* Component 0 is a hub that is related to all, and the others are related to it. Each state is the index. */
static pdevs_sim *run_star(pdevs_component_def behaviour, pdevs_sim_def def, double until) {
    pdevs_model *model = NULL;
    pdevs_type type = 0;
    uint64_t others[CROWD - 1], hub = 0;
    for (uint64_t i = 1; i < CROWD; i++) others[i - 1] = CROWD - i;
    behaviour.struct_size = sizeof behaviour;
    behaviour.state_size = sizeof(uint64_t);
    pdevs_model_create(NULL, &model);
    pdevs_add_multi(model, PDEVS_NONE, "star", NULL, NULL);
    pdevs_define_component(model, &behaviour, &type);
    for (uint64_t i = 0; i < CROWD; i++) {
        pdevs_member_def member = {.struct_size = sizeof member, .state = &i};
        member.influencers = member.influencees = i ? &hub : others;
        member.influencer_count = member.influencee_count = i ? 1 : CROWD - 1;
        pdevs_multi_add(model, 0, type, &member, NULL);
    }
    pdevs_sim *sim = NULL;
    def.struct_size = sizeof def;
    if (!pdevs_sim_create(model, &def, &sim)) pdevs_sim_run(sim, until, NULL);
    pdevs_model_destroy(model);
    return sim;
}

static uint64_t state_of(pdevs_sim *sim, uint64_t index) {
    uint64_t state = 0;
    pdevs_view view = {
        .struct_size = sizeof view, .box = {{index}, {1}}, .size = sizeof state, .data = &state};
    cr_assert_eq(pdevs_sim_read(sim, 0, &view), PDEVS_OK, "%s", pdevs_sim_error(sim));
    return state;
}

static double every_unit(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context, (void)state, (void)self;
    return 1;
}

static void propose_twice(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)state;
    uint64_t first = 2 * context->index, second = first + 1;
    pdevs_propose(self, context->index ? 0 : PDEVS_SELF, &first, sizeof first);
    pdevs_propose_to(self, 0, &second, sizeof second);
}

static void count_in_order(pdevs_context *context, void *state, double elapsed, pdevs_proposals proposals) {
    (void)context, (void)elapsed;
    for (size_t i = 0; i < proposals.count; i++)
        *(uint64_t *)state +=
            *(const uint64_t *)proposals.items[i].data == i && proposals.items[i].proposer == i / 2;
}

Test(multi, proposals_come_by_proposer_and_then_by_emission) {
    pdevs_component_def behaviour = {
        .time_advance = every_unit, .internal = propose_twice, .reaction = count_in_order};
    FOR_SETTINGS(def) {
        pdevs_sim *sim = run_star(behaviour, *def, 3);
        cr_expect_eq(state_of(sim, 0), 3 * 2 * (uint64_t)CROWD);
        pdevs_sim_destroy(sim);
    }
}

Test(multi, the_last_proposal_wins_and_one_without_any_goes_on) {
    FOR_SETTINGS(def) {
        pdevs_sim *sim =
            run_star((pdevs_component_def){.time_advance = every_unit, .internal = propose_twice}, *def, 3);
        pdevs_stats stats = {.struct_size = sizeof stats};
        pdevs_sim_stats(sim, &stats);
        cr_expect_eq(state_of(sim, 0), 2 * CROWD - 1);
        cr_expect_eq(state_of(sim, 5), 5);
        cr_expect_eq(stats.internal, 3 * (uint64_t)CROWD);
        cr_expect_eq(stats.reactions, 3);
        pdevs_sim_destroy(sim);
    }
}

static void count_up(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context;
    uint64_t next = *(const uint64_t *)state + 1;
    pdevs_propose(self, PDEVS_SELF, &next, sizeof next);
}

static double demand_new_states(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)state;
    for (size_t slot = 0; slot < self->influencer_count; slot++) {
        uint64_t index = pdevs_influencer_index(self, slot), expected = index + (uint64_t)context->time;
        if (*(const uint64_t *)pdevs_influencer(self, slot) != expected ||
            *(const uint64_t *)pdevs_influencer_at(self, index) != expected ||
            pdevs_influencer_elapsed(self, slot) != 0 || pdevs_influencee_index(self, slot) != index)
            pdevs_fail(context, "it saw an old state");
    }
    return 1;
}

Test(multi, a_time_advance_sees_every_reaction_of_its_step) {
    pdevs_component_def behaviour = {
        .time_advance_reads_influencers = true, .time_advance = demand_new_states, .internal = count_up};
    FOR_SETTINGS(def) {
        pdevs_sim *sim = run_star(behaviour, *def, 50);
        cr_expect_eq(state_of(sim, 7), 57);
        pdevs_sim_destroy(sim);
    }
}

enum misdeed {
    READ_STRANGER,
    READ_NOBODY,
    READ_NO_SLOT,
    WRITE_OWN,
    WRITE_OTHER,
    PROPOSE_TO_STRANGER,
    PROPOSE_SHORT,
    PROPOSE_NULL,
    ADVANCE_READS,
    ADVANCE_PROPOSES,
    MISDEEDS
};

static void misbehave(pdevs_context *context, const void *state, pdevs_component *self) {
    enum misdeed misdeed = *(const enum misdeed *)context->user;
    if (context->index < 5) return;
    if (misdeed == READ_STRANGER) pdevs_influencer_at(self, 2);
    if (misdeed == READ_NOBODY) pdevs_influencer_at(self, CROWD);
    if (misdeed == READ_NO_SLOT) pdevs_influencer(self, 1);
    if (misdeed == WRITE_OWN) *(uint64_t *)state = 0;
    if (misdeed == WRITE_OTHER) *(uint64_t *)pdevs_influencer(self, 0) = 1;
    if (misdeed == PROPOSE_TO_STRANGER) pdevs_propose_to(self, 2, state, 8);
    if (misdeed == PROPOSE_SHORT) pdevs_propose(self, PDEVS_SELF, state, 4);
    if (misdeed == PROPOSE_NULL) pdevs_propose_call(self, 0, NULL, 8);
}

static double misadvance(pdevs_context *context, const void *state, pdevs_component *self) {
    enum misdeed misdeed = *(const enum misdeed *)context->user;
    if (context->index < 5 || context->time == 0) return 1;
    if (misdeed == ADVANCE_READS) pdevs_influencer(self, 0);
    if (misdeed == ADVANCE_PROPOSES) pdevs_propose(self, PDEVS_SELF, state, 8);
    return 1;
}

Test(multi, a_broken_rule_names_the_first_culprit) {
    static const char *const messages[MISDEEDS] = {
        "it read star[2], which is not its influencer",
        "it read component 100, which does not exist",
        "it used slot 1 of its influencers, but has 1",
        "its transition wrote the state of star[5], which it may only read",
        "its transition wrote the state of star[0], which it may only read",
        "it proposed to star[2], which is not its influencee",
        "it proposed 4 bytes to a component whose proposals have 8",
        "it proposed NULL",
        "time_advance_reads_influencers is not set",
        "it proposed outside a transition",
    };
    for (enum misdeed misdeed = 0; misdeed < MISDEEDS; misdeed++) {
        FOR_SETTINGS(setting) {
            pdevs_sim_def def = *setting;
            def.checked = misdeed == WRITE_OWN || misdeed == WRITE_OTHER;
            pdevs_sim *sim = run_star(
                (pdevs_component_def){.time_advance = misadvance, .internal = misbehave, .user = &misdeed},
                def, 5);
            const char *error = pdevs_sim_error(sim);
            cr_expect(strstr(error, "star[5]") && strstr(error, messages[misdeed]), "%d: %s", misdeed, error);
            pdevs_sim_destroy(sim);
        }
    }
}

static void expect_refusal(pdevs_component_def behaviour, pdevs_id node, const pdevs_member_def *member,
                           const char *message) {
    pdevs_model *model = NULL;
    pdevs_sim *sim = NULL;
    pdevs_type type = 0;
    behaviour.struct_size = sizeof behaviour;
    pdevs_model_create(NULL, &model);
    pdevs_add_multi(model, PDEVS_NONE, "m", NULL, NULL);
    pdevs_define_component(model, &behaviour, &type);
    if (member) pdevs_multi_add(model, node, type, member, NULL);
    cr_expect_neq(pdevs_sim_create(model, NULL, &sim), PDEVS_OK);
    cr_expect(strstr(pdevs_model_error(model), message), "%s", pdevs_model_error(model));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

Test(multi, a_bad_model_is_refused_by_name) {
    const pdevs_component_def plain = {.state_size = 8};
    const size_t size = sizeof(pdevs_member_def);
    const uint64_t absent = 3, vast = UINT64_MAX;
    expect_refusal(plain, 0, NULL, "m has no components");
    expect_refusal((pdevs_component_def){.state_size = 8, .proposal_size = 4}, 0, NULL, "needs a reaction");
    expect_refusal(plain, 9, &(pdevs_member_def){.struct_size = size}, "is not a multi");
    expect_refusal(plain, 0, &(pdevs_member_def){.struct_size = size, .elapsed = NAN},
                   "m[0]: the initial elapsed");
    expect_refusal(plain, 0, &(pdevs_member_def){.struct_size = size, .influencer_count = 1},
                   "no such array");
    expect_refusal(plain, 0,
                   &(pdevs_member_def){.struct_size = size, .influencers = &absent, .influencer_count = 1},
                   "m[0] names component 3 as an influencer");
    expect_refusal(plain, 0,
                   &(pdevs_member_def){.struct_size = size, .influencees = &vast, .influencee_count = 1},
                   "as an influencee");
}
