/* The engine's sweep against the sequential one, on random geometries. */
#include "fixtures/ripple.h"

#include <criterion/criterion.h>
#include <stdlib.h>
#include <unistd.h>

static const pdevs_sim_def sequential = {.struct_size = sizeof sequential, .simulator = PDEVS_HIERARCHICAL};

static pdevs_sim_def on_pool(uint32_t threads) {
    return (pdevs_sim_def){.struct_size = sizeof(pdevs_sim_def), .threads = threads, .force_parallel = true};
}

Test(sweep_engine, agrees_with_the_sequential_simulator) {
    for (uint64_t seed = 0; seed < ripple_seeds(); seed++) {
        struct ripple ripple = ripple_random(seed);
        uint64_t expected = ripple_digest(&ripple, sequential);
        cr_assert_neq(expected, 0, "seed %d", (int)seed);
        cr_expect_eq(ripple_digest(&ripple, on_pool(1)), expected, "seed %d", (int)seed);
        cr_expect_eq(ripple_digest(&ripple, on_pool(2 + seed % 6)), expected, "seed %d", (int)seed);
    }
}

Test(sweep_engine, the_checked_mode_changes_nothing) {
    struct ripple ripple = ripple_plane(20, 12);
    ripple.passes = 2;
    ripple.lanes = 4;
    pdevs_sim_def checked = on_pool(2);
    checked.checked = true;
    uint64_t expected = ripple_digest(&ripple, on_pool(1));
    cr_assert_neq(expected, 0);
    cr_expect_eq(ripple_digest(&ripple, checked), expected);
}

static uint64_t digest_across_checkpoint(struct ripple *ripple, pdevs_sim_def first, pdevs_sim_def second) {
    char path[] = "sweep-XXXXXX";
    close(mkstemp(path));
    uint64_t digest = ripple_resume(ripple, second, path, ripple_suspend(ripple, first, path));
    unlink(path);
    return digest;
}

Test(sweep_engine, continues_from_a_checkpoint_of_either_simulator) {
    for (uint64_t seed = 100; seed < 109; seed++) {
        struct ripple ripple = ripple_random(seed);
        pdevs_sim_def first = seed < 103 ? sequential : on_pool(3);
        pdevs_sim_def second = seed >= 106 ? sequential : on_pool(2);
        uint64_t expected = ripple_digest(&ripple, on_pool(1));
        cr_assert_neq(expected, 0);
        cr_expect_eq(digest_across_checkpoint(&ripple, first, second), expected, "seed %d", (int)seed);
    }
}

/* Each lit cell that the one space reports is sparked in the other. */
static int to_spark(void *user, const void *in, void *out) {
    (void)user;
    uint64_t index = *(const uint64_t *)in;
    *(struct ripple_spark *)out = (struct ripple_spark){{{index % 300, index / 300}, {1}}, 3};
    return 0;
}

static pdevs_stats run_coupled(pdevs_sim_def def) {
    struct ripple ripples[2] = {ripple_plane(300, 70), ripple_plane(300, 70)};
    ripples[1].period = 1.5;
    pdevs_model *model = NULL;
    pdevs_model_create(NULL, &model);
    pdevs_add_coupled(model, PDEVS_NONE, "root", NULL, NULL);
    pdevs_id upper = ripple_add(model, 0, &ripples[0]);
    pdevs_id lower = ripple_add(model, 0, &ripples[1]);
    pdevs_connect_translated(model, upper, 0, lower, 0, to_spark, NULL);
    pdevs_grid_fill(model, upper, &(pdevs_box){{254, 30}, {1}}, &(struct ripple_cell){.level = 15});
    pdevs_sim *sim = NULL;
    pdevs_stats stats = {.struct_size = sizeof stats};
    bool failed =
        pdevs_sim_create(model, &def, &sim) || pdevs_sim_run(sim, 100, NULL) || pdevs_sim_stats(sim, &stats);
    cr_assert(!failed, "%s", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return stats;
}

Test(sweep_engine, works_as_a_child) {
    pdevs_stats expected = run_coupled(sequential);
    pdevs_stats found = run_coupled(on_pool(3));
    cr_assert_gt(expected.external, 5);
    cr_expect(found.steps == expected.steps && found.transitions == expected.transitions &&
              found.messages == expected.messages && found.tallies[1] == expected.tallies[1]);
}
