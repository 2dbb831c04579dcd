/* A per-cell space under the baseline: its components are kept in pages. */
#include "reference/blocks.h"
#include "reference/multi_simulator.h"
#include "reference/space.h"

#define PAGE_BITS 8

struct cells_block {
    struct space space; /* first, so that the two pointers convert */
    struct multi_simulator simulator;
    size_t cell_bytes;
    uint64_t caller, caller_position[3]; /* the latest cell to have used a slot */
};

static struct cells_block *cells_of(void *block_or_space) {
    return block_or_space;
}

static struct cells_block *cells_of_call(struct component_call *call) {
    return (struct cells_block *)((char *)call - offsetof(struct cells_block, simulator));
}

static struct component *component_in(const struct cells_block *cells, struct cell_place cell) {
    return (struct component *)(cell.page->bytes + cell.slot * cells->cell_bytes);
}

/* NULL for a cell that has always been idle. */
static struct component *find(const struct cells_block *cells, const uint64_t position[3]) {
    const struct space *space = &cells->space;
    struct cell_place cell = {space_find(space, position), space_slot(space, position)};
    return cell.page ? component_in(cells, cell) : NULL;
}

static bool clear(struct space *space, struct page *page) {
    struct cells_block *cells = cells_of(space);
    if (!pdevs__multi_simulator_reserve(&cells->simulator, space->page_cells)) return false;
    FOR_EACH_ROW(row, &page->box) {
        uint64_t first = cell_index(space->grid->extent, row[0], row[1], row[2]);
        for (uint32_t x = 0; x < page->box.extent[0]; x++) {
            struct component *cell =
                component_in(cells, (struct cell_place){page, space_slot(space, row) + x});
            pdevs__multi_simulator_enrol(&cells->simulator, cell, first + x);
            copy_small(cell->state, space->grid->default_state, space->grid->state_size);
        }
    }
    return true;
}

static void load(struct space *space, struct cell_place cell, void *state) {
    copy_small(state, component_in(cells_of(space), cell)->state, space->grid->state_size);
}

static void store(struct space *space, struct cell_place cell, const void *state) {
    copy_small(component_in(cells_of(space), cell)->state, state, space->grid->state_size);
}

static const void *state_at(const struct cells_block *cells, const uint64_t position[3]) {
    const struct component *component = find(cells, position);
    return component ? component->state : cells->space.grid->default_state;
}

static void propose_at(struct cells_block *cells, const uint64_t position[3], const void *data, size_t size) {
    struct cell_place cell = {pdevs__space_page(&cells->space, position),
                              space_slot(&cells->space, position)};
    if (cell.page) pdevs__multi_simulator_propose(&cells->simulator, component_in(cells, cell), data, size);
}

static const void *state_of(struct component_call *call, uint64_t index) {
    uint64_t position[3];
    cell_position(call->spec->grid->extent, index, position);
    return state_at(cells_of_call(call), position);
}

static double elapsed_of(struct component_call *call, uint64_t index) {
    const struct cells_block *cells = cells_of_call(call);
    uint64_t position[3];
    cell_position(call->spec->grid->extent, index, position);
    const struct component *component = find(cells, position);
    return component ? pdevs__multi_simulator_elapsed(&cells->simulator, component) : call->call.context.time;
}

static void propose(struct component_call *call, uint64_t index, const void *data, size_t size) {
    uint64_t position[3];
    cell_position(call->spec->grid->extent, index, position);
    propose_at(cells_of_call(call), position, data, size);
}

/* False beyond the border. */
static bool position_in_slot(struct component_call *call, size_t slot, uint64_t position[3]) {
    struct cells_block *cells = cells_of_call(call);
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
static bool stands_out(const struct cells_block *cells, const struct component *cell) {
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

static void start(struct block *block) {
    struct cells_block *cells = cells_of(block);
    struct space *space = &cells->space;
    struct multi_simulator *simulator = &cells->simulator;
    bool restless = pdevs__cells_are_restless(block->run->workers, simulator->spec);
    if (restless) pdevs__space_cover(space, &block->local, NULL, NULL);
    pdevs__space_fill(space);
    if (simulator->spec->reads_influencers) pdevs__space_cover_disturbed(space, NULL, NULL);
    for (size_t item = 0; item < simulator->components.count; item++) {
        struct component *cell = simulator->components.items[item];
        if (restless || stands_out(cells, cell)) pdevs__multi_simulator_restart(simulator, cell);
    }
    pdevs__multi_simulator_reschedule(simulator, STAGE_START);
}

static void collect(struct block *block) {
    pdevs__multi_simulator_collect(&cells_of(block)->simulator);
}

static void cue_cell(struct space *space, struct cell_place cell, const uint64_t position[3], void *message) {
    (void)position;
    struct cells_block *cells = cells_of(space);
    pdevs__multi_simulator_cue(&cells->simulator, component_in(cells, cell), *(uint32_t *)message);
}

static void cue_input(struct cells_block *cells, pdevs_bag input) {
    const struct multi_spec *spec = cells->simulator.spec;
    if (!input.count || !takes_input(spec->cell)) return;
    if (!spec->locate) {
        pdevs__space_each_cell(&cells->space, &cells->space.block.local, cue_cell,
                               &(uint32_t){CUE_WHOLE_BAG});
        return;
    }
    for (uint32_t message = 0; message < input.count; message++) {
        pdevs_box box;
        if (pdevs__cells_locate(spec, &input.messages[message], &box))
            pdevs__space_each_cell(&cells->space, &box, cue_cell, &message);
    }
}

static void transition(struct block *block, pdevs_bag input) {
    cue_input(cells_of(block), input);
    pdevs__multi_simulator_transition(&cells_of(block)->simulator, input);
}

static uint64_t first_due(struct block *block) {
    return pdevs__multi_simulator_first_due(&cells_of(block)->simulator);
}

static void restart_cell(struct space *space, struct cell_place cell, const uint64_t position[3],
                         void *user) {
    (void)position;
    (void)user;
    struct component *component = component_in(cells_of(space), cell);
    component->last = space->block.run->now;
    pdevs__multi_simulator_restart(&cells_of(space)->simulator, component);
}

static void write_view(struct block *block, const pdevs_view *view) {
    struct cells_block *cells = cells_of(block);
    pdevs__space_store_view(&cells->space, view);
    pdevs__space_each_cell(&cells->space, &view->box, restart_cell, NULL);
    pdevs__multi_simulator_reschedule(&cells->simulator, STAGE_START);
}

static void save(struct block *block, stretch_fn *put, void *user) {
    const struct multi_simulator *simulator = &cells_of(block)->simulator;
    for (size_t item = 0; item < simulator->components.count; item++) {
        const struct component *cell = simulator->components.items[item];
        struct stretch stretch = pdevs__multi_simulator_stretch(simulator, cell);
        bool as_at_first = stretch.next == INFINITY && is_default(simulator->spec->grid, cell->state) &&
                           pdevs__multi_simulator_elapsed(simulator, cell) == block->run->now;
        if (!as_at_first) put(user, &stretch);
    }
}

static void restore_clock(struct space *space, struct cell_place cell, const uint64_t position[3],
                          void *stretch) {
    (void)position;
    pdevs__multi_simulator_restore(&cells_of(space)->simulator, component_in(cells_of(space), cell), stretch);
}

static void restore(struct block *block, const struct stretch *stretch) {
    struct stretch copy = *stretch;
    pdevs__space_store_stretch(&cells_of(block)->space, stretch, restore_clock, &copy);
}

static void destroy(struct block *block) {
    struct cells_block *cells = cells_of(block);
    pdevs__multi_simulator_free(&cells->simulator);
    pdevs__space_free(&cells->space);
    pdevs__free(block->run->memory, cells);
}

static const struct space_form form = {.clear = clear, .load = load, .store = store};

static const struct component_ops component_ops = {state_of, elapsed_of, propose, state_in_slot,
                                                   propose_to_slot};

static const struct block_ops block_ops = {
    .destroy = destroy,
    .start = start,
    .collect = collect,
    .transition = transition,
    .first_due = first_due,
    .read = pdevs__space_read,
    .write = write_view,
    .stored_boxes = pdevs__space_stored_boxes,
    .save = save,
    .restore = restore,
    .resume = pdevs__multi_simulator_resume,
};

struct block *pdevs__reference_cells(struct run *run, pdevs_id node) {
    struct cells_block *cells = pdevs__alloc(run->memory, 1, sizeof *cells);
    if (cells) {
        const struct multi_spec *spec = multi_spec_of(run->model, node);
        cells->space.block = (struct block){.ops = &block_ops, .run = run, .node = node, .next = INFINITY};
        cells->space.other_cell_bytes = MULTI_SIMULATOR_BYTES + spec->cell->proposal_size;
        cells->simulator.block = &cells->space.block;
        cells->simulator.spec = spec;
        cells->simulator.ops = &component_ops;
        cells->cell_bytes = component_bytes(spec->cell->state_size);
        if (pdevs__space_init(&cells->space, &form, PAGE_BITS, cells->cell_bytes)) return &cells->space.block;
        destroy(&cells->space.block);
    }
    pdevs__fault_memory(run->workers);
    return NULL;
}
