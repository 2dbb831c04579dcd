#include "reference/sweep.h"

#include "reference/composites.h"

#include <math.h>

#define PAGE_BITS 10

static struct reference_sweep *sweep_of(void *composite_or_store) {
    return composite_or_store;
}

static void load_cell(struct page_store *store, struct cell_place cell, void *state) {
    const struct reference_sweep *sweep = sweep_of(store);
    const pdevs_sweep_def *def = &sweep->spec->def;
    copy_small(state, store->grid->default_state, store->grid->state_size);
    for (size_t f = 0; f < def->field_count; f++)
        copy_small((char *)state + def->fields[f].offset, field_in_page(sweep, cell, f, cell.page->side),
                   def->fields[f].size);
}

static void store_cell(struct page_store *store, struct cell_place cell, const void *state) {
    const struct reference_sweep *sweep = sweep_of(store);
    const pdevs_sweep_def *def = &sweep->spec->def;
    for (size_t f = 0; f < def->field_count; f++)
        copy_small(field_in_page(sweep, cell, f, cell.page->side),
                   (const char *)state + def->fields[f].offset, def->fields[f].size);
}

static bool clear(struct page_store *store, struct page *page) {
    for (uint32_t number = 0; number < store->page_cells; number++)
        store_cell(store, (struct cell_place){page, number}, store->grid->default_state);
    return true;
}

static void wake_page(struct page_store *store, struct page *page, const pdevs_box *part, void *user) {
    (void)part;
    (void)user;
    if (page->marked) return;
    page->marked = true;
    struct run *run = store->composite.run;
    if (!VECTOR_PUSH(run->memory, &sweep_of(store)->due, page)) pdevs__fault_memory(run->workers);
}

static void wake_around(struct page_store *store, const pdevs_box *box) {
    pdevs__page_store_for_each_page_around(store, box, wake_page, NULL);
}

/* Marks every cell that is not known to be quiet: only the default state among its like is. */
static void wake_all_unknown(struct reference_sweep *sweep) {
    struct page_store *store = &sweep->store;
    if (sweep->spec->def.restless)
        pdevs__page_store_for_each_page(store, &store->composite.local, wake_page, NULL);
    pdevs__page_store_for_each_disturbed_page(store, wake_page, NULL);
}

static void start(struct composite *composite) {
    struct reference_sweep *sweep = sweep_of(composite);
    if (composite->run->options.checked) pdevs__sweep_check_default(composite->run, composite->node);
    pdevs__page_store_fill(&sweep->store);
    wake_all_unknown(sweep);
    composite->next = pdevs__sweep_tick(composite->run, composite->node);
}

static bool run_callback(struct call *call, pdevs_sweep_fn *callback, pdevs_block *cells) {
    if (call->worker->run->options.checked && !pdevs__sweep_check_block(call, cells)) return false;
    sweep_call_block(call, callback, cells);
    call->worker->work += (uint64_t)cells->width * (uint64_t)cells->height * (uint64_t)cells->depth;
    return true;
}

static void collect(struct composite *composite) {
    struct reference_sweep *sweep = sweep_of(composite);
    if (!sweep->spec->def.output) return;
    struct call call;
    pdevs__sweep_call_begin(&call, composite->run->workers, STAGE_OUTPUT, composite->node);
    for (size_t i = 0; i < sweep->due.count; i++) {
        pdevs_block cells = pdevs__workspace_load(sweep, sweep->due.items[i], 0);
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

static void step_page(struct reference_sweep *sweep, struct call *call, struct page *page, uint32_t pass) {
    pdevs_block cells = pdevs__workspace_load(sweep, page, pass);
    if (!run_callback(call, sweep->spec->def.step, &cells)) return;
    pdevs__workspace_unload(sweep, page);
    call->worker->counts.internal += cells.transitions;
    if (!bounds_are_empty(&cells.active)) wake_page(&sweep->store, page, NULL, NULL);
    if (bounds_are_empty(&cells.changed)) return;
    pdevs_box changed = box_within(page, &cells.changed);
    wake_around(&sweep->store, &changed);
}

static void run_pass(struct reference_sweep *sweep, uint32_t pass) {
    page_vector pages = sweep->due;
    sweep->due = sweep->stepping;
    sweep->due.count = 0;
    sweep->stepping = pages;
    struct call call;
    pdevs__sweep_call_begin(&call, sweep->store.composite.run->workers, STAGE_TRANSITION,
                            sweep->store.composite.node);
    for (size_t i = 0; i < pages.count; i++) pages.items[i]->marked = false;
    for (size_t i = 0; i < pages.count; i++) step_page(sweep, &call, pages.items[i], pass);
    for (size_t i = 0; i < pages.count; i++) pages.items[i]->side ^= 1;
}

struct arrival {
    struct call call;
    pdevs_bag bag;
    size_t position;
};

static void apply_message(struct page_store *store, struct cell_place cell, const uint64_t at[3],
                          void *user) {
    struct arrival *arrival = user;
    load_cell(store, cell, store->row);
    sweep_call_external(&arrival->call, sweep_of(store)->spec,
                        cell_index(store->grid->extent, at[0], at[1], at[2]), store->row, arrival->bag,
                        arrival->position);
    store_cell(store, cell, store->row);
    arrival->call.worker->counts.external++;
}

/* Whether any cell took a message. */
static bool take_input(struct reference_sweep *sweep, pdevs_bag input) {
    struct composite *composite = &sweep->store.composite;
    struct arrival arrival = {.bag = input};
    pdevs__sweep_call_begin(&arrival.call, composite->run->workers, STAGE_TRANSITION, composite->node);
    bool taken = false;
    for (; arrival.position < input.count && !pdevs__sweep_halted(composite->run, composite->node);
         arrival.position++) {
        pdevs_box box;
        if (!pdevs__sweep_locate(sweep->spec, &input.messages[arrival.position], &box)) continue;
        pdevs__page_store_for_each_cell(&sweep->store, &box, apply_message, &arrival);
        wake_around(&sweep->store, &box);
        taken = true;
    }
    return taken;
}

static void transition(struct composite *composite, pdevs_bag input) {
    struct reference_sweep *sweep = sweep_of(composite);
    struct run *run = composite->run;
    bool imminent = composite->next == run->now;
    for (uint32_t pass = 0;
         imminent && pass < sweep->spec->def.passes && !pdevs__sweep_halted(composite->run, composite->node);
         pass++)
        run_pass(sweep, pass);
    if (take_input(sweep, input) || (imminent && sweep->due.count)) {
        composite->next = pdevs__sweep_tick(run, composite->node);
    } else if (imminent) {
        composite->next = INFINITY;
    }
    if (!run->options.observe) return;
    pdevs_event_kind with_input = imminent ? PDEVS_EVENT_CONFLUENT : PDEVS_EVENT_EXTERNAL;
    pdevs__journal(run->workers, input.count ? with_input : PDEVS_EVENT_INTERNAL, composite->node,
                   PDEVS_NO_INDEX, 0, NULL, 0);
}

static uint64_t first_due(struct composite *composite) {
    (void)composite;
    return PDEVS_NO_INDEX;
}

static void write_view(struct composite *composite, const pdevs_view *view) {
    struct page_store *store = &sweep_of(composite)->store;
    pdevs__page_store_write_view(store, view);
    wake_around(store, &view->box);
    composite->next = pdevs__sweep_tick(composite->run, composite->node);
}

static void save_page(struct page_store *store, struct page *page, stretch_fn *put, void *user) {
    const struct grid *grid = store->grid;
    struct stretch stretch = {.count = page->box.extent[0],
                              .last = store->composite.run->now,
                              .next = INFINITY,
                              .state_size = grid->state_size,
                              .states = store->row};
    FOR_EACH_ROW(row, &page->box) {
        bool all_default = true;
        for (uint32_t x = 0; x < stretch.count; x++) {
            unsigned char *state = store->row + x * grid->state_size;
            load_cell(store, (struct cell_place){page, cell_in_page(store, row) + x}, state);
            all_default = all_default && !memcmp(state, grid->default_state, grid->state_size);
        }
        stretch.first = cell_index(grid->extent, row[0], row[1], row[2]);
        if (!all_default) put(user, &stretch);
    }
}

static void save(struct composite *composite, stretch_fn *put, void *user) {
    struct page_store *store = &sweep_of(composite)->store;
    for (size_t i = 0; i < store->pages.count; i++) save_page(store, store->pages.items[i], put, user);
}

static void restore(struct composite *composite, const struct stretch *stretch) {
    pdevs__page_store_write_stretch(&sweep_of(composite)->store, stretch, NULL, NULL);
}

static void resume(struct composite *composite, double next) {
    wake_all_unknown(sweep_of(composite));
    composite->next = next;
}

static void destroy(struct composite *composite) {
    struct reference_sweep *sweep = sweep_of(composite);
    const pdevs_allocator *memory = composite->run->memory;
    pdevs__page_store_free(&sweep->store);
    pdevs__free(memory, (void *)sweep->due.items);
    pdevs__free(memory, (void *)sweep->stepping.items);
    pdevs__free(memory, sweep->workspace);
    pdevs__free(memory, sweep);
}

static const struct page_form form = {.clear = clear, .load_cell = load_cell, .store_cell = store_cell};

static const struct composite_ops ops = {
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
    .resume = resume,
};

static bool lay_out(struct reference_sweep *sweep) {
    const pdevs_sweep_def *def = &sweep->spec->def;
    size_t cell_bytes = 0;
    for (size_t f = 0; f < def->field_count; f++) {
        sweep->field_start[0][f] = cell_bytes;
        if (def->fields[f].shared) cell_bytes += def->fields[f].size;
        sweep->field_start[1][f] = cell_bytes;
        cell_bytes += def->fields[f].size;
    }
    if (!pdevs__page_store_init(&sweep->store, &form, PAGE_BITS, cell_bytes)) return false;
    for (size_t f = 0; f < def->field_count; f++)
        for (int side = 0; side < 2; side++) sweep->field_start[side][f] *= sweep->store.page_cells;
    return pdevs__workspace_init(sweep);
}

struct composite *pdevs__reference_sweep_create(struct run *run, pdevs_id node) {
    struct reference_sweep *sweep = pdevs__alloc(run->memory, 1, sizeof *sweep);
    if (sweep) {
        sweep->store.composite = (struct composite){.ops = &ops, .run = run, .node = node, .next = INFINITY};
        sweep->spec = sweep_spec_of(run->model, node);
        if (lay_out(sweep)) return &sweep->store.composite;
        destroy(&sweep->store.composite);
    }
    pdevs__fault_memory(run->workers);
    return NULL;
}
