/* Jobs go round a ring of servers, and queue at each.
 *
 *     pdevs run FILE --output NAME.csv
 *     pdevs graph FILE
 *     pdevs check FILE */
#include <pdevs/app.h>

struct ring {
    uint32_t servers;
    double service;
};

struct server {
    uint64_t jobs;
    double left; /* of the job in service */
};

static double time_advance(pdevs_context *context, const void *state) {
    (void)context;
    const struct server *server = (const struct server *)state;
    return server->jobs ? server->left : INFINITY;
}

/* Runs just before `finish`. */
static void pass_on(pdevs_context *context, const void *state) {
    (void)state;
    pdevs_emit(context, 0, NULL);
}

static void finish(pdevs_context *context, void *state) {
    struct server *server = (struct server *)state;
    server->jobs--;
    server->left = pdevs_random_exponential(context, ((const struct ring *)context->user)->service);
    pdevs_tally(context, 0, 1);
}

static void arrive(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)context;
    struct server *server = (struct server *)state;
    if (server->jobs) server->left = fmax(server->left - elapsed, 0);
    server->jobs += input.count;
}

static bool build(pdevs_app *app) {
    static const pdevs_port_def job[] = {{"job", 0}};
    static const pdevs_member members[] = {PDEVS_MEMBER(struct server, jobs),
                                           PDEVS_MEMBER(struct server, left)};
    const struct ring *ring = (const struct ring *)app->data;
    const pdevs_atomic_def def = {.struct_size = sizeof def,
                                  .name = "server",
                                  .state_size = sizeof(struct server),
                                  .inputs = PDEVS_PORTS(job),
                                  .outputs = PDEVS_PORTS(job),
                                  .time_advance = time_advance,
                                  .output = pass_on,
                                  .internal = finish,
                                  .external = arrive,
                                  .user = app->data};
    const struct server first = {2, ring->service};
    pdevs_type type = 0;
    pdevs_define_atomic(app->model, &def, &type);
    /* Nodes are numbered as they are added: the root is 0, and the servers count from 1. */
    pdevs_add_coupled(app->model, PDEVS_NONE, "ring", NULL, NULL);
    for (pdevs_id i = 1; i <= ring->servers; i++) pdevs_add_atomic(app->model, 0, NULL, type, &first, NULL);
    for (pdevs_id i = 1; i <= ring->servers; i++) pdevs_connect(app->model, i, 0, i % ring->servers + 1, 0);
    pdevs_model_describe(app->model, 1, PDEVS_SUBJECT_STATE, PDEVS_NO_INDEX,
                         (pdevs_members)PDEVS_MEMBERS(members));
    return true;
}

static const pdevs_option options[] = {
    PDEVS_OPTION(struct ring, servers, "8", "in the ring", 2, 1e8),
    PDEVS_OPTION(struct ring, service, "1", "the mean time for a job", 0.001),
};

PDEVS_APP("NAME", .until = 1000, .data_size = sizeof(struct ring), .options = PDEVS_OPTIONS(options),
          .tallies = "served", .build = build);
