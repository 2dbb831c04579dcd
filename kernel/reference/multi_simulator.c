#include "reference/multi_simulator.h"

#include "base/sort.h"

static const pdevs_allocator *memory_of(const struct multi_simulator *simulator) {
    return simulator->composite->run->memory;
}

static bool out_of_memory(const struct multi_simulator *simulator) {
    pdevs__fault_memory(simulator->composite->run->workers);
    return false;
}

void pdevs__multi_simulator_free(struct multi_simulator *simulator) {
    const pdevs_allocator *memory = memory_of(simulator);
    void *owned[] = {(void *)simulator->components.items,
                     simulator->events.events,
                     simulator->events.places,
                     simulator->imminent.items,
                     simulator->restarting.items,
                     simulator->cues.items,
                     simulator->input.items,
                     simulator->proposals.items,
                     simulator->bag.items};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) pdevs__free(memory, owned[i]);
    pdevs__arena_free(memory, &simulator->proposal_data);
    pdevs__component_call_free(&simulator->call, memory);
}

bool pdevs__multi_simulator_reserve(struct multi_simulator *simulator, size_t more) {
    const pdevs_allocator *memory = memory_of(simulator);
    struct reference_heap *list = &simulator->events;
    size_t needed = simulator->components.count + more;
    return (VECTOR_RESERVE(memory, &simulator->components, needed) &&
            (needed <= simulator->event_capacity ||
             pdevs__grow(memory, (void *)&list->events, &simulator->event_capacity, needed,
                         sizeof *list->events)) &&
            (needed <= simulator->place_capacity ||
             pdevs__grow(memory, (void *)&list->places, &simulator->place_capacity, needed,
                         sizeof *list->places))) ||
           out_of_memory(simulator);
}

void pdevs__multi_simulator_enrol(struct multi_simulator *simulator, struct reference_component *component,
                                  uint64_t index) {
    component->index = index;
    component->item = (uint32_t)simulator->components.count++;
    simulator->components.items[component->item] = component;
    simulator->events.places[component->item] = 0;
}

static struct worker *begin(struct multi_simulator *simulator, enum stage stage) {
    struct worker *worker = simulator->composite->run->workers;
    pdevs__component_begin(&simulator->call, worker, stage, simulator->spec, simulator->ops);
    return worker;
}

static struct reference_component *aim(struct multi_simulator *simulator, uint32_t item) {
    struct reference_component *component = simulator->components.items[item];
    pdevs__component_aim(&simulator->call, component->index);
    return component;
}

static void journal(struct worker *worker, const struct multi_simulator *simulator, pdevs_event_kind kind,
                    const void *data, size_t size) {
    const pdevs_context *context = &simulator->call.call.context;
    if (worker->run->options.observe)
        pdevs__journal(worker, kind, context->node, context->index, 0, data, size);
}

double pdevs__multi_simulator_elapsed(const struct multi_simulator *simulator,
                                      const struct reference_component *component) {
    double next = reference_heap_time(&simulator->events, component->item);
    return shown_elapsed(simulator->spec, component->state, component->last, &next,
                         simulator->composite->run->now);
}

static bool find_imminent(struct multi_simulator *simulator) {
    if (pdevs__reference_heap_due(&simulator->events, simulator->composite->run->now, memory_of(simulator),
                                  &simulator->imminent))
        return true;
    simulator->imminent.count = 0;
    return out_of_memory(simulator);
}

void pdevs__multi_simulator_collect(struct multi_simulator *simulator) {
    if (!simulator->spec->has_output || !find_imminent(simulator)) return;
    begin(simulator, STAGE_OUTPUT)->work += simulator->imminent.count;
    for (size_t i = 0; i < simulator->imminent.count; i++)
        pdevs__component_output(&simulator->call, aim(simulator, simulator->imminent.items[i])->state);
}

void pdevs__multi_simulator_restart(struct multi_simulator *simulator,
                                    struct reference_component *component) {
    if (component->restarts) return;
    component->restarts = VECTOR_PUSH(memory_of(simulator), &simulator->restarting, component->item) ||
                          out_of_memory(simulator);
}

void pdevs__multi_simulator_propose(struct multi_simulator *simulator, struct reference_component *receiver,
                                    const void *data, size_t size) {
    const pdevs_allocator *memory = memory_of(simulator);
    pdevs_proposal proposal = {arena_copy(memory, &simulator->proposal_data, data, size),
                               simulator->call.call.context.index};
    if (!proposal.data || simulator->proposals.count == UINT32_MAX ||
        !VECTOR_PUSH(memory, &simulator->proposals, (struct listed_proposal){proposal, 0})) {
        out_of_memory(simulator);
        return;
    }
    uint32_t position = (uint32_t)simulator->proposals.count;
    if (receiver->first_proposal) {
        simulator->proposals.items[receiver->last_proposal - 1].next = position;
    } else {
        receiver->first_proposal = position;
    }
    receiver->last_proposal = position;
    pdevs__multi_simulator_restart(simulator, receiver);
}

void pdevs__multi_simulator_cue(struct multi_simulator *simulator,
                                const struct reference_component *component, uint32_t message) {
    struct cue cue = {component->index, component->item, message};
    if (!VECTOR_PUSH(memory_of(simulator), &simulator->cues, cue)) out_of_memory(simulator);
}

static bool cue_precedes(const void *a, const void *b) {
    return ((const struct cue *)a)->index < ((const struct cue *)b)->index;
}

/* Makes the transition that the cues from `cue` on call for, and returns the next component's first cue. */
static const struct cue *take_cues(struct multi_simulator *simulator, const struct cue *cue,
                                   pdevs_bag input) {
    const struct cue *end = simulator->cues.items + simulator->cues.count;
    struct worker *worker = simulator->call.call.worker;
    struct reference_component *component = aim(simulator, cue->item);
    bool imminent = false;
    pdevs_bag heard = {simulator->input.items, 0};
    for (; cue < end && cue->item == component->item; cue++) {
        if (cue->message == CUE_IMMINENT) {
            imminent = true;
        } else if (cue->message == CUE_WHOLE_BAG) {
            heard = input;
        } else {
            simulator->input.items[heard.count++] = input.messages[cue->message];
        }
    }
    if (!imminent && !simulator->call.def->external) return cue;
    if (imminent) pdevs__multi_simulator_restart(simulator, component);
    pdevs_event_kind kind =
        pdevs__component_transition(&simulator->call, component->state, imminent,
                                    pdevs__multi_simulator_elapsed(simulator, component), heard);
    worker->counts.internal += kind == PDEVS_EVENT_INTERNAL;
    worker->counts.external += kind == PDEVS_EVENT_EXTERNAL;
    worker->counts.confluent += kind == PDEVS_EVENT_CONFLUENT;
    journal(worker, simulator, kind, NULL, 0);
    return cue;
}

/* The first micro-step. It goes by index, which leaves every incoming bag in order of proposer. */
static void make_transitions(struct multi_simulator *simulator, pdevs_bag input) {
    struct worker *worker = begin(simulator, STAGE_TRANSITION);
    find_imminent(simulator);
    for (size_t i = 0; i < simulator->imminent.count; i++)
        pdevs__multi_simulator_cue(simulator, simulator->components.items[simulator->imminent.items[i]],
                                   CUE_IMMINENT);
    struct cue *cues = simulator->cues.items;
    size_t count = simulator->cues.count;
    if (!VECTOR_RESERVE(memory_of(simulator), &simulator->input, input.count) ||
        !pdevs__sort(memory_of(simulator), &worker->scratch, cues, count, sizeof *cues, cue_precedes)) {
        out_of_memory(simulator);
    } else if (count) {
        for (const struct cue *cue = cues; cue < cues + count;) cue = take_cues(simulator, cue, input);
    }
    worker->work += count;
    simulator->cues.count = 0;
}

static void react(struct multi_simulator *simulator, uint32_t item) {
    struct reference_component *component = aim(simulator, item);
    uint32_t position = component->first_proposal;
    component->first_proposal = 0;
    simulator->bag.count = 0;
    for (; position; position = simulator->proposals.items[position - 1].next) {
        if (VECTOR_PUSH(memory_of(simulator), &simulator->bag,
                        simulator->proposals.items[position - 1].proposal))
            continue;
        out_of_memory(simulator);
        return;
    }
    pdevs__component_react(&simulator->call, component->state,
                           pdevs__multi_simulator_elapsed(simulator, component),
                           (pdevs_proposals){simulator->bag.items, simulator->bag.count});
    struct worker *worker = simulator->call.call.worker;
    worker->counts.reactions++;
    journal(worker, simulator, PDEVS_EVENT_REACTION, component->state, simulator->call.def->state_size);
}

/* The second micro-step. */
static void make_reactions(struct multi_simulator *simulator) {
    begin(simulator, STAGE_REACTION);
    for (size_t i = 0; i < simulator->restarting.count; i++) {
        struct reference_component *component = simulator->components.items[simulator->restarting.items[i]];
        if (component->first_proposal) react(simulator, component->item);
        component->last = simulator->composite->run->now;
    }
    simulator->proposals.count = 0;
    arena_reset(&simulator->proposal_data);
}

/* The third micro-step. */
void pdevs__multi_simulator_reschedule(struct multi_simulator *simulator, enum stage stage) {
    begin(simulator, stage);
    for (size_t i = 0; i < simulator->restarting.count; i++) {
        struct reference_component *component = aim(simulator, simulator->restarting.items[i]);
        double advance = pdevs__component_time_advance(&simulator->call, component->state);
        pdevs__reference_heap_set(&simulator->events, component->item,
                                  call_deadline(&simulator->call.call, component->last, advance));
        component->restarts = false;
    }
    simulator->restarting.count = 0;
    simulator->composite->next = reference_heap_earliest(&simulator->events);
}

void pdevs__multi_simulator_transition(struct multi_simulator *simulator, pdevs_bag input) {
    make_transitions(simulator, input);
    make_reactions(simulator);
    pdevs__multi_simulator_reschedule(simulator, STAGE_TIME_ADVANCE);
}

uint64_t pdevs__multi_simulator_first_due(const struct multi_simulator *simulator) {
    uint64_t first = PDEVS_NO_INDEX;
    for (uint32_t i = 0; i < simulator->events.count; i++) {
        struct listed_event event = simulator->events.events[i];
        uint64_t index = simulator->components.items[event.item]->index;
        if (event.time == simulator->composite->next && index < first) first = index;
    }
    return first;
}

struct stretch pdevs__multi_simulator_stretch(const struct multi_simulator *simulator,
                                              const struct reference_component *component) {
    return (struct stretch){.first = component->index,
                            .count = 1,
                            .last = component->last,
                            .next = reference_heap_time(&simulator->events, component->item),
                            .state_size = def_of(simulator->spec, component->index)->state_size,
                            .states = component->state};
}

void pdevs__multi_simulator_restore(struct multi_simulator *simulator, struct reference_component *component,
                                    const struct stretch *stretch) {
    component->last = stretch->last;
    pdevs__reference_heap_set(&simulator->events, component->item, stretch->next);
    simulator->composite->next = reference_heap_earliest(&simulator->events);
}

void pdevs__multi_simulator_resume(struct composite *composite, double next) {
    (void)composite;
    (void)next;
}
