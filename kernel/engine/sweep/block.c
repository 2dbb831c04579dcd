/* A sweep on the bus: its clock, its start and its checkpoints. */
#include "engine/sweep/block.h"

#include "engine/sweep/space.h"
#include "run/peers.h"

#include <math.h>

static struct space *space_of(struct block *block) {
    return (struct space *)block;
}

static void destroy(struct block *block) {
    struct space *space = space_of(block);
    const pdevs_allocator *memory = block->run->memory;
    for (uint32_t i = 0; space->shares && i < block->run->worker_count; i++) {
        struct share *share = &space->shares[i];
        for (int zone = 0; zone < ZONES; zone++) {
            pdevs__free(memory, share->lists[zone][0].items);
            pdevs__free(memory, share->lists[zone][1].items);
        }
        pdevs__free(memory, share->absent.items);
        pdevs__free(memory, share->notices.items);
        pdevs__free(memory, (void *)share->fresh.items);
        pdevs__free(memory, (void *)share->blank.items);
        pdevs__free(memory, share->row.items);
    }
    pdevs__tiles_free(&space->tiles);
    pdevs__free(memory, space->shares);
    pdevs__free(memory, space->neighbours.items);
    pdevs__free(memory, space);
}

/* Collective. Tells the neighbouring ranks of the edits since the last exchange. */
static void publish_edits(struct space *space, pdevs_phase phase) {
    pdevs__sweep_send(space);
    pdevs__sweep_receive(space);
    pdevs__sweep_settle(space, phase);
}

static void start(struct block *block) {
    struct space *space = space_of(block);
    if (block->run->options.checked) pdevs__sweep_check_default(block->run, block->node);
    pdevs__sweep_apply_regions(space);
    if (!run_failed(block->run)) pdevs__sweep_rouse_defaults(space);
    publish_edits(space, PDEVS_PHASE_SETUP);
    block->next = pdevs__sweep_tick(block->run, block->node);
}

static void collect(struct block *block) {
    if (space_of(block)->spec->def.output) pdevs__sweep_output(space_of(block));
}

/* Collective. Without input the block is only called when it is due on some rank. */
static bool is_tick(struct block *block, pdevs_bag input) {
    double next = block->next;
    if (input.count && block->run->peers) pdevs__peers_reduce(block->run, PDEVS_REDUCE_MIN, &next, 1);
    return !input.count || next == block->run->now;
}

/* Collective. Returns whether this rank has reason for another step. */
static bool step(struct space *space) {
    bool reported = pdevs__sweep_pass(space, 0);
    for (uint32_t pass = 1; pass < space->spec->def.passes; pass++) {
        if (pdevs__sweep_halted(space->block.run, space->block.node)) break;
        reported = pdevs__sweep_pass(space, pass);
    }
    return reported;
}

/* Collective. Returns whether any message was for a cell. */
static bool take_input(struct space *space, pdevs_bag input) {
    bool taken = false;
    for (size_t i = 0; i < input.count && !pdevs__sweep_halted(space->block.run, space->block.node); i++) {
        taken |= pdevs__sweep_apply_message(space, input, i);
    }
    publish_edits(space, PDEVS_PHASE_TRANSITION);
    return taken;
}

static void transition(struct block *block, pdevs_bag input) {
    struct run *run = block->run;
    bool tick = is_tick(block, input);
    bool again = tick && step(space_of(block));
    if (input.count) again |= take_input(space_of(block), input);
    if (tick || again) block->next = again ? pdevs__sweep_tick(run, block->node) : INFINITY;
    if (run->options.observe && run->rank == 0) {
        pdevs_event_kind with_input = tick ? PDEVS_EVENT_CONFLUENT : PDEVS_EVENT_EXTERNAL;
        pdevs__journal(&run->workers[0], input.count ? with_input : PDEVS_EVENT_INTERNAL, block->node,
                       PDEVS_NO_INDEX, 0, NULL, 0);
    }
}

static uint64_t first_due(struct block *block) {
    (void)block;
    return PDEVS_NO_INDEX;
}

static void read_view(struct block *block, const pdevs_view *view) {
    pdevs__sweep_read(space_of(block), view);
}

static void write_view(struct block *block, const pdevs_view *view) {
    pdevs__sweep_write(space_of(block), view);
    publish_edits(space_of(block), PDEVS_PHASE_SETUP);
    block->next = pdevs__sweep_tick(block->run, block->node);
}

static const struct tile *own_tile(const struct space *space, size_t slot) {
    const struct tile *tile = space->tiles.slots[slot].tile;
    return tile && !tile->remote ? tile : NULL;
}

static void stored_boxes(struct block *block, pdevs_box_fn *visit, void *user) {
    const struct space *space = space_of(block);
    for (size_t slot = 0; slot <= space->tiles.mask; slot++) {
        const struct tile *tile = own_tile(space, slot);
        if (!tile) continue;
        pdevs_bounds whole = tile_bounds(&space->layout, tile->place);
        pdevs_box box = box_of_bounds(&space->layout, tile->place, &whole);
        if (visit(user, &box)) return;
    }
}

/* Puts what lies between the row's first and last cells that differ from the default. */
static void save_row(struct space *space, const struct tile *tile, const pdevs_bounds *row, stretch_fn *put,
                     void *user) {
    const struct grid *grid = space->spec->grid;
    unsigned char *states = space->shares[0].row.items;
    size_t size = grid->state_size;
    pdevs_box box = box_of_bounds(&space->layout, tile->place, row);
    pdevs_view view = packed_view(&box, 0, size, states);
    pdevs__tile_read(space, tile->place, row, &view);
    size_t low = 0;
    size_t high = (size_t)box.extent[0];
    while (low < high && !memcmp(states + low * size, grid->default_state, size)) low++;
    while (low < high && !memcmp(states + (high - 1) * size, grid->default_state, size)) high--;
    struct stretch stretch = {.first =
                                  cell_index(grid->extent, box.origin[0] + low, box.origin[1], box.origin[2]),
                              .count = high - low,
                              .last = space->block.run->now,
                              .next = INFINITY,
                              .state_size = size,
                              .states = states + low * size};
    if (stretch.count) put(user, &stretch);
}

static void save(struct block *block, stretch_fn *put, void *user) {
    struct space *space = space_of(block);
    for (size_t slot = 0; slot <= space->tiles.mask; slot++) {
        const struct tile *tile = own_tile(space, slot);
        if (!tile) continue;
        pdevs_bounds whole = tile_bounds(&space->layout, tile->place);
        for (int32_t z = 0; z < whole.high[2]; z++) {
            for (int32_t y = 0; y < whole.high[1]; y++) {
                save_row(space, tile, &(pdevs_bounds){{0, y, z}, {whole.high[0], y + 1, z + 1}}, put, user);
            }
        }
    }
}

/* What is due is not saved: every cell restored is woken, which is harmless for those that were quiet. */
static void restore(struct block *block, const struct stretch *stretch) {
    const uint64_t *extent = space_of(block)->spec->grid->extent;
    for (uint64_t done = 0; done < stretch->count && !run_failed(block->run);) {
        pdevs_box row = {{0}, {stretch->count - done, 1, 1}};
        cell_position(extent, stretch->first + done, row.origin);
        if (row.extent[0] > extent[0] - row.origin[0]) row.extent[0] = extent[0] - row.origin[0];
        const char *states = (const char *)stretch->states + done * stretch->state_size;
        pdevs_view view = packed_view(&row, 0, stretch->state_size, states);
        pdevs__sweep_write(space_of(block), &view);
        done += row.extent[0];
    }
}

static void resume(struct block *block, double next) {
    if (!run_failed(block->run)) pdevs__sweep_rouse_defaults(space_of(block));
    publish_edits(space_of(block), PDEVS_PHASE_SETUP);
    block->next = next;
}

static const struct block_ops sweep_ops = {.destroy = destroy,
                                           .start = start,
                                           .collect = collect,
                                           .transition = transition,
                                           .first_due = first_due,
                                           .read = read_view,
                                           .write = write_view,
                                           .stored_boxes = stored_boxes,
                                           .save = save,
                                           .restore = restore,
                                           .resume = resume};

/* The caller's row is made here so that saving cannot fail. */
static bool allocate_parts(struct space *space) {
    const struct run *run = space->block.run;
    space->shares = pdevs__alloc(run->memory, run->worker_count, sizeof *space->shares);
    size_t row_bytes = (size_t)space->layout.axes[0].side * space->spec->def.state_size;
    return space->shares && VECTOR_RESERVE(run->memory, &space->shares[0].row, row_bytes) &&
           pdevs__tiles_init(&space->tiles, run->memory, space->layout.tile_bytes) &&
           pdevs__sweep_find_neighbours(space);
}

struct block *pdevs__sweep_create_block(struct run *run, pdevs_id node) {
    struct space *space = pdevs__alloc(run->memory, 1, sizeof *space);
    if (!space) {
        pdevs__fault_memory(&run->workers[0]);
        return NULL;
    }
    space->block = (struct block){.ops = &sweep_ops, .run = run, .node = node, .next = INFINITY};
    space->spec = sweep_spec_of(run->model, node);
    if (!pdevs__layout_init(&space->layout, space->spec, run->ranks, run->worker_count) ||
        (space->layout.tile_bytes > MAX_ITEM_SIZE && !pdevs__memory_fits(1, space->layout.tile_bytes))) {
        pdevs__fault(&run->workers[0], STAGE_START, node, PDEVS_NO_INDEX, PDEVS_ERROR_MEMORY,
                     "the cells within reach of one tile cannot fit in memory");
    } else {
        space->block.local = pdevs__layout_rank_box(&space->layout, run->rank);
        if (allocate_parts(space)) return &space->block;
        pdevs__fault_memory(&run->workers[0]);
    }
    destroy(&space->block);
    return NULL;
}
