/* multiPDEVS components in rings. In each step every one hashes its own state with its two neighbours'.
 *
 * The flavour "many" gives each ring a multi of its own, and "one" puts them all in one; the digest is the
 * same. With `work`, time advances read the neighbours too, so locks are taken, and the cost is uneven: in
 * each step one stretch of components has slow reactions and another has slow time advances. A barrier
 * between the two makes them take turns. */
#include "cases/cases.h"

#include <pdevs/multi.h>

#include <stdlib.h>
#include <string.h>

enum { SIDES = 2, SLOW_STRETCH = 16 };
enum { REACTION, TIME_ADVANCE };

static uint64_t around(const void *state, pdevs_component *self) {
    return *(const uint64_t *)state + *(const uint64_t *)pdevs_influencer(self, 0) +
           3 * *(const uint64_t *)pdevs_influencer(self, 1);
}

static uint64_t churn_if_slow(const pdevs_context *context, uint64_t callback, uint64_t hash) {
    const workload *load = context->user;
    uint64_t draw = pdevs_mix(2 * (uint64_t)context->time + callback) >> 32;
    if (context->index / SLOW_STRETCH != draw * (load->size / SLOW_STRETCH) >> 32) return hash;
    for (uint64_t round = 0; round < load->work; round++) hash = pdevs_mix(hash);
    return hash;
}

static double every_step(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context, (void)state, (void)self;
    return 1;
}

/* A few sit a step out, so that what a time advance reads shows in the digest. */
static double nearly_every_step(pdevs_context *context, const void *state, pdevs_component *self) {
    return churn_if_slow(context, TIME_ADVANCE, around(state, self)) % 64 ? 1 : 2;
}

static void internal(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context;
    uint64_t next = pdevs_mix(around(state, self));
    pdevs_propose(self, PDEVS_SELF, &next, sizeof next);
}

static void react_unevenly(pdevs_context *context, void *state, double elapsed, pdevs_proposals proposals) {
    (void)elapsed;
    *(uint64_t *)state = churn_if_slow(context, REACTION, *(const uint64_t *)proposals.items[0].data);
}

static uint64_t multi_size(const workload *load) {
    return strcmp(load->flavour, "many") == 0 ? load->ring : load->size;
}

/* The multis are nodes 1, 2 ... */
static bool build(pdevs_app *app) {
    const workload *load = app->data;
    pdevs_component_def def = {.struct_size = sizeof def,
                               .name = "link",
                               .state_size = sizeof(uint64_t),
                               .time_advance_reads_influencers = load->work != 0,
                               .time_advance = load->work ? nearly_every_step : every_step,
                               .internal = internal,
                               .reaction = load->work ? react_unevenly : NULL,
                               .user = app->data};
    pdevs_type type = 0;
    pdevs_id multi = 0;
    pdevs_define_component(app->model, &def, &type);
    pdevs_add_coupled(app->model, PDEVS_NONE, "rings", NULL, NULL);
    for (uint64_t i = 0, members = multi_size(load), ring = load->ring; i < load->size; i++) {
        if (i % members == 0) pdevs_add_multi(app->model, 0, NULL, NULL, &multi);
        uint64_t first = i % members - i % ring, state = pdevs_mix(i);
        uint64_t sides[SIDES] = {first + (i + ring - 1) % ring, first + (i + 1) % ring};
        pdevs_member_def member = {sizeof member, &state, .influencers = sides, .influencer_count = SIDES};
        pdevs_multi_add(app->model, multi, type, &member, NULL);
    }
    return true;
}

static bool report(pdevs_app *app) {
    const workload *load = app->data;
    uint64_t members = multi_size(load);
    uint64_t *states = malloc(members * sizeof *states);
    if (!states) return pdevs_app_fail(app, "out of memory");
    pdevs_view view = {sizeof view, {{0}, {members}}, .size = sizeof *states, .data = states};
    bool ok = true;
    for (uint64_t first = 0; ok && first < load->size; first += members) {
        ok = pdevs_app_check(app, pdevs_sim_read(app->sim, (pdevs_id)(1 + first / members), &view));
        for (uint64_t i = 0; ok && i < members; i++) app->digest += pdevs_digest_term(first + i, states[i]);
    }
    free(states);
    return ok;
}

const pdevs_app_def bench_rings = {
    .struct_size = sizeof(pdevs_app_def),
    .data_size = sizeof(workload),
    .name = "rings",
    .build = build,
    .report = report,
    .no_seed = true,
    .own_digest = true,
};
