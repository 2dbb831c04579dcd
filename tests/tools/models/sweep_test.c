/* Fire and Life against results on which independent simulators agree, with each kind of vector. */
#include "models/fire/fire.h"
#include "models/life/life.h"

#include <criterion/criterion.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

struct result {
    uint64_t digest, transitions, phases[FIRE_PHASES];
};

static uint64_t mix(uint64_t z) {
    z += 0x9e3779b97f4a7c15U;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9U;
    z = (z ^ z >> 27) * 0x94d049bb133111ebU;
    return z ^ z >> 31;
}

static pdevs_sim *run(pdevs_model *model, pdevs_sim_def def, double until, struct result *result) {
    pdevs_sim *sim = NULL;
    pdevs_stats stats = {.struct_size = sizeof stats};
    def.struct_size = sizeof def;
    def.force_parallel = true;
    bool failed = pdevs_sim_create(model, &def, &sim) || pdevs_sim_run(sim, until, NULL) ||
                  pdevs_sim_stats(sim, &stats);
    cr_assert(!failed, "%s", pdevs_sim_error(sim));
    pdevs_model_destroy(model);
    *result = (struct result){.transitions = stats.transitions};
    return sim;
}

enum { MAX_WIDTH = 256 };

static struct result burn(const struct fire *fire, pdevs_sim_def def, double until) {
    pdevs_model *model = NULL;
    pdevs_id space = 0;
    struct result result;
    pdevs_model_create(NULL, &model);
    fire_sweep.build(model, fire, &space);
    pdevs_sim *sim = run(model, def, until, &result);
    for (uint64_t y = 0; y < fire->height; y++) {
        double temperatures[MAX_WIDTH];
        uint8_t phases[MAX_WIDTH];
        if (fire_sweep.read(sim, space, fire, &(pdevs_box){{0, y}, {fire->width}}, temperatures, phases))
            abort();
        for (uint64_t x = 0; x < fire->width; x++) {
            uint64_t bits = 0;
            memcpy(&bits, &temperatures[x], sizeof bits);
            result.digest += mix((y * fire->width + x) ^ mix(bits));
            result.phases[phases[x]]++;
        }
    }
    pdevs_sim_destroy(sim);
    return result;
}

static struct result live_as(const struct life_form *form, const struct life *life, pdevs_sim_def def,
                             double until) {
    pdevs_model *model = NULL;
    pdevs_id space = 0;
    struct result result;
    pdevs_model_create(NULL, &model);
    form->build(model, life, &space);
    pdevs_sim *sim = run(model, def, until, &result);
    for (uint64_t y = 0; y < life->height; y++) {
        uint8_t alive[MAX_WIDTH];
        if (form->read(sim, space, &(pdevs_box){{0, y}, {life->width}}, alive)) abort();
        for (uint64_t x = 0; x < life->width; x++)
            result.digest += mix((y * life->width + x) ^ mix(alive[x]));
    }
    pdevs_sim_destroy(sim);
    return result;
}

static struct result live(const struct life *life, pdevs_sim_def def, double until) {
    return live_as(&life_sweep, life, def, until);
}

static bool same(struct result a, struct result b) {
    return !memcmp(&a, &b, sizeof a);
}

Test(sweep_models, fire_gives_the_known_result) {
    const struct result known = {0x83f1ada5a3a1c718U, 6560768, {25344, 33792, 6400, 0}};
    for (pdevs_simd simd = PDEVS_SIMD_PORTABLE; simd <= PDEVS_SIMD_AVX512; simd++) {
        struct fire fire = {.width = 256, .height = 256, .quantum = 1, .spacing = 16, .simd = simd};
        cr_expect(same(burn(&fire, (pdevs_sim_def){.threads = simd}, 200), known), "simd %d", (int)simd);
    }
}

Test(sweep_models, life_gives_the_known_result) {
    const struct result known = {0xd862e22a659a6c69U, 1553146, {0}};
    for (pdevs_simd simd = PDEVS_SIMD_PORTABLE; simd <= PDEVS_SIMD_AVX512; simd++) {
        struct life life = {250, 250, {true, true}, 1 << 3, 3 << 2, .soup = true, .seed = 7, .simd = simd};
        cr_expect(same(live(&life, (pdevs_sim_def){.threads = simd}, 333), known), "simd %d", (int)simd);
    }
}

/* The first few rules make each number of neighbours matter alone. */
Test(sweep_models, life_in_bits_is_life_in_bytes_under_any_rule) {
    const pdevs_sim_def def = {.threads = 1};
    for (uint64_t i = 0; i < 200; i++) {
        const uint64_t lot = mix(i), rule = i < 18 ? 1U << i : i < 36 ? ~(1U << (i - 18)) : lot >> 40;
        struct life life = {1 + lot % MAX_WIDTH, 1 + (lot >> 8) % 20,        {lot >> 16 & 1, lot >> 17 & 1},
                            rule & 0x1fe,        rule >> 9 & 0x1ff,          .soup = true,
                            .seed = i,           .simd = (pdevs_simd)(i % 4)};
        cr_expect(same(live_as(&life_bits, &life, def, 6), live(&life, def, 6)), "case %d", (int)i);
    }
}

/* With a huge quantum, the cell's first publication is that it burned out. */
Test(sweep_models, every_kind_of_vector_burns_out_alike) {
    enum { WIDTH = 13, HEIGHT = 3 };
    double raster[WIDTH * HEIGHT];
    for (int i = 0; i < WIDTH * HEIGHT; i++) raster[i] = i % 7 == 3 ? NAN : FIRE_AMBIENT;
    raster[WIDTH + 7] = FIRE_SPARK;
    for (int i = 0; i < 2; i++) {
        struct fire fire = {WIDTH, HEIGHT, i ? 1000 : 1, raster, .simd = PDEVS_SIMD_PORTABLE};
        struct result plain = burn(&fire, (pdevs_sim_def){.threads = 1}, 3000);
        cr_assert_gt(plain.phases[FIRE_BURNED], 6);
        for (fire.simd = PDEVS_SIMD_AVX2; fire.simd <= PDEVS_SIMD_AVX512; fire.simd++) {
            cr_expect(same(burn(&fire, (pdevs_sim_def){.threads = 1}, 3000), plain));
        }
    }
}

Test(sweep_models, both_keep_the_rules_of_a_sweep) {
    const pdevs_sim_def checked = {.threads = 2, .checked = true};
    const pdevs_sim_def plain = {.simulator = PDEVS_HIERARCHICAL};
    for (pdevs_simd simd = PDEVS_SIMD_PORTABLE; simd <= PDEVS_SIMD_AVX512; simd++) {
        struct fire fire = {.width = 21, .height = 19, .quantum = 1, .spacing = 16, .simd = simd};
        cr_expect(same(burn(&fire, checked, 12), burn(&fire, plain, 12)));
        struct life life = {70, 5, {false, true}, 0x1c8, 0x1d9, .soup = true, .simd = simd};
        cr_expect(same(live(&life, checked, 4), live(&life, plain, 4)));
    }
}

Test(sweep_models, the_choice_of_vectors_respects_its_limit) {
    pdevs_simd best = pdevs_simd_choose(PDEVS_SIMD_BEST);
    cr_expect_eq(pdevs_simd_choose(PDEVS_SIMD_PORTABLE), PDEVS_SIMD_PORTABLE);
    cr_expect_eq(pdevs_simd_choose(PDEVS_SIMD_AVX512), best);
#if PDEVS_SIMD_X86
    cr_expect_eq(best >= PDEVS_SIMD_AVX2, __builtin_cpu_supports("avx2") != 0);
    cr_expect_eq(best == PDEVS_SIMD_AVX512, __builtin_cpu_supports("avx512bw") != 0);
#endif
}
