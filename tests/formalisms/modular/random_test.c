/* Random multiPDEVS models, whose states hash all that their callbacks see, against their modular forms. */
#include "fixtures/story.h"

#include <pdevs/inspect.h>
#include <pdevs/modular.h>

enum { HEARS = 1, OWN_CONFLUENT = 2, SPEAKS = 4, PEEKS = 8, WIDE = 16, REAL_TIME = 32, TENTHS = 64 };
enum { KINDS = 2 * TENTHS };
enum { MOST_COMPONENTS = 9, MOST_SLOTS = 4, WIDE_WORDS = 3 };

/* The last two bits of a state count its reactions within an instant, so that every instant ends. */
enum { STREAK = 3 };

static unsigned kind_of(const pdevs_context *context) {
    return *(const unsigned *)context->user;
}

static uint64_t stir(uint64_t hash, uint64_t word) {
    return story_mix(hash ^ story_mix(word));
}

static uint64_t stir_real(uint64_t hash, double real) {
    uint64_t bits = 0;
    memcpy(&bits, &real, sizeof bits);
    return stir(hash, bits);
}

static uint64_t own_view(pdevs_context *context, const void *state) {
    uint64_t hash = stir(stir(*(const uint64_t *)state, context->step), context->index);
    if (kind_of(context) & WIDE) hash = stir(hash, ((const uint64_t *)state)[WIDE_WORDS - 1]);
    return stir(stir_real(hash, context->time), pdevs_random_bits(context));
}

static uint64_t view(pdevs_context *context, const void *state, pdevs_component *self) {
    uint64_t hash = stir_real(own_view(context, state), pdevs_influencer_elapsed(self, PDEVS_SELF));
    for (size_t slot = 0; slot < self->influencer_count; slot++) {
        const uint64_t *other = pdevs_influencer(self, slot);
        hash = stir_real(stir(hash, other[0]), pdevs_influencer_elapsed(self, slot));
        if (pdevs_influencer_index(self, slot) % 2) hash = stir(hash, other[WIDE_WORDS - 1]);
    }
    return hash;
}

static double time_advance(pdevs_context *context, const void *state, pdevs_component *self) {
    uint64_t hash = kind_of(context) & PEEKS ? view(context, state, self) : own_view(context, state);
    pdevs_tally(context, 0, hash % 100);
    if (hash % 5 == 0 && (*(const uint64_t *)state & STREAK) < STREAK && context->time > 0) return 0;
    if (hash % 11 == 1) return INFINITY;
    if (kind_of(context) & TENTHS) return (double)(10 + (hash >> 44) % 70) / 10;
    return 1 + (kind_of(context) & REAL_TIME ? (double)(hash >> 44) / 77777 : (double)(hash >> 62));
}

static void output(pdevs_context *context, const void *state, pdevs_component *self) {
    uint64_t hash = view(context, state, self);
    for (uint64_t i = 0; i < hash % 3; i++) pdevs_emit(context, 0, &(uint64_t){hash + i});
}

/* Components with an odd index are the wide ones. */
static void propose(pdevs_component *self, uint64_t hash) {
    for (size_t i = 0; i <= self->influencee_count; i++) {
        size_t slot = i ? i - 1 : PDEVS_SELF;
        uint64_t words[2] = {stir(hash, i), hash};
        if (words[0] % 3 == 0) continue;
        pdevs_propose(self, slot, words, pdevs_influencee_index(self, slot) % 2 ? 16 : 8);
    }
}

static uint64_t stir_bag(uint64_t hash, pdevs_bag input) {
    for (size_t i = 0; i < input.count; i++) hash = stir(hash, *(const uint64_t *)input.messages[i].data);
    return hash;
}

static void internal(pdevs_context *context, const void *state, pdevs_component *self) {
    propose(self, view(context, state, self));
}

static void external(pdevs_context *context, const void *state, pdevs_component *self, double elapsed,
                     pdevs_bag input) {
    propose(self, stir_bag(stir_real(view(context, state, self), elapsed), input));
}

static void confluent(pdevs_context *context, const void *state, pdevs_component *self, pdevs_bag input) {
    propose(self, stir_bag(~view(context, state, self), input));
}

static void reaction(pdevs_context *context, void *state, double elapsed, pdevs_proposals proposals) {
    uint64_t *words = state, hash = stir_real(own_view(context, state), elapsed);
    bool wide = kind_of(context) & WIDE;
    for (size_t i = 0; i < proposals.count; i++) {
        const uint64_t *proposal = proposals.items[i].data;
        hash = stir(stir(stir(hash, proposals.items[i].proposer), proposal[0]), proposal[wide]);
    }
    uint64_t streak = words[0] & STREAK;
    words[0] = (hash & ~(uint64_t)STREAK) | (elapsed > 0 ? 0 : streak + (streak < STREAK));
    if (wide) words[WIDE_WORDS - 1] = ~hash;
}

struct sample {
    uint64_t seed, count;
    unsigned kinds[MOST_COMPONENTS];
};

static pdevs_type define_kind(pdevs_model *model, unsigned *kind) {
    pdevs_component_def def = {.struct_size = sizeof def,
                               .state_size = (*kind & WIDE ? WIDE_WORDS : 1) * sizeof(uint64_t),
                               .proposal_size = *kind & WIDE ? 16 : 0,
                               .time_advance_reads_influencers = *kind & PEEKS,
                               .time_advance = time_advance,
                               .output = *kind & SPEAKS ? output : NULL,
                               .internal = internal,
                               .external = *kind & HEARS ? external : NULL,
                               .confluent = *kind & OWN_CONFLUENT ? confluent : NULL,
                               .reaction = reaction,
                               .user = kind};
    pdevs_type type = 0;
    pdevs_define_component(model, &def, &type);
    return type;
}

/* Slots may repeat, and may hold the component itself. */
static pdevs_id add_multi(pdevs_model *model, pdevs_id parent, struct sample *sample) {
    pdevs_multi_def def = {sizeof def, story_port, story_port};
    pdevs_id multi = 0;
    pdevs_add_multi(model, parent, "m", &def, &multi);
    for (uint64_t i = 0; i < sample->count; i++) {
        uint64_t hash = stir(sample->seed, i), slots[2 * MOST_SLOTS], state[WIDE_WORDS] = {hash << 2, 0, i};
        sample->kinds[i] = (unsigned)((hash % KINDS & ~(uint64_t)WIDE) | i % 2 * WIDE);
        for (size_t k = 0; k < sizeof slots / sizeof *slots; k++) slots[k] = stir(hash, k) % sample->count;
        pdevs_member_def member = {.struct_size = sizeof member,
                                   .state = state,
                                   .elapsed = (double)(hash >> 8 & 3) / 3,
                                   .influencers = slots,
                                   .influencer_count = (hash >> 16) % (MOST_SLOTS + 1),
                                   .influencees = slots + MOST_SLOTS,
                                   .influencee_count = (hash >> 24) % (MOST_SLOTS + 1)};
        pdevs_multi_add(model, multi, define_kind(model, &sample->kinds[i]), &member, NULL);
    }
    return multi;
}

/* The node is 0 as the root, and 1 as a child, which a clock feeds. */
static pdevs_model *build(struct sample *sample, bool as_child, bool modular) {
    static const double period = 1.5;
    pdevs_model *model = story_model();
    pdevs_id parent = PDEVS_NONE, clock = 0;
    pdevs_coupled_def top = {sizeof top, story_port, story_port};
    if (as_child) pdevs_add_coupled(model, PDEVS_NONE, "top", &top, &parent);
    if (modular) {
        pdevs_modular_def def = {.struct_size = sizeof def, .source = story_model()};
        add_multi(def.source, PDEVS_NONE, sample);
        pdevs_add_modular(model, parent, "m", &def, NULL);
        pdevs_model_destroy(def.source);
    } else {
        add_multi(model, parent, sample);
    }
    if (as_child) {
        pdevs_add_atomic(model, parent, "clock", story_counter(model, &period), NULL, &clock);
        pdevs_connect(model, clock, 0, 1, 0);
        pdevs_connect(model, parent, 0, 1, 0);
        pdevs_connect(model, 1, 0, parent, 0);
    }
    return model;
}

static const struct story_input inputs[] = {{0, 1}, {1, 2}, {1, 3}, {2.1, 4}, {3, 5}, {9, 6}, {0, 0}};

static pdevs_sim *start(pdevs_model *model, pdevs_sim_def def) {
    pdevs_sim *sim = NULL;
    def.struct_size = sizeof def;
    cr_assert_eq(pdevs_sim_create(model, &def, &sim), PDEVS_OK, "%s", pdevs_sim_error(sim));
    cr_assert_eq(story_inject(sim, inputs), PDEVS_OK);
    return sim;
}

static uint64_t module_state(pdevs_model *model, pdevs_sim *sim, pdevs_id atomic) {
    uint64_t state[256];
    pdevs_node_info info = {.struct_size = sizeof info};
    pdevs_model_node(model, atomic, &info);
    cr_assert(info.state_size <= sizeof state && !pdevs_sim_read_state(sim, atomic, state, info.state_size));
    return state[0];
}

static uint64_t hash_outputs(const pdevs_sim *sim, uint64_t beats) {
    size_t count = 0;
    const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
    uint64_t hash = count;
    for (size_t i = 0; i < count; i++)
        hash = stir(stir_real(stir(hash, outputs[i].step * 3 / beats), outputs[i].time),
                    *(const uint64_t *)outputs[i].message.data);
    return hash;
}

static uint64_t tally_of(pdevs_sim *sim) {
    pdevs_stats stats = {.struct_size = sizeof stats};
    pdevs_sim_stats(sim, &stats);
    return stats.tallies[0];
}

/* Compares after every instant. */
static void compare(struct sample *sample, bool as_child) {
    uint64_t seed = sample->seed;
    pdevs_model *original = build(sample, as_child, false), *modular = build(sample, as_child, true);
    pdevs_sim *expected = start(original, (pdevs_sim_def){.seed = seed, .simulator = PDEVS_HIERARCHICAL});
    pdevs_sim *got = start(modular, (pdevs_sim_def){.seed = seed,
                                                    .threads = seed % 16 ? 1 : 3,
                                                    .force_parallel = true,
                                                    .simulator = (pdevs_simulator)(seed % 3),
                                                    .checked = seed % 5 == 0});
    while (pdevs_sim_next_time(expected) <= 20) {
        double time = pdevs_sim_next_time(expected);
        cr_assert_eq(pdevs_sim_next_time(got), time, "seed %llu", (unsigned long long)seed);
        cr_assert_eq(pdevs_sim_run(expected, time, NULL), PDEVS_OK, "%s", pdevs_sim_error(expected));
        cr_assert_eq(pdevs_sim_run(got, time, NULL), PDEVS_OK, "%s", pdevs_sim_error(got));
        bool same = hash_outputs(expected, 1) == hash_outputs(got, 3) && tally_of(expected) == tally_of(got);
        for (pdevs_id i = 0; i < sample->count; i++)
            same &= story_read(expected, as_child, i, 0) == module_state(modular, got, as_child + 1 + i);
        cr_assert(same, "seed %llu differs at time %.17g", (unsigned long long)seed, time);
    }
    pdevs_sim_destroy(expected);
    pdevs_sim_destroy(got);
    pdevs_model_destroy(original);
    pdevs_model_destroy(modular);
}

Test(modular, random_models_keep_their_trajectories) {
    for (uint64_t seed = 0; seed < 400; seed++)
        compare(&(struct sample){.seed = seed, .count = 1 + seed / 2 % MOST_COMPONENTS}, seed % 2);
}

Test(modular, is_the_same_under_every_simulator_and_across_checkpoints) {
    for (uint64_t seed = 0; seed < 4; seed++) {
        struct sample sample = {.seed = seed, .count = MOST_COMPONENTS};
        pdevs_model *model = build(&sample, seed % 2, true);
        cr_expect_gt(story_everywhere(model, inputs, 4).events, 50);
        pdevs_model_destroy(model);
    }
}
