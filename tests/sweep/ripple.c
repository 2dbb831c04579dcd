#include "sweep/ripple.h"

#include <pdevs/checkpoint.h>
#include <stdlib.h>
#include <string.h>

enum { LEVEL, TINT, REST, FIELDS };
enum { ROUNDS = 4 };

const struct ripple_cell ripple_default = {.tint = {1, 2, 3}, .unused = 9};

static uint64_t mix(uint64_t z) {
    z = (z ^ z >> 31) * 0xbf58476d1ce4e5b9U + 1;
    z = (z ^ z >> 29) * 0x94d049bb133111ebU;
    return z ^ z >> 32;
}

static uint64_t below(uint64_t *random, uint64_t limit) {
    *random = mix(*random);
    return *random % limit;
}

static ptrdiff_t element(const pdevs_block *block, pdevs_offset at) {
    return at.x + at.y * block->stride_y + at.z * block->stride_z;
}

static void catch_light(pdevs_context *context, pdevs_block *block, pdevs_offset at) {
    const struct ripple *ripple = context->user;
    const uint32_t *levels = block->before[LEVEL];
    const uint8_t *tints = block->before[TINT];
    ptrdiff_t i = element(block, at);
    uint32_t highest = 0;
    uint64_t blend = 0;
    for (size_t n = 0; n < ripple->grid.offset_count; n++) {
        ptrdiff_t other = i + element(block, ripple->offsets[n]);
        if (levels[other] > highest) highest = levels[other];
        blend = blend * 31 + levels[other] + tints[3 * other] + tints[3 * other + 2];
    }
    if (highest < 2) return;
    blend = mix(blend + pdevs_random_bits(pdevs_block_cell(context, block, at.x, at.y, at.z)));
    ((uint32_t *)block->after[LEVEL])[i] = highest - 1;
    memcpy((uint8_t *)block->after[TINT] + 3 * i, &blend, 3);
    pdevs_bounds_add(&block->changed, at.x, at.y, at.z);
    pdevs_tally(context, 1, blend >> 40);
    block->transitions++;
}

static void step_cell(pdevs_context *context, pdevs_block *block, pdevs_offset at) {
    ptrdiff_t i = element(block, at);
    const uint8_t *tint = (const uint8_t *)block->before[TINT] + 3 * i;
    uint64_t *rest = (uint64_t *)block->after[REST] + i;
    ((uint32_t *)block->after[LEVEL])[i] = 0;
    memcpy((uint8_t *)block->after[TINT] + 3 * i, ripple_default.tint, 3);
    if (((const uint32_t *)block->before[LEVEL])[i] || memcmp(tint, ripple_default.tint, 3) != 0) {
        *rest = 2 + tint[1] % 4;
        pdevs_bounds_add(&block->changed, at.x, at.y, at.z);
    } else if (*rest) {
        --*rest;
        pdevs_bounds_add(&block->active, at.x, at.y, at.z);
    } else {
        catch_light(context, block, at);
    }
}

/* Uses up the promise of alignment and of spare lanes. */
static void scribble_on_spare_lanes(pdevs_context *context, const pdevs_block *block, pdevs_offset row) {
    uint32_t lanes = ((const struct ripple *)context->user)->lanes;
    uint32_t *levels = (uint32_t *)block->after[LEVEL] + element(block, row);
    uint64_t *rests = (uint64_t *)block->after[REST] + element(block, row);
    if ((uintptr_t)levels % (lanes < 16 ? 4 * lanes : 64)) pdevs_fail(context, "a row is not aligned");
    for (int32_t x = block->width; x % (int32_t)lanes; x++) rests[x] = levels[x] = 99;
}

static void step(pdevs_context *context, pdevs_block *block) {
    for (int32_t z = 0; z < block->depth; z++) {
        for (int32_t y = 0; y < block->height; y++) {
            for (int32_t x = 0; x < block->width; x++) step_cell(context, block, (pdevs_offset){x, y, z});
            scribble_on_spare_lanes(context, block, (pdevs_offset){0, y, z});
        }
    }
}

static void output(pdevs_context *context, pdevs_block *block) {
    const uint32_t *levels = block->before[LEVEL];
    const uint8_t *tints = block->before[TINT];
    for (int32_t z = 0; z < block->depth; z++) {
        for (int32_t y = 0; y < block->height; y++) {
            for (int32_t x = 0; x < block->width; x++) {
                ptrdiff_t i = element(block, (pdevs_offset){x, y, z});
                if (!levels[i] || tints[3 * i] % 16) continue;
                uint64_t index = pdevs_block_cell(context, block, x, y, z)->index;
                pdevs_emit(context, 0, &index);
            }
        }
    }
}

static void locate(void *user, const pdevs_message *message, pdevs_box *box) {
    (void)user;
    *box = ((const struct ripple_spark *)message->data)->box;
}

static void external(pdevs_context *context, void *state, const pdevs_message *message) {
    struct ripple_cell *cell = state;
    cell->level = cell->level / 2 + (uint32_t)((const struct ripple_spark *)message->data)->level;
    cell->tint[0] = (uint8_t)pdevs_random_bits(context);
    cell->unused = 0;
}

struct ripple ripple_plane(uint64_t width, uint64_t height) {
    return (struct ripple){.grid = {.extent = {width, height}, .offset_count = 4},
                           .offsets = {{0, -1, 0}, {-1, 0, 0}, {1, 0, 0}, {0, 1, 0}},
                           .lanes = 1,
                           .period = 1};
}

struct ripple ripple_random(uint64_t seed) {
    static const uint64_t longest[3][3] = {{6000, 0, 0}, {340, 70, 0}, {85, 22, 22}};
    uint64_t random = mix(seed);
    struct ripple ripple = {.seed = seed, .period = seed % 2 ? 1 : 0.3, .passes = seed % 5 ? 1 : 3};
    ripple.lanes = 1U << below(&random, 7);
    ripple.border_level = below(&random, 4) ? 0 : 3;
    ripple.grid.offset_count = 2 + below(&random, RIPPLE_MAX_OFFSETS - 1);
    int32_t reaches[3] = {0};
    for (uint64_t axis = 0; axis <= seed % 3; axis++) {
        uint64_t most = longest[seed % 3][axis];
        ripple.grid.extent[axis] =
            below(&random, 4) ? most - below(&random, most / 4) : 2 + below(&random, 3);
        ripple.grid.wrap[axis] = below(&random, 2);
        reaches[axis] = below(&random, 3) ? 1 : 7;
    }
    for (size_t n = 0; n < ripple.grid.offset_count; n++) {
        int32_t along[3];
        for (int axis = 0; axis < 3; axis++) {
            along[axis] = (int32_t)below(&random, 2 * (uint64_t)reaches[axis] + 1) - reaches[axis];
        }
        /* Distinct steps along x keep the offsets distinct. */
        ripple.offsets[n] =
            (pdevs_offset){(n % 2 ? -reaches[0] : reaches[0]) * (int32_t)(n / 2 + 1), along[1], along[2]};
    }
    return ripple;
}

pdevs_id ripple_add(pdevs_model *model, pdevs_id parent, struct ripple *ripple) {
    static const pdevs_field_def fields[FIELDS] = {{"level", offsetof(struct ripple_cell, level), 4, true},
                                                   {"tint", offsetof(struct ripple_cell, tint), 3, true},
                                                   {"rest", offsetof(struct ripple_cell, rest), 8, false}};
    static const pdevs_port_def inputs[] = {{"spark", sizeof(struct ripple_spark)}};
    static const pdevs_port_def outputs[] = {{"lit", sizeof(uint64_t)}};
    struct ripple_cell border = ripple_default;
    border.level = ripple->border_level;
    pdevs_grid_def grid = ripple->grid;
    grid.struct_size = sizeof grid;
    grid.neighbourhood = PDEVS_OFFSETS;
    grid.offsets = ripple->offsets;
    pdevs_sweep_def def = {.struct_size = sizeof def,
                           .grid = &grid,
                           .state_size = sizeof(struct ripple_cell),
                           .fields = fields,
                           .field_count = FIELDS,
                           .default_state = &ripple_default,
                           .border_state = &border,
                           .period = ripple->period,
                           .passes = ripple->passes,
                           .lanes = ripple->lanes,
                           .step = step,
                           .inputs = PDEVS_PORTS(inputs),
                           .outputs = PDEVS_PORTS(outputs),
                           .output = output,
                           .locate = locate,
                           .external = external,
                           .user = ripple};
    pdevs_id space = PDEVS_NONE;
    pdevs_add_sweep(model, parent, NULL, &def, &space);
    return space;
}

static pdevs_box whole_grid(const struct ripple *ripple) {
    const uint64_t *extent = ripple->grid.extent;
    return (pdevs_box){{0}, {extent[0], extent[1] ? extent[1] : 1, extent[2] ? extent[2] : 1}};
}

/* Often at an edge of the grid or of a tile. */
static pdevs_box small_box(const struct ripple *ripple, uint64_t *random) {
    pdevs_box box = whole_grid(ripple);
    for (int axis = 0; axis < 3; axis++) {
        uint64_t extent = box.extent[axis];
        uint64_t origin = below(random, extent);
        box.origin[axis] = below(random, 2) ? origin
                                            : ((origin & ~(uint64_t)(axis           ? 15
                                                                     : extent < 256 ? 63
                                                                                    : 255)) +
                                               extent - 1) %
                                                  extent;
        box.extent[axis] = 1 + below(random, extent - box.origin[axis] < 3 ? extent - box.origin[axis] : 3);
    }
    return box;
}

static void sprinkle(void *user, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    const struct ripple *ripple = user;
    for (size_t i = 0; i < count; i++) {
        if (mix(mix(ripple->seed + x + i) + (y << 20) + z) % 3000 == 0)
            ((struct ripple_cell *)states)[i].level = 5;
    }
}

static pdevs_model *ripple_model(struct ripple *ripple) {
    pdevs_model *model = NULL;
    pdevs_model_create(&(pdevs_model_def){sizeof(pdevs_model_def), ripple->allocator}, &model);
    pdevs_id space = ripple_add(model, PDEVS_NONE, ripple);
    uint64_t random = ripple->seed;
    if (below(&random, 2)) pdevs_grid_generate(model, space, NULL, sprinkle, ripple);
    for (uint32_t level = 0; level < 12; level += 4) {
        pdevs_box box = small_box(ripple, &random);
        pdevs_grid_fill(model, space, &box, &(struct ripple_cell){.level = level});
    }
    return model;
}

static pdevs_status disturb(pdevs_sim *sim, const struct ripple *ripple, int round) {
    uint64_t random = mix(ripple->seed) + (uint64_t)round;
    pdevs_status status = PDEVS_OK;
    for (int i = 0; i < 3 && !status; i++) {
        struct ripple_spark spark = {small_box(ripple, &random), 0};
        spark.level = 2 + below(&random, 8);
        spark.box.extent[0] += below(&random, 4);
        double ticks = 12 * round + 1 + (double)below(&random, 4) / 2;
        status = pdevs_sim_inject(sim, ticks * ripple->period, 0, &spark, sizeof spark);
    }
    /* Parts of two fields, from an array with gaps. */
    uint8_t bytes[27][8];
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i / 8][i % 8] = i % 8 == 3 ? (uint8_t)below(&random, 256) : 0;
    pdevs_view view = {sizeof view, small_box(ripple, &random), 1, 4, bytes, false, {8, 24, 72}};
    return status || round % 2 ? status : pdevs_sim_write(sim, 0, &view);
}

static pdevs_status digest_cells(pdevs_sim *sim, const struct ripple *ripple, uint64_t *digest) {
    pdevs_view view = {
        .struct_size = sizeof view, .box = whole_grid(ripple), .size = sizeof(struct ripple_cell)};
    size_t words = 2 * view.box.extent[0] * view.box.extent[1] * view.box.extent[2];
    uint64_t *cells = calloc(words, sizeof *cells);
    view.data = cells;
    pdevs_status status = cells ? pdevs_sim_read(sim, 0, &view) : PDEVS_ERROR_MEMORY;
    for (size_t i = 0; i < words && !status; i++) *digest = mix(*digest + cells[i]);
    free(cells);
    return status;
}

static pdevs_status digest_run(pdevs_sim *sim, uint64_t *digest) {
    size_t count = 0;
    const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
    for (size_t i = 0; i < count; i++) {
        *digest =
            mix(*digest + *(const uint64_t *)outputs[i].message.data) + (uint64_t)(outputs[i].time * 1000);
    }
    pdevs_stats stats = {.struct_size = sizeof stats};
    pdevs_status status = pdevs_sim_stats(sim, &stats);
    const uint64_t counts[] = {stats.steps, stats.internal, stats.external, stats.tallies[1]};
    for (size_t i = 0; i < sizeof counts / sizeof counts[0]; i++) *digest = mix(*digest + counts[i]);
    return status;
}

static pdevs_status ripple_play(pdevs_sim *sim, const struct ripple *ripple, int first, int last,
                                uint64_t *digest) {
    pdevs_status status = PDEVS_OK;
    for (int round = first; round < last && !status; round++) {
        status = disturb(sim, ripple, round);
        /* Even rounds stop in the thick of it. */
        if (!status) status = pdevs_sim_run(sim, (12 * round + (round % 2 ? 12 : 4)) * ripple->period, NULL);
        if (!status) status = digest_run(sim, digest);
        if (!status) status = digest_cells(sim, ripple, digest);
    }
    return status;
}

static uint64_t play(struct ripple *ripple, pdevs_sim_def def, const char *from, const char *to,
                     uint64_t digest) {
    pdevs_model *model = ripple_model(ripple);
    pdevs_sim *sim = NULL;
    def.struct_size = sizeof def;
    pdevs_status status =
        from ? pdevs_sim_restore(model, &def, from, &sim) : pdevs_sim_create(model, &def, &sim);
    if (!status) status = ripple_play(sim, ripple, from ? 1 : 0, to ? 1 : ROUNDS, &digest);
    if (!status && to) status = pdevs_sim_save(sim, to);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return status ? 0 : digest;
}

uint64_t ripple_digest(struct ripple *ripple, pdevs_sim_def def) {
    return play(ripple, def, NULL, NULL, 0);
}

uint64_t ripple_suspend(struct ripple *ripple, pdevs_sim_def def, const char *path) {
    return play(ripple, def, NULL, path, 0);
}

uint64_t ripple_resume(struct ripple *ripple, pdevs_sim_def def, const char *path, uint64_t digest) {
    return play(ripple, def, path, NULL, digest);
}

uint64_t ripple_seeds(void) {
    const char *wanted = getenv("PDEVS_SWEEP_SEEDS");
    return wanted ? strtoull(wanted, NULL, 10) : 12;
}
