#include "engine/bus.h"

#include "base/sort.h"
#include "engine/atomics/mail.h"
#include "engine/multi/graph.h"
#include "engine/multi/lattice.h"
#include "engine/sweep/block.h"
#include "formalisms/classic/sequential.h"

/* Still without states. On failure it records a fault and returns NULL. */
static struct block *create_block(struct run *run, pdevs_id node) {
    pdevs_node_kind kind = type_of(run->model, node)->kind;
    if (kind == PDEVS_NODE_MULTI) return pdevs__graph_create(run, node);
    if (kind == PDEVS_NODE_CELLS) return pdevs__lattice_create(run, node);
    if (kind == PDEVS_NODE_SWEEP) return pdevs__sweep_create_block(run, node);
    return pdevs__sequential_create(run, node);
}

void pdevs__bus_init(struct bus *bus, struct run *run) {
    const id_vector *nodes = &run->model->blocks;
    bus->run = run;
    bus->next = INFINITY;
    bus->blocks = pdevs__alloc(run->memory, nodes->count, sizeof(struct block *));
    bus->clocks = pdevs__alloc(run->memory, nodes->count, sizeof *bus->clocks);
    if (!bus->blocks || !bus->clocks ||
        !pdevs__id_set_init(&bus->sorter, run->memory, 0, (uint32_t)nodes->count) ||
        !VECTOR_RESERVE(run->memory, &bus->due, nodes->count)) {
        pdevs__fault_memory(run->workers);
        return;
    }
    pdevs__event_list_init(&bus->events, run->memory, bus->clocks, sizeof *bus->clocks, nodes->count);
    for (; bus->count < nodes->count; bus->count++) {
        pdevs_id node = nodes->items[bus->count];
        bus->clocks[bus->count] = INFINITY;
        bus->blocks[bus->count] = create_block(run, node);
        if (!bus->blocks[bus->count]) return;
    }
}

void pdevs__bus_free(struct bus *bus) {
    const pdevs_allocator *memory = bus->run->memory;
    for (uint32_t i = 0; i < bus->count; i++) bus->blocks[i]->ops->destroy(bus->blocks[i]);
    void *blocks[] = {bus->blocks, bus->clocks, bus->due.items, bus->mail.items, bus->bags.items};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++) pdevs__free(memory, blocks[i]);
    pdevs__id_set_free(&bus->sorter, memory);
    pdevs__event_list_free(&bus->events);
}

uint32_t pdevs__bus_position(const struct bus *bus, pdevs_id node) {
    const pdevs_id *nodes = bus->run->model->blocks.items;
    uint32_t low = 0, high = bus->count;
    while (high - low > 1) {
        uint32_t middle = low + (high - low) / 2;
        *(nodes[middle] <= node ? &low : &high) = middle;
    }
    return low;
}

void pdevs__bus_reschedule(struct bus *bus, uint32_t position) {
    if (bus->run->peers) return;
    double next = bus->blocks[position]->next;
    if (bus->clocks[position] != next) {
        bus->clocks[position] = next;
        if (next < INFINITY) event_list_push(&bus->events, next, position);
    }
    bus->next = pdevs__event_list_next(&bus->events);
    if (bus->events.failed) pdevs__fault_memory(bus->run->workers);
}

static void take_due(struct bus *bus) {
    struct run *run = bus->run;
    if (run->peers) {
        /* The reduction has just been through all the clocks, so an event list would save nothing. */
        for (uint32_t i = 0; i < bus->count; i++)
            if (bus->clocks[i] == run->now) bus->due.items[bus->due.count++] = i;
    } else {
        pdevs__event_list_take(&bus->events, run->now, &bus->due);
        if (bus->events.failed) pdevs__fault_memory(run->workers);
        pdevs__id_set_sort(&bus->sorter, &bus->due);
        bus->due.count =
            event_list_sieve(&bus->events, run->now, bus->due.items, bus->due.count, bus->due.items);
    }
    for (size_t i = 0; i < bus->due.count; i++) bus->clocks[bus->due.items[i]] = INFINITY;
}

void pdevs__bus_collect(struct bus *bus, struct network *network) {
    struct run *run = bus->run;
    take_due(bus);
    for (size_t i = 0; i < bus->due.count; i++) {
        struct block *block = bus->blocks[bus->due.items[i]];
        run->workers->counts.protocol[PDEVS_PROTOCOL_COLLECT] += run->rank == 0;
        if (!type_of(run->model, block->node)->def.outputs.count) continue;
        const emission_vector *outputs = pdevs__block_collect(block);
        for (size_t k = 0; k < outputs->count; k++)
            pdevs__mail_post(network, output_slot(run->model, block->node, outputs->items[k].port),
                             block->node, outputs->items[k].data);
    }
}

static bool by_target_and_sender(const void *first, const void *second) {
    const struct delivery *a = first, *b = second;
    return a->target != b->target ? a->target < b->target : a->message.sender < b->message.sender;
}

bool pdevs__bus_sort_mail(struct bus *bus) {
    struct run *run = bus->run;
    if (!pdevs__sort(run->memory, &run->workers->scratch, bus->mail.items, bus->mail.count,
                     sizeof(struct delivery), by_target_and_sender) ||
        !VECTOR_RESERVE(run->memory, &bus->bags, bus->mail.count))
        return false;
    for (size_t i = 0; i < bus->mail.count; i++) bus->bags.items[i] = bus->mail.items[i].message;
    return true;
}

static pdevs_bag take_bag(const struct bus *bus, pdevs_id target, size_t *at) {
    size_t start = *at;
    while (*at < bus->mail.count && bus->mail.items[*at].target == target) ++*at;
    return start < *at ? (pdevs_bag){bus->bags.items + start, *at - start} : (pdevs_bag){0};
}

void pdevs__bus_transition(struct bus *bus) {
    struct run *run = bus->run;
    /* Every rank holds all of this mail, so one of them counts it. */
    struct counts unused = {0}, *counts = run->rank == 0 ? &run->workers->counts : &unused;
    size_t due = 0, mail = 0;
    for (;;) {
        pdevs_id imminent = due < bus->due.count ? bus->blocks[bus->due.items[due]]->node : PDEVS_NONE;
        pdevs_id receiver = mail < bus->mail.count ? bus->mail.items[mail].target : PDEVS_NONE;
        pdevs_id node = imminent < receiver ? imminent : receiver;
        if (node == PDEVS_NONE) break;
        uint32_t position = node == imminent ? bus->due.items[due++] : pdevs__bus_position(bus, node);
        bus->blocks[position]->ops->transition(bus->blocks[position], take_bag(bus, node, &mail));
        counts->protocol[PDEVS_PROTOCOL_TRANSITION]++;
        pdevs__bus_reschedule(bus, position);
    }
    pdevs_bag output = take_bag(bus, PDEVS_NONE, &mail);
    pdevs__run_output(run, output);
    counts->protocol[PDEVS_PROTOCOL_OUTPUT] += output.count;
    counts->messages += bus->mail.count;
    bus->due.count = bus->mail.count = 0;
}
