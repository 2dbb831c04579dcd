/* Building the tree of processors, and the host's access to it between steps. */
#include "reference/reference.h"

#include "formalisms/classic/sequential.h"
#include "reference/composites.h"
#include "reference/processor.h"
#include "reference/root.h"

static void destroy(struct simulator *simulator) {
    struct tree *tree = tree_of(simulator);
    const pdevs_allocator *memory = tree->memory;
    if (tree->mealy_solver) pdevs__mealy_solver_destroy(tree->mealy_solver);
    for (size_t i = 0; tree->processors && i < tree->model->composites.count; i++) {
        struct composite *composite = tree->processors[tree->model->composites.items[i]].leaf.composite;
        if (composite) composite->ops->destroy(composite);
    }
    for (size_t i = 0; i < tree->in_flight.count; i++)
        pdevs__free(memory, (void *)tree->in_flight.items[i].delivery.message.data);
    void *owned[] = {
        tree->in_flight.items, tree->processors,     tree->events,          tree->places,
        tree->states,          tree->messages.items, tree->imminent.items,  tree->route_stack.items,
        tree->bagged.items,    tree->bag.items,      tree->mealy_due.items, tree->mealy_arrivals.items};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) pdevs__free(memory, owned[i]);
    pdevs__arena_free(memory, &tree->payloads);
    pdevs__free(memory, tree);
}

static struct atomic_ref atomic_of(struct simulator *simulator, pdevs_id node) {
    const struct processor *processor = &tree_of(simulator)->processors[node];
    return (struct atomic_ref){processor->leaf.state, processor->leaf.last, processor->next};
}

static struct composite *composite_of(struct simulator *simulator, pdevs_id node) {
    return tree_of(simulator)->processors[node].leaf.composite;
}

static void schedule(struct simulator *simulator, pdevs_id node, double last, double next) {
    struct processor *processors = tree_of(simulator)->processors;
    processors[node].leaf.last = last;
    while (processors[node].next != next) {
        processors[node].next = next;
        if (node == TOPMOST) break;
        struct reference_heap *siblings = &processors[processors[node].parent].coordinator.children;
        pdevs__reference_heap_set(siblings, node, next);
        node = processors[node].parent;
        next = reference_heap_earliest(siblings);
    }
}

static const struct simulator_ops ops = {
    .destroy = destroy,
    .start = pdevs__root_start,
    .next_time = pdevs__root_next_time,
    .advance = pdevs__root_advance,
    .atomic = atomic_of,
    .composite = composite_of,
    .schedule = schedule,
    .in_flight = pdevs__tree_in_flight,
    .hold = pdevs__tree_hold,
};

static size_t state_room(const pdevs_model *model, pdevs_id node) {
    const struct type *type = type_of(model, node);
    return type->kind == PDEVS_NODE_ATOMIC ? round_up(type->def.state_size, 16) : 0;
}

static bool allocate(struct tree *tree) {
    size_t count = tree->model->nodes.count;
    size_t state_bytes = 1; /* so that an empty state has an address too */
    for (pdevs_id node = 0; node < count; node++) state_bytes += state_room(tree->model, node);
    tree->processors = pdevs__alloc(tree->memory, count, sizeof *tree->processors);
    tree->events = pdevs__alloc_raw(tree->memory, count, sizeof *tree->events);
    tree->places = pdevs__alloc(tree->memory, count, sizeof *tree->places);
    tree->states = pdevs__alloc(tree->memory, state_bytes, 1);
    return tree->processors && tree->events && tree->places && tree->states;
}

static void make_processors(struct tree *tree) {
    const pdevs_model *model = tree->model;
    unsigned char *state = tree->states;
    for (pdevs_id node = 0; node < model->nodes.count; node++) {
        struct processor *processor = &tree->processors[node];
        processor->next = INFINITY;
        processor->parent = tree->flat && node != TOPMOST ? TOPMOST : model->nodes.items[node].parent;
        processor->is_coordinator = type_of(model, node)->kind == PDEVS_NODE_COUPLED;
        if (processor->is_coordinator) {
            processor->coordinator.first_child = processor->coordinator.first_active = PDEVS_NONE;
        } else {
            processor->leaf.state = state;
            state += state_room(model, node);
        }
    }
}

/* Gives each coordinator its children, and an event list with room for them. */
static void adopt_children(struct tree *tree) {
    struct processor *processors = tree->processors;
    pdevs_id count = (pdevs_id)tree->model->nodes.count;
    for (pdevs_id node = count - 1; node > TOPMOST; node--) {
        if (tree->flat && processors[node].is_coordinator) continue;
        struct coordinator *parent = &processors[processors[node].parent].coordinator;
        processors[node].next_sibling = parent->first_child;
        parent->first_child = node;
    }
    struct listed_event *room = tree->events;
    for (pdevs_id node = 0; node < count; node++) {
        if (!processors[node].is_coordinator) continue;
        struct coordinator *coordinator = &processors[node].coordinator;
        coordinator->children = (struct reference_heap){.events = room, .places = tree->places};
        for (pdevs_id child = coordinator->first_child; child != PDEVS_NONE;
             child = processors[child].next_sibling)
            room++;
    }
}

/* The other formalisms are sequential by definition, and have just one simulator. */
static struct composite *create_composite(struct run *run, pdevs_id node) {
    const struct type *type = type_of(run->model, node);
    if (type->kind == PDEVS_NODE_MULTI) return pdevs__reference_multi_create(run, node);
    if (type->kind == PDEVS_NODE_CELLS) return pdevs__reference_cells_create(run, node);
    if (type->kind == PDEVS_NODE_SWEEP) return pdevs__reference_sweep_create(run, node);
    return pdevs__sequential_create(run, node);
}

static bool build(struct tree *tree) {
    struct run *run = tree->simulator.run;
    if (!allocate(tree)) {
        pdevs__fault_memory(tree->worker);
        return false;
    }
    make_processors(tree);
    adopt_children(tree);
    for (size_t i = 0; i < tree->model->composites.count; i++) {
        pdevs_id node = tree->model->composites.items[i];
        tree->processors[node].leaf.composite = create_composite(run, node);
        if (!tree->processors[node].leaf.composite) return false;
    }
    if (!tree->model->has_mealy) return true;
    tree->mealy_solver = pdevs__mealy_solver_create(run);
    return tree->mealy_solver != NULL;
}

struct simulator *pdevs__reference_create(struct run *run) {
    struct tree *tree = pdevs__alloc(run->memory, 1, sizeof *tree);
    if (!tree) {
        pdevs__fault_memory(&run->workers[0]);
        return NULL;
    }
    tree->simulator = (struct simulator){&ops, run};
    tree->model = run->model;
    tree->memory = run->memory;
    tree->worker = &run->workers[0];
    tree->flat = run->options.simulator == PDEVS_FLAT;
    if (build(tree)) return &tree->simulator;
    destroy(&tree->simulator);
    return NULL;
}
