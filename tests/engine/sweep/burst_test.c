/* What the random models cannot tell of bursts: that they keep every cell of a busy grid in step, that they
 * keep to the cache, and when they stop. */
#include "fixtures/ripple.h"
#include "support/allocator.h"
#include "support/ranks.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>

enum { WIDTH = 256, HEIGHT = 128, MOST_AHEAD = 32 };

static const uint32_t border = UINT32_MAX;

/* Every cell counts the passes that it has taken, and fails unless its neighbours have taken as many. */
struct counter {
    uint32_t passes;
    bool may_run_ahead;
    pdevs_grid_def grid; /* a torus of WIDTH x HEIGHT if it is left out */
    uint32_t lanes;
    /* From this time on, the last row stops the run. */
    double stop_time;
    pdevs_sim *sim;
    /* Each of these cells fails at its time. */
    struct {
        uint64_t x, y;
        double time;
    } failures[2];
    /* With one worker: what the calls looked like. */
    bool watched;
    uint32_t pass;
    uint64_t cells, most_cells, returns;
};

static void watch(struct counter *counter, const pdevs_block *block, uint32_t pass) {
    counter->returns += pass < counter->pass;
    if (pass != counter->pass) counter->cells = 0;
    counter->pass = pass;
    counter->cells += (uint64_t)block->width * (uint64_t)block->height;
    if (pass && counter->cells > counter->most_cells) counter->most_cells = counter->cells;
}

/* The furthest neighbours along the axes, and two in the corners if the grid has them. */
static bool in_step(const struct counter *counter, const pdevs_block *block, const uint32_t *cell,
                    uint32_t pass) {
    const ptrdiff_t y = counter->grid.extent[1] ? block->stride_y : 0,
                    z = counter->grid.extent[2] ? block->stride_z : 0;
    const ptrdiff_t steps[] = {1, y, z, counter->grid.neighbourhood == PDEVS_MOORE ? 1 - y + z : 0};
    bool same = *cell == pass;
    for (size_t i = 0; i < 8; i++) {
        uint32_t neighbour = cell[(i % 2 ? -1 : 1) * steps[i / 2] * (ptrdiff_t)counter->grid.radius];
        same &= neighbour == pass || neighbour == border;
    }
    return same;
}

static void count(pdevs_context *context, pdevs_block *block) {
    struct counter *counter = context->user;
    const uint32_t pass = ((uint32_t)context->time - 1) * counter->passes + block->pass;
    if (counter->watched) watch(counter, block, pass);
    for (int32_t row = 0; row < block->height * block->depth; row++) {
        const int32_t y = row % block->height, z = row / block->height;
        const uint32_t *before =
            (const uint32_t *)block->before[0] + y * block->stride_y + z * block->stride_z;
        uint32_t *after = (uint32_t *)block->after[0] + y * block->stride_y + z * block->stride_z;
        for (int32_t x = 0; x < block->width; x++) {
            if (!in_step(counter, block, before + x, pass))
                pdevs_fail(pdevs_block_cell(context, block, x, y, z), "out of step");
            after[x] = before[x] + 1;
        }
        for (uint32_t x = (uint32_t)block->width; counter->lanes && x % counter->lanes; x++)
            after[x] = 1U << 30;
    }
    for (size_t i = 0; i < 2; i++) {
        uint64_t x = counter->failures[i].x - block->origin[0], y = counter->failures[i].y - block->origin[1];
        if (context->time == counter->failures[i].time && x < (uint64_t)block->width &&
            y < (uint64_t)block->height)
            pdevs_fail(pdevs_block_cell(context, block, (int32_t)x, (int32_t)y, 0), "planted");
    }
    if (counter->stop_time && context->time >= counter->stop_time &&
        block->origin[1] + (uint64_t)block->height == HEIGHT)
        pdevs_sim_stop(counter->sim);
    block->changed = (pdevs_bounds){{0, 0, 0}, {block->width, block->height, block->depth}};
    block->transitions = (uint64_t)block->width * (uint64_t)block->height * (uint64_t)block->depth;
}

struct outcome {
    pdevs_end end;
    double time;
    uint64_t transitions;
    char error[200];
};

static struct outcome run(struct counter *counter, pdevs_sim_def def, double until) {
    if (!counter->grid.struct_size)
        counter->grid = (pdevs_grid_def){sizeof counter->grid,
                                         {WIDTH, HEIGHT},
                                         {true, true},
                                         .neighbourhood = PDEVS_VON_NEUMANN,
                                         .radius = 1};
    const pdevs_sweep_def sweep = {.struct_size = sizeof sweep,
                                   .grid = &counter->grid,
                                   .state_size = 4,
                                   .fields = &(pdevs_field_def){"passes", 0, 4, true},
                                   .field_count = 1,
                                   .border_state = &border,
                                   .passes = counter->passes,
                                   .lanes = counter->lanes,
                                   .restless = true,
                                   .step = count,
                                   .user = counter,
                                   .may_run_ahead = counter->may_run_ahead};
    pdevs_model *model = NULL;
    pdevs_model_create(NULL, &model);
    pdevs_add_sweep(model, PDEVS_NONE, "grid", &sweep, NULL);
    def.struct_size = sizeof def;
    def.force_parallel = true;
    struct outcome outcome = {.end = PDEVS_END_ERROR};
    pdevs_stats stats = {.struct_size = sizeof stats};
    if (pdevs_sim_create(model, &def, &counter->sim) || pdevs_sim_run(counter->sim, until, &outcome.end) ||
        pdevs_sim_stats(counter->sim, &stats))
        (void)snprintf(outcome.error, sizeof outcome.error, "%s", pdevs_sim_error(counter->sim));
    outcome.time = pdevs_sim_time(counter->sim);
    outcome.transitions = stats.transitions;
    pdevs_sim_destroy(counter->sim);
    pdevs_model_destroy(model);
    return outcome;
}

static void expect_whole_steps(const struct outcome *outcome, uint32_t passes) {
    cr_expect_str_empty(outcome->error);
    cr_expect_eq(outcome->transitions, (uint64_t)outcome->time * passes * WIDTH * HEIGHT);
}

/* Each test has a process of its own. */
static void set_cache(unsigned kibibytes) {
    char topology[64];
    (void)snprintf(topology, sizeof topology, "l2:8(size=%uKiB) core:1 pu:1", kibibytes);
    setenv("HWLOC_SYNTHETIC", topology, 1);
}

Test(sweep_burst, stays_within_the_cache_that_hwloc_tells_of) {
    for (unsigned kibibytes = 32; kibibytes <= 128; kibibytes *= 4) {
        set_cache(kibibytes);
        struct counter counter = {.passes = 1, .may_run_ahead = true, .watched = true};
        const struct outcome outcome = run(&counter, (pdevs_sim_def){.threads = 1}, 5);
        expect_whole_steps(&outcome, 1);
        const uint64_t bytes = 2 * sizeof(uint32_t) * counter.most_cells;
        cr_expect(bytes <= 1024 * kibibytes && bytes > 1024 * kibibytes / 4, "%zu bytes", (size_t)bytes);
    }
}

Test(sweep_burst, takes_the_passes_of_one_step_without_a_promise) {
    set_cache(32);
    struct counter counter = {.passes = 4, .stop_time = 3, .watched = true};
    const struct outcome outcome = run(&counter, (pdevs_sim_def){.threads = 1}, 100);
    expect_whole_steps(&outcome, 4);
    cr_expect(outcome.end == PDEVS_END_STOPPED && outcome.time == 3);
    cr_expect_gt(counter.returns, 10);
}

static int stop_at_seven(void *counter, const pdevs_event *event) {
    if (event->time == 7) pdevs_sim_stop(((struct counter *)counter)->sim);
    return 0;
}

Test(sweep_burst, a_callback_or_an_observer_stops_the_run_after_its_step) {
    struct counter counter = {.passes = 1, .stop_time = 7};
    struct outcome outcome = run(&counter, (pdevs_sim_def){.threads = 2}, 100);
    cr_expect(outcome.end == PDEVS_END_STOPPED && outcome.time == 7);
    counter = (struct counter){.passes = 1, .may_run_ahead = true};
    outcome =
        run(&counter, (pdevs_sim_def){.threads = 2, .observe = stop_at_seven, .observe_user = &counter}, 100);
    cr_expect(outcome.end == PDEVS_END_STOPPED && outcome.time == 7);
    expect_whole_steps(&outcome, 1);
}

struct on_ranks {
    struct counter counter;
    uint32_t threads;
    double until;
    struct outcome outcomes[3];
};

static void run_rank(void *user, const pdevs_transport *transport) {
    struct on_ranks *job = user;
    struct counter counter = job->counter;
    job->outcomes[transport->rank] =
        run(&counter, (pdevs_sim_def){.threads = job->threads, .transport = transport}, job->until);
}

Test(sweep_burst, every_cell_takes_every_pass_in_step_with_its_neighbours) {
    for (uint64_t seed = 0; seed < 2 * ripple_seeds(); seed++) {
        const struct ripple shape = ripple_random(seed);
        struct on_ranks job = {{shape.passes, true, shape.grid, .lanes = shape.lanes},
                               .threads = 1 + seed % 7,
                               .until = shape.passes > 1 ? 4 : 12};
        pdevs_grid_def *grid = &job.counter.grid;
        grid->struct_size = sizeof *grid;
        grid->neighbourhood = seed / 3 % 2 ? PDEVS_MOORE : PDEVS_VON_NEUMANN;
        grid->radius = seed / 6 % 2 ? 3 : 1;
        grid->offset_count = 0;
        set_cache(2U << seed % 4 * 2);
        run_ranks(seed % 5 % 3 + 1, run_rank, &job);
        uint64_t passes = (uint64_t)job.until * shape.passes;
        for (int axis = 0; axis < 3; axis++) passes *= grid->extent[axis] ? grid->extent[axis] : 1;
        cr_expect_str_empty(job.outcomes[0].error, "seed %d: %s", (int)seed, job.outcomes[0].error);
        cr_expect_eq(job.outcomes[0].transitions, passes, "seed %d", (int)seed);
    }
}

Test(sweep_burst, activity_that_spreads_and_fades_is_as_in_the_sequential_simulator) {
    for (uint64_t seed = 0; seed < ripple_seeds(); seed++) {
        struct ripple ripple = ripple_random(seed);
        ripple.runs_ahead = true;
        set_cache(4U << seed % 4 * 2);
        uint64_t expected = ripple_digest(&ripple, (pdevs_sim_def){.simulator = PDEVS_FLAT});
        cr_assert_neq(expected, 0);
        cr_expect_eq(ripple_digest(&ripple, (pdevs_sim_def){.threads = 1 + seed % 5, .force_parallel = true}),
                     expected, "seed %d", (int)seed);
    }
}

/* The callback stands for a signal, which may come at any moment and to any rank. */
Test(sweep_burst, a_stop_from_outside_waits_only_for_the_burst) {
    for (uint32_t i = 0; i < 4; i++) {
        const uint32_t passes = i % 2 ? 3 : 1, ranks = i < 2 ? 1 : 3;
        struct on_ranks job = {{passes, .may_run_ahead = true, .stop_time = 3}, .threads = 2, .until = 1000};
        run_ranks(ranks, run_rank, &job);
        const struct outcome *outcome = &job.outcomes[ranks - 1];
        expect_whole_steps(outcome, passes);
        cr_expect_eq(outcome->end, PDEVS_END_STOPPED);
        cr_expect(outcome->time > 3 && outcome->time <= 3 + (double)MOST_AHEAD / passes, "%g", outcome->time);
    }
}

/* The middle of a box is found first, and a seam last. */
Test(sweep_burst, the_earliest_fault_is_reported_wherever_it_lies) {
    for (uint32_t i = 0; i < 6; i++) {
        const uint64_t rows[2] = {HEIGHT / 4, HEIGHT - 1};
        const uint32_t ranks = i < 4 ? 1 : 2;
        struct on_ranks job = {
            {1, .may_run_ahead = true, .failures = {{9, rows[i % 2], 6}, {7, rows[!(i % 2)], 5}}},
            .threads = i / 2 % 2 + 1,
            .until = 1000};
        run_ranks(ranks, run_rank, &job);
        char expected[100];
        (void)snprintf(expected, sizeof expected, "grid[7,%d] at time 5: planted", (int)rows[!(i % 2)]);
        cr_expect_str_eq(job.outcomes[0].error, expected);
        cr_expect_eq(job.outcomes[0].time, 5);
    }
}

static uint64_t ripple_ahead(const pdevs_allocator *allocator, pdevs_sim_def def) {
    struct ripple ripple = ripple_plane(260, 34);
    ripple.allocator = allocator;
    ripple.runs_ahead = true;
    return ripple_digest(&ripple, def);
}

static pdevs_status play_ripples(void *expected, const pdevs_allocator *allocator) {
    uint64_t digest = ripple_ahead(allocator, (pdevs_sim_def){.threads = 1, .force_parallel = true});
    cr_assert(!digest || digest == *(const uint64_t *)expected);
    return digest ? PDEVS_OK : PDEVS_ERROR_MEMORY;
}

Test(sweep_burst, survives_the_failure_of_each_allocation) {
    set_cache(16);
    uint64_t expected = ripple_ahead(NULL, (pdevs_sim_def){.simulator = PDEVS_FLAT});
    cr_assert_neq(expected, 0);
    fail_each_allocation(play_ripples, &expected);
}
