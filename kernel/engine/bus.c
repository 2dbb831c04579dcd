#include "engine/bus.h"

#include "base/sort.h"
#include "engine/atomics/messages.h"
#include "engine/multi/graph_topology.h"
#include "engine/multi/grid_topology.h"
#include "engine/sweep/composite.h"
#include "formalisms/classic/sequential.h"

/* Still without states. On failure it records a fault and returns NULL. */
static struct composite *create_composite(struct run *run, pdevs_id node) {
    pdevs_node_kind kind = type_of(run->model, node)->kind;
    if (kind == PDEVS_NODE_MULTI) return pdevs__graph_topology_create(run, node);
    if (kind == PDEVS_NODE_CELLS) return pdevs__grid_topology_create(run, node);
    if (kind == PDEVS_NODE_SWEEP) return pdevs__sweep_engine_create(run, node);
    return pdevs__sequential_create(run, node);
}

void pdevs__bus_init(struct bus *bus, struct run *run) {
    const id_vector *nodes = &run->model->composites;
    bus->run = run;
    bus->next = INFINITY;
    bus->composites = pdevs__alloc(run->memory, nodes->count, sizeof(struct composite *));
    bus->clocks = pdevs__alloc(run->memory, nodes->count, sizeof *bus->clocks);
    if (!bus->composites || !bus->clocks ||
        !pdevs__id_set_init(&bus->sorter, run->memory, 0, (uint32_t)nodes->count) ||
        !VECTOR_RESERVE(run->memory, &bus->due, nodes->count)) {
        pdevs__fault_memory(run->workers);
        return;
    }
    pdevs__event_list_init(&bus->events, run->memory, bus->clocks, sizeof *bus->clocks, nodes->count);
    for (; bus->count < nodes->count; bus->count++) {
        pdevs_id node = nodes->items[bus->count];
        bus->clocks[bus->count] = INFINITY;
        bus->composites[bus->count] = create_composite(run, node);
        if (!bus->composites[bus->count]) return;
    }
}

void pdevs__bus_free(struct bus *bus) {
    const pdevs_allocator *memory = bus->run->memory;
    for (uint32_t i = 0; i < bus->count; i++) bus->composites[i]->ops->destroy(bus->composites[i]);
    void *owned[] = {bus->composites, bus->clocks, bus->due.items, bus->deliveries.items, bus->bags.items};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) pdevs__free(memory, owned[i]);
    pdevs__id_set_free(&bus->sorter, memory);
    pdevs__event_list_free(&bus->events);
}

uint32_t pdevs__bus_position(const struct bus *bus, pdevs_id node) {
    const pdevs_id *nodes = bus->run->model->composites.items;
    uint32_t low = 0, high = bus->count;
    while (high - low > 1) {
        uint32_t middle = low + (high - low) / 2;
        *(nodes[middle] <= node ? &low : &high) = middle;
    }
    return low;
}

void pdevs__bus_reschedule(struct bus *bus, uint32_t position) {
    if (bus->run->ranks) return;
    double next = bus->composites[position]->next;
    if (bus->clocks[position] != next) {
        bus->clocks[position] = next;
        if (next < INFINITY) event_list_push(&bus->events, next, position);
    }
    bus->next = pdevs__event_list_next(&bus->events);
    if (bus->events.failed) pdevs__fault_memory(bus->run->workers);
}

static void take_due(struct bus *bus) {
    struct run *run = bus->run;
    if (run->ranks) {
        /* The reduction has just been through all the clocks, so an event list would save nothing. */
        for (uint32_t i = 0; i < bus->count; i++)
            if (bus->clocks[i] == run->now) bus->due.items[bus->due.count++] = i;
    } else {
        pdevs__event_list_take(&bus->events, run->now, &bus->due);
        if (bus->events.failed) pdevs__fault_memory(run->workers);
        pdevs__id_set_sort(&bus->sorter, &bus->due);
        bus->due.count =
            event_list_filter(&bus->events, run->now, bus->due.items, bus->due.count, bus->due.items);
    }
    for (size_t i = 0; i < bus->due.count; i++) bus->clocks[bus->due.items[i]] = INFINITY;
}

void pdevs__bus_collect(struct bus *bus, struct atomic_engine *atomics) {
    struct run *run = bus->run;
    take_due(bus);
    for (size_t i = 0; i < bus->due.count; i++) {
        struct composite *composite = bus->composites[bus->due.items[i]];
        run->workers->counts.protocol[PDEVS_PROTOCOL_COLLECT] += run->rank == 0;
        const composite_outbox *outputs = pdevs__composite_collect(composite);
        for (size_t k = 0; k < outputs->count; k++)
            pdevs__atomic_engine_send(atomics,
                                      output_port_index(run->model, composite->node, outputs->items[k].port),
                                      composite->node, outputs->items[k].data);
    }
}

static bool by_target_and_sender(const void *first, const void *second) {
    const struct delivery *a = first, *b = second;
    return a->target != b->target ? a->target < b->target : a->message.sender < b->message.sender;
}

bool pdevs__bus_make_bags(struct bus *bus) {
    struct run *run = bus->run;
    if (!pdevs__sort(run->memory, &run->workers->scratch, bus->deliveries.items, bus->deliveries.count,
                     sizeof(struct delivery), by_target_and_sender) ||
        !VECTOR_RESERVE(run->memory, &bus->bags, bus->deliveries.count))
        return false;
    for (size_t i = 0; i < bus->deliveries.count; i++) bus->bags.items[i] = bus->deliveries.items[i].message;
    return true;
}

static pdevs_bag take_bag(const struct bus *bus, pdevs_id target, size_t *at) {
    size_t start = *at;
    while (*at < bus->deliveries.count && bus->deliveries.items[*at].target == target) ++*at;
    return start < *at ? (pdevs_bag){bus->bags.items + start, *at - start} : (pdevs_bag){0};
}

void pdevs__bus_transition(struct bus *bus) {
    struct run *run = bus->run;
    /* Every rank holds all these deliveries, so one of them counts them. */
    struct counts unused = {0}, *counts = run->rank == 0 ? &run->workers->counts : &unused;
    size_t due = 0, deliveries = 0;
    for (;;) {
        pdevs_id imminent = due < bus->due.count ? bus->composites[bus->due.items[due]]->node : PDEVS_NONE;
        pdevs_id receiver =
            deliveries < bus->deliveries.count ? bus->deliveries.items[deliveries].target : PDEVS_NONE;
        pdevs_id node = imminent < receiver ? imminent : receiver;
        if (node == PDEVS_NONE) break;
        uint32_t position = node == imminent ? bus->due.items[due++] : pdevs__bus_position(bus, node);
        bus->composites[position]->ops->transition(bus->composites[position],
                                                   take_bag(bus, node, &deliveries));
        counts->protocol[PDEVS_PROTOCOL_TRANSITION]++;
        pdevs__bus_reschedule(bus, position);
    }
    pdevs_bag output = take_bag(bus, PDEVS_NONE, &deliveries);
    pdevs__run_output(run, output);
    counts->protocol[PDEVS_PROTOCOL_OUTPUT] += output.count;
    counts->messages += bus->deliveries.count;
    bus->due.count = bus->deliveries.count = 0;
}
