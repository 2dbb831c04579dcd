#include "reference/scenario.h"

#include <pdevs/revised.h>

static uint64_t hash_state(const pdevs_context *context, const void *state, uint64_t salt) {
    return hash_bytes(salt, state, ((const struct actor *)context->user)->state_size);
}

static void change(pdevs_context *context, void *state, uint64_t cause) {
    const struct actor *actor = context->user;
    uint64_t hash = act(context, hash_state(context, state, cause));
    fill_bytes(hash, state, actor->state_size);
    if (actor->sends && actor->outputs && hash % 5 == 0) send_one(context, mix(hash), false);
}

static void start(pdevs_context *context, void *state) {
    change(context, state, 6);
}

static double time_advance(pdevs_context *context, const void *state) {
    return some_advance(context, hash_state(context, state, 1));
}

static void output(pdevs_context *context, const void *state) {
    emit_some(context, act(context, hash_state(context, state, 2)));
}

static void internal(pdevs_context *context, void *state) {
    change(context, state, 3);
}

static void external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    change(context, state, hash_bag(hash_real(4, elapsed), input));
}

static void confluent(pdevs_context *context, void *state, pdevs_bag input) {
    change(context, state, hash_bag(5, input));
}

static void roll_state_size(struct dice *dice, struct actor *actor) {
    static const size_t sizes[] = {8, 8, 8, 4, 0, 5, 16, 40, LARGEST_STATE};
    actor->kind = PDEVS_NODE_ATOMIC;
    actor->state_size = sizes[roll(dice, sizeof sizes / sizeof *sizes)];
}

static void add_instance(struct scenario *scenario, const struct actor *actor, pdevs_type type) {
    unsigned char state[LARGEST_STATE];
    fill_bytes(roll(&scenario->dice, UINT64_MAX), state, sizeof state);
    pdevs_id node = 0;
    (void)pdevs_add_atomic(scenario->model, actor->parent, NULL, type, state, &node);
    /* No more than the least time advance, unless that is meant to fail. */
    if (one_in(&scenario->dice, 4) &&
        (!actor->zero_odds || (actor->fault_odds && one_in(&scenario->dice, 20))))
        (void)pdevs_set_elapsed(scenario->model, node, actor->whole_times ? 1 : 0.25);
}

void add_plain_atomic(struct scenario *scenario, struct actor *actor) {
    struct dice *dice = &scenario->dice;
    roll_state_size(dice, actor);
    pdevs_atomic_def def = {.struct_size = sizeof def,
                            .name = "plain",
                            .state_size = actor->state_size,
                            .inputs = first_ports(actor->inputs),
                            .outputs = first_ports(actor->outputs),
                            .user = actor};
    if (!one_in(dice, 12)) def.time_advance = time_advance;
    if (!one_in(dice, 12)) def.output = output;
    if (!one_in(dice, 12)) def.internal = internal;
    if (!one_in(dice, 12)) def.external = external;
    if (one_in(dice, 2)) def.confluent = confluent;
    actor->sends = scenario->ingredients & DELAYS;
    if (actor->sends && one_in(dice, 2)) def.start = start;
    if (actor->sends && roll(dice, 64) < scenario->least_odds) {
        def.least_advance = actor->least_advance = 0.5 * (double)(2 + roll(dice, 2));
        actor->zero_odds = 0;
    }
    pdevs_type type = 0;
    (void)pdevs_define_atomic(scenario->model, &def, &type);
    add_instance(scenario, actor, type);
}

/* Mostly it ignores what its input holds, or hardly any loop would settle. */
static void revised_output(pdevs_context *context, const void *state, void *scratch,
                           const pdevs_revised_event *event) {
    uint64_t own = hash_state(context, state, event->imminent);
    uint64_t heard = hash_bag(hash_real(own, event->elapsed), event->input);
    memcpy(scratch, &heard, sizeof heard);
    emit_some(context, act(context, own % 16 ? own : heard));
}

static void revised_transition(pdevs_context *context, void *state, const void *scratch,
                               const pdevs_revised_event *event) {
    change(context, state,
           hash_bag(hash_real(word_at(scratch) + event->imminent, event->elapsed), event->input));
}

void add_revised_atomic(struct scenario *scenario, struct actor *actor) {
    roll_state_size(&scenario->dice, actor);
    pdevs_revised_def def = {.struct_size = sizeof def,
                             .name = "revised",
                             .state_size = actor->state_size,
                             .scratch_size = sizeof(uint64_t),
                             .inputs = first_ports(actor->inputs),
                             .outputs = first_ports(actor->outputs),
                             .time_advance = time_advance,
                             .output = revised_output,
                             .transition = revised_transition,
                             .max_rounds = 30,
                             .user = actor};
    pdevs_type type = 0;
    (void)pdevs_define_revised(scenario->model, &def, &type);
    add_instance(scenario, actor, type);
}
