/* A multi under the baseline: all its components, one after another. An item is an index. */
#include "reference/blocks.h"
#include "reference/multi_simulator.h"

struct multi_block {
    struct multi_simulator simulator; /* first, so that a call leads to it */
    struct block block;
    unsigned char *storage;
};

static struct multi_simulator *simulator_of(struct block *block) {
    return &((struct multi_block *)((char *)block - offsetof(struct multi_block, block)))->simulator;
}

static const void *state_of(struct component_call *call, uint64_t index) {
    return ((struct multi_simulator *)call)->components.items[index]->state;
}

static double elapsed_of(struct component_call *call, uint64_t index) {
    const struct multi_simulator *simulator = (struct multi_simulator *)call;
    return pdevs__multi_simulator_elapsed(simulator, simulator->components.items[index]);
}

static void propose(struct component_call *call, uint64_t index, const void *data, size_t size) {
    struct multi_simulator *simulator = (struct multi_simulator *)call;
    pdevs__multi_simulator_propose(simulator, simulator->components.items[index], data, size);
}

static void start(struct block *block) {
    struct multi_simulator *simulator = simulator_of(block);
    const struct multi_spec *spec = simulator->spec;
    for (uint64_t index = 0; index < spec->count; index++) {
        const struct member *member = &spec->members.items[index];
        struct component *component = simulator->components.items[index];
        if (member->def->state_size)
            memcpy(component->state, spec->states.items + member->state, member->def->state_size);
        component->last = 0 - member->elapsed;
        pdevs__multi_simulator_restart(simulator, component);
    }
    pdevs__multi_simulator_reschedule(simulator, STAGE_START);
}

static void collect(struct block *block) {
    pdevs__multi_simulator_collect(simulator_of(block));
}

static void transition(struct block *block, pdevs_bag input) {
    struct multi_simulator *simulator = simulator_of(block);
    for (uint64_t index = 0; input.count && index < simulator->spec->count; index++)
        if (takes_input(def_of(simulator->spec, index)))
            pdevs__multi_simulator_cue(simulator, simulator->components.items[index], CUE_WHOLE_BAG);
    pdevs__multi_simulator_transition(simulator, input);
}

static uint64_t first_due(struct block *block) {
    return pdevs__multi_simulator_first_due(simulator_of(block));
}

static void read_view(struct block *block, const pdevs_view *view) {
    const struct multi_simulator *simulator = simulator_of(block);
    for (uint64_t index = view->box.origin[0]; index < view->box.origin[0] + view->box.extent[0]; index++)
        copy_small(view_element(view, index, 0, 0), simulator->components.items[index]->state + view->offset,
                   view->size);
}

static void write_view(struct block *block, const pdevs_view *view) {
    struct multi_simulator *simulator = simulator_of(block);
    for (uint64_t index = view->box.origin[0]; index < view->box.origin[0] + view->box.extent[0]; index++) {
        struct component *component = simulator->components.items[index];
        copy_small(component->state + view->offset, view_element(view, index, 0, 0), view->size);
        component->last = block->run->now;
        pdevs__multi_simulator_restart(simulator, component);
    }
    pdevs__multi_simulator_reschedule(simulator, STAGE_START);
}

static void stored_boxes(struct block *block, pdevs_box_fn *visit, void *user) {
    if (block->local.extent[0]) visit(user, &block->local);
}

static void save(struct block *block, stretch_fn *put, void *user) {
    const struct multi_simulator *simulator = simulator_of(block);
    for (size_t index = 0; index < simulator->components.count; index++) {
        struct stretch stretch =
            pdevs__multi_simulator_stretch(simulator, simulator->components.items[index]);
        put(user, &stretch);
    }
}

static void restore(struct block *block, const struct stretch *stretch) {
    struct multi_simulator *simulator = simulator_of(block);
    for (uint64_t i = 0; i < stretch->count && stretch->first + i < simulator->components.count; i++) {
        struct component *component = simulator->components.items[stretch->first + i];
        copy_small(component->state, (const char *)stretch->states + i * stretch->state_size,
                   stretch->state_size);
        pdevs__multi_simulator_restore(simulator, component, stretch);
    }
}

static void destroy(struct block *block) {
    struct multi_block *multi = (struct multi_block *)simulator_of(block);
    const pdevs_allocator *memory = block->run->memory;
    pdevs__multi_simulator_free(&multi->simulator);
    pdevs__free(memory, multi->storage);
    pdevs__free(memory, multi);
}

static const struct component_ops component_ops = {
    .state = state_of, .elapsed = elapsed_of, .propose = propose};

static const struct block_ops block_ops = {
    .destroy = destroy,
    .start = start,
    .collect = collect,
    .transition = transition,
    .first_due = first_due,
    .read = read_view,
    .write = write_view,
    .stored_boxes = stored_boxes,
    .save = save,
    .restore = restore,
    .resume = pdevs__multi_simulator_resume,
};

static bool make_components(struct multi_block *multi) {
    const struct multi_spec *spec = multi->simulator.spec;
    size_t bytes = 1;
    for (uint64_t index = 0; index < spec->count; index++)
        bytes += component_bytes(def_of(spec, index)->state_size);
    unsigned char *place = multi->storage = pdevs__alloc(multi->block.run->memory, bytes, 1);
    if (!place || !pdevs__multi_simulator_reserve(&multi->simulator, spec->count)) return false;
    for (uint64_t index = 0; index < spec->count; index++) {
        pdevs__multi_simulator_enrol(&multi->simulator, (struct component *)place, index);
        place += component_bytes(def_of(spec, index)->state_size);
    }
    return true;
}

struct block *pdevs__reference_multi(struct run *run, pdevs_id node) {
    struct multi_block *multi = pdevs__alloc(run->memory, 1, sizeof *multi);
    if (multi) {
        const struct multi_spec *spec = multi_spec_of(run->model, node);
        multi->block = (struct block){&block_ops, run, node, INFINITY, {.extent = {spec->count, 1, 1}}};
        multi->simulator.block = &multi->block;
        multi->simulator.spec = spec;
        multi->simulator.ops = &component_ops;
        if (make_components(multi)) return &multi->block;
        destroy(&multi->block);
    }
    pdevs__fault_memory(run->workers);
    return NULL;
}
