#include "revised/runs.h"

#include "base/hash.h"
#include "support/allocator.h"
#include "support/ranks.h"

#include <pdevs/checkpoint.h>
#include <pdevs/inspect.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define WAY(...)                                                                                             \
    { .struct_size = sizeof(pdevs_sim_def), .force_parallel = true, .seed = 5, __VA_ARGS__ }

static const pdevs_sim_def ways[] = {
    WAY(.threads = 1),
    WAY(.threads = 2, .sync = PDEVS_SYNC_BARRIERS),
    WAY(.threads = 3),
    WAY(.threads = 7),
    WAY(.threads = 2, .checked = true),
    WAY(.threads = 1, .simulator = PDEVS_FLAT),
    WAY(.threads = 1, .simulator = PDEVS_HIERARCHICAL),
};

enum { WAYS = sizeof ways / sizeof ways[0], THREE_WORKERS = 2, RANKS = 3 };

pdevs_model *built(build_fn *build, const void *argument) {
    pdevs_model *model = NULL;
    pdevs_model_create(NULL, &model);
    build(model, argument);
    cr_assert_eq(pdevs_model_status(model), PDEVS_OK, "%s", pdevs_model_error(model));
    return model;
}

static void check(pdevs_status status, pdevs_sim *const *sim) {
    cr_assert_eq(status, PDEVS_OK, "%s", pdevs_sim_error(*sim));
}

pdevs_sim *run_model(pdevs_model *model, double until) {
    pdevs_sim *sim = NULL;
    check(pdevs_sim_create(model, &ways[THREE_WORKERS], &sim), &sim);
    pdevs_model_destroy(model);
    check(pdevs_sim_run(sim, until, NULL), &sim);
    return sim;
}

static size_t hash_outputs(const pdevs_model *model, const pdevs_sim *sim, struct hash *hash) {
    pdevs_node_info root = {.struct_size = sizeof root};
    pdevs_model_node(model, 0, &root);
    size_t count = 0;
    const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
    for (size_t i = 0; i < count; i++) {
        pdevs__hash_add(hash, &outputs[i].time, sizeof(double));
        pdevs__hash_word(hash, outputs[i].step);
        pdevs__hash_add(hash, outputs[i].message.data, root.outputs.items[outputs[i].message.port].size);
    }
    return count;
}

/* Of a multi's components, the first word. */
static pdevs_status hash_states(const pdevs_model *model, pdevs_sim *sim, struct hash *hash) {
    pdevs_status status = PDEVS_OK;
    for (pdevs_id node = 0; !status && node < pdevs_model_node_count(model); node++) {
        pdevs_node_info info = {.struct_size = sizeof info};
        pdevs_model_node(model, node, &info);
        size_t each = info.kind == PDEVS_NODE_MULTI ? sizeof(uint64_t) : info.state_size;
        size_t size = each * info.extent[0] * info.extent[1] * info.extent[2];
        if (size == 0) continue;
        pdevs_view view = {.struct_size = sizeof view, .size = each, .data = calloc(1, size)};
        memcpy(view.box.extent, info.extent, sizeof info.extent);
        status = info.kind == PDEVS_NODE_ATOMIC ? pdevs_sim_read_state(sim, node, view.data, size)
                                                : pdevs_sim_read(sim, node, &view);
        pdevs__hash_add(hash, view.data, size);
        free(view.data);
    }
    return status;
}

static void resume_otherwise(pdevs_model *model, pdevs_sim **sim, const pdevs_sim_def *way) {
    char path[] = "/tmp/pdevs-test-XXXXXX";
    close(mkstemp(path));
    check(pdevs_sim_save(*sim, path), sim);
    pdevs_sim_destroy(*sim);
    pdevs_status status = pdevs_sim_restore(model, way, path, sim);
    unlink(path);
    check(status, sim);
}

/* With a `second` way it changes over after `steps` steps, which may be in the middle of an instant. */
static uint64_t outcome(pdevs_model *model, const pdevs_sim_def *first, const pdevs_sim_def *second,
                        uint64_t steps, double until, size_t *outputs) {
    struct hash hash;
    pdevs__hash_start(&hash);
    pdevs_sim *sim = NULL;
    check(pdevs_sim_create(model, first, &sim), &sim);
    if (second) {
        check(pdevs_sim_run_steps(sim, until, steps, NULL), &sim);
        hash_outputs(model, sim, &hash);
        resume_otherwise(model, &sim, second);
    }
    check(pdevs_sim_run(sim, until, NULL), &sim);
    *outputs = hash_outputs(model, sim, &hash);
    check(hash_states(model, sim, &hash), &sim);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return pdevs__hash_value(&hash);
}

size_t expect_same_everywhere(build_fn *build, const void *argument, double until) {
    size_t outputs = 0;
    size_t ignored = 0;
    uint64_t expected = outcome(built(build, argument), &ways[0], NULL, 0, until, &outputs);
    for (size_t i = 0; i < WAYS; i++) {
        cr_expect_eq(outcome(built(build, argument), &ways[i], NULL, 0, until, &ignored), expected, "way %zu",
                     i);
        cr_expect_eq(outcome(built(build, argument), &ways[i], &ways[(i + 3) % WAYS], 3 + i, until, &ignored),
                     expected, "resumed from way %zu", i);
    }
    return outputs;
}

const char *expect_failure_everywhere(build_fn *build, const void *argument, double until,
                                      pdevs_status status) {
    static char first[1024];
    pdevs_model *model = built(build, argument);
    for (size_t i = 0; i < WAYS; i++) {
        pdevs_sim *sim = NULL;
        check(pdevs_sim_create(model, &ways[i], &sim), &sim);
        cr_assert_eq(pdevs_sim_run(sim, until, NULL), status, "way %zu: %s", i, pdevs_sim_error(sim));
        if (i == 0) (void)snprintf(first, sizeof first, "%s", pdevs_sim_error(sim));
        cr_expect_str_eq(pdevs_sim_error(sim), first, "way %zu: %s", i, pdevs_sim_error(sim));
        pdevs_sim_destroy(sim);
    }
    pdevs_model_destroy(model);
    return first;
}

struct scenario {
    build_fn *build;
    const void *argument;
    double until;
    pdevs_model *model;
    pdevs_status statuses[RANKS];
    uint64_t hashes[RANKS];
};

static pdevs_status build_and_run(void *user, const pdevs_allocator *allocator) {
    const struct scenario *scenario = user;
    pdevs_model *model = NULL;
    pdevs_model_create(&(pdevs_model_def){sizeof(pdevs_model_def), allocator}, &model);
    scenario->build(model, scenario->argument);
    pdevs_sim *sim = NULL;
    pdevs_status status = pdevs_sim_create(model, &ways[0], &sim);
    if (!status) status = pdevs_sim_run(sim, scenario->until, NULL);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return status;
}

void expect_survives_scarcity(build_fn *build, const void *argument, double until) {
    fail_each_allocation(build_and_run,
                         &(struct scenario){.build = build, .argument = argument, .until = until});
}

static void run_rank(void *user, const pdevs_transport *transport) {
    struct scenario *scenario = user;
    pdevs_sim_def def = ways[1];
    def.transport = transport;
    pdevs_sim *sim = NULL;
    pdevs_status status = pdevs_sim_create(scenario->model, &def, &sim);
    if (!status) status = pdevs_sim_run(sim, scenario->until, NULL);
    struct hash hash;
    pdevs__hash_start(&hash);
    if (!status) hash_outputs(scenario->model, sim, &hash);
    if (!status) status = hash_states(scenario->model, sim, &hash);
    scenario->statuses[transport->rank] = status;
    scenario->hashes[transport->rank] = pdevs__hash_value(&hash);
    pdevs_sim_destroy(sim);
}

void expect_on_ranks(build_fn *build, const void *argument, double until, pdevs_status status) {
    size_t outputs = 0;
    uint64_t expected = outcome(built(build, argument), &ways[0], NULL, 0, until, &outputs);
    struct scenario scenario = {.until = until, .model = built(build, argument)};
    run_ranks(RANKS, run_rank, &scenario);
    pdevs_model_destroy(scenario.model);
    for (size_t rank = 0; rank < RANKS; rank++) {
        cr_expect_eq(scenario.statuses[rank], status);
        if (!status) cr_expect_eq(scenario.hashes[rank], expected, "rank %zu", rank);
    }
}

void expect_refusal(pdevs_model *model, const char *text) {
    cr_expect_not_null(strstr(pdevs_model_error(model), text), "'%s' lacks '%s'", pdevs_model_error(model),
                       text);
    pdevs_model_destroy(model);
}

const pdevs_port_def real_port[1] = {{"value", sizeof(double)}};

struct sender {
    double value, delay;
};

static double sender_advance(pdevs_context *context, const void *state) {
    (void)context;
    return ((const struct sender *)state)->delay;
}

static void sender_output(pdevs_context *context, const void *state) {
    pdevs_emit(context, 0, state);
}

static void sender_internal(pdevs_context *context, void *state) {
    (void)context;
    struct sender *sender = state;
    sender->value++;
    if (sender->delay == 0) sender->delay = INFINITY;
}

static void sender_external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)context, (void)elapsed;
    struct sender *sender = state;
    *sender = (struct sender){0, 0};
    for (size_t i = 0; i < input.count; i++) sender->value += *(const double *)input.messages[i].data;
}

static pdevs_id add_sender(pdevs_model *model, const char *name, double delay) {
    pdevs_atomic_def def = {.struct_size = sizeof def,
                            .name = name,
                            .state_size = sizeof(struct sender),
                            .inputs = PDEVS_PORTS(real_port),
                            .outputs = PDEVS_PORTS(real_port),
                            .time_advance = sender_advance,
                            .output = sender_output,
                            .internal = sender_internal,
                            .external = sender_external};
    pdevs_type type = 0;
    pdevs_id id = 0;
    pdevs_define_atomic(model, &def, &type);
    pdevs_add_atomic(model, 0, NULL, type, &(struct sender){1, delay}, &id);
    return id;
}

void add_root(pdevs_model *model) {
    pdevs_coupled_def def = {.struct_size = sizeof def, .outputs = PDEVS_PORTS(real_port)};
    pdevs_add_coupled(model, PDEVS_NONE, "root", &def, NULL);
}

pdevs_id add_counter(pdevs_model *model, double period) {
    return add_sender(model, "counter", period);
}

void add_relay_to_root(pdevs_model *model, pdevs_id source, pdevs_port port) {
    pdevs_id relay = add_sender(model, "relay", INFINITY);
    pdevs_connect(model, source, port, relay, 0);
    pdevs_connect(model, relay, 0, 0, 0);
}
