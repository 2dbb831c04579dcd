/* The behaviour of a module: the component's callbacks, run on copies. */
#include "formalisms/modular/module.h"

#include "formalisms/multi/component.h"

#include <math.h>

/* One call of a module's callback. */
struct visit {
    struct component_call component; /* first, so that the two pointers convert */
    pdevs_context *context;          /* the atomic's */
    const struct module *module;
    char *state;
    struct ledger *ledger;
};

uint32_t pdevs__module_find(const struct module *module, enum relation relation, uint64_t index) {
    const uint32_t *others = module->others[relation];
    uint32_t low = 0, high = module->other_count[relation];
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (others[middle] == index) return middle;
        if (others[middle] < index) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return module->other_count[relation];
}

static char *copy_of(const struct visit *visit, uint64_t index) {
    return visit->state + visit->module->copies[pdevs__module_find(visit->module, INFLUENCERS, index)];
}

static char *outbox_entry(const struct visit *visit, size_t position) {
    return visit->state + visit->module->outbox + position * visit->module->outbox_stride;
}

/* Bounded, since a state may come from a damaged file. */
static size_t posted(const struct visit *visit) {
    return visit->ledger->posted < visit->module->outbox_capacity ? visit->ledger->posted
                                                                  : visit->module->outbox_capacity;
}

static uint64_t receiver_of(const char *entry) {
    return *(const uint64_t *)(const void *)entry;
}

static const void *read_state(struct component_call *call, uint64_t index) {
    const struct visit *visit = (struct visit *)call;
    return index == visit->module->index ? visit->state : copy_of(visit, index) + PAYLOAD;
}

static double read_elapsed(struct component_call *call, uint64_t index) {
    const struct visit *visit = (struct visit *)call;
    const double *last = index == visit->module->index ? &visit->ledger->last : (void *)copy_of(visit, index);
    return call->call.context.time - *last;
}

static void post(struct component_call *call, uint64_t index, const void *data, size_t size) {
    struct visit *visit = (struct visit *)call;
    if (visit->ledger->posted >= visit->module->outbox_capacity) {
        pdevs__call_fail(&call->call, PDEVS_ERROR_MODEL,
                         "it made more than %zu proposals in one transition: raise max_proposals",
                         visit->module->outbox_capacity);
        return;
    }
    char *entry = outbox_entry(visit, visit->ledger->posted++);
    memcpy(entry, &index, sizeof index);
    copy_small(entry + PAYLOAD, data, size);
}

static void forward_output(struct call *call, pdevs_port port, const void *data) {
    if (pdevs__emit_is_valid(call, port, data)) pdevs_emit(((struct visit *)call)->context, port, data);
}

/* Only transitions write through what this returns. */
static struct visit visit_of(pdevs_context *context, const void *state) {
    const struct module *module = context->user;
    char *bytes = (char *)state;
    return (struct visit){
        .context = context, .module = module, .state = bytes, .ledger = (void *)(bytes + module->ledger)};
}

/* The component's callbacks see the node, index, stage and step that they would in the multi. */
static struct component_call *enter(struct visit *visit, enum stage stage) {
    static const struct component_ops ops = {.state = read_state, .elapsed = read_elapsed, .propose = post};
    struct component_call *call = &visit->component;
    *call = (struct component_call){0};
    pdevs__component_begin(call, call_of(visit->context)->worker, stage, &visit->module->whole->spec, &ops);
    pdevs__component_aim(call, visit->module->index);
    call->call.context.step = visit->context->step / BEATS;
    if (stage == STAGE_OUTPUT) call->call.emit = forward_output;
    return call;
}

static void leave(struct component_call *call) {
    pdevs__component_call_free(call, call->call.worker->run->memory);
}

static double take_deadline(struct visit *visit, enum stage stage) {
    struct component_call *call = enter(visit, stage);
    if (stage == STAGE_START) {
        call->call.context.time = 0;
        call->call.context.step = 0;
    }
    double advance = pdevs__component_time_advance(call, visit->state);
    double next = call_deadline(&call->call, visit->ledger->last, advance);
    leave(call);
    return next;
}

/* The first time advance may draw on the run's seed, so it cannot be in the initial state, and the module's
 * own time advance cannot store it. It is worked out again until the first transition, but counted only once.
 */
static double deadline(struct visit *visit) {
    if (visit->ledger->scheduled) return visit->ledger->next;
    struct call *own = call_of(visit->context);
    struct counts before = own->worker->counts;
    double next = take_deadline(visit, STAGE_START);
    if (own->stage != STAGE_START) own->worker->counts = before;
    return next;
}

static double time_advance(pdevs_context *context, const void *state) {
    struct visit visit = visit_of(context, state);
    if (visit.ledger->restarts || visit.ledger->posted) return 0;
    double next = deadline(&visit), advance = next - context->time;
    /* Some times cannot be reached by one rounded addition. From past half way, the difference is exact. */
    return context->time + advance == next ? advance : 0.75 * advance;
}

static void send_proposals(const struct visit *visit) {
    const struct module *module = visit->module;
    pdevs_port first = (pdevs_port)module->whole->outputs.count + 1;
    for (size_t i = 0; i < posted(visit); i++) {
        const char *entry = outbox_entry(visit, i);
        if (receiver_of(entry) != module->index)
            pdevs_emit(visit->context, first + pdevs__module_find(module, INFLUENCEES, receiver_of(entry)),
                       entry + PAYLOAD);
    }
}

static void output(pdevs_context *context, const void *state) {
    struct visit visit = visit_of(context, state);
    enum beat beat = beat_of(context);
    if (beat == BEAT_REACTION) {
        send_proposals(&visit);
    } else if (beat == BEAT_TIME_ADVANCE) {
        pdevs_emit(context, (pdevs_port)visit.module->whole->outputs.count, state);
    } else if (visit.module->whole->outputs.count && deadline(&visit) == context->time) {
        struct component_call *call = enter(&visit, STAGE_OUTPUT);
        pdevs__component_output(call, state);
        leave(call);
    }
}

/* In this beat modules send each other nothing, so the bag is the multi's. */
static void make_proposals(struct visit *visit, pdevs_bag input) {
    struct ledger *ledger = visit->ledger;
    double now = visit->context->time;
    ledger->restarts = ledger->next == now;
    if (!ledger->restarts && !input.count) return;
    struct component_call *call = enter(visit, STAGE_TRANSITION);
    pdevs__component_transition(call, visit->state, ledger->restarts, now - ledger->last, input);
    leave(call);
}

static size_t take_received(const struct visit *visit, pdevs_bag input, bool earlier, pdevs_proposal *items) {
    const struct module *module = visit->module;
    size_t count = 0;
    for (size_t i = 0; i < input.count; i++) {
        const pdevs_message *message = &input.messages[i];
        uint64_t proposer = message->sender - module->whole->spec.node - 1;
        if (message->port == module->whole->inputs.count && (proposer < module->index) == earlier)
            items[count++] = (pdevs_proposal){message->data, proposer};
    }
    return count;
}

/* Its own proposals never left the outbox, and go between those of the modules before and after it. */
static size_t gather_proposals(const struct visit *visit, pdevs_bag input, pdevs_proposal *items) {
    size_t count = take_received(visit, input, true, items);
    for (size_t i = 0; i < posted(visit); i++) {
        const char *entry = outbox_entry(visit, i);
        if (receiver_of(entry) == visit->module->index)
            items[count++] = (pdevs_proposal){entry + PAYLOAD, visit->module->index};
    }
    return count + take_received(visit, input, false, items + count);
}

static void react(struct visit *visit, pdevs_bag input) {
    struct worker *worker = call_of(visit->context)->worker;
    struct ledger *ledger = visit->ledger;
    if (!VECTOR_RESERVE(worker->run->memory, &worker->scratch,
                        (input.count + posted(visit) + 1) * sizeof(pdevs_proposal))) {
        pdevs__fault_memory(worker);
        return;
    }
    pdevs_proposal *items = (void *)worker->scratch.items;
    size_t count = gather_proposals(visit, input, items);
    if (count) {
        struct component_call *call = enter(visit, STAGE_REACTION);
        pdevs__component_react(call, visit->state, visit->context->time - ledger->last,
                               (pdevs_proposals){items, count});
        leave(call);
        ledger->restarts = true;
    }
    ledger->posted = 0;
}

static void reschedule(struct visit *visit, pdevs_bag input) {
    const struct module *module = visit->module;
    size_t first = module->whole->inputs.count + 1;
    double now = visit->context->time;
    for (size_t i = 0; i < input.count; i++) {
        if (input.messages[i].port < first) continue;
        size_t position = input.messages[i].port - first;
        char *copy = visit->state + module->copies[position];
        memcpy(copy, &now, sizeof now);
        copy_small(copy + PAYLOAD, input.messages[i].data,
                   def_of(&module->whole->spec, module->others[INFLUENCERS][position])->state_size);
    }
    if (!visit->ledger->restarts) return;
    visit->ledger->restarts = false;
    visit->ledger->last = now;
    visit->ledger->next = take_deadline(visit, STAGE_TIME_ADVANCE);
}

static void transition(pdevs_context *context, void *state, pdevs_bag input) {
    static void (*const beats[BEATS])(struct visit *, pdevs_bag) = {make_proposals, react, reschedule};
    struct visit visit = visit_of(context, state);
    visit.ledger->next = deadline(&visit);
    visit.ledger->scheduled = true;
    beats[beat_of(context)](&visit, input);
}

static void internal(pdevs_context *context, void *state) {
    transition(context, state, (pdevs_bag){0});
}

static void external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)elapsed;
    transition(context, state, input);
}

void pdevs__module_animate(pdevs_atomic_def *def, struct module *module) {
    def->time_advance = time_advance;
    def->output = output;
    def->internal = internal;
    def->external = external;
    def->confluent = transition;
    def->user = module;
}
