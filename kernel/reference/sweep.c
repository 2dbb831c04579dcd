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
    for (size_t f = 0; f < def->field_count; f++) {
        unsigned char *field = field_in_page(sweep, cell, f, cell.page->side);
        copy_small(field, (const char *)state + def->fields[f].offset, def->fields[f].size);
        if (sweep->spec->is_all_bools) make_bools(field, 1);
    }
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

static void wake_around(struct page_store *store, struct page *page, const pdevs_box *part, void *user) {
    (void)page;
    pdevs__page_store_for_each_page_around(store, part, wake_page, user);
}

/* Marks every cell that is not known to be quiet: only the default state among its like is. */
static void wake_all_unknown(struct reference_sweep *sweep) {
    struct page_store *store = &sweep->store;
    if (sweep->spec->def.restless)
        pdevs__page_store_for_each_page(store, &store->composite.local, wake_page, NULL);
    pdevs__page_store_for_each_disturbed_page(store, wake_page, NULL);
    sweep->rim_is_due = true;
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

static void output_page(struct reference_sweep *sweep, struct call *call, struct page *page) {
    pdevs_block cells = pdevs__workspace_load(sweep, page, 0);
    cells.after = NULL;
    run_callback(call, sweep->spec->def.output, &cells);
}

static bool output_rim_page(struct page_store *store, struct page *page, bool fresh, void *call) {
    if (fresh || !page->marked) output_page(sweep_of(store), call, page);
    return false;
}

static void collect(struct composite *composite) {
    struct reference_sweep *sweep = sweep_of(composite);
    if (!sweep->spec->def.output) return;
    struct call call;
    pdevs__sweep_call_begin(&call, composite->run->workers, STAGE_OUTPUT, composite->node);
    for (size_t i = 0; i < sweep->due.count; i++) output_page(sweep, &call, sweep->due.items[i]);
    if (sweep->rim_is_due) pdevs__page_store_for_each_rim_page(&sweep->store, output_rim_page, &call);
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
    page->stepped = true;
    if (!run_callback(call, sweep->spec->def.step, &cells)) return;
    pdevs__workspace_unload(sweep, page);
    call->worker->counts.internal += cells.transitions;
    if (!bounds_are_empty(&cells.active)) wake_page(&sweep->store, page, NULL, NULL);
    if (bounds_are_empty(&cells.changed)) return;
    pdevs_box changed = box_within(page, &cells.changed);
    wake_around(&sweep->store, page, &changed, NULL);
}

static bool stays_default(const struct reference_sweep *sweep, struct page *page) {
    const pdevs_sweep_def *def = &sweep->spec->def;
    for (size_t f = 0; f < def->field_count; f++) {
        const char *usual = (const char *)sweep->store.grid->default_state + def->fields[f].offset;
        size_t size = def->fields[f].size;
        FOR_EACH_ROW(row, &page->box) {
            struct cell_place first = {page, cell_in_page(&sweep->store, row)};
            const unsigned char *cells = field_in_page(sweep, first, f, !page->side);
            if (memcmp(cells, usual, size) != 0 ||
                memcmp(cells, cells + size, (page->box.extent[0] - 1) * size) != 0)
                return false;
        }
    }
    return true;
}

static bool step_rim_page(struct page_store *store, struct page *page, bool fresh, void *call) {
    struct reference_sweep *sweep = sweep_of(store);
    if (page->stepped) return true;
    step_page(sweep, call, page, 0);
    if (fresh && !page->marked && stays_default(sweep, page)) return false;
    if (!VECTOR_PUSH(store->composite.run->memory, &sweep->stepping, page))
        pdevs__fault_memory(store->composite.run->workers);
    return true;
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
    if (sweep->rim_is_due) pdevs__page_store_for_each_rim_page(&sweep->store, step_rim_page, &call);
    sweep->rim_is_due = false;
    for (size_t i = 0; i < sweep->stepping.count; i++) sweep->stepping.items[i]->side ^= 1;
}

struct arrival {
    struct call call;
    pdevs_bag bag;
    size_t position;
};

static void apply_message(struct page_store *store, const pdevs_box *row, unsigned char *states, void *user) {
    struct arrival *arrival = user;
    uint64_t first = cell_index(store->grid->extent, row->origin[0], row->origin[1], row->origin[2]);
    for (size_t x = 0; x < row->extent[0]; x++)
        sweep_call_external(&arrival->call, sweep_of(store)->spec, first + x,
                            states + x * store->grid->state_size, arrival->bag, arrival->position);
    arrival->call.worker->counts.external += row->extent[0];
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
        pdevs__page_store_edit(&sweep->store, &box, apply_message, wake_around, &arrival);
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
    pdevs__page_store_write_view(store, view, wake_around);
    composite->next = pdevs__sweep_tick(composite->run, composite->node);
}

static void save(struct composite *composite, stretch_fn *put, void *user) {
    const struct reference_sweep *sweep = sweep_of(composite);
    for (size_t i = 0; i < sweep->store.pages.count; i++)
        pdevs__sweep_save_box(composite, &sweep->store.pages.items[i]->box, sweep->saving.items,
                              sweep->saving.capacity, put, user);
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
    pdevs__free(memory, sweep->saving.items);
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
    size_t row_bytes = def->state_size << sweep->store.bits[0];
    return VECTOR_RESERVE(sweep->store.composite.run->memory, &sweep->saving, row_bytes + SWEEP_SAVE_BYTES) &&
           pdevs__workspace_init(sweep);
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
