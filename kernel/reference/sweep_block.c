#include "reference/sweep_block.h"

#include "reference/blocks.h"

#include <math.h>

#define PAGE_BITS 10

static struct sweep_block *sweep_of(void *block_or_space) {
    return block_or_space;
}

static void load(struct space *space, struct cell_place cell, void *state) {
    const struct sweep_block *sweep = sweep_of(space);
    const pdevs_sweep_def *def = &sweep->spec->def;
    copy_small(state, space->grid->default_state, space->grid->state_size);
    for (size_t f = 0; f < def->field_count; f++)
        copy_small((char *)state + def->fields[f].offset, field_in_page(sweep, cell, f, cell.page->side),
                   def->fields[f].size);
}

static void store(struct space *space, struct cell_place cell, const void *state) {
    const struct sweep_block *sweep = sweep_of(space);
    const pdevs_sweep_def *def = &sweep->spec->def;
    for (size_t f = 0; f < def->field_count; f++)
        copy_small(field_in_page(sweep, cell, f, cell.page->side),
                   (const char *)state + def->fields[f].offset, def->fields[f].size);
}

static bool clear(struct space *space, struct page *page) {
    for (uint32_t slot = 0; slot < space->page_cells; slot++)
        store(space, (struct cell_place){page, slot}, space->grid->default_state);
    return true;
}

static void mark_due(struct space *space, struct page *page, const pdevs_box *part, void *user) {
    (void)part;
    (void)user;
    if (page->marked) return;
    page->marked = true;
    struct run *run = space->block.run;
    if (!VECTOR_PUSH(run->memory, &sweep_of(space)->due, page)) pdevs__fault_memory(run->workers);
}

static void mark_changed(struct space *space, const pdevs_box *box) {
    pdevs__space_cover_around(space, box, mark_due, NULL);
}

/* Marks every cell that is not known to be quiet: only the default state among its like is. */
static void mark_all_unknown(struct sweep_block *sweep) {
    struct space *space = &sweep->space;
    if (sweep->spec->def.restless) pdevs__space_cover(space, &space->block.local, mark_due, NULL);
    pdevs__space_cover_disturbed(space, mark_due, NULL);
}

static void start(struct block *block) {
    struct sweep_block *sweep = sweep_of(block);
    if (block->run->options.checked) pdevs__sweep_check_default(block->run, block->node);
    pdevs__space_fill(&sweep->space);
    mark_all_unknown(sweep);
    block->next = pdevs__sweep_tick(block->run, block->node);
}

static bool run_callback(struct call *call, pdevs_sweep_fn *callback, pdevs_block *cells) {
    if (call->worker->run->options.checked && !pdevs__sweep_check_block(call, cells)) return false;
    sweep_call_block(call, callback, cells);
    call->worker->work += (uint64_t)cells->width * (uint64_t)cells->height * (uint64_t)cells->depth;
    return true;
}

static void collect(struct block *block) {
    struct sweep_block *sweep = sweep_of(block);
    if (!sweep->spec->def.output) return;
    struct call call;
    pdevs__sweep_call_begin(&call, block->run->workers, STAGE_OUTPUT, block->node);
    for (size_t i = 0; i < sweep->due.count; i++) {
        pdevs_block cells = pdevs__bench_load(sweep, sweep->due.items[i], 0);
        cells.after = NULL;
        run_callback(&call, sweep->spec->def.output, &cells);
    }
}

/* The cells of the page within bounds that are not empty; all of them if the bounds miss the page. */
static pdevs_box box_within(const struct page *page, const pdevs_bounds *bounds) {
    pdevs_box box = page->box;
    for (int axis = 0; axis < 3; axis++) {
        int32_t low = bounds->low[axis] < 0 ? 0 : bounds->low[axis], high = bounds->high[axis];
        if (high > (int32_t)box.extent[axis]) high = (int32_t)box.extent[axis];
        if (low >= high) continue;
        box.origin[axis] += (uint64_t)low;
        box.extent[axis] = (uint64_t)(high - low);
    }
    return box;
}

static void step_page(struct sweep_block *sweep, struct call *call, struct page *page, uint32_t pass) {
    pdevs_block cells = pdevs__bench_load(sweep, page, pass);
    if (!run_callback(call, sweep->spec->def.step, &cells)) return;
    pdevs__bench_unload(sweep, page);
    call->worker->counts.internal += cells.transitions;
    if (!bounds_are_empty(&cells.active)) mark_due(&sweep->space, page, NULL, NULL);
    if (bounds_are_empty(&cells.changed)) return;
    pdevs_box changed = box_within(page, &cells.changed);
    mark_changed(&sweep->space, &changed);
}

static void run_pass(struct sweep_block *sweep, uint32_t pass) {
    page_vector pages = sweep->due;
    sweep->due = sweep->stepping;
    sweep->due.count = 0;
    sweep->stepping = pages;
    struct call call;
    pdevs__sweep_call_begin(&call, sweep->space.block.run->workers, STAGE_TRANSITION,
                            sweep->space.block.node);
    for (size_t i = 0; i < pages.count; i++) pages.items[i]->marked = false;
    for (size_t i = 0; i < pages.count; i++) step_page(sweep, &call, pages.items[i], pass);
    for (size_t i = 0; i < pages.count; i++) pages.items[i]->side ^= 1;
}

struct arrival {
    struct call call;
    pdevs_bag bag;
    size_t position;
};

static void apply_message(struct space *space, struct cell_place cell, const uint64_t at[3], void *user) {
    struct arrival *arrival = user;
    load(space, cell, space->row);
    sweep_call_external(&arrival->call, sweep_of(space)->spec,
                        cell_index(space->grid->extent, at[0], at[1], at[2]), space->row, arrival->bag,
                        arrival->position);
    store(space, cell, space->row);
    arrival->call.worker->counts.external++;
}

/* Whether any cell took a message. */
static bool take_input(struct sweep_block *sweep, pdevs_bag input) {
    struct block *block = &sweep->space.block;
    struct arrival arrival = {.bag = input};
    pdevs__sweep_call_begin(&arrival.call, block->run->workers, STAGE_TRANSITION, block->node);
    bool taken = false;
    for (; arrival.position < input.count && !pdevs__sweep_halted(block->run, block->node);
         arrival.position++) {
        pdevs_box box;
        if (!pdevs__sweep_locate(sweep->spec, &input.messages[arrival.position], &box)) continue;
        pdevs__space_each_cell(&sweep->space, &box, apply_message, &arrival);
        mark_changed(&sweep->space, &box);
        taken = true;
    }
    return taken;
}

static void transition(struct block *block, pdevs_bag input) {
    struct sweep_block *sweep = sweep_of(block);
    struct run *run = block->run;
    bool imminent = block->next == run->now;
    for (uint32_t pass = 0;
         imminent && pass < sweep->spec->def.passes && !pdevs__sweep_halted(block->run, block->node); pass++)
        run_pass(sweep, pass);
    if (take_input(sweep, input) || (imminent && sweep->due.count)) {
        block->next = pdevs__sweep_tick(run, block->node);
    } else if (imminent) {
        block->next = INFINITY;
    }
    if (!run->options.observe) return;
    pdevs_event_kind with_input = imminent ? PDEVS_EVENT_CONFLUENT : PDEVS_EVENT_EXTERNAL;
    pdevs__journal(run->workers, input.count ? with_input : PDEVS_EVENT_INTERNAL, block->node, PDEVS_NO_INDEX,
                   0, NULL, 0);
}

static uint64_t first_due(struct block *block) {
    (void)block;
    return PDEVS_NO_INDEX;
}

static void write_view(struct block *block, const pdevs_view *view) {
    struct space *space = &sweep_of(block)->space;
    pdevs__space_store_view(space, view);
    mark_changed(space, &view->box);
    block->next = pdevs__sweep_tick(block->run, block->node);
}

static void save_page(struct space *space, struct page *page, stretch_fn *put, void *user) {
    const struct grid *grid = space->grid;
    struct stretch stretch = {.count = page->box.extent[0],
                              .last = space->block.run->now,
                              .next = INFINITY,
                              .state_size = grid->state_size,
                              .states = space->row};
    FOR_EACH_ROW(row, &page->box) {
        bool all_default = true;
        for (uint32_t x = 0; x < stretch.count; x++) {
            unsigned char *state = space->row + x * grid->state_size;
            load(space, (struct cell_place){page, space_slot(space, row) + x}, state);
            all_default = all_default && !memcmp(state, grid->default_state, grid->state_size);
        }
        stretch.first = cell_index(grid->extent, row[0], row[1], row[2]);
        if (!all_default) put(user, &stretch);
    }
}

static void save(struct block *block, stretch_fn *put, void *user) {
    struct space *space = &sweep_of(block)->space;
    for (size_t i = 0; i < space->pages.count; i++) save_page(space, space->pages.items[i], put, user);
}

static void restore(struct block *block, const struct stretch *stretch) {
    pdevs__space_store_stretch(&sweep_of(block)->space, stretch, NULL, NULL);
}

static void resume(struct block *block, double next) {
    mark_all_unknown(sweep_of(block));
    block->next = next;
}

static void destroy(struct block *block) {
    struct sweep_block *sweep = sweep_of(block);
    const pdevs_allocator *memory = block->run->memory;
    pdevs__space_free(&sweep->space);
    pdevs__free(memory, (void *)sweep->due.items);
    pdevs__free(memory, (void *)sweep->stepping.items);
    pdevs__free(memory, sweep->bench);
    pdevs__free(memory, sweep);
}

static const struct space_form form = {.clear = clear, .load = load, .store = store};

static const struct block_ops ops = {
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
    .resume = resume,
};

static bool lay_out(struct sweep_block *sweep) {
    const pdevs_sweep_def *def = &sweep->spec->def;
    size_t cell_bytes = 0;
    for (size_t f = 0; f < def->field_count; f++) {
        sweep->field_start[0][f] = cell_bytes;
        if (def->fields[f].shared) cell_bytes += def->fields[f].size;
        sweep->field_start[1][f] = cell_bytes;
        cell_bytes += def->fields[f].size;
    }
    if (!pdevs__space_init(&sweep->space, &form, PAGE_BITS, cell_bytes)) return false;
    for (size_t f = 0; f < def->field_count; f++)
        for (int side = 0; side < 2; side++) sweep->field_start[side][f] *= sweep->space.page_cells;
    return pdevs__bench_init(sweep);
}

struct block *pdevs__reference_sweep(struct run *run, pdevs_id node) {
    struct sweep_block *sweep = pdevs__alloc(run->memory, 1, sizeof *sweep);
    if (sweep) {
        sweep->space.block = (struct block){.ops = &ops, .run = run, .node = node, .next = INFINITY};
        sweep->spec = sweep_spec_of(run->model, node);
        if (lay_out(sweep)) return &sweep->space.block;
        destroy(&sweep->space.block);
    }
    pdevs__fault_memory(run->workers);
    return NULL;
}
