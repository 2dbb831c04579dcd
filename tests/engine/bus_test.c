/* What many composites cost, by counting: bytes, phases, work, and the reductions between ranks. */
#include "support/allocator.h"
#include "support/ranks.h"

#include <criterion/criterion.h>
#include <math.h>
#include <pdevs/pdevs.h>

enum kind { MULTI, CELLS, SWEEP, SEQUENTIAL, KINDS };
enum { MEMBERS = 16, STEPS = 20, RANKS = 4 };

/* Nodes 1, 2 ... are composites of ints, of which the first are `busy` in each time unit. Each takes the
 * root's input. */
struct crowd {
    enum kind kind;
    uint32_t count, busy;
    uint64_t cells; /* along x */
};

static double advance_of(pdevs_context *context, const void *state) {
    (void)context;
    return *(const int *)state ? 1 : INFINITY;
}

static double component_advance(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)self;
    return advance_of(context, state);
}

static void component_internal(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context;
    pdevs_propose(self, PDEVS_SELF, &(int){*(const int *)state + 1}, sizeof(int));
}

static void sweep_step(pdevs_context *context, pdevs_block *block) {
    for (int32_t x = 0; x < block->width; x++) {
        int before = ((const int *)block->before[0])[x];
        ((int *)block->after[0])[x] = before + (before != 0);
        if (before) pdevs_bounds_add(&block->changed, x, 0, 0);
    }
    (void)context;
}

static void at_the_start(void *user, const pdevs_message *message, pdevs_box *box) {
    (void)user, (void)message;
    *box = (pdevs_box){{0}, {1, 1, 1}};
}

static void ignore(pdevs_context *context, void *state, const pdevs_message *message) {
    (void)context, (void)state, (void)message;
}

static const pdevs_port_def in[] = {{"in", 0}};

static pdevs_id add_listed(pdevs_model *model, enum kind kind, int state) {
    pdevs_id node = 0;
    pdevs_type type = 0;
    if (kind == MULTI) {
        pdevs_component_def def = {.struct_size = sizeof def,
                                   .state_size = sizeof(int),
                                   .time_advance = component_advance,
                                   .internal = component_internal};
        pdevs_define_component(model, &def, &type);
        pdevs_add_multi(model, 0, NULL, &(pdevs_multi_def){sizeof(pdevs_multi_def), .inputs = {in, 1}},
                        &node);
        for (int i = 0; i < MEMBERS; i++)
            pdevs_multi_add(model, node, type, &(pdevs_member_def){sizeof(pdevs_member_def), .state = &state},
                            NULL);
    } else {
        pdevs_multidevs_component_def def = {
            .struct_size = sizeof def, .state_size = sizeof(int), .time_advance = advance_of};
        pdevs_define_multidevs_component(model, &def, &type);
        pdevs_add_multidevs(model, 0, NULL,
                            &(pdevs_multidevs_def){sizeof(pdevs_multidevs_def), .inputs = {in, 1}}, &node);
        pdevs_multidevs_add(
            model, node, type,
            &(pdevs_multidevs_member_def){sizeof(pdevs_multidevs_member_def), .state = &state}, NULL);
    }
    return node;
}

static pdevs_id add_space(pdevs_model *model, const struct crowd *crowd, int state) {
    pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {crowd->cells ? crowd->cells : MEMBERS}};
    pdevs_id node = 0;
    if (crowd->kind == CELLS) {
        pdevs_component_def cell = {.struct_size = sizeof cell,
                                    .state_size = sizeof(int),
                                    .time_advance = component_advance,
                                    .internal = component_internal};
        pdevs_cells_def def = {.struct_size = sizeof def, .grid = &grid, .cell = &cell, .inputs = {in, 1}};
        pdevs_add_cells(model, 0, NULL, &def, &node);
    } else {
        pdevs_sweep_def def = {.struct_size = sizeof def,
                               .grid = &grid,
                               .state_size = sizeof(int),
                               .fields = &(pdevs_field_def){"n", 0, sizeof(int), true},
                               .field_count = 1,
                               .step = sweep_step,
                               .inputs = {in, 1},
                               .locate = at_the_start,
                               .external = ignore};
        pdevs_add_sweep(model, 0, NULL, &def, &node);
    }
    if (state) pdevs_grid_fill(model, node, &(pdevs_box){{0}, {MEMBERS}}, &state);
    return node;
}

static pdevs_model *build(const struct crowd *crowd, const pdevs_allocator *allocator) {
    pdevs_model *model = NULL;
    pdevs_model_create(&(pdevs_model_def){sizeof(pdevs_model_def), allocator}, &model);
    pdevs_add_coupled(model, PDEVS_NONE, "top",
                      &(pdevs_coupled_def){sizeof(pdevs_coupled_def), .inputs = {in, 1}}, NULL);
    for (uint32_t i = 0; i < crowd->count; i++) {
        bool listed = crowd->kind == MULTI || crowd->kind == SEQUENTIAL;
        int state = i < crowd->busy;
        pdevs_connect(model, 0, 0,
                      listed ? add_listed(model, crowd->kind, state) : add_space(model, crowd, state), 0);
    }
    return model;
}

struct cost {
    uint64_t bytes, spans, work[64];
    pdevs_stats stats;
};

static void in_turn(void *user, uint32_t count, void (*task)(void *, uint32_t), void *argument) {
    (void)user;
    for (uint32_t i = 0; i < count; i++) task(argument, i);
}

static void add_span(void *user, const pdevs_span *span) {
    struct cost *cost = user;
    if (span->phase == PDEVS_PHASE_SETUP) return;
    cost->spans++;
    cost->work[span->share] += span->work;
}

/* The workers are lent, and run in turn. */
static struct cost cost_of(struct crowd crowd, uint32_t workers) {
    struct counting_allocator counter;
    counting_allocator_init(&counter);
    struct cost cost = {.stats.struct_size = sizeof cost.stats};
    pdevs_model *model = build(&crowd, &counter.allocator);
    pdevs_pool *pool = NULL;
    pdevs_sim *sim = NULL;
    pdevs_pool_create(
        &(pdevs_pool_def){.struct_size = sizeof(pdevs_pool_def), .threads = workers, .execute = in_turn},
        &pool);
    pdevs_sim_def def = {.struct_size = sizeof def,
                         .pool = pool,
                         .force_parallel = true,
                         .timeline = add_span,
                         .timeline_user = &cost};
    cr_assert_eq(pdevs_sim_create(model, &def, &sim), PDEVS_OK, "%s", pdevs_sim_error(sim));
    cr_assert_eq(pdevs_sim_run(sim, STEPS, NULL), PDEVS_OK, "%s", pdevs_sim_error(sim));
    pdevs_sim_stats(sim, &cost.stats);
    cost.bytes = counter.live_bytes;
    pdevs_sim_destroy(sim);
    pdevs_pool_destroy(pool);
    pdevs_model_destroy(model);
    return cost;
}

Test(bus, a_small_composite_takes_the_same_memory_on_any_pool) {
    for (enum kind kind = 0; kind < KINDS; kind++) {
        struct crowd few = {kind, 100, 100, 0}, more = {kind, 200, 200, 0};
        uint64_t on_2 = cost_of(more, 2).bytes - cost_of(few, 2).bytes,
                 on_64 = cost_of(more, 64).bytes - cost_of(few, 64).bytes;
        cr_expect_lt(on_64, on_2 + on_2 / 10, "kind %d", kind);
    }
}

Test(bus, small_composites_share_one_phase_evenly) {
    for (enum kind kind = 0; kind < KINDS; kind++) {
        struct cost cost = cost_of((struct crowd){kind, 400, 200, 0}, 4);
        cr_expect_eq(cost.stats.steps, STEPS);
        /* With the atomics' two, if any. */
        cr_expect_leq(cost.spans, (2 + 2 * 4) * STEPS, "kind %d", kind);
        for (int share = 1; share < 4; share++)
            cr_expect(cost.work[share] && cost.work[share] < cost.work[0] * 5 / 4 &&
                          cost.work[0] < cost.work[share] * 5 / 4,
                      "kind %d", kind);
    }
}

Test(bus, one_of_few_composites_is_still_shared) {
    struct cost cost = cost_of((struct crowd){MULTI, 3, 1, 0}, 2);
    cr_expect(cost.work[0] && cost.work[0] == cost.work[1]);
}

static pdevs_status run_scarcely(void *user, const pdevs_allocator *allocator) {
    pdevs_model *model = build(user, allocator);
    pdevs_sim *sim = NULL;
    pdevs_sim_def def = {.struct_size = sizeof def, .threads = 1};
    pdevs_status status = pdevs_model_status(model);
    if (!status) status = pdevs_sim_create(model, &def, &sim);
    if (!status) status = pdevs_sim_inject(sim, 1, 0, NULL, 0);
    if (!status) status = pdevs_sim_run(sim, 2, NULL);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return status;
}

Test(bus, teams_survive_a_lack_of_memory) {
    fail_each_allocation(run_scarcely, &(struct crowd){MULTI, 8, 2, 0});
    fail_each_allocation(run_scarcely, &(struct crowd){SEQUENTIAL, 2, 2, 0});
}

/* What one rank saw of a step with so many messages for each composite. */
struct traffic {
    struct crowd crowd;
    int messages;
    const pdevs_transport *transport;
    uint64_t reductions, values, owned, partly_owned;
    pdevs_stats stats;
    pdevs_status status;
};

static int reduce(void *user, pdevs_reduction reduction, void *values, size_t count) {
    struct traffic *traffic = user;
    traffic->reductions++;
    traffic->values += count;
    return traffic->transport->reduce(traffic->transport->user, reduction, values, count);
}

static int send_parcel(void *user, uint32_t rank, const void *data, size_t size) {
    const pdevs_transport *transport = ((struct traffic *)user)->transport;
    return transport->send(transport->user, rank, data, size);
}

static int receive_parcel(void *user, uint32_t rank, const void **data, size_t *size) {
    const pdevs_transport *transport = ((struct traffic *)user)->transport;
    return transport->receive(transport->user, rank, data, size);
}

static int flush(void *user) {
    const pdevs_transport *transport = ((struct traffic *)user)->transport;
    return transport->flush(transport->user);
}

static void step_on_rank(void *user, const pdevs_transport *transport) {
    struct traffic *traffic = (struct traffic *)user + transport->rank;
    traffic->transport = transport;
    pdevs_transport counted = {sizeof counted, transport->rank, transport->ranks, reduce, send_parcel,
                               receive_parcel, flush,           .user = traffic};
    pdevs_model *model = build(&traffic->crowd, NULL);
    pdevs_sim *sim = NULL;
    pdevs_sim_def def = {.struct_size = sizeof def, .threads = 1, .transport = &counted};
    pdevs_status status = pdevs_sim_create(model, &def, &sim);
    for (int i = 0; !status && i < traffic->messages; i++) status = pdevs_sim_inject(sim, 1, 0, NULL, 0);
    traffic->reductions = traffic->values = 0;
    if (!status) status = pdevs_sim_step(sim, NULL);
    struct traffic after = *traffic;
    for (pdevs_id node = 1; !status && node <= after.crowd.count; node++) {
        pdevs_box box;
        status = pdevs_sim_local_box(sim, node, &box);
        after.owned += box.extent[0] == MEMBERS;
        after.partly_owned += box.extent[0] && box.extent[0] != MEMBERS;
    }
    after.stats.struct_size = sizeof after.stats;
    after.status = status ? status : pdevs_sim_stats(sim, &after.stats);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    *traffic = after;
}

static struct traffic traffic_of(struct crowd crowd, int messages, uint32_t ranks) {
    struct traffic all[RANKS];
    for (uint32_t rank = 0; rank < ranks; rank++)
        all[rank] = (struct traffic){.crowd = crowd, .messages = messages};
    run_ranks(ranks, step_on_rank, all);
    for (uint32_t rank = 0; rank < ranks; rank++) cr_assert_eq(all[rank].status, PDEVS_OK);
    return all[ranks - 1];
}

Test(bus, a_small_composite_lives_on_one_rank_and_counts_once) {
    for (enum kind kind = 0; kind < SEQUENTIAL; kind++) {
        struct crowd crowd = {kind, 40, 25, 0};
        struct traffic alone = traffic_of(crowd, 2, 1), last = traffic_of(crowd, 2, RANKS);
        cr_expect_eq(last.owned, 40 / RANKS);
        cr_expect_eq(last.partly_owned, 0);
        cr_expect_eq(last.stats.messages, 2 * 40);
        cr_expect_arr_eq(last.stats.protocol, alone.stats.protocol, sizeof alone.stats.protocol);
    }
    cr_expect_eq(traffic_of((struct crowd){MULTI, 2, 2, 0}, 0, 2).partly_owned, 2);
}

Test(bus, reductions_grow_with_neither_idle_composites_nor_messages) {
    const struct crowd crowds[] = {
        {MULTI, 20, 2, 0}, {SEQUENTIAL, 20, 2, 0}, {CELLS, 20, 2, 1 << 20}, {SWEEP, 20, 2, 1 << 20}};
    for (size_t i = 0; i < sizeof crowds / sizeof *crowds; i++) {
        struct crowd larger = crowds[i];
        larger.count *= 3;
        struct traffic few = traffic_of(crowds[i], 1, 2), many = traffic_of(larger, 10, 2);
        cr_expect_eq(many.reductions, few.reductions, "crowd %zu", i);
        /* A sweep wakes at the start, whatever it holds. */
        if (larger.kind != SWEEP) cr_expect_eq(many.values, few.values, "crowd %zu", i);
    }
}
