/* The hand-written loops and the benchmark's own models against the sequential simulator, at sizes that fit
 * no vector or word. */
#include "loops/loops.h"
#include "runners.h"

#include <criterion/criterion.h>

static sample expected, got;

static void run_baseline(const workload *load) {
    expected = got = (sample){0};
    job task = {.load = *load, .runner = RUN_BASELINE, .threads = 1};
    cr_assert(run_model(&task, &(settings){0}, false, &expected), "%s", expected.fault.text);
}

static void expect_same(bool ran) {
    cr_assert(ran, "%s", got.fault.text);
    cr_expect_eq(got.digest, expected.digest);
    cr_expect_eq(got.transitions, expected.transitions);
    got = (sample){0};
}

Test(loops, fire_agrees_at_every_width) {
    static const workload loads[] = {
        {FIRE, "sweep", 1, 5, .spacing = 1},
        {FIRE, "sweep", 11, 3000, .spacing = 0}, /* long enough for cells to burn out */
        {FIRE, "sweep", 64, 30, .spacing = 6},
        {FIRE, "sweep", 131, 40, .spacing = 27, .lit = 70},
    };
    for (const workload *load = loads; load < loads + sizeof loads / sizeof loads[0]; load++) {
        run_baseline(load);
        expect_same(plain_fire(load, &got));
        for (pdevs_simd simd = PDEVS_SIMD_PORTABLE; simd <= PDEVS_SIMD_AVX512; simd++)
            expect_same(bare_fire(load, load->until > 100 ? 1 : simd, simd, &got));
    }
}

Test(loops, life_agrees_at_every_width) {
    static const uint64_t sizes[] = {3, 63, 64, 65, 128, 581};
    for (size_t i = 0; i < sizeof sizes / sizeof sizes[0]; i++) {
        workload load = {LIFE, "sweep", sizes[i], .until = 15};
        run_baseline(&load);
        expect_same(plain_life(&load, &got));
        for (pdevs_simd simd = PDEVS_SIMD_PORTABLE; simd <= PDEVS_SIMD_AVX512; simd++)
            expect_same(bare_life(&load, 4 - simd, simd, &got));
    }
}

Test(loops, gossip_agrees) {
    static const workload loads[] = {{GOSSIP, "ticks", 2, 50, .work = 0},
                                     {GOSSIP, "ticks", 777, 60, .work = 3},
                                     {GOSSIP, "real", 500, 60, .work = 0}};
    for (const workload *load = loads; load < loads + sizeof loads / sizeof loads[0]; load++) {
        run_baseline(load);
        expect_same(plain_gossip(load, &got));
    }
}

Test(loops, phold_agrees) {
    const workload load = {PHOLD, "1", 300, 20, .work = 2};
    run_baseline(&load);
    expect_same(plain_phold(&load, &got));
}

static bool run_engine(const workload *load, runner way) {
    return run_model(&(job){.load = *load, .runner = way, .threads = 3}, &(settings){0}, false, &got);
}

Test(loops, wave_agrees_at_every_width) {
    const workload load = {WAVE, "sweep", 37, .until = 9};
    run_baseline(&load);
    cr_expect_eq(expected.digest, UINT64_C(0xb681b998467096af)); /* from an independent program */
    expect_same(run_engine(&load, RUN_ENGINE));
    for (pdevs_simd simd = PDEVS_SIMD_PORTABLE; simd <= PDEVS_SIMD_AVX512; simd++)
        expect_same(bare_wave(&load, simd, simd, &got));
}

Test(loops, the_example_rules_agree_at_every_width) {
    for (workload_kind kind = HEAT_RULE; kind <= BRAIN_RULE; kind++) {
        const workload load = {kind, .size = kind == WAVE_RULE ? 19 : 127, .until = 9};
        run_baseline(&load);
        for (pdevs_simd simd = PDEVS_SIMD_PORTABLE; simd <= PDEVS_SIMD_AVX512; simd++)
            expect_same((kind == WAVE_RULE ? bare_wave : bare_torus)(&load, simd, simd, &got));
    }
}

Test(loops, the_bare_forest_gives_its_known_result) {
    expected = (sample){.digest = UINT64_C(0x2ac0e954207b4efd), .transitions = 300 * 300 * 40};
    for (pdevs_simd simd = PDEVS_SIMD_PORTABLE; simd <= PDEVS_SIMD_AVX512; simd++)
        expect_same(bare_torus(&(workload){FOREST_RULE, .size = 300, .until = 40}, simd, simd, &got));
}

Test(loops, bulk_agrees) {
    const workload load = {BULK, "atomics", 7, .until = 5};
    run_baseline(&load);
    cr_expect_eq(expected.transitions, 35);
    expect_same(plain_bulk(&load, &got));
    expect_same(run_engine(&load, RUN_ENGINE));
}

Test(rings, are_the_same_in_many_multis_as_in_one) {
    workload load = {RINGS, "one", 80, 10, .ring = 16};
    run_baseline(&load);
    cr_expect_eq(expected.transitions, 800);
    load.flavour = "many";
    expect_same(run_engine(&load, RUN_ENGINE));
}

Test(rings, are_the_same_with_locks_as_with_barriers) {
    const workload load = {RINGS, "one", 2048, 10, .work = 50, .ring = 2048};
    run_baseline(&load);
    expect_same(run_engine(&load, RUN_ENGINE));
    expect_same(run_engine(&load, RUN_BARRIERS));
}
