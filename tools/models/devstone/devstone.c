/* DEVStone (Wainer, Glinsky and Gutierrez-Alcaraz, 2011): coupled models inside each other, whose atomics
 * pass events on in zero time. */
#include <pdevs/app.h>

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { TYPE_LI, TYPE_HI, TYPE_HO, TYPE_HOMOD };
enum { IN, IN2 };
enum { OUT, OUT2 };

typedef struct devstone {
    int type;
    uint64_t width, depth, work;
} devstone;

typedef struct stone {
    uint64_t events;
    uint32_t stirred; /* the result of the work, kept so that the work must be done */
    uint32_t active;
} stone;

static const pdevs_port_def inputs[] = {{"in", sizeof(uint32_t)}, {"in2", sizeof(uint32_t)}};
static const pdevs_port_def outputs[] = {{"out", sizeof(uint32_t)}, {"out2", sizeof(uint32_t)}};

static void work(const pdevs_context *context, stone *self) {
    uint64_t rounds = ((const devstone *)context->user)->work;
    if (!rounds) return;
    uint64_t hash = self->stirred;
    while (rounds--) hash = pdevs_mix(hash);
    self->stirred = (uint32_t)hash;
}

static double time_advance(pdevs_context *context, const void *state) {
    (void)context;
    return ((const stone *)state)->active ? 0 : INFINITY;
}

static void output(pdevs_context *context, const void *state) {
    pdevs_emit(context, OUT, &((const stone *)state)->stirred);
}

static void internal(pdevs_context *context, void *state) {
    stone *self = state;
    work(context, self);
    self->active = false;
}

static void external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)elapsed;
    stone *self = state;
    work(context, self);
    self->events += input.count;
    self->active = true;
}

/* The default would do the same, in two calls. */
static void confluent(pdevs_context *context, void *state, pdevs_bag input) {
    internal(context, state);
    external(context, state, 0, input);
}

/* A coupled model, the one inside it, and its atomics, which have consecutive ids. */
typedef struct level {
    pdevs_model *model;
    pdevs_id self, child, first;
    uint32_t width; /* atomics in a full row */
} level;

static void couple_li(const level *at, pdevs_port source) {
    for (uint32_t i = 0; i < at->width; i++) pdevs_connect(at->model, at->self, source, at->first + i, IN);
}

static void couple_hi(const level *at, pdevs_port source) {
    couple_li(at, source);
    for (uint32_t i = 1; i < at->width; i++)
        pdevs_connect(at->model, at->first + i - 1, OUT, at->first + i, IN);
}

static void couple_ho(const level *at) {
    couple_hi(at, IN2);
    pdevs_connect(at->model, at->self, IN, at->child, IN2);
    for (uint32_t i = 0; i < at->width; i++) pdevs_connect(at->model, at->first + i, OUT, at->self, OUT2);
}

/* The rows hold width, width, width - 1, ..., 1 atomics. */
static void couple_homod(const level *at) {
    if (!at->width) return;
    couple_li(at, IN2);
    pdevs_id row = at->first + at->width;
    pdevs_connect(at->model, at->self, IN2, row, IN);
    for (uint32_t i = 0; i < at->width; i++) {
        pdevs_connect(at->model, at->first + i, OUT, at->child, IN2);
        for (uint32_t j = 0; j < at->width; j++) pdevs_connect(at->model, row + i, OUT, at->first + j, IN);
    }
    for (uint32_t length = at->width - 1; length > 0; length--) {
        pdevs_id before = row;
        row += length + 1;
        pdevs_connect(at->model, at->self, IN2, row, IN);
        for (uint32_t i = 0; i < length; i++) pdevs_connect(at->model, row + i, OUT, before + i + 1, IN);
    }
}

static void couple(const level *at, int type) {
    pdevs_connect(at->model, at->self, IN, at->child, IN);
    pdevs_connect(at->model, at->child, OUT, at->self, OUT);
    if (type == TYPE_LI) couple_li(at, IN);
    if (type == TYPE_HI) couple_hi(at, IN);
    if (type == TYPE_HO) couple_ho(at);
    if (type == TYPE_HOMOD) couple_homod(at);
}

static uint64_t atomics_per_level(const devstone *options) {
    uint64_t row = options->width - 1;
    return options->type == TYPE_HOMOD ? row * (row + 3) / 2 : row;
}

/* The options' limits keep this within 64 bits. */
static uint64_t atomic_count(const devstone *options) {
    return 1 + atomics_per_level(options) * (options->depth - 1);
}

static size_t input_count(const devstone *options) {
    return options->type == TYPE_HO || options->type == TYPE_HOMOD ? 2 : 1;
}

static pdevs_type define_stone(pdevs_model *model, devstone *options) {
    pdevs_atomic_def def = {
        .struct_size = sizeof def,
        .name = "stone",
        .state_size = sizeof(stone),
        .inputs = {inputs, 1},
        .outputs = {outputs, 1},
        .time_advance = time_advance,
        .output = output,
        .internal = internal,
        .external = external,
        .confluent = confluent,
        .user = options,
    };
    pdevs_type type = 0;
    pdevs_define_atomic(model, &def, &type);
    return type;
}

/* The coupled models get the ids 0 to depth - 1, from the outside in, and the atomics follow. */
static bool build(pdevs_app *app) {
    devstone *options = app->data;
    pdevs_model *model = app->model;
    if (!pdevs_app_check(app, pdevs_model_reserve(model, options->depth + atomic_count(options))))
        return false;
    pdevs_coupled_def shell = {.struct_size = sizeof shell,
                               .inputs = {inputs, input_count(options)},
                               .outputs = {outputs, options->type == TYPE_HO ? 2 : 1}};
    pdevs_id innermost = PDEVS_NONE;
    for (uint64_t i = 0; i < options->depth; i++)
        if (!pdevs_app_check(app,
                             pdevs_add_coupled(model, innermost, i ? NULL : "devstone", &shell, &innermost)))
            return false;

    pdevs_type type = define_stone(model, options);
    pdevs_id count = (pdevs_id)atomics_per_level(options);
    for (pdevs_id self = 0; self < innermost && !pdevs_model_status(model); self++) {
        level at = {model, self, self + 1, innermost + 1 + self * count, (uint32_t)options->width - 1};
        for (pdevs_id i = 0; i < count; i++) pdevs_add_atomic(model, self, NULL, type, NULL, NULL);
        couple(&at, options->type);
    }
    pdevs_id core = 0;
    pdevs_add_atomic(model, innermost, NULL, type, NULL, &core);
    pdevs_connect(model, innermost, IN, core, IN);
    pdevs_connect(model, core, OUT, innermost, OUT);
    return true;
}

static bool inject(pdevs_app *app) {
    uint32_t event = 0;
    for (pdevs_port port = 0; port < input_count(app->data); port++)
        if (!pdevs_app_check(app, pdevs_sim_inject(app->sim, 0, port, &event, sizeof event))) return false;
    return true;
}

static bool report(pdevs_app *app) {
    enum { BATCH = 1024 };
    const devstone *options = app->data;
    uint64_t atomics = atomic_count(options);
    uint64_t events = 0;
    for (uint64_t first = 0; first < atomics; first += BATCH) {
        stone stones[BATCH];
        size_t count = atomics - first < BATCH ? atomics - first : BATCH;
        pdevs_id id = (pdevs_id)(options->depth + first);
        if (!pdevs_app_check(app, pdevs_sim_read_states(app->sim, id, count, stones, sizeof stones[0])))
            return false;
        for (size_t i = 0; i < count; i++) {
            events += stones[i].events;
            app->digest +=
                pdevs_digest_term(first + i, stones[i].events + ((uint64_t)stones[i].stirred << 32));
        }
    }
    /* DEVStone counts calls of the two functions, and a confluent transition makes one of each. */
    app->stats->internal += app->stats->confluent;
    app->stats->external += app->stats->confluent;
    pdevs_app_count(app, "atomics", atomics);
    pdevs_app_count(app, "events", events);
    return true;
}

static void describe(const pdevs_app *app, const pdevs_event *event, char *text, size_t capacity) {
    (void)app;
    if (event->kind == PDEVS_EVENT_OUTPUT) {
        (void)snprintf(text, capacity, "event");
        return;
    }
    stone self;
    memcpy(&self, event->data, sizeof self);
    (void)snprintf(text, capacity, "%s events=%" PRIu64, self.active ? "active" : "passive", self.events);
}

static const pdevs_option options[] = {
    {"type", PDEVS_OPTION_CHOICE, offsetof(devstone, type), "li|hi|ho|homod", "li", "how a level is coupled",
     0, 0},
    {"width", PDEVS_SCALAR_UINT64, offsetof(devstone, width), "W", "10", "one more than the atomics in a row",
     1, 1e6},
    {"depth", PDEVS_SCALAR_UINT64, offsetof(devstone, depth), "D", "10", "coupled models inside each other",
     1, 1e7},
    {"work", PDEVS_SCALAR_UINT64, offsetof(devstone, work), "W", "0",
     "hash rounds in each transition function", 0, 1e9},
};

const pdevs_app_def model_devstone = {
    .struct_size = sizeof(pdevs_app_def),
    .name = "devstone",
    .summary = "the DEVStone benchmark: deeply nested coupled models",
    .help = "One event enters each input of the outermost model at time 0, and spreads\n"
            "inwards in zero time. `internal` and `external` count calls of those functions,\n"
            "so a confluent transition adds to both.\n",
    .options = PDEVS_OPTIONS(options),
    .data_size = sizeof(devstone),
    .until = INFINITY,
    .build = build,
    .inject = inject,
    .report = report,
    .describe = describe,
    .no_seed = true,
    .own_digest = true,
};
