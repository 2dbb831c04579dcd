/* A sweep split among ranks. */
#include "fixtures/ripple.h"
#include "support/allocator.h"
#include "support/ranks.h"

#include <criterion/criterion.h>
#include <stdlib.h>
#include <unistd.h>

enum { MAX_RANKS = 6 };

struct job {
    struct ripple ripple;
    uint32_t threads;
    const char *save_to, *restore_from;
    uint64_t digest_so_far;
    struct counting_allocator *counters; /* by rank; optional */
    uint64_t digests[MAX_RANKS];
};

static void play(void *user, const pdevs_transport *transport) {
    struct job *job = user;
    struct ripple ripple = job->ripple;
    if (job->counters) ripple.allocator = &job->counters[transport->rank].allocator;
    pdevs_sim_def def = {.threads = job->threads, .force_parallel = true, .transport = transport};
    job->digests[transport->rank] = job->save_to ? ripple_suspend(&ripple, def, job->save_to)
                                    : job->restore_from
                                        ? ripple_resume(&ripple, def, job->restore_from, job->digest_so_far)
                                        : ripple_digest(&ripple, def);
}

static uint64_t agreed_digest(struct job *job, uint32_t ranks) {
    run_ranks(ranks, play, job);
    for (uint32_t rank = 1; rank < ranks; rank++) cr_assert_eq(job->digests[rank], job->digests[0]);
    return job->digests[0];
}

static uint64_t digest_alone(struct ripple ripple) {
    uint64_t digest = ripple_digest(&ripple, (pdevs_sim_def){.threads = 1});
    cr_assert_neq(digest, 0);
    return digest;
}

Test(sweep_ranks, give_the_result_of_one) {
    for (uint64_t seed = 0; seed < ripple_seeds(); seed++) {
        struct job job = {.ripple = ripple_random(seed + 1000), .threads = 1 + seed % 2};
        cr_expect_eq(agreed_digest(&job, 2 + seed % 5), digest_alone(job.ripple), "seed %d", (int)seed);
    }
}

Test(sweep_ranks, resume_a_checkpoint_of_another_number) {
    for (uint64_t seed = 0; seed < ripple_seeds() / 2; seed++) {
        char path[] = "sweep-XXXXXX";
        close(mkstemp(path));
        struct job first = {.ripple = ripple_random(seed + 2000), .threads = 1, .save_to = path};
        struct job second = {.ripple = first.ripple, .threads = 1, .restore_from = path};
        second.digest_so_far = agreed_digest(&first, 1 + seed % 4);
        cr_expect_eq(agreed_digest(&second, 4 - seed % 4), digest_alone(first.ripple), "seed %d", (int)seed);
        unlink(path);
    }
}

Test(sweep_ranks, all_stop_when_one_runs_out_of_memory) {
    struct counting_allocator counters[2];
    struct job job = {.ripple = ripple_plane(24, 12), .threads = 1, .counters = counters};
    job.ripple.passes = 2;
    uint64_t expected = digest_alone(job.ripple);
    for (uint64_t call = 1;; call++) {
        counting_allocator_init(&counters[0]);
        counting_allocator_init(&counters[1]);
        counters[1].fail_first = counters[1].fail_last = call;
        uint64_t digest = agreed_digest(&job, 2);
        cr_assert(!counters[0].live_blocks && !counters[1].live_blocks, "allocation %d", (int)call);
        cr_assert_eq(digest, counters[1].refused ? 0 : expected, "allocation %d", (int)call);
        if (digest) break;
    }
}

static void hold_a_full_grid(void *counters, const pdevs_transport *transport) {
    struct counting_allocator *counter = (struct counting_allocator *)counters + transport->rank;
    struct ripple ripple = ripple_plane(256, 64 * 32);
    pdevs_model *model = NULL;
    pdevs_sim *sim = NULL;
    counting_allocator_init(counter);
    pdevs_model_create(&(pdevs_model_def){sizeof(pdevs_model_def), &counter->allocator}, &model);
    pdevs_grid_fill(model, ripple_add(model, PDEVS_NONE, &ripple), NULL, &(struct ripple_cell){.level = 1});
    const pdevs_sim_def def = {.struct_size = sizeof def, .threads = 1, .transport = transport};
    if (pdevs_sim_create(model, &def, &sim)) abort();
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

Test(sweep_ranks, each_holds_only_its_own_part) {
    struct counting_allocator alone;
    struct counting_allocator counters[5];
    run_ranks(1, hold_a_full_grid, &alone);
    run_ranks(5, hold_a_full_grid, counters);
    for (int rank = 0; rank < 5; rank++) cr_expect_lt(counters[rank].peak_bytes, alone.peak_bytes / 3);
}
