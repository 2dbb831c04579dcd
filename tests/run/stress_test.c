/* Who runs the shares of a phase that was forced onto the pool, with and without stress. */
#include "fixtures/mesh.h"
#include "pool/pool.h"

#include <criterion/criterion.h>

enum { WORKERS = 4, ATOMICS = 40, UNTIL = 40, MOST_PHASES = 4096 };

/* A row is written by whoever runs that share. Each share has one span in each parallel phase, since atomics
 * take no locks. */
static struct share_log {
    size_t phases;
    bool taken_over[MOST_PHASES];
} logs[WORKERS];

static void note_span(void *user, const pdevs_span *span) {
    (void)user;
    struct share_log *own = &logs[span->share];
    if (span->parallel && own->phases < MOST_PHASES)
        own->taken_over[own->phases++] = span->worker != span->share;
}

struct phase_counts {
    size_t in_place, open, taken_over; /* `open`: the coin allows a takeover */
};

static struct phase_counts run_forced(uint64_t stress_seed) {
    pdevs_pool_def pool = {.struct_size = sizeof pool, .threads = WORKERS, .stress_seed = stress_seed};
    pdevs_sim_def def = {.struct_size = sizeof def, .force_parallel = true, .timeline = note_span};
    cr_assert_eq(pdevs_pool_create(&pool, &def.pool), PDEVS_OK);
    for (size_t share = 0; share < WORKERS; share++) logs[share].phases = 0;
    uint64_t alone = mesh_result(ATOMICS, (pdevs_sim_def){.struct_size = sizeof def, .threads = 1}, UNTIL);
    cr_assert_neq(alone, 0);
    cr_expect_eq(mesh_result(ATOMICS, def, UNTIL), alone);

    struct phase_counts counts = {0};
    for (size_t phase = 0; phase < logs[0].phases; phase++) {
        bool taken_over = false;
        for (size_t share = 0; share < WORKERS; share++) taken_over |= logs[share].taken_over[phase];
        bool open = pdevs__pool_coin(def.pool, phase + 1);
        cr_expect(open || !taken_over, "phase %zu was to stay in place", phase + 1);
        counts.in_place += !open;
        counts.open += open;
        counts.taken_over += taken_over;
    }
    pdevs_pool_destroy(def.pool);
    return counts;
}

Test(stress, late_shares_are_taken_over_in_some_phases_and_awaited_in_others) {
    size_t taken_over = 0;
    for (uint64_t seed = 1; seed <= 3; seed++) {
        struct phase_counts counts = run_forced(seed);
        cr_expect(counts.in_place > counts.open / 2 && counts.open > counts.in_place / 2);
        taken_over += counts.taken_over;
    }
    cr_expect_gt(taken_over, 0);
}

Test(stress, without_it_every_forced_share_stays_on_its_own_thread) {
    struct phase_counts counts = run_forced(0);
    cr_expect_gt(counts.in_place, 50);
    cr_expect_eq(counts.open, 0);
    cr_expect_eq(counts.taken_over, 0);
}
