/* One rank of three gives other arguments than the rest. The transport aborts on a hang. */
#include "support/ranks.h"

#include <pdevs/pdevs.h>

#include <criterion/criterion.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { RANKS = 3, SIDE = 200 };
enum { PLATE = 1, OTHER_PLATE, LATCH, OTHER_LATCH, LATCH_SIZE = 32 + 16 };

/* Up to LAST_REFUSED the call is refused and the simulation goes on. */
enum quirk {
    READ_BOX,
    READ_SIZE,
    READ_NODE,
    READ_NO_NODE,
    READ_NULL,
    READ_NO_VIEW,
    READ_EMPTY,
    WRITE_NODE,
    WRITE_NO_NODE,
    WRITE_NULL,
    STATE_NODE,
    STATE_NULL,
    STATES_COUNT,
    WRITE_STATE_NODE,
    WRITE_STATE_NULL,
    PART_NODE,
    PART_PATH,
    WRITE_PART_NODE,
    WRITE_PART_NULL,
    BOXES_NODE,
    BOXES_NULL,
    STATS_NULL,
    SAVE_NULL,
    RUN_TIME,
    RUN_STEPS,
    RUN_NAN,
    INJECT_TIME,
    INJECT_PAST,
    INJECT_SIZE,
    INJECT_MESSAGE,
    LAST_REFUSED = INJECT_MESSAGE,
    OTHER_CALL,
    READ_LOCAL,
    CREATE_BORDER,
    CREATE_SEED,
    CREATE_STEP_LIMIT,
    CREATE_NULL,
    CREATE_THREADS_FORBIDDEN,
    RESTORE_ALONE,
    RESTORE_FILE,
    LAST_FAILED = RESTORE_FILE,
    WORKERS,
    DEFAULT_THREADS_FORBIDDEN,
    PADDING,
    WRITE_ALL_EMPTY,
    WRITE_ONE_EMPTY,
    QUIRKS
};

struct job {
    enum quirk quirk;
    uint32_t odd_rank;
    char paths[2][32];
    struct verdict {
        pdevs_status status, later;
        char error[256];
        double next;
        uint64_t latched;
        uint32_t threads;
    } verdicts[RANKS];
};

static void rest(pdevs_context *context, pdevs_block *block) {
    (void)context;
    for (int32_t y = 0; y < block->height; y++)
        memcpy((double *)block->after[0] + y * block->stride_y,
               (const double *)block->before[0] + y * block->stride_y, (size_t)block->width * sizeof(double));
}

static void latch(pdevs_context *context, void *state, const void *const *inputs) {
    (void)context;
    memcpy(state, inputs[0], sizeof(uint64_t));
}

static pdevs_model *build(double border) {
    static const pdevs_port_def word[] = {{"word", sizeof(uint64_t)}};
    const pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {SIDE, SIDE}};
    const pdevs_sweep_def plate = {.struct_size = sizeof plate,
                                   .grid = &grid,
                                   .state_size = sizeof(double),
                                   .fields = &(pdevs_field_def){"heat", 0, sizeof(double), true},
                                   .field_count = 1,
                                   .border_state = &border,
                                   .step = rest};
    const pdevs_dtss_def def = {sizeof def, .state_size = 8, .inputs = PDEVS_PORTS(word),
                                .transition = latch};
    pdevs_model *model;
    pdevs_system system;
    pdevs_model_create(NULL, &model);
    pdevs_add_coupled(model, PDEVS_NONE, "top",
                      &(pdevs_coupled_def){sizeof(pdevs_coupled_def), .inputs = def.inputs}, NULL);
    pdevs_add_sweep(model, 0, NULL, &plate, NULL);
    pdevs_add_sweep(model, 0, NULL, &plate, NULL);
    pdevs_define_dtss(model, &def, &system);
    pdevs_add_dtss(model, 0, NULL, system, 10, NULL);
    pdevs_add_dtss(model, 0, NULL, system, 10, NULL);
    pdevs_connect(model, 0, 0, OTHER_LATCH, 0);
    return model;
}

static int pass_box(void *user, const pdevs_box *box) {
    (void)user, (void)box;
    return 0;
}

/* The second value on the odd rank if the quirk is that one, and otherwise the first. */
#define ODD(which, usual, other) (odd && quirk == (which) ? (other) : (usual))

static pdevs_status use_view(pdevs_sim *sim, enum quirk quirk, bool odd) {
    double cells[4] = {1, 2, 3, 4};
    pdevs_view view = {.struct_size = sizeof view,
                       .box = {{ODD(READ_BOX, 0, 100)}, {4}},
                       .size = ODD(READ_SIZE, 8, 4),
                       .data = ODD(READ_NULL, ODD(WRITE_NULL, cells, NULL), NULL),
                       .local = ODD(READ_LOCAL, false, true)};
    if (quirk == WRITE_ALL_EMPTY || (odd && (quirk == READ_EMPTY || quirk == WRITE_ONE_EMPTY)))
        view.box.extent[0] = 0;
    if (quirk <= READ_EMPTY || quirk == READ_LOCAL)
        return pdevs_sim_read(sim, ODD(READ_NODE, ODD(READ_NO_NODE, PLATE, 99), OTHER_PLATE),
                              ODD(READ_NO_VIEW, &view, NULL));
    return pdevs_sim_write(sim, ODD(WRITE_NODE, ODD(WRITE_NO_NODE, PLATE, 99), OTHER_PLATE), &view);
}

static pdevs_status use_state(pdevs_sim *sim, enum quirk quirk, bool odd) {
    uint64_t buffer[2 * LATCH_SIZE / 8] = {0};
    bool node =
        quirk == STATE_NODE || quirk == WRITE_STATE_NODE || quirk == PART_NODE || quirk == WRITE_PART_NODE;
    pdevs_id atomic = odd && node ? OTHER_LATCH : LATCH;
    void *data =
        odd && (quirk == STATE_NULL || quirk == WRITE_STATE_NULL || quirk == WRITE_PART_NULL) ? NULL : buffer;
    if (quirk <= STATES_COUNT)
        return pdevs_sim_read_states(sim, atomic, ODD(STATES_COUNT, 1, 2), data, LATCH_SIZE);
    if (quirk <= WRITE_STATE_NULL) return pdevs_sim_write_state(sim, atomic, data, LATCH_SIZE);
    if (quirk <= PART_PATH) return pdevs_sim_read_part(sim, atomic, ODD(PART_PATH, "", "valve"), data, 8);
    return pdevs_sim_write_part(sim, atomic, "", data, 8);
}

static pdevs_status use(pdevs_sim *sim, const struct job *job, bool odd) {
    enum quirk quirk = job->quirk;
    pdevs_stats stats = {.struct_size = sizeof stats};
    if (quirk <= WRITE_NULL || quirk >= WRITE_ALL_EMPTY) return use_view(sim, quirk, odd);
    if (quirk <= WRITE_PART_NULL) return use_state(sim, quirk, odd);
    if (quirk <= BOXES_NULL)
        return pdevs_sim_stored_boxes(sim, ODD(BOXES_NODE, PLATE, OTHER_PLATE),
                                      ODD(BOXES_NULL, pass_box, NULL), NULL);
    if (quirk == STATS_NULL || (quirk == OTHER_CALL && odd))
        return pdevs_sim_stats(sim, ODD(STATS_NULL, &stats, NULL));
    if (quirk == SAVE_NULL) return pdevs_sim_save(sim, odd ? NULL : job->paths[0]);
    if (quirk <= RUN_NAN)
        return pdevs_sim_run_steps(sim, ODD(RUN_TIME, ODD(RUN_NAN, 30, NAN), 20), ODD(RUN_STEPS, 5, 1), NULL);
    if (quirk == READ_LOCAL) {
        pdevs_status status = use_view(sim, quirk, odd);
        return status ? status : pdevs_sim_stats(sim, &stats);
    }
    uint64_t word = ODD(INJECT_MESSAGE, ODD(PADDING, 7, 0x107), 8);
    return pdevs_sim_inject(sim, ODD(INJECT_TIME, ODD(INJECT_PAST, 10, 0), 11), 0, &word,
                            ODD(INJECT_SIZE, 8, 4));
}

static pdevs_status create(const struct job *job, pdevs_transport transport, pdevs_sim **sim) {
    enum quirk quirk = job->quirk;
    bool odd = transport.rank == job->odd_rank;
    transport.forbids_threads =
        quirk == DEFAULT_THREADS_FORBIDDEN || ODD(CREATE_THREADS_FORBIDDEN, false, true);
    pdevs_sim_def def = {.struct_size = sizeof def,
                         .threads = quirk == CREATE_THREADS_FORBIDDEN
                                        ? 2
                                        : ODD(WORKERS, quirk != DEFAULT_THREADS_FORBIDDEN, 3),
                         .seed = ODD(CREATE_SEED, 0, 1),
                         .max_steps_per_time = ODD(CREATE_STEP_LIMIT, 0, 5),
                         .transport = &transport};
    pdevs_model *model = build(ODD(CREATE_BORDER, 0, 1));
    pdevs_status status = quirk == RESTORE_FILE || (quirk == RESTORE_ALONE && odd)
                              ? pdevs_sim_restore(model, &def, job->paths[odd], sim)
                              : pdevs_sim_create(model, &def, ODD(CREATE_NULL, sim, NULL));
    pdevs_model_destroy(model);
    return status;
}

static void play(void *user, const pdevs_transport *transport) {
    struct job *job = user;
    struct verdict *verdict = &job->verdicts[transport->rank];
    pdevs_sim *sim = NULL;
    pdevs_stats stats = {.struct_size = sizeof stats};
    verdict->status = create(job, *transport, &sim);
    if (!verdict->status) verdict->status = pdevs_sim_run(sim, 5, NULL);
    if (!verdict->status) verdict->status = use(sim, job, transport->rank == job->odd_rank);
    (void)snprintf(verdict->error, sizeof verdict->error, "%s", pdevs_sim_error(sim));
    verdict->next = pdevs_sim_next_time(sim);
    verdict->later = pdevs_sim_run(sim, 10, NULL);
    if (!verdict->later) verdict->later = pdevs_sim_read_part(sim, OTHER_LATCH, "", &verdict->latched, 8);
    if (!verdict->later) verdict->later = pdevs_sim_stats(sim, &stats);
    verdict->threads = stats.threads;
    pdevs_sim_destroy(sim);
}

static void save_two_files(struct job *job) {
    const pdevs_sim_def def = {.struct_size = sizeof def, .threads = 1};
    pdevs_model *model = build(0);
    pdevs_sim *sim;
    cr_assert_eq(pdevs_sim_create(model, &def, &sim), PDEVS_OK);
    for (int i = 0; i < 2; i++) {
        (void)snprintf(job->paths[i], sizeof job->paths[i], "/tmp/pdevs-ranks-XXXXXX");
        cr_assert(!close(mkstemp(job->paths[i])) && !pdevs_sim_run(sim, i, NULL) &&
                  !pdevs_sim_save(sim, job->paths[i]));
    }
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

static void expect_verdict(const struct job *job, uint32_t rank) {
    const struct verdict *verdict = &job->verdicts[rank], *usual = &job->verdicts[1];
    enum quirk quirk = job->quirk;
    cr_expect((verdict->status != PDEVS_OK) == (quirk <= LAST_FAILED) && verdict->status == usual->status,
              "quirk %d: %s", quirk, verdict->error);
    if (quirk != CREATE_NULL) cr_expect_str_eq(verdict->error, usual->error, "quirk %d", quirk);
    bool final = quirk > LAST_REFUSED && quirk <= LAST_FAILED;
    cr_expect_eq(verdict->later != PDEVS_OK, final, "quirk %d", quirk);
    if (final) return;
    cr_expect_eq(verdict->next, quirk == WRITE_ONE_EMPTY ? 6 : 10, "quirk %d", quirk);
    bool injected = quirk >= WORKERS && quirk <= PADDING;
    cr_expect_eq(verdict->latched,
                 quirk == PADDING && !job->odd_rank ? 0x107
                 : injected                         ? 7
                                                    : 0,
                 "quirk %d", quirk);
    cr_expect_eq(verdict->threads, quirk == WORKERS && rank == job->odd_rank ? 3 : 1, "quirk %d", quirk);
}

Test(agreement, a_call_that_differs_between_ranks_fails_on_all_or_works) {
    static struct job job;
    save_two_files(&job);
    for (job.quirk = 0; job.quirk < QUIRKS; job.quirk++) {
        for (job.odd_rank = 0; job.odd_rank < RANKS; job.odd_rank += 2) {
            run_ranks(RANKS, play, &job);
            for (uint32_t rank = 0; rank < RANKS; rank++) expect_verdict(&job, rank);
        }
    }
    unlink(job.paths[0]);
    unlink(job.paths[1]);
}

Test(agreement, an_empty_write_wakes_nothing_in_one_process_either) {
    for (pdevs_simulator simulator = 0; simulator <= PDEVS_HIERARCHICAL; simulator++) {
        const pdevs_sim_def def = {.struct_size = sizeof def, .threads = 1, .simulator = simulator};
        pdevs_model *model = build(0);
        pdevs_sim *sim;
        cr_assert(!pdevs_sim_create(model, &def, &sim) && !pdevs_sim_run(sim, 5, NULL) &&
                  !use_view(sim, WRITE_ALL_EMPTY, false));
        cr_expect_eq(pdevs_sim_next_time(sim), 10);
        pdevs_sim_destroy(sim);
        pdevs_model_destroy(model);
    }
}
