/* The atomics of the families pdevs, classic and rpdevs. Each has a type of its own, whose user is its part.
 */
#include "corpus/build.h"
#include "corpus/rules.h"

#include <pdevs/revised.h>

enum { DEFAULT_CONFLUENT, OWN_CONFLUENT };
enum { MOORE, MEALY, GATE, FLOOD };

static double time_advance(pdevs_context *context, const void *state) {
    return delay(context->user, word_at(state), word_at(state));
}

static void output(pdevs_context *context, const void *state) {
    emit(context, context->user, word_at(state), ALL_MESSAGES);
}

static void output_one(pdevs_context *context, const void *state) {
    emit(context, context->user, word_at(state), 1);
}

static void internal(pdevs_context *context, void *state) {
    uint64_t *s = state;
    *s = next_state(*s, hash2(*s, 1), time_advance(context, s) > 0);
}

static void external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)context;
    uint64_t *s = state;
    *s = next_state(*s, hash4(*s, 2, (uint64_t)elapsed, bag_sum(input)), elapsed > 0);
}

static void confluent(pdevs_context *context, void *state, pdevs_bag input) {
    uint64_t *s = state;
    *s = next_state(*s, hash3(*s, 3, bag_sum(input)), time_advance(context, s) > 0);
}

pdevs_type define_atomic(const struct build *build, struct part *part) {
    pdevs_atomic_def def = {
        .struct_size = sizeof def,
        .name = "atomic",
        .state_size = sizeof(uint64_t),
        .inputs = word_ports(build, part->inputs),
        .outputs = word_ports(build, part->outputs),
        .time_advance = time_advance,
        .output = build->network->family == FAMILY_CLASSIC ? output_one : output,
        .internal = internal,
        .external = external,
        .confluent = part->kind == OWN_CONFLUENT ? confluent : NULL,
        .user = part,
    };
    pdevs_type type = 0;
    (void)pdevs_define_atomic(build->model, &def, &type);
    return type;
}

static void broadcast(pdevs_context *context, const struct part *part, uint64_t value) {
    for (pdevs_port port = 0; port < part->outputs; port++) pdevs_emit(context, port, &value);
}

static uint64_t flood(uint64_t s, const pdevs_revised_event *event) {
    uint64_t bits = event->imminent ? (uint64_t)1 << (s >> 24) % 64 : 0;
    for (size_t i = 0; i < event->input.count; i++) bits |= word_at(event->input.messages[i].data);
    return bits;
}

static void revised_output(pdevs_context *context, const void *state, void *scratch,
                           const pdevs_revised_event *event) {
    const struct part *part = context->user;
    uint64_t s = word_at(state);
    uint64_t sum = bag_sum(event->input);
    memcpy(scratch, &sum, sizeof sum);
    if (part->kind == MOORE && event->imminent) emit(context, part, s, ALL_MESSAGES);
    if (part->kind == MEALY) emit(context, part, hash3(s, (uint64_t)event->elapsed, sum), ALL_MESSAGES);
    if (part->kind == GATE && event->input.count % 2) broadcast(context, part, (sum >> 32) % 8);
    if (part->kind == FLOOD && flood(s, event)) broadcast(context, part, flood(s, event));
}

static void revised_transition(pdevs_context *context, void *state, const void *scratch,
                               const pdevs_revised_event *event) {
    uint64_t *s = state;
    uint64_t sum = bag_sum(event->input);
    if (sum != word_at(scratch)) pdevs_fail(context, "the scratch is not that of the final input");
    *s = next_state(*s, hash4(*s, 5, (uint64_t)event->elapsed, sum), event->elapsed > 0);
}

pdevs_type define_revised(const struct build *build, struct part *part) {
    pdevs_revised_def def = {
        .struct_size = sizeof def,
        .name = "revised",
        .state_size = sizeof(uint64_t),
        .scratch_size = sizeof(uint64_t),
        .inputs = word_ports(build, part->inputs),
        .outputs = word_ports(build, part->outputs),
        .time_advance = time_advance,
        .output = revised_output,
        .transition = revised_transition,
        .user = part,
    };
    pdevs_type type = 0;
    (void)pdevs_define_revised(build->model, &def, &type);
    return type;
}
