/* A Classic DEVS network whose result depends on Select: a source, and a line of stages without buffers. */
#include <pdevs/app.h>

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { DOWNSTREAM_FIRST, UPSTREAM_FIRST };
enum { TALLY_FINISHED, TALLY_LOST };
enum { NETWORK, SOURCE, LINE, FIRST_STAGE };

typedef struct pipeline {
    uint64_t stages, jobs;
    double period, service;
    int select;
} pipeline;

/* The source uses `job` alone: the number of its next one. */
typedef struct station {
    uint64_t job; /* from 1; 0 for none */
    double remaining;
    uint64_t history;
} station;

static const pdevs_port_def job_in[] = {{"in", sizeof(uint64_t)}}, job_out[] = {{"out", sizeof(uint64_t)}};

static void send_job(pdevs_context *context, const void *state) {
    pdevs_emit(context, 0, &((const station *)state)->job);
}

static double source_advance(pdevs_context *context, const void *state) {
    const pipeline *options = context->user;
    return ((const station *)state)->job <= options->jobs ? options->period : INFINITY;
}

static void source_internal(pdevs_context *context, void *state) {
    (void)context;
    ((station *)state)->job++;
}

static double stage_advance(pdevs_context *context, const void *state) {
    const station *stage = state;
    if (!stage->job) return INFINITY;
    /* Rounding can leave a remainder that is too small to add to the time. */
    return context->time + stage->remaining > context->time ? stage->remaining : 0;
}

static void stage_internal(pdevs_context *context, void *state) {
    station *stage = state;
    const pipeline *options = context->user;
    if (context->index == FIRST_STAGE + options->stages - 1) pdevs_tally(context, TALLY_FINISHED, 1);
    stage->history = pdevs_mix(stage->history + stage->job);
    stage->job = 0;
}

static void stage_external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    station *stage = state;
    if (stage->job) {
        stage->remaining -= elapsed;
        pdevs_tally(context, TALLY_LOST, 1);
    } else {
        stage->job = *(const uint64_t *)input.messages[0].data;
        stage->remaining = ((const pipeline *)context->user)->service;
    }
}

static void describe_network(pdevs_model *network, pipeline *options) {
    pdevs_atomic_def source = {.struct_size = sizeof source,
                               .name = "source",
                               .state_size = sizeof(station),
                               .outputs = PDEVS_PORTS(job_out),
                               .time_advance = source_advance,
                               .output = send_job,
                               .internal = source_internal,
                               .user = options};
    pdevs_atomic_def stage = source;
    stage.name = "stage";
    stage.inputs = (pdevs_ports)PDEVS_PORTS(job_in);
    stage.time_advance = stage_advance;
    stage.internal = stage_internal;
    stage.external = stage_external;
    pdevs_type source_type = 0, stage_type = 0;
    pdevs_define_atomic(network, &source, &source_type);
    pdevs_define_atomic(network, &stage, &stage_type);

    pdevs_coupled_def whole = {.struct_size = sizeof whole, .outputs = stage.outputs};
    pdevs_coupled_def line = {sizeof line, stage.inputs, stage.outputs};
    pdevs_add_coupled(network, PDEVS_NONE, NULL, &whole, NULL);
    pdevs_add_atomic(network, NETWORK, "source", source_type, &(station){.job = 1}, NULL);
    pdevs_add_coupled(network, NETWORK, "line", &line, NULL);
    pdevs_connect(network, SOURCE, 0, LINE, 0);
    pdevs_connect(network, LINE, 0, NETWORK, 0);
    pdevs_id previous = LINE;
    for (uint64_t i = 0; i < options->stages; i++) {
        pdevs_id next = 0;
        pdevs_add_atomic(network, LINE, NULL, stage_type, NULL, &next);
        pdevs_connect(network, previous, 0, next, 0);
        previous = next;
    }
    pdevs_connect(network, previous, 0, LINE, 0);
}

static bool build(pdevs_app *app) {
    pipeline *options = app->data;
    size_t nodes = FIRST_STAGE + options->stages;
    int64_t *ranks = calloc(nodes, sizeof *ranks);
    if (!ranks) return pdevs_app_fail(app, "out of memory for %zu stages", nodes - FIRST_STAGE);
    for (size_t i = 0; options->select == DOWNSTREAM_FIRST && i < nodes; i++) ranks[i] = -(int64_t)i;
    pdevs_classic_def def = {.struct_size = sizeof def, .ranks = ranks};
    pdevs_model_create(NULL, &def.network);
    describe_network(def.network, options);
    pdevs_add_classic(app->model, PDEVS_NONE, "pipeline", &def, NULL);
    pdevs_model_destroy(def.network);
    free(ranks);
    return true;
}

static bool report(pdevs_app *app) {
    pdevs_app_count(app, "finished", app->stats->tallies[TALLY_FINISHED]);
    pdevs_app_count(app, "lost", app->stats->tallies[TALLY_LOST]);
    for (uint64_t i = 0; app->want_digest && i < ((const pipeline *)app->data)->stages; i++) {
        station stage;
        pdevs_view view = {.struct_size = sizeof view,
                           .box = {{FIRST_STAGE + i}, {1}},
                           .size = sizeof stage,
                           .data = &stage};
        if (!pdevs_app_check(app, pdevs_sim_read(app->sim, 0, &view))) return false;
        app->digest += pdevs_digest_term(i, stage.history);
    }
    return true;
}

static void describe(const pdevs_app *app, const pdevs_event *event, char *text, size_t capacity) {
    (void)app;
    uint64_t job = 0;
    memcpy(&job, event->data, sizeof job);
    if (job) {
        (void)snprintf(text, capacity, "job %" PRIu64, job);
    } else {
        (void)snprintf(text, capacity, "idle");
    }
}

static const pdevs_option options[] = {
    {"stages", PDEVS_SCALAR_UINT64, offsetof(pipeline, stages), "N", "4", "stages in the line", 1, 1e7},
    {"jobs", PDEVS_SCALAR_UINT64, offsetof(pipeline, jobs), "N", "1000", "jobs that the source makes", 0,
     1e15},
    {"period", PDEVS_SCALAR_DOUBLE, offsetof(pipeline, period), "T", "1", "time between jobs", 1e-6, 1e9},
    {"service", PDEVS_SCALAR_DOUBLE, offsetof(pipeline, service), "T", "1", "time of a job in a stage", 1e-6,
     1e9},
    {"select", PDEVS_OPTION_CHOICE, offsetof(pipeline, select), "downstream|upstream", "downstream",
     "which end wins a tie", 0, 0},
};

const pdevs_app_def model_pipeline = {
    .struct_size = sizeof(pdevs_app_def),
    .name = "pipeline",
    .summary = "a line of stages in Classic DEVS, where Select decides what is lost",
    .help = "A busy stage loses the job that reaches it. When a job arrives just as the stage\n"
            "finishes, Select decides: it is taken if the stage goes first, and else lost.\n",
    .options = PDEVS_OPTIONS(options),
    .data_size = sizeof(pipeline),
    .until = INFINITY,
    .build = build,
    .report = report,
    .describe = describe,
    .no_seed = true,
    .own_digest = true,
};
