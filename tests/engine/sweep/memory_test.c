/* What a sweep holds in memory and in a checkpoint, and what it refuses, under the engine and the reference.
 */
#include "fixtures/ripple.h"
#include "support/allocator.h"
#include "support/ranks.h"

#include <criterion/criterion.h>
#include <math.h>
#include <pdevs/checkpoint.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#define MEGABYTE ((uint64_t)1 << 20)

static const pdevs_sim_def ways[] = {
    {.struct_size = sizeof(pdevs_sim_def), .threads = 1},
    {.struct_size = sizeof(pdevs_sim_def), .threads = 2, .force_parallel = true},
    {.struct_size = sizeof(pdevs_sim_def), .simulator = PDEVS_FLAT},
};

enum { WAYS = sizeof ways / sizeof *ways, ENGINE_WAYS = 2 };

static pdevs_model *counted(struct ripple *ripple, struct counting_allocator *counter) {
    pdevs_model *model = NULL;
    counting_allocator_init(counter);
    pdevs_model_create(&(pdevs_model_def){sizeof(pdevs_model_def), &counter->allocator}, &model);
    ripple_add(model, PDEVS_NONE, ripple);
    return model;
}

/* Runs until all is quiet. */
static pdevs_stats finish(pdevs_sim *sim) {
    pdevs_stats stats = {.struct_size = sizeof stats};
    cr_assert(!pdevs_sim_run(sim, INFINITY, NULL) && !pdevs_sim_stats(sim, &stats), "%s",
              pdevs_sim_error(sim));
    return stats;
}

/* Returns the bytes of the file, and replaces the simulation by one that is restored from it. */
static uint64_t reopen(pdevs_model *model, const pdevs_sim_def *def, pdevs_sim **sim) {
    char path[] = "sweep-XXXXXX";
    struct stat file;
    close(mkstemp(path));
    cr_assert(!pdevs_sim_save(*sim, path) && !stat(path, &file), "%s", pdevs_sim_error(*sim));
    pdevs_sim_destroy(*sim);
    cr_assert(!pdevs_sim_restore(model, def, path, sim), "%s", pdevs_sim_error(*sim));
    unlink(path);
    return (uint64_t)file.st_size;
}

/* Its rim has several hundred tiles, and its border lights nothing. */
static struct ripple with_long_rim(bool solid) {
    struct ripple ripple = solid ? ripple_plane(200, 200) : ripple_plane(12000, 12000);
    if (solid) {
        ripple.grid.extent[2] = 200;
        ripple.offsets[ripple.grid.offset_count++] = (pdevs_offset){0, 0, 1};
    }
    ripple.border_level = 1;
    return ripple;
}

Test(sweep_memory, a_border_that_changes_nothing_stores_nothing) {
    for (uint64_t i = 0; i < 2 * (uint64_t)WAYS; i++) {
        struct counting_allocator counter;
        struct ripple ripple = with_long_rim(i % 2);
        pdevs_model *model = counted(&ripple, &counter);
        pdevs_sim *sim = NULL;
        cr_assert(!pdevs_sim_create(model, &ways[i / 2], &sim));
        if (i % 4 < 2) reopen(model, &ways[i / 2], &sim);
        cr_expect_eq(finish(sim).steps, 1);
        cr_expect_lt(counter.peak_bytes, (i / 2 == 1 ? 80 : 40) * MEGABYTE, "case %d", (int)i);
        pdevs_sim_destroy(sim);
        pdevs_model_destroy(model);
    }
}

static void hold_a_rim(void *counters, const pdevs_transport *transport) {
    struct ripple ripple = with_long_rim(false);
    pdevs_model *model = counted(&ripple, (struct counting_allocator *)counters + transport->rank);
    pdevs_sim *sim = NULL;
    const pdevs_sim_def def = {.struct_size = sizeof def, .threads = 1, .transport = transport};
    if (pdevs_sim_create(model, &def, &sim) || pdevs_sim_run(sim, INFINITY, NULL)) abort();
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

Test(sweep_memory, nor_does_it_on_ranks) {
    struct counting_allocator counters[2];
    run_ranks(2, hold_a_rim, counters);
    for (int rank = 0; rank < 2; rank++) cr_expect_lt(counters[rank].peak_bytes, 16 * MEGABYTE);
}

Test(sweep_memory, a_border_reaches_each_cell_along_it_once) {
    for (size_t way = 0; way < WAYS; way++) {
        struct counting_allocator counter;
        struct ripple ripple = ripple_plane(700, 1500);
        ripple.border_level = 2;
        pdevs_model *model = counted(&ripple, &counter);
        pdevs_sim *sim = NULL;
        pdevs_stats stats = {.struct_size = sizeof stats};
        cr_assert(!pdevs_sim_create(model, &ways[way], &sim) && !pdevs_sim_step(sim, NULL) &&
                  !pdevs_sim_stats(sim, &stats));
        cr_expect_eq(stats.internal, 700 * 1500 - 698 * 1498);
        pdevs_sim_destroy(sim);
        pdevs_model_destroy(model);
    }
}

Test(sweep_memory, goes_back_when_all_is_quiet) {
    for (size_t way = 0; way < ENGINE_WAYS; way++) {
        struct counting_allocator counter;
        struct ripple ripple = ripple_plane(2048, 1024);
        pdevs_model *model = counted(&ripple, &counter);
        pdevs_grid_fill(model, 0, NULL, &(struct ripple_cell){.rest = 1, .tint = {1, 2, 3}});
        pdevs_sim *sim = NULL;
        cr_assert(!pdevs_sim_create(model, &ways[way], &sim));
        cr_expect_eq(finish(sim).steps, 2);
        cr_expect_lt(counter.live_bytes, counter.peak_bytes / 20);
        pdevs_sim_destroy(sim);
        pdevs_model_destroy(model);
    }
}

/* Sets two far corners of each of many tiles, which are back in the default state a step later. */
static void pulse(pdevs_sim *sim) {
    for (uint64_t i = 0; i < 300; i++) {
        struct ripple_cell cell = {.rest = 1, .tint = {1, 2, 3}};
        const pdevs_view view = {sizeof view,
                                 {{5 + i % 2 * 240, i / 2 * 64 + 5 + i % 2 * 20}, {1, 1}},
                                 .size = sizeof cell,
                                 .data = &cell};
        cr_assert(!pdevs_sim_write(sim, 0, &view));
    }
    cr_assert(!pdevs_sim_run(sim, pdevs_sim_time(sim) + 5, NULL));
}

Test(sweep_memory, is_kept_between_pulses_and_goes_back_after_them) {
    struct counting_allocator counter;
    struct ripple ripple = ripple_plane(1U << 20, 1U << 20);
    pdevs_model *model = counted(&ripple, &counter);
    pdevs_sim *sim = NULL;
    cr_assert(!pdevs_sim_create(model, ways, &sim));
    pulse(sim);
    pulse(sim);
    uint64_t calls = counter.calls;
    pulse(sim);
    cr_expect_lt(counter.calls, calls + 4);
    cr_expect_gt(counter.live_bytes, counter.peak_bytes / 2);
    /* Instants in which it has nothing to do. */
    for (int i = 0; i < 50; i++) {
        const struct ripple_spark nowhere = {0};
        cr_assert(!pdevs_sim_inject(sim, pdevs_sim_time(sim) + i + 1, 0, &nowhere, sizeof nowhere));
    }
    finish(sim);
    cr_expect_lt(counter.live_bytes, counter.peak_bytes / 20);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

/* Far apart, and many on the corners of tiles. */
static void specks(void *user, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    (void)user, (void)z;
    for (size_t i = 0; i < count; i++)
        ((struct ripple_cell *)states)[i].rest = (x + i) % 512 || y % 80 ? 0 : 9;
}

Test(sweep_memory, a_speck_costs_far_less_than_a_tile) {
    enum { WIDTH = 4 * 512, HEIGHT = 25 * 80, SPECKS = 4 * 25 };
    for (size_t way = 0; way < ENGINE_WAYS; way++) {
        struct counting_allocator counter;
        struct ripple ripple = ripple_plane(1U << 20, 1U << 20);
        pdevs_model *model = counted(&ripple, &counter);
        pdevs_grid_generate(model, 0, &(pdevs_box){{512, 80}, {WIDTH, HEIGHT}}, specks, NULL);
        pdevs_sim *sim = NULL;
        cr_assert(!pdevs_sim_create(model, &ways[way], &sim) && !pdevs_sim_run(sim, 3, NULL));
        cr_expect_lt(counter.peak_bytes, SPECKS * 30000, "%zu bytes", (size_t)counter.peak_bytes);
        reopen(model, &ways[way], &sim);
        cr_expect_eq(finish(sim).steps, 10);
        cr_expect_lt(counter.peak_bytes, SPECKS * 30000 + 2 * MEGABYTE);
        pdevs_sim_destroy(sim);
        pdevs_model_destroy(model);
    }
}

static void every_other(void *user, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    (void)user;
    for (size_t i = 0; i < count; i++) ((struct ripple_cell *)states)[i].rest = (x + i + y + z) % 2;
}

Test(sweep_memory, a_checkpoint_of_any_shape_is_hardly_more_than_its_states) {
    for (uint64_t seed = 0; seed < 3 * ripple_seeds(); seed++) {
        struct counting_allocator counter;
        struct ripple ripple = ripple_random(seed);
        pdevs_model *model = counted(&ripple, &counter);
        pdevs_grid_generate(model, 0, NULL, every_other, NULL);
        pdevs_sim *sim = NULL;
        const pdevs_sim_def *way = &ways[seed / 12 % WAYS];
        cr_assert(!pdevs_sim_create(model, way, &sim));
        uint64_t bytes = sizeof(struct ripple_cell);
        for (int axis = 0; axis < 3; axis++) bytes *= ripple.grid.extent[axis] ? ripple.grid.extent[axis] : 1;
        cr_expect_lt(reopen(model, way, &sim), 1000 + bytes * 5 / 4, "seed %d", (int)seed);
        pdevs_sim_destroy(sim);
        pdevs_model_destroy(model);
    }
}

#if defined(__SANITIZE_THREAD__) || defined(__SANITIZE_ADDRESS__)
#define SHADOWED
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer) || __has_feature(address_sanitizer)
#define SHADOWED
#endif
#endif

/* A sanitizer's shadow memory would count against the limit that the rest set. */
#ifndef SHADOWED

/* A wide cell of which the tests set one byte, in a grid that is more than they allow. */
enum { WIDE = 256, SIDE = 1024, BAND = 320 };

static void keep(pdevs_context *context, pdevs_block *block) {
    (void)context, (void)block;
}

static void in_band(void *rows, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    (void)x, (void)z;
    for (size_t i = 0; i < count; i++) ((unsigned char *)states)[i * WIDE] = y < *(const uint64_t *)rows;
}

static void hear_in_band(pdevs_context *context, void *state, const pdevs_message *message) {
    (void)message;
    *(unsigned char *)state = context->index / SIDE < *(const uint64_t *)context->user;
}

enum edit { REGION, SMALL_REGIONS, WRITE, MESSAGE, EDITS };

static pdevs_status write_band(pdevs_sim *sim, uint64_t rows) {
    unsigned char *marks = calloc(SIDE, SIDE);
    cr_assert_not_null(marks);
    memset(marks, 1, rows * SIDE);
    pdevs_status status = pdevs_sim_write(
        sim, 0, &(pdevs_view){sizeof(pdevs_view), {{0}, {SIDE, SIDE}}, .size = 1, .data = marks});
    free(marks);
    return status;
}

/* Sets the first rows by an edit of the whole grid. */
static pdevs_status set_band(const pdevs_sim_def *way, enum edit edit, uint64_t rows,
                             struct counting_allocator *counter) {
    const pdevs_sweep_def def = {.struct_size = sizeof def,
                                 .grid = &(pdevs_grid_def){sizeof(pdevs_grid_def), .extent = {SIDE, SIDE}},
                                 .state_size = WIDE,
                                 .fields = &(pdevs_field_def){"all", 0, WIDE, false},
                                 .field_count = 1,
                                 .step = keep,
                                 .inputs = {&(pdevs_port_def){"in", 0}, 1},
                                 .external = hear_in_band,
                                 .user = &rows};
    pdevs_model *model = NULL;
    pdevs_sim *sim = NULL;
    counting_allocator_init(counter);
    pdevs_model_create(&(pdevs_model_def){sizeof(pdevs_model_def), &counter->allocator}, &model);
    pdevs_add_sweep(model, PDEVS_NONE, NULL, &def, NULL);
    if (edit == REGION) pdevs_grid_generate(model, 0, NULL, in_band, &rows);
    for (uint64_t y = 0; edit == SMALL_REGIONS && y < SIDE; y += 64)
        pdevs_grid_generate(model, 0, &(pdevs_box){{0, y}, {SIDE, 64}}, in_band, &rows);
    pdevs_status status = pdevs_sim_create(model, way, &sim);
    if (!status && edit == WRITE) status = write_band(sim, rows);
    if (!status && edit == MESSAGE) status = pdevs_sim_inject(sim, 0.5, 0, NULL, 0);
    if (!status) status = pdevs_sim_run(sim, 0.5, NULL);
    pdevs_stats stats = {.struct_size = sizeof stats};
    if (!status && !pdevs_sim_stats(sim, &stats))
        cr_expect_eq(stats.external, edit == MESSAGE ? SIDE * SIDE : 0);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return status;
}

/* Each test has a process of its own. */
static void limit_memory(void) {
    struct rlimit limit;
    cr_assert(!getrlimit(RLIMIT_DATA, &limit));
    limit.rlim_cur = 224 * MEGABYTE;
    cr_assert(!setrlimit(RLIMIT_DATA, &limit));
}

Test(sweep_memory, an_edit_is_refused_only_if_what_it_sets_cannot_fit) {
    limit_memory();
    for (size_t way = 0; way < WAYS; way++) {
        for (enum edit edit = REGION; edit < EDITS; edit++) {
            struct counting_allocator counter;
            cr_expect_eq(set_band(&ways[way], edit, BAND, &counter), PDEVS_OK, "way %zu, edit %d", way, edit);
            cr_expect_eq(set_band(&ways[way], edit, SIDE, &counter), PDEVS_ERROR_MEMORY);
            /* The reference takes regions one by one. */
            if (way < ENGINE_WAYS || edit != SMALL_REGIONS) cr_expect_lt(counter.peak_bytes, 150 * MEGABYTE);
        }
    }
}

Test(sweep_memory, a_border_that_lights_more_than_fits_is_refused_early) {
    limit_memory();
    for (size_t way = 0; way < ENGINE_WAYS; way++) {
        struct counting_allocator counter;
        struct ripple ripple = ripple_plane(250000, 250000);
        ripple.border_level = 2;
        pdevs_model *model = counted(&ripple, &counter);
        pdevs_sim *sim = NULL;
        cr_assert(!pdevs_sim_create(model, &ways[way], &sim));
        cr_expect_eq(pdevs_sim_step(sim, NULL), PDEVS_ERROR_MEMORY);
        cr_expect(strstr(pdevs_sim_error(sim), "cannot fit in memory"), "%s", pdevs_sim_error(sim));
        cr_expect_lt(counter.peak_bytes, 150 * MEGABYTE);
        pdevs_sim_destroy(sim);
        pdevs_model_destroy(model);
    }
}

#endif
