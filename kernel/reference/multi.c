/* A multi under the baseline: all its components, one after another. An item is an index. */
#include "reference/composites.h"
#include "reference/multi_simulator.h"

struct reference_multi {
    struct multi_simulator simulator; /* first, so that a call leads to it */
    struct composite composite;
    unsigned char *storage;
};

static struct multi_simulator *simulator_of(struct composite *composite) {
    return &((struct reference_multi *)((char *)composite - offsetof(struct reference_multi, composite)))
                ->simulator;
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

static void start(struct composite *composite) {
    struct multi_simulator *simulator = simulator_of(composite);
    const struct multi_spec *spec = simulator->spec;
    for (uint64_t index = 0; index < spec->count; index++) {
        const struct multi_member *member = &spec->members.items[index];
        struct reference_component *component = simulator->components.items[index];
        if (member->def->state_size)
            memcpy(component->state, spec->states.items + member->state, member->def->state_size);
        component->last = 0 - member->elapsed;
        pdevs__multi_simulator_restart(simulator, component);
    }
    pdevs__multi_simulator_reschedule(simulator, STAGE_START);
}

static void collect(struct composite *composite) {
    pdevs__multi_simulator_collect(simulator_of(composite));
}

static void transition(struct composite *composite, pdevs_bag input) {
    struct multi_simulator *simulator = simulator_of(composite);
    for (uint64_t index = 0; input.count && index < simulator->spec->count; index++)
        if (takes_input(def_of(simulator->spec, index)))
            pdevs__multi_simulator_cue(simulator, simulator->components.items[index], CUE_WHOLE_BAG);
    pdevs__multi_simulator_transition(simulator, input);
}

static uint64_t first_due(struct composite *composite) {
    return pdevs__multi_simulator_first_due(simulator_of(composite));
}

static void read_view(struct composite *composite, const pdevs_view *view) {
    const struct multi_simulator *simulator = simulator_of(composite);
    for (uint64_t index = view->box.origin[0]; index < view->box.origin[0] + view->box.extent[0]; index++)
        copy_small(view_element(view, index, 0, 0), simulator->components.items[index]->state + view->offset,
                   view->size);
}

static void write_view(struct composite *composite, const pdevs_view *view) {
    struct multi_simulator *simulator = simulator_of(composite);
    for (uint64_t index = view->box.origin[0]; index < view->box.origin[0] + view->box.extent[0]; index++) {
        struct reference_component *component = simulator->components.items[index];
        copy_small(component->state + view->offset, view_element(view, index, 0, 0), view->size);
        component->last = composite->run->now;
        pdevs__multi_simulator_restart(simulator, component);
    }
    pdevs__multi_simulator_reschedule(simulator, STAGE_START);
}

static void stored_boxes(struct composite *composite, pdevs_box_fn *visit, void *user) {
    if (composite->local.extent[0]) visit(user, &composite->local);
}

static void save(struct composite *composite, stretch_fn *put, void *user) {
    const struct multi_simulator *simulator = simulator_of(composite);
    for (size_t index = 0; index < simulator->components.count; index++) {
        struct stretch stretch =
            pdevs__multi_simulator_stretch(simulator, simulator->components.items[index]);
        put(user, &stretch);
    }
}

static void restore(struct composite *composite, const struct stretch *stretch) {
    struct multi_simulator *simulator = simulator_of(composite);
    for (uint64_t i = 0; i < stretch->count && stretch->first + i < simulator->components.count; i++) {
        struct reference_component *component = simulator->components.items[stretch->first + i];
        copy_small(component->state, (const char *)stretch->states + i * stretch->state_size,
                   stretch->state_size);
        pdevs__multi_simulator_restore(simulator, component, stretch);
    }
}

static void destroy(struct composite *composite) {
    struct reference_multi *multi = (struct reference_multi *)simulator_of(composite);
    const pdevs_allocator *memory = composite->run->memory;
    pdevs__multi_simulator_free(&multi->simulator);
    pdevs__free(memory, multi->storage);
    pdevs__free(memory, multi);
}

static const struct component_ops component_ops = {
    .state = state_of, .elapsed = elapsed_of, .propose = propose};

static const struct composite_ops composite_ops = {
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

static bool make_components(struct reference_multi *multi) {
    const struct multi_spec *spec = multi->simulator.spec;
    size_t bytes = 1;
    for (uint64_t index = 0; index < spec->count; index++)
        bytes += component_bytes(def_of(spec, index)->state_size);
    unsigned char *place = multi->storage = pdevs__alloc(multi->composite.run->memory, bytes, 1);
    if (!place || !pdevs__multi_simulator_reserve(&multi->simulator, spec->count)) return false;
    for (uint64_t index = 0; index < spec->count; index++) {
        pdevs__multi_simulator_enrol(&multi->simulator, (struct reference_component *)place, index);
        place += component_bytes(def_of(spec, index)->state_size);
    }
    return true;
}

struct composite *pdevs__reference_multi_create(struct run *run, pdevs_id node) {
    struct reference_multi *multi = pdevs__alloc(run->memory, 1, sizeof *multi);
    if (multi) {
        const struct multi_spec *spec = multi_spec_of(run->model, node);
        multi->composite = (struct composite){.ops = &composite_ops,
                                              .run = run,
                                              .node = node,
                                              .next = INFINITY,
                                              .local.extent = {spec->count, 1, 1}};
        multi->simulator.composite = &multi->composite;
        multi->simulator.spec = spec;
        multi->simulator.ops = &component_ops;
        if (make_components(multi)) return &multi->composite;
        destroy(&multi->composite);
    }
    pdevs__fault_memory(run->workers);
    return NULL;
}
