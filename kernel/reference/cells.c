/* A per-cell space under the reference simulator: its components are kept in pages. */
#include "reference/composites.h"
#include "reference/multi_simulator.h"
#include "reference/page_store.h"

#define PAGE_BITS 8

struct reference_cells {
    struct page_store store; /* first, so that the two pointers convert */
    struct multi_simulator simulator;
    size_t cell_bytes;
    uint64_t caller, caller_position[3]; /* the latest cell to have used a slot */
};

static struct reference_cells *cells_of(void *composite_or_store) {
    return composite_or_store;
}

static struct reference_cells *cells_of_call(struct component_call *call) {
    return (struct reference_cells *)((char *)call - offsetof(struct reference_cells, simulator));
}

static struct reference_component *component_in(const struct reference_cells *cells, struct cell_place cell) {
    return (struct reference_component *)(cell.page->bytes + cell.number * cells->cell_bytes);
}

/* NULL for a cell that has always been idle. */
static struct reference_component *find(const struct reference_cells *cells, const uint64_t position[3]) {
    const struct page_store *store = &cells->store;
    struct cell_place cell = {page_store_find(store, position), cell_in_page(store, position)};
    return cell.page ? component_in(cells, cell) : NULL;
}

static bool clear(struct page_store *store, struct page *page) {
    struct reference_cells *cells = cells_of(store);
    if (!pdevs__multi_simulator_reserve(&cells->simulator, store->page_cells)) return false;
    FOR_EACH_ROW(row, &page->box) {
        uint64_t first = cell_index(store->grid->extent, row[0], row[1], row[2]);
        for (uint32_t x = 0; x < page->box.extent[0]; x++) {
            struct reference_component *cell =
                component_in(cells, (struct cell_place){page, cell_in_page(store, row) + x});
            pdevs__multi_simulator_enrol(&cells->simulator, cell, first + x);
            copy_small(cell->state, store->grid->default_state, store->grid->state_size);
        }
    }
    return true;
}

static void load_cell(struct page_store *store, struct cell_place cell, void *state) {
    copy_small(state, component_in(cells_of(store), cell)->state, store->grid->state_size);
}

static void store_cell(struct page_store *store, struct cell_place cell, const void *state) {
    copy_small(component_in(cells_of(store), cell)->state, state, store->grid->state_size);
}

static const void *state_at(const struct reference_cells *cells, const uint64_t position[3]) {
    const struct reference_component *component = find(cells, position);
    return component ? component->state : cells->store.grid->default_state;
}

static void propose_at(struct reference_cells *cells, const uint64_t position[3], const void *data,
                       size_t size) {
    struct cell_place cell = {pdevs__page_store_page(&cells->store, position),
                              cell_in_page(&cells->store, position)};
    if (cell.page) pdevs__multi_simulator_propose(&cells->simulator, component_in(cells, cell), data, size);
}

static const void *state_of(struct component_call *call, uint64_t index) {
    uint64_t position[3];
    cell_position(call->spec->grid->extent, index, position);
    return state_at(cells_of_call(call), position);
}

static double elapsed_of(struct component_call *call, uint64_t index) {
    const struct reference_cells *cells = cells_of_call(call);
    uint64_t position[3];
    cell_position(call->spec->grid->extent, index, position);
    const struct reference_component *component = find(cells, position);
    return component ? pdevs__multi_simulator_elapsed(&cells->simulator, component) : call->call.context.time;
}

static void propose(struct component_call *call, uint64_t index, const void *data, size_t size) {
    uint64_t position[3];
    cell_position(call->spec->grid->extent, index, position);
    propose_at(cells_of_call(call), position, data, size);
}

/* False beyond the border. */
static bool position_in_slot(struct component_call *call, size_t slot, uint64_t position[3]) {
    struct reference_cells *cells = cells_of_call(call);
    if (cells->caller != call->call.context.index) {
        cells->caller = call->call.context.index;
        cell_position(call->spec->grid->extent, cells->caller, cells->caller_position);
    }
    return pdevs__grid_neighbour(call->spec->grid, cells->caller_position, call->spec->offsets[slot],
                                 position);
}

static const void *state_in_slot(struct component_call *call, size_t slot) {
    uint64_t position[3];
    if (!position_in_slot(call, slot, position)) return call->spec->grid->border_state;
    return state_at(cells_of_call(call), position);
}

static void propose_to_slot(struct component_call *call, size_t slot, const void *data, size_t size) {
    uint64_t position[3];
    if (position_in_slot(call, slot, position)) propose_at(cells_of_call(call), position, data, size);
}

static bool is_default(const struct grid *grid, const void *state) {
    return !memcmp(state, grid->default_state, grid->state_size);
}

/* Whether the cell's time advance sees anything but the default state. */
static bool stands_out(const struct reference_cells *cells, const struct reference_component *cell) {
    const struct multi_spec *spec = cells->simulator.spec;
    if (!is_default(spec->grid, cell->state)) return true;
    uint64_t position[3];
    cell_position(spec->grid->extent, cell->index, position);
    for (size_t slot = 0; spec->reads_influencers && slot < spec->offset_count[INFLUENCERS]; slot++) {
        uint64_t neighbour[3];
        bool inside = pdevs__grid_neighbour(spec->grid, position, spec->offsets[slot], neighbour);
        if (!is_default(spec->grid, inside ? state_at(cells, neighbour) : spec->grid->border_state))
            return true;
    }
    return false;
}

/* Takes the time advances of a page that only the border disturbs. */
static bool ask_rim_page(struct page_store *store, struct page *page, bool fresh, void *user) {
    (void)user;
    if (!fresh) return true;
    struct multi_simulator *simulator = &cells_of(store)->simulator;
    size_t first = simulator->components.count - box_volume(&page->box), scheduled = simulator->events.count;
    for (size_t item = first; item < simulator->components.count; item++)
        if (stands_out(cells_of(store), simulator->components.items[item]))
            pdevs__multi_simulator_restart(simulator, simulator->components.items[item]);
    pdevs__multi_simulator_reschedule(simulator, STAGE_START);
    if (simulator->events.count > scheduled) return true;
    simulator->components.count = first;
    return false;
}

static void start(struct composite *composite) {
    struct reference_cells *cells = cells_of(composite);
    struct page_store *store = &cells->store;
    struct multi_simulator *simulator = &cells->simulator;
    bool restless = pdevs__cells_are_restless(composite->run->workers, simulator->spec);
    if (restless) pdevs__page_store_for_each_page(store, &composite->local, NULL, NULL);
    pdevs__page_store_fill(store);
    if (simulator->spec->reads_influencers) pdevs__page_store_for_each_disturbed_page(store, NULL, NULL);
    for (size_t item = 0; item < simulator->components.count; item++) {
        struct reference_component *cell = simulator->components.items[item];
        if (restless || stands_out(cells, cell)) pdevs__multi_simulator_restart(simulator, cell);
    }
    pdevs__multi_simulator_reschedule(simulator, STAGE_START);
    if (simulator->spec->reads_influencers) pdevs__page_store_for_each_rim_page(store, ask_rim_page, NULL);
}

static void collect(struct composite *composite) {
    pdevs__multi_simulator_collect(&cells_of(composite)->simulator);
}

static void cue_cell(struct page_store *store, struct cell_place cell, const uint64_t position[3],
                     void *message) {
    (void)position;
    struct reference_cells *cells = cells_of(store);
    pdevs__multi_simulator_cue(&cells->simulator, component_in(cells, cell), *(uint32_t *)message);
}

static void cue_input(struct reference_cells *cells, pdevs_bag input) {
    const struct multi_spec *spec = cells->simulator.spec;
    if (!input.count || !takes_input(spec->cell)) return;
    if (!spec->locate) {
        pdevs__page_store_for_each_cell(&cells->store, &cells->store.composite.local, cue_cell,
                                        &(uint32_t){CUE_WHOLE_BAG});
        return;
    }
    for (uint32_t message = 0; message < input.count; message++) {
        pdevs_box box;
        if (cells_locate(spec, &input.messages[message], &box))
            pdevs__page_store_for_each_cell(&cells->store, &box, cue_cell, &message);
    }
}

static void transition(struct composite *composite, pdevs_bag input) {
    cue_input(cells_of(composite), input);
    pdevs__multi_simulator_transition(&cells_of(composite)->simulator, input);
}

static uint64_t first_due(struct composite *composite) {
    return pdevs__multi_simulator_first_due(&cells_of(composite)->simulator);
}

static void restart_cell(struct page_store *store, struct cell_place cell, const uint64_t position[3],
                         void *user) {
    (void)position;
    (void)user;
    struct reference_component *component = component_in(cells_of(store), cell);
    component->last = store->composite.run->now;
    pdevs__multi_simulator_restart(&cells_of(store)->simulator, component);
}

static void write_view(struct composite *composite, const pdevs_view *view) {
    struct reference_cells *cells = cells_of(composite);
    pdevs__page_store_write_view(&cells->store, view, NULL);
    pdevs__page_store_for_each_cell(&cells->store, &view->box, restart_cell, NULL);
    pdevs__multi_simulator_reschedule(&cells->simulator, STAGE_START);
}

static void save(struct composite *composite, stretch_fn *put, void *user) {
    const struct multi_simulator *simulator = &cells_of(composite)->simulator;
    for (size_t item = 0; item < simulator->components.count; item++) {
        const struct reference_component *cell = simulator->components.items[item];
        struct stretch stretch = pdevs__multi_simulator_stretch(simulator, cell);
        bool as_at_first = stretch.next == INFINITY && is_default(simulator->spec->grid, cell->state) &&
                           pdevs__multi_simulator_elapsed(simulator, cell) == composite->run->now;
        if (!as_at_first) put(user, &stretch);
    }
}

static void restore_clock(struct page_store *store, struct cell_place cell, const uint64_t position[3],
                          void *stretch) {
    (void)position;
    pdevs__multi_simulator_restore(&cells_of(store)->simulator, component_in(cells_of(store), cell), stretch);
}

static void restore(struct composite *composite, const struct stretch *stretch) {
    struct stretch copy = *stretch;
    pdevs__page_store_write_stretch(&cells_of(composite)->store, stretch, restore_clock, &copy);
}

static void destroy(struct composite *composite) {
    struct reference_cells *cells = cells_of(composite);
    pdevs__multi_simulator_free(&cells->simulator);
    pdevs__page_store_free(&cells->store);
    pdevs__free(composite->run->memory, cells);
}

static const struct page_form form = {.clear = clear, .load_cell = load_cell, .store_cell = store_cell};

static const struct component_ops component_ops = {state_of, elapsed_of, propose, state_in_slot,
                                                   propose_to_slot};

static const struct composite_ops composite_ops = {
    .destroy = destroy,
    .start = start,
    .collect = collect,
    .transition = transition,
    .first_due = first_due,
    .read = pdevs__page_store_read,
    .write = write_view,
    .stored_boxes = pdevs__page_store_stored_boxes,
    .save = save,
    .restore = restore,
    .resume = pdevs__multi_simulator_resume,
};

struct composite *pdevs__reference_cells_create(struct run *run, pdevs_id node) {
    struct reference_cells *cells = pdevs__alloc(run->memory, 1, sizeof *cells);
    if (cells) {
        const struct multi_spec *spec = multi_spec_of(run->model, node);
        cells->store.composite =
            (struct composite){.ops = &composite_ops, .run = run, .node = node, .next = INFINITY};
        cells->store.other_cell_bytes = MULTI_SIMULATOR_BYTES + spec->cell->proposal_size;
        cells->simulator.composite = &cells->store.composite;
        cells->simulator.spec = spec;
        cells->simulator.ops = &component_ops;
        cells->cell_bytes = component_bytes(spec->cell->state_size);
        if (pdevs__page_store_init(&cells->store, &form, PAGE_BITS, cells->cell_bytes))
            return &cells->store.composite;
        destroy(&cells->store.composite);
    }
    pdevs__fault_memory(run->workers);
    return NULL;
}
