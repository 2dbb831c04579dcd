/* Random multiDEVS nodes: rings whose members act one at a time, each on itself and the next. */
#include "reference/scenario.h"

#include <pdevs/multidevs.h>

static double time_advance(pdevs_context *context, const void *state) {
    return some_advance(context, *(const uint64_t *)state);
}

static void output(pdevs_context *context, const void *state) {
    emit_some(context, act(context, *(const uint64_t *)state));
}

static void internal(pdevs_context *context, void *state) {
    const struct actor *actor = context->user;
    uint64_t hash = *(uint64_t *)state = act(context, *(uint64_t *)state);
    if (hash % 4 == 0)
        *(uint64_t *)pdevs_multidevs_restart(context, (context->index + 1) % actor->extent[0]) += hash;
}

static void external(pdevs_context *context, const void *state, double elapsed, const pdevs_message *input) {
    uint64_t hash = act(context, hash_message(hash_real(*(const uint64_t *)state, elapsed), input));
    if (hash % 4 == 0) *(uint64_t *)pdevs_multidevs_restart(context, context->index) = hash;
}

void add_random_multidevs(struct scenario *scenario, struct actor *actor) {
    uint64_t members = actor->extent[0] = 2 + roll(&scenario->dice, 3);
    actor->extent[1] = actor->extent[2] = 1;
    actor->kind = PDEVS_NODE_SEQUENTIAL;
    actor->state_size = sizeof(uint64_t);
    pdevs_multidevs_def def = {.struct_size = sizeof def,
                               .inputs = first_ports(actor->inputs),
                               .outputs = first_ports(actor->outputs)};
    pdevs_multidevs_component_def component = {sizeof component, "member", sizeof(uint64_t), time_advance,
                                               output,           internal, external,         actor};
    pdevs_id node = 0;
    pdevs_type type = 0;
    (void)pdevs_add_multidevs(scenario->model, actor->parent, NULL, &def, &node);
    (void)pdevs_define_multidevs_component(scenario->model, &component, &type);
    for (uint64_t index = 0; index < members; index++) {
        uint64_t state = roll(&scenario->dice, UINT64_MAX), next = (index + 1) % members;
        pdevs_multidevs_member_def member = {
            .struct_size = sizeof member, .state = &state, .influencees = &next, .influencee_count = 1};
        (void)pdevs_multidevs_add(scenario->model, node, type, &member, NULL);
    }
}
