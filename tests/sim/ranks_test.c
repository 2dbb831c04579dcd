#include "fixtures/mesh.h"
#include "support/allocator.h"
#include "support/ranks.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <string.h>

enum { MOST_RANKS = 5 };

struct outcome {
    uint64_t digest, trace;
    pdevs_status status;
    pdevs_end end;
    char error[256];
};

struct trial {
    uint32_t size, threads;
    bool observed;
    uint32_t odd_rank;     /* builds another model, if it is not 0 */
    uint32_t stopper;      /* asks to stop at time 10, if it is not 0 */
    uint64_t failing_call; /* of the last rank's allocator */
    uint64_t refused;
    struct outcome outcomes[MOST_RANKS];
};

static int note_event(void *user, const pdevs_event *event) {
    uint64_t *trace = user;
    *trace = *trace * 1000003 + (uint64_t)event->node * 5 + event->kind + *(const uint64_t *)event->data;
    return 0;
}

static pdevs_status drive(pdevs_sim *sim, bool stops, struct outcome *outcome) {
    pdevs_status status = mesh_feed(sim);
    if (!status) status = pdevs_sim_run(sim, 10, NULL);
    if (!status) status = pdevs_sim_write_state(sim, 1, &(uint64_t){0}, sizeof(uint64_t));
    if (stops) pdevs_sim_stop(sim);
    if (!status) status = pdevs_sim_run(sim, 30, &outcome->end);
    size_t count;
    const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
    for (size_t i = 0; !status && i < count; i++)
        outcome->trace = outcome->trace * 31 + *(const uint64_t *)outputs[i].message.data;
    return status;
}

static void run_rank(void *user, const pdevs_transport *transport) {
    struct trial *trial = user;
    struct outcome *outcome = &trial->outcomes[transport->rank];
    bool last = transport->rank + 1 == transport->ranks;
    struct counting_allocator counter;
    counting_allocator_init(&counter);
    if (last) counter.fail_first = counter.fail_last = trial->failing_call;
    pdevs_model *model =
        mesh_model(trial->size + (transport->rank && transport->rank == trial->odd_rank), &counter.allocator);
    pdevs_sim_def def = {.struct_size = sizeof def,
                         .threads = trial->threads,
                         .force_parallel = true,
                         .transport = transport,
                         .observe = trial->observed ? note_event : NULL,
                         .observe_user = &outcome->trace};
    pdevs_sim *sim;
    outcome->status = pdevs_sim_create(model, &def, &sim);
    if (!outcome->status)
        outcome->status = drive(sim, transport->rank && transport->rank == trial->stopper, outcome);
    if (!outcome->status) outcome->digest = mesh_digest(sim, trial->size);
    (void)snprintf(outcome->error, sizeof outcome->error, "%s", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    if (last) trial->refused = counter.refused;
    if (counter.live_blocks) outcome->status = PDEVS_ERROR_ARGUMENT;
}

/* Also checks that all ranks came to the same. */
static struct outcome run_on(uint32_t ranks, struct trial *trial) {
    memset(trial->outcomes, 0, sizeof trial->outcomes);
    run_ranks(ranks, run_rank, trial);
    const struct outcome *first = trial->outcomes;
    for (const struct outcome *other = first + 1; other < first + ranks; other++) {
        cr_assert(other->status == first->status && other->digest == first->digest &&
                      other->end == first->end,
                  "%s / %s", first->error, other->error);
        if (!first->status) cr_assert_eq(other->trace, first->trace);
        if (!trial->failing_call) cr_assert_str_eq(other->error, first->error);
    }
    return *first;
}

Test(ranks, give_the_states_outputs_and_trace_of_one) {
    for (uint32_t size = 2; size <= 200; size *= 10) {
        for (int observed = 0; observed < 2; observed++) {
            struct outcome alone = run_on(1, &(struct trial){size, 1, .observed = observed});
            cr_assert(alone.status == PDEVS_OK && alone.digest);
            for (uint32_t ranks = 2; ranks <= MOST_RANKS; ranks += 3) {
                struct outcome split =
                    run_on(ranks, &(struct trial){size, 1 + ranks % 2, .observed = observed});
                cr_assert(split.digest == alone.digest && split.trace == alone.trace,
                          "%u atomics on %u ranks", size, ranks);
            }
        }
    }
}

Test(ranks, all_stop_when_one_is_asked) {
    cr_assert_eq(run_on(3, &(struct trial){20, 1, .stopper = 2}).end, PDEVS_END_STOPPED);
}

Test(ranks, with_different_models_are_refused) {
    cr_assert_not_null(strstr(run_on(3, &(struct trial){20, 1, .odd_rank = 1}).error, "same model"));
}

Test(ranks, all_end_when_one_runs_out_of_memory) {
    struct trial trial = {12, 1, .observed = true};
    uint64_t expected = run_on(2, &trial).digest;
    do {
        trial.failing_call++;
        struct outcome outcome = run_on(2, &trial);
        cr_assert(outcome.status == PDEVS_ERROR_MEMORY || outcome.digest == expected, "call %lu: %s",
                  trial.failing_call, outcome.error);
    } while (trial.refused);
    cr_assert_gt(trial.failing_call, 30);
}
