/* Random multis and per-cell spaces, with the same callbacks. A cell in the default state among its like is
 * passive, and a reaction often leads back to that state, so that cells fall idle and wake. */
#include "reference/scenario.h"

#include <criterion/criterion.h>
#include <pdevs/cells.h>
#include <stdlib.h>

#define MOST_MEMBERS 300
#define MOST_SLOTS 24
#define MOST_BREEDS 4

/* One type of component. */
struct breed {
    struct actor actor; /* first: the node's, but for the state size */
    const struct detail *detail;
    size_t proposal_size;
    uint64_t steady_odds; /* among STEADY, only one callback in so many acts at random; otherwise 0 */
    bool peeks, restless;
};

struct detail {
    struct breed breeds[MOST_BREEDS];
    uint64_t breed_count; /* component i is of breed i % breed_count */
    struct geometry geometry;
};

static const struct breed *breed_at(const pdevs_context *context, uint64_t index) {
    const struct detail *detail = ((const struct breed *)context->user)->detail;
    return &detail->breeds[index % detail->breed_count];
}

static bool is_default(const struct breed *breed, const void *state) {
    return breed->actor.kind == PDEVS_NODE_CELLS &&
           !memcmp(state, breed->actor.default_state, breed->actor.state_size);
}

struct sight {
    uint64_t hash;
    bool all_default;
};

static struct sight look(const pdevs_context *context, const void *state, pdevs_component *self,
                         bool around) {
    const struct breed *own = context->user;
    struct sight sight = {hash_bytes(0, state, own->actor.state_size), is_default(own, state)};
    for (size_t slot = PDEVS_SELF; slot != (around ? self->influencer_count : 0); slot++) {
        uint64_t index = pdevs_influencer_index(self, slot);
        bool by_index = index != PDEVS_NO_INDEX && sight.hash % 8 == 0;
        const void *seen = by_index ? pdevs_influencer_at(self, index) : pdevs_influencer(self, slot);
        const struct breed *breed = breed_at(context, index);
        sight.hash = hash_bytes(sight.hash + index, seen, breed->actor.state_size);
        if (sight.hash % 2) sight.hash = hash_real(sight.hash, pdevs_influencer_elapsed(self, slot));
        sight.all_default = sight.all_default && is_default(breed, seen);
    }
    return sight;
}

static bool is_steady(const struct breed *breed, uint64_t hash) {
    return breed->steady_odds && mix(hash) % breed->steady_odds;
}

static double time_advance(pdevs_context *context, const void *state, pdevs_component *self) {
    const struct breed *own = context->user;
    struct sight sight = look(context, state, self, own->peeks);
    if (sight.all_default && !own->restless) return INFINITY;
    double advance = some_advance(context, sight.hash);
    return is_steady(own, sight.hash + context->index) ? 1 : advance;
}

static void output(pdevs_context *context, const void *state, pdevs_component *self) {
    uint64_t hash = act(context, look(context, state, self, true).hash);
    if (hash % 8 == 0) emit_some(context, hash >> 3);
}

static void propose_once(pdevs_context *context, pdevs_component *self, size_t slot, uint64_t hash) {
    uint64_t index = pdevs_influencee_index(self, slot);
    unsigned char data[LARGEST_STATE];
    const struct breed *receiver = breed_at(context, index);
    fill_bytes(hash, data, sizeof data);
    if (hash % 3 == 0 && !is_steady(receiver, hash)) memcpy(data, receiver->actor.default_state, sizeof data);
    if (index != PDEVS_NO_INDEX && hash % 4 == 0) {
        pdevs_propose_to(self, index, data, receiver->proposal_size);
    } else {
        pdevs_propose(self, slot, data, receiver->proposal_size);
    }
}

static void propose_some(pdevs_context *context, const void *state, pdevs_component *self, uint64_t cause) {
    const struct breed *own = context->user;
    struct dice dice = {act(context, cause + look(context, state, self, true).hash)};
    bool steady = is_steady(own, dice.state);
    for (uint64_t left = steady ? 1 : roll(&dice, 4); left; left--) {
        bool to_self = steady || !self->influencee_count || one_in(&dice, 2);
        size_t slot = to_self ? PDEVS_SELF : roll(&dice, self->influencee_count);
        propose_once(context, self, slot, mix(dice.state));
    }
    if (!own->actor.fault_odds || !one_in(&dice, own->actor.fault_odds)) return;
    if (one_in(&dice, 2)) pdevs_propose_to(self, context->index + 7, &dice, sizeof dice);
    (void)pdevs_influencer(self, self->influencer_count);
}

static void internal(pdevs_context *context, const void *state, pdevs_component *self) {
    propose_some(context, state, self, 1);
}

static void external(pdevs_context *context, const void *state, pdevs_component *self, double elapsed,
                     pdevs_bag input) {
    uint64_t cause = hash_bag(hash_real(context->index, elapsed), input);
    pdevs_tally(context, 0, cause);
    if (cause % 4 == 0) propose_some(context, state, self, cause);
}

static void confluent(pdevs_context *context, const void *state, pdevs_component *self, pdevs_bag input) {
    propose_some(context, state, self, hash_bag(3, input));
}

static void reaction(pdevs_context *context, void *state, double elapsed, pdevs_proposals proposals) {
    const struct breed *own = context->user;
    uint64_t hash = hash_bytes(hash_real(0, elapsed), state, own->actor.state_size);
    for (size_t i = 0; i < proposals.count; i++) {
        const pdevs_proposal *proposal = &proposals.items[i];
        hash += own->proposal_size % 16 == 0 && (uintptr_t)proposal->data % 16;
        hash = hash_bytes(hash2(hash, proposal->proposer), proposal->data, own->proposal_size);
    }
    hash = act(context, hash);
    fill_bytes(hash, state, own->actor.state_size);
    if (hash % 3 == 0 && !is_steady(own, hash))
        memcpy(state, own->actor.default_state, own->actor.state_size);
}

static size_t roll_size(struct dice *dice) {
    static const size_t sizes[] = {8, 8, 1, 4, 5, 16, 24, LARGEST_STATE};
    return sizes[roll(dice, sizeof sizes / sizeof *sizes)];
}

static pdevs_component_def roll_breed(struct dice *dice, const struct actor *actor, size_t number) {
    struct detail *detail = actor->detail;
    struct breed *breed = &detail->breeds[number];
    *breed = (struct breed){.actor = *actor, .detail = detail, .peeks = one_in(dice, 2)};
    /* The host's views reach no further than the node's state size. */
    if (number && one_in(dice, 2))
        breed->actor.state_size += roll(dice, LARGEST_STATE - actor->state_size + 1);
    pdevs_component_def def = {.struct_size = sizeof def,
                               .name = "breed",
                               .state_size = breed->actor.state_size,
                               .time_advance_reads_influencers = breed->peeks,
                               .user = breed};
    if (!one_in(dice, 16)) def.time_advance = time_advance;
    if (!one_in(dice, 16)) def.internal = internal;
    if (!one_in(dice, 3)) def.output = output;
    if (!one_in(dice, 3)) def.external = external;
    if (one_in(dice, 2)) def.confluent = confluent;
    if (!one_in(dice, 4)) def.reaction = reaction;
    if (def.reaction && one_in(dice, 2)) def.proposal_size = roll_size(dice);
    breed->proposal_size = def.proposal_size ? def.proposal_size : def.state_size;
    return def;
}

static struct detail *begin_node(struct dice *dice, struct actor *actor, pdevs_node_kind kind) {
    struct detail *detail = actor->detail = calloc(1, sizeof *detail);
    cr_assert_not_null(detail);
    detail->breed_count = kind == PDEVS_NODE_MULTI ? 1 + roll(dice, MOST_BREEDS) : 1;
    actor->kind = kind;
    actor->state_size = roll_size(dice);
    actor->fault_odds *= 8;
    if (one_in(dice, 2)) fill_bytes(dice->state, actor->default_state, LARGEST_STATE);
    return detail;
}

/* Mostly near the member, as a mesh would have them. Returns how many. */
static size_t roll_others(struct dice *dice, uint64_t member, uint64_t members, uint64_t *others) {
    size_t count = 0;
    for (uint64_t tries = roll(dice, one_in(dice, 20) ? MOST_SLOTS : 5); tries; tries--) {
        uint64_t other = (member + roll(dice, one_in(dice, 2) ? 4 : members)) % members;
        bool fresh = other != member;
        for (size_t i = 0; i < count; i++) fresh = fresh && others[i] != other;
        if (fresh) others[count++] = other;
    }
    return count;
}

void add_random_multi(struct scenario *scenario, struct actor *actor) {
    struct dice *dice = &scenario->dice;
    struct detail *detail = begin_node(dice, actor, PDEVS_NODE_MULTI);
    uint64_t members =
        1 + roll(dice, one_in(dice, scenario->ingredients & CROWD ? 60 : 4) ? MOST_MEMBERS : 20);
    actor->extent[0] = members;
    actor->extent[1] = actor->extent[2] = 1;
    pdevs_multi_def def = {sizeof def, first_ports(actor->inputs), first_ports(actor->outputs)};
    pdevs_id node = 0;
    (void)pdevs_add_multi(scenario->model, actor->parent, NULL, &def, &node);
    pdevs_type types[MOST_BREEDS] = {0};
    for (size_t i = 0; i < detail->breed_count; i++) {
        pdevs_component_def breed = roll_breed(dice, actor, i);
        (void)pdevs_define_component(scenario->model, &breed, &types[i]);
    }
    for (uint64_t index = 0; index < members; index++) {
        uint64_t influencers[MOST_SLOTS], influencees[MOST_SLOTS];
        unsigned char state[LARGEST_STATE];
        fill_bytes(roll(dice, UINT64_MAX), state, sizeof state);
        pdevs_member_def member = {sizeof member, state, .influencers = influencers,
                                   .influencees = influencees};
        member.influencer_count = roll_others(dice, index, members, influencers);
        member.influencee_count = roll_others(dice, index, members, influencees);
        if (!actor->zero_odds && one_in(dice, 4)) member.elapsed = actor->whole_times ? 1 : 0.25;
        (void)pdevs_multi_add(scenario->model, node, types[index % detail->breed_count], &member, NULL);
    }
}

void add_random_cells(struct scenario *scenario, struct actor *actor) {
    struct dice *dice = &scenario->dice;
    struct detail *detail = begin_node(dice, actor, PDEVS_NODE_CELLS);
    bool steady = scenario->ingredients & STEADY;
    do {
        roll_space(scenario, actor, &detail->geometry, one_in(dice, 4) && !steady ? 6000 : 500);
    } while (steady && (actor->huge || detail->geometry.count > 8));
    uint64_t cells = actor->extent[0] * actor->extent[1] * actor->extent[2];
    pdevs_component_def cell = roll_breed(dice, actor, 0);
    if (steady) {
        detail->breeds[0].steady_odds = (uint64_t)32 << roll(dice, 4);
        detail->breeds[0].peeks = cell.time_advance_reads_influencers = one_in(dice, 8);
    }
    pdevs_cells_def def = {.struct_size = sizeof def,
                           .grid = &detail->geometry.def,
                           .cell = &cell,
                           .default_state = actor->default_state,
                           .inputs = first_ports(actor->inputs),
                           .outputs = first_ports(actor->outputs)};
    unsigned char wall[LARGEST_STATE];
    fill_bytes(roll(dice, UINT64_MAX), wall, sizeof wall);
    if (roll_border(dice, actor)) def.border_state = wall;
    detail->breeds[0].restless = steady || (cells < 500 && one_in(dice, 4));
    def.restless = detail->breeds[0].restless && one_in(dice, 2);
    if (cells > 100 || one_in(dice, 2)) def.locate = locate_somewhere;
    pdevs_id node = 0;
    if (!pdevs_add_cells(scenario->model, actor->parent, NULL, &def, &node)) add_regions(scenario, node);
}
