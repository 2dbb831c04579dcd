/* A random sweep that keeps the rules on quiet cells: a cell acts only if it has fuel left, or if what it
 * sees of its neighbours is not what it saw before. */
#include "reference/scenario.h"

#include <criterion/criterion.h>
#include <pdevs/sweep.h>
#include <stdatomic.h>
#include <stdlib.h>

struct cell {
    uint64_t seen;
    uint32_t shown;
    uint16_t memory;
    uint8_t fuel;
    uint8_t flag;
};

#define OVERLOOKED 0x80U /* of `flag` */

enum { SEEN, SHOWN, MEMORY, FUEL, FLAG, FIELDS };

static const pdevs_field_def fields[FIELDS] = {
    {"seen", offsetof(struct cell, seen), 8, false},     {"shown", offsetof(struct cell, shown), 4, true},
    {"memory", offsetof(struct cell, memory), 2, false}, {"fuel", offsetof(struct cell, fuel), 1, false},
    {"flag", offsetof(struct cell, flag), 1, true},
};

struct detail {
    struct geometry geometry;
    struct cell usual;
    int32_t lanes;
    uint64_t lots; /* a cell that acts draws one, and three of them make it change */
};

static const struct detail *detail_of(const pdevs_context *context) {
    return ((const struct actor *)context->user)->detail;
}

static struct cell read_cell(const pdevs_block *block, ptrdiff_t at) {
    const void *const *before = block->before;
    return (struct cell){((const uint64_t *)before[SEEN])[at], ((const uint32_t *)before[SHOWN])[at],
                         ((const uint16_t *)before[MEMORY])[at], ((const uint8_t *)before[FUEL])[at],
                         ((const uint8_t *)before[FLAG])[at]};
}

static void write_cell(const pdevs_block *block, ptrdiff_t at, struct cell cell) {
    ((uint64_t *)block->after[SEEN])[at] = cell.seen;
    ((uint32_t *)block->after[SHOWN])[at] = cell.shown;
    ((uint16_t *)block->after[MEMORY])[at] = cell.memory;
    ((uint8_t *)block->after[FUEL])[at] = cell.fuel;
    ((uint8_t *)block->after[FLAG])[at] = cell.flag;
}

/* 0 among neighbours in the default state. */
static uint64_t look_around(const struct detail *detail, const pdevs_block *block, ptrdiff_t at) {
    uint64_t sum = 0;
    for (size_t i = 0; i < detail->geometry.count; i++) {
        pdevs_offset offset = detail->geometry.offsets[i];
        ptrdiff_t there = at + offset.x + offset.y * block->stride_y + offset.z * block->stride_z;
        uint64_t shown = ((const uint32_t *)block->before[SHOWN])[there] ^ detail->usual.shown;
        uint64_t flag = (((const uint8_t *)block->before[FLAG])[there] ^ detail->usual.flag) & ~OVERLOOKED;
        sum = sum * 0x100000001b3 + (shown << 8 | flag);
    }
    return sum;
}

static bool has_fuel(struct cell cell) {
    return cell.fuel % 4;
}

static struct cell next_cell(const struct detail *detail, struct cell cell, uint64_t seen, uint64_t hash) {
    if (!seen && hash % 3 == 0) return detail->usual;
    cell.seen = seen;
    cell.memory = (uint16_t)(hash >> 48);
    cell.fuel = (uint8_t)(has_fuel(cell) ? cell.fuel - 1 : (hash >> 8) % 16 ? 0 : 2);
    uint64_t lot = (hash >> 12) % detail->lots;
    if (lot == 0) cell.shown = (uint32_t)(hash >> 24);
    if (lot == 1) cell.flag++;
    if (lot == 2) cell.shown = detail->usual.shown, cell.flag = detail->usual.flag;
    return cell;
}

static void step_cell(pdevs_context *context, pdevs_block *block, int32_t x, int32_t y, int32_t z) {
    const struct detail *detail = detail_of(context);
    ptrdiff_t at = x + y * block->stride_y + z * block->stride_z;
    struct cell old = read_cell(block, at);
    struct cell cell = old;
    uint64_t seen = look_around(detail, block, at);
    if (seen != old.seen || has_fuel(old)) {
        uint64_t hash = hash_bytes(seen + block->pass, &old, sizeof old);
        cell = next_cell(detail, old, seen, act(pdevs_block_cell(context, block, x, y, z), hash));
        block->transitions++;
    }
    write_cell(block, at, cell);
    if (has_fuel(cell)) pdevs_bounds_add(&block->active, x, y, z);
    if (cell.shown != old.shown || cell.flag != old.flag) pdevs_bounds_add(&block->changed, x, y, z);
}

static _Atomic uint64_t returns;

uint64_t sweep_returns(void) {
    return returns;
}

/* A new run begins before time 0.5. */
static void note_time(double time) {
    static _Thread_local double latest;
    if (time > 0.5 && time < latest) atomic_fetch_add_explicit(&returns, 1, memory_order_relaxed);
    latest = time;
}

static void step(pdevs_context *context, pdevs_block *block) {
    note_time(context->time);
    int32_t lanes = detail_of(context)->lanes;
    for (int32_t z = 0; z < block->depth; z++) {
        for (int32_t y = 0; y < block->height; y++) {
            ptrdiff_t row = y * block->stride_y + z * block->stride_z;
            if ((uintptr_t)((uint8_t *)block->after[FLAG] + row) % (uintptr_t)lanes)
                pdevs_fail(context, "a row is not aligned");
            for (int32_t x = 0; x < block->width; x++) step_cell(context, block, x, y, z);
            /* As a vectorised loop would. */
            for (int32_t x = block->width; x % lanes; x++)
                write_cell(block, row + x, (struct cell){1, 2, 3, 5, 7});
        }
    }
}

static void output(pdevs_context *context, pdevs_block *block) {
    for (int32_t z = 0; z < block->depth; z++) {
        for (int32_t y = 0; y < block->height; y++) {
            for (int32_t x = 0; x < block->width; x++) {
                ptrdiff_t at = x + y * block->stride_y + z * block->stride_z;
                struct cell cell = read_cell(block, at);
                if (!has_fuel(cell) || cell.memory % 16) continue;
                pdevs_context *own = pdevs_block_cell(context, block, x, y, z);
                emit_some(own, act(own, cell.seen + look_around(detail_of(context), block, at)));
            }
        }
    }
}

static void external(pdevs_context *context, void *state, const pdevs_message *message) {
    uint64_t hash = act(context, hash_message(hash_bytes(0, state, sizeof(struct cell)), message));
    if (hash % 4 == 0) fill_bytes(hash, state, sizeof(struct cell));
}

/* It differs in a field that the cells act on, in one that they overlook, or in one that they cannot read. */
static struct cell roll_wall(struct dice *dice, struct cell wall) {
    uint64_t kind = roll(dice, 4);
    if (kind < 2) wall.shown = 77;
    if (kind == 2) wall.flag ^= OVERLOOKED;
    if (kind == 3) wall.memory++;
    return wall;
}

void add_random_sweep(struct scenario *scenario, struct actor *actor) {
    struct dice *dice = &scenario->dice;
    struct detail *detail = actor->detail = calloc(1, sizeof *detail);
    cr_assert_not_null(detail);
    roll_space(scenario, actor, &detail->geometry,
               scenario->ingredients & BURSTS ? 5000
               : one_in(dice, 4)              ? 40000
                                              : 2000);
    actor->kind = PDEVS_NODE_SWEEP;
    actor->state_size = sizeof(struct cell);
    actor->fault_odds *= 8;
    /* About one change for each change seen, so that activity neither dies nor floods. */
    detail->lots = 3 * (detail->geometry.count + 1);
    detail->lanes = 1 << roll(dice, 7);
    if (one_in(dice, 2)) detail->usual = (struct cell){.shown = 300, .memory = 9, .flag = 1};
    bool restless = !actor->huge && one_in(dice, 8);
    detail->usual.fuel = restless;
    memcpy(actor->default_state, &detail->usual, sizeof detail->usual);
    pdevs_sweep_def def = {.struct_size = sizeof def,
                           .name = "sweep",
                           .grid = &detail->geometry.def,
                           .state_size = sizeof(struct cell),
                           .fields = fields,
                           .field_count = FIELDS,
                           .default_state = &detail->usual,
                           .lanes = (uint32_t)detail->lanes,
                           .restless = restless,
                           .step = step,
                           .inputs = first_ports(actor->inputs),
                           .outputs = first_ports(actor->outputs),
                           .user = actor};
    struct cell wall = roll_wall(dice, detail->usual);
    if (roll_border(dice, actor)) def.border_state = &wall;
    def.period = (const double[]){0, 1, 0.7, 2}[roll(dice, 4)];
    def.passes = (uint32_t)roll(dice, 3);
    if (actor->outputs && !one_in(dice, 6)) def.output = output;
    if (actor->inputs && !one_in(dice, 6)) {
        def.external = external;
        if (actor->extent[0] * actor->extent[1] * actor->extent[2] > 100 || one_in(dice, 2))
            def.locate = locate_somewhere;
    }
    def.may_run_ahead = scenario->seed % 8 && !(scenario->ingredients & STOPS);
    if (scenario->ingredients & BURSTS) {
        def.period = (const double[]){0.125, 0.1, 0.3}[roll(dice, 3)];
        def.passes = def.period < 0.2 ? 1 : 2 + (uint32_t)roll(dice, 3);
        if (def.may_run_ahead) def.output = NULL;
        if (!actor->huge && detail->geometry.count < 30) detail->lots /= 2;
        actor->sound_until = 1;
    }
    pdevs_id node = 0;
    if (pdevs_add_sweep(scenario->model, actor->parent, NULL, &def, &node)) return;
    /* Activity in many places at once, so that it meets every cut. */
    for (int round = scenario->ingredients & BURSTS ? 4 : 1; round; round--) add_regions(scenario, node);
}
