/* Rules over bools: which run on words, and what the random models of tests/reference are too small to show.
 */
#include "engine/sweep/bits/bits.h"
#include "fixtures/runs.h"
#include "support/allocator.h"

#include <pdevs/rule.h>
#include <stdlib.h>

enum habit { ADDS, COUNTS, DRAWS, READS_X, READS_TIME, FAILS, STRAYS, TALLIES_MUCH, HASHES, ADDS_WIDELY };

PDEVS_BEGIN_RULES

PDEVS_CELL(bit, PDEVS_SHARED(bool, on));
PDEVS_CELL(gas, PDEVS_SHARED(bool, east), PDEVS_SHARED(bool, west), PDEVS_SHARED(bool, south),
           PDEVS_SHARED(bool, north), PDEVS_OWN(bool, wall));
PDEVS_CELL(byte, PDEVS_SHARED(bool, on), PDEVS_OWN(uint8_t, age));

PDEVS_RULE(thirty, bit, PDEVS_MOORE_1D(1)) {
    cell->on = PDEVS_NEAR(on, -1) != (cell->on || PDEVS_NEAR(on, 1));
}

PDEVS_RULE(ageing, byte, PDEVS_MOORE_1D(1)) {
    cell->age += cell->on;
}

/* The lattice gas of Hardy, de Pazzis and Pomeau. */
PDEVS_RULE(lattice, gas, PDEVS_VON_NEUMANN_2D(1)) {
    const bool east = PDEVS_NEAR(east, -1, 0), west = PDEVS_NEAR(west, 1, 0);
    const bool south = PDEVS_NEAR(south, 0, -1), north = PDEVS_NEAR(north, 0, 1);
    const bool turns = east == west && south == north && east != south;
    *cell = cell->wall ? (gas){west, east, north, south, true}
                       : (gas){east != turns, west != turns, south != turns, north != turns, false};
    if (turns && !cell->wall) pdevs_site_tally(here, 0, 2);
}

/* Life, but for a habit that shows only where all eight neighbours live. */
PDEVS_RULE(odd_life, bit, PDEVS_MOORE_2D(2), enum habit) {
    const enum habit habit = *parameters;
    const int reach = habit == HASHES || habit == ADDS_WIDELY ? 2 : 1;
    int around = 0;
    uint64_t seen = 0;
    PDEVS_FOR_NEIGHBOURS(dx, dy) {
        if (habit == COUNTS || abs(dx) > reach || abs(dy) > (habit == HASHES ? 1 : reach)) continue;
        around += PDEVS_NEAR(on, dx, dy);
        seen = 2 * seen + PDEVS_NEAR(on, dx, dy);
    }
    if (habit == COUNTS) around = PDEVS_COUNT(on, true);
    if (habit == HASHES) around = (int)(pdevs__mix(seen) % 5);
    cell->on = around == 3 || (cell->on && around == 2);
    if (around != 8) return;
    if (habit == DRAWS) cell->on = pdevs_draw_chance(here, 0.5);
    if (habit == READS_X) cell->on = pdevs_site_x(here) % 2;
    if (habit == READS_TIME) cell->on = pdevs_site_time(here) < 2;
    if (habit == FAILS) PDEVS_FAIL(here, "crowded");
    if (habit == STRAYS) cell->on = PDEVS_NEAR(on, around, 0);
    if (habit == TALLIES_MUCH) pdevs_site_tally(here, 0, UINT64_MAX);
}

PDEVS_RULE(too_wide, bit, PDEVS_MOORE_1D(512)) {
    cell->on = PDEVS_NEAR(on, 512);
}

PDEVS_END_RULES

struct space {
    const pdevs_rule *rule;
    uint64_t width, height;
    enum habit habit;
    pdevs_sweep_fn *output;
};

static void scatter(void *size, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    (void)z;
    for (size_t i = 0; i < count * (size_t)size; i++)
        ((bool *)states)[i] = pdevs__mix(1 + (y << 32) + x * (size_t)size + i) & 1;
}

static void add_empty(pdevs_model *model, const void *argument) {
    const struct space *space = argument;
    const pdevs_grid_def grid = {sizeof grid, {space->width, space->height}, .wrap = {true, true}};
    pdevs_sweep_def def = {
        .struct_size = sizeof def, .grid = &grid, .rule = space->rule, .output = space->output};
    def.user = (void *)&space->habit;
    pdevs_add_sweep(model, PDEVS_NONE, "space", &def, NULL);
}

static void add_soup(pdevs_model *model, const void *space) {
    add_empty(model, space);
    pdevs_grid_generate(model, 0, NULL, scatter, (void *)((const struct space *)space)->rule->state_size);
}

static void expect_reason(struct space space, const char *reason) {
    pdevs_model *model = built(add_empty, &space);
    const char *found = pdevs_sweep_why_bytes(model, 0);
    cr_expect(reason ? found && strstr(found, reason) : !found, "'%s' for '%s'", found, reason);
    cr_expect_str_eq(pdevs_sweep_why_bytes(model, 1), "it is not a sweep");
    pdevs_model_destroy(model);
}

static void emit_nothing(pdevs_context *context, pdevs_block *block) {
    (void)context, (void)block;
}

Test(bits, a_rule_that_cannot_run_on_words_says_why_and_runs_on_bytes) {
    static const char *const reasons[] = {
        [DRAWS] = "draws",      [READS_X] = "position",       [READS_TIME] = "time",
        [FAILS] = "fails",      [STRAYS] = "fails",           [TALLIES_MUCH] = "tallies",
        [HASHES] = "irregular", [ADDS_WIDELY] = "PDEVS_COUNT"};
    for (enum habit habit = ADDS; habit <= ADDS_WIDELY; habit++) {
        const struct space space = {&odd_life, 70, 12, .habit = habit};
        expect_reason(space, reasons[habit]);
        if (habit == FAILS || habit == STRAYS) {
            const char *error = expect_failure_everywhere(add_soup, &space, 3, PDEVS_ERROR_CALLBACK);
            cr_expect_not_null(strstr(error, habit == FAILS ? "crowded" : "(8, 0, 0)"), "%s", error);
        } else if (habit != HASHES) {
            expect_same_everywhere(add_soup, &space, 3);
        }
    }
    expect_reason((struct space){&ageing, .width = 9}, "not all its fields are bools");
    expect_reason((struct space){&too_wide, .width = 9}, "radius");
    expect_reason((struct space){&thirty, 9, .output = emit_nothing}, "output");
}

Test(bits, a_loop_that_adds_up_the_ring_is_one_gate) {
    const struct space space = {&odd_life, 9, 9, .habit = ADDS};
    pdevs_model *model = built(add_empty, &space);
    struct bit_sweep bits = {0};
    cr_assert_eq(
        pdevs__bit_sweep_init(&bits, &(struct run){.memory = &model->memory}, sweep_spec_of(model, 0)),
        &bits.spec);
    cr_expect_eq(bits.circuit.gates.items[0].kind, GATE_STEP_BY_SQUARE);
    pdevs__circuit_free(&bits.circuit, &model->memory);
    pdevs_model_destroy(model);
}

/* The middle column, as Wolfram published it. The cell starts at the end of a row that ends within a word. */
Test(bits, rule_thirty_gives_the_known_column) {
    static const char column[] = "1101110011000101100100111";
    const struct space space = {&thirty, .width = 1000003};
    pdevs_model *model = built(add_empty, &space);
    bool on = true;
    const pdevs_view view = {sizeof view, .box = {{space.width - 1}, {1}}, .size = 1, .data = &on};
    pdevs_grid_fill(model, 0, &view.box, &on);
    pdevs_sim *sim = run_model(model, 0);
    for (int time = 0; column[time]; time++) {
        EXPECT_OK(pdevs_sim_run(sim, time, NULL));
        EXPECT_OK(pdevs_sim_read(sim, 0, &view));
        cr_expect_eq(on, column[time] == '1', "time %d", time);
    }
    pdevs_sim_destroy(sim);
}

static bool *states_at(pdevs_model *model, const struct space *space, pdevs_sim_def def, double until,
                       pdevs_stats *stats) {
    pdevs_sim *sim = NULL;
    const size_t size = space->rule->state_size;
    pdevs_view view = {sizeof view, .box.extent = {space->width, space->height}, .size = size};
    view.data = malloc(space->width * space->height * size);
    def.struct_size = sizeof def;
    *stats = (pdevs_stats){.struct_size = sizeof *stats};
    cr_assert(!pdevs_sim_create(model, &def, &sim) && !pdevs_sim_run(sim, until, NULL) &&
                  !pdevs_sim_read(sim, 0, &view) && !pdevs_sim_stats(sim, stats),
              "%s", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    return view.data;
}

/* With a small cache, so that bursts cut these into prisms. */
Test(bits, long_runs_of_many_tiles_agree_with_the_reference) {
    static const struct space spaces[] = {{&lattice, .width = 601, .height = 270},
                                          {&odd_life, 4500, 20, .habit = COUNTS}};
    setenv("HWLOC_SYNTHETIC", "l2:8(size=16KiB) core:1 pu:1", 1);
    for (const struct space *space = spaces; space < spaces + 2; space++) {
        expect_reason(*space, NULL);
        pdevs_model *model = built(add_soup, space);
        pdevs_stats want, got;
        bool *expected = states_at(model, space, (pdevs_sim_def){.simulator = PDEVS_FLAT}, 40, &want);
        for (uint32_t threads = 1; threads <= 3; threads++) {
            const pdevs_sim_def def = {.threads = threads, .force_parallel = true};
            bool *found = states_at(model, space, def, 40, &got);
            cr_expect(!memcmp(found, expected, space->width * space->height * space->rule->state_size));
            cr_expect(got.transitions == want.transitions && got.tallies[0] == want.tallies[0]);
            free(found);
        }
        free(expected);
        pdevs_model_destroy(model);
    }
}

Test(bits, wide_views_go_through_words_at_any_offset_and_stride) {
    enum { WIDTH = 300 };
    pdevs_sim *sim = run_model(built(add_empty, &(struct space){&thirty, .width = WIDTH}), 0);
    unsigned char row[WIDTH] = {0}, given[3 * WIDTH], found[3 * WIDTH];
    for (uint64_t round = 0; round < 200; round++) {
        const uint64_t lot = pdevs__mix(round + 1), x = lot % WIDTH, count = 1 + (lot >> 16) % (WIDTH - x);
        const ptrdiff_t stride = (const ptrdiff_t[]){1, 1, 3, -1}[round / 2 % 4],
                        first = stride < 0 ? WIDTH : 0;
        pdevs_view view = {sizeof view, .box = {{x}, {count}}, .size = 1, .stride = {stride}};
        for (size_t i = 0; i < sizeof given; i++) given[i] = (unsigned char)(1U << pdevs__mix(lot + i) % 16);
        view.data = (round % 2 ? found : given) + first;
        EXPECT_OK(round % 2 ? pdevs_sim_read(sim, 0, &view) : pdevs_sim_write(sim, 0, &view));
        for (uint64_t i = 0; i < count; i++) {
            if (round % 2 == 0) row[x + i] = given[first + (ptrdiff_t)i * stride] != 0;
            if (round % 2) cr_assert_eq(found[first + (ptrdiff_t)i * stride], row[x + i]);
        }
    }
    pdevs_sim_destroy(sim);
}

Test(bits, a_full_grid_takes_far_less_than_a_byte_a_cell) {
    const struct space space = {&odd_life, 4096, 2048, .habit = ADDS};
    struct counting_allocator counter;
    counting_allocator_init(&counter);
    pdevs_model *model = NULL;
    pdevs_model_create(&(pdevs_model_def){sizeof(pdevs_model_def), &counter.allocator}, &model);
    add_empty(model, &space);
    pdevs_grid_fill(model, 0, NULL, &(bit){true});
    pdevs_sim_destroy(run_model(model, 1));
    cr_expect_lt(counter.peak_bytes, space.width * space.height * 3 / 4);
}

Test(bits, memory_may_run_out_at_any_point) {
    expect_survives_scarcity(add_soup, &(struct space){&lattice, .width = 70, .height = 9}, 3);
}
