/* A generator of jobs, a queue and a processor: an M/M/1 system, with an optional time slice. */
#include "models/common.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { ROOT, GENERATOR, QUEUE, PROCESSOR };
enum { QUEUE_ARRIVED, QUEUE_DONE };
enum { PROCESSOR_FINISHED, PROCESSOR_DONE };
enum { TIMES_EXPONENTIAL, TIMES_FIXED };

typedef struct cpu {
    double arrival, service, quantum;
    int times;
    uint64_t capacity, seed;
} cpu;

typedef struct job {
    uint64_t number;
    double left;         /* service that it still needs */
    double queued_since; /* when it last joined the queue */
    double waited;       /* in the queue, so far */
} job;

static double draw(pdevs_context *context, double mean) {
    const cpu *options = context->user;
    return options->times == TIMES_FIXED ? mean : pdevs_random_exponential(context, mean);
}

/* Late in a long run a random delay can be too small to move the clock, which the kernel would refuse. */
static double representable(const pdevs_context *context, double delay) {
    return context->time + delay > context->time ? delay : 0;
}

/* The generator. Its first job comes at time 0. */

typedef struct generator {
    uint64_t made;
    double gap;
} generator;

static double generator_time_advance(pdevs_context *context, const void *state) {
    return representable(context, ((const generator *)state)->gap);
}

static void generator_output(pdevs_context *context, const void *state) {
    job made = {.number = ((const generator *)state)->made + 1,
                .left = draw(context, ((const cpu *)context->user)->service)};
    pdevs_emit(context, 0, &made);
}

static void generator_internal(pdevs_context *context, void *state) {
    generator *self = state;
    self->made++;
    self->gap = draw(context, ((const cpu *)context->user)->arrival);
}

/* The queue. A state has a fixed size, so it is a ring, with a place kept for the job in the processor. */

typedef struct queue {
    uint64_t head, length, lost;
    uint64_t serving; /* jobs in the processor: 0 or 1 */
    job ring[];
} queue;

static size_t queue_size(const cpu *options) {
    return sizeof(queue) + options->capacity * sizeof(job);
}

static double queue_time_advance(pdevs_context *context, const void *state) {
    (void)context;
    const queue *self = state;
    return self->length && !self->serving ? 0 : INFINITY;
}

static void queue_output(pdevs_context *context, const void *state) {
    const queue *self = state;
    job next = self->ring[self->head];
    next.waited += context->time - next.queued_since;
    pdevs_emit(context, 0, &next);
}

static void queue_internal(pdevs_context *context, void *state) {
    queue *self = state;
    self->head = (self->head + 1) % ((const cpu *)context->user)->capacity;
    self->length--;
    self->serving = 1;
}

static void queue_external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)elapsed;
    queue *self = state;
    uint64_t capacity = ((const cpu *)context->user)->capacity;
    for (size_t i = 0; i < input.count; i++) {
        job taken = *(const job *)input.messages[i].data;
        if (input.messages[i].port == QUEUE_DONE) {
            self->serving = 0;
            if (taken.left == 0) continue;
        }
        if (self->length + self->serving == capacity) {
            self->lost++;
            continue;
        }
        taken.queued_since = context->time;
        self->ring[(self->head + self->length++) % capacity] = taken;
    }
}

/* The processor. It hands each job back on `done`, finished or not. */

typedef struct processor {
    job current;  /* as it will be at the end of its slice */
    double slice; /* INFINITY while idle */
    uint64_t finished;
    double total_wait, total_service;
} processor;

static double processor_time_advance(pdevs_context *context, const void *state) {
    return representable(context, ((const processor *)state)->slice);
}

static void processor_output(pdevs_context *context, const void *state) {
    const processor *self = state;
    if (self->current.left == 0) pdevs_emit(context, PROCESSOR_FINISHED, &self->current);
    pdevs_emit(context, PROCESSOR_DONE, &self->current);
}

static void processor_internal(pdevs_context *context, void *state) {
    (void)context;
    processor *self = state;
    self->total_service += self->slice;
    self->slice = INFINITY;
    if (self->current.left > 0) return;
    self->finished++;
    self->total_wait += self->current.waited;
}

static void processor_external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)elapsed;
    processor *self = state;
    double quantum = ((const cpu *)context->user)->quantum;
    self->current = *(const job *)input.messages[0].data;
    self->slice = quantum > 0 ? fmin(quantum, self->current.left) : self->current.left;
    self->current.left -= self->slice;
}

/* The three together. */

static const pdevs_port_def job_port[] = {{"job", sizeof(job)}};

static void add_generator(pdevs_model *model, cpu *options) {
    pdevs_atomic_def def = {
        .struct_size = sizeof def,
        .name = "generator",
        .state_size = sizeof(generator),
        .outputs = PDEVS_PORTS(job_port),
        .time_advance = generator_time_advance,
        .output = generator_output,
        .internal = generator_internal,
        .user = options,
    };
    model_add_single(model, ROOT, &def, NULL);
}

static void add_queue(pdevs_model *model, cpu *options) {
    static const pdevs_port_def inputs[] = {{"arrived", sizeof(job)}, {"done", sizeof(job)}};
    pdevs_atomic_def def = {
        .struct_size = sizeof def,
        .name = "queue",
        .state_size = queue_size(options),
        .inputs = PDEVS_PORTS(inputs),
        .outputs = PDEVS_PORTS(job_port),
        .time_advance = queue_time_advance,
        .output = queue_output,
        .internal = queue_internal,
        .external = queue_external,
        .user = options,
    };
    model_add_single(model, ROOT, &def, NULL);
}

static void add_processor(pdevs_model *model, cpu *options) {
    static const pdevs_port_def outputs[] = {{"finished", sizeof(job)}, {"done", sizeof(job)}};
    pdevs_atomic_def def = {
        .struct_size = sizeof def,
        .name = "processor",
        .state_size = sizeof(processor),
        .inputs = PDEVS_PORTS(job_port),
        .outputs = PDEVS_PORTS(outputs),
        .time_advance = processor_time_advance,
        .output = processor_output,
        .internal = processor_internal,
        .external = processor_external,
        .user = options,
    };
    model_add_single(model, ROOT, &def, &(processor){.slice = INFINITY});
}

static bool build(pdevs_app *app) {
    cpu *options = app->data;
    pdevs_model *model = app->model;
    app->seed = options->seed;
    pdevs_coupled_def system = {.struct_size = sizeof system, .outputs = PDEVS_PORTS(job_port)};
    pdevs_add_coupled(model, PDEVS_NONE, "cpu", &system, NULL);
    add_generator(model, options);
    add_queue(model, options);
    add_processor(model, options);
    pdevs_connect(model, GENERATOR, 0, QUEUE, QUEUE_ARRIVED);
    pdevs_connect(model, QUEUE, 0, PROCESSOR, 0);
    pdevs_connect(model, PROCESSOR, PROCESSOR_DONE, QUEUE, QUEUE_DONE);
    pdevs_connect(model, PROCESSOR, PROCESSOR_FINISHED, ROOT, 0);
    return true;
}

static bool read_queue(pdevs_app *app, uint64_t *length, uint64_t *lost) {
    size_t size = queue_size(app->data);
    queue *line = calloc(1, size);
    if (!line) return pdevs_app_fail(app, "out of memory");
    bool ok = pdevs_app_check(app, pdevs_sim_read_state(app->sim, QUEUE, line, size));
    *length = line->length;
    *lost = line->lost;
    free(line);
    return ok;
}

static bool report(pdevs_app *app) {
    const cpu *options = app->data;
    processor server;
    uint64_t waiting = 0;
    uint64_t lost = 0;
    if (!pdevs_app_check(app, pdevs_sim_read_state(app->sim, PROCESSOR, &server, sizeof server)) ||
        !read_queue(app, &waiting, &lost))
        return false;
    pdevs_app_count(app, "finished", server.finished);
    pdevs_app_count(app, "waiting", waiting);
    pdevs_app_count(app, "lost", lost);
    if (server.finished) pdevs_app_real(app, "mean_wait", server.total_wait / (double)server.finished);
    double load = options->service / options->arrival;
    if (options->times == TIMES_EXPONENTIAL && load < 1)
        pdevs_app_real(app, "mm1_mean_wait", options->service * load / (1 - load));
    double time = pdevs_sim_time(app->sim);
    if (time > 0) pdevs_app_real(app, "utilisation", server.total_service / time);
    app->digest = pdevs_digest_term(0, server.finished) +
                  pdevs_digest_term(1, model_bits(server.total_wait)) + pdevs_digest_term(2, waiting);
    return true;
}

static void describe(const pdevs_app *app, const pdevs_event *event, char *text, size_t capacity) {
    (void)app;
    if (event->kind == PDEVS_EVENT_OUTPUT) {
        const job *sent = event->data;
        (void)snprintf(text, capacity, "job=%" PRIu64 " left=%s waited=%s", sent->number,
                       pdevs_app_number(sent->left).text, pdevs_app_number(sent->waited).text);
    } else if (event->node == GENERATOR) {
        (void)snprintf(text, capacity, "made=%" PRIu64, ((const generator *)event->data)->made);
    } else if (event->node == QUEUE) {
        const queue *line = event->data;
        (void)snprintf(text, capacity, "waiting=%" PRIu64 " lost=%" PRIu64, line->length, line->lost);
    } else {
        const processor *server = event->data;
        (void)snprintf(text, capacity, "%s finished=%" PRIu64, isinf(server->slice) ? "idle" : "busy",
                       server->finished);
    }
}

static const pdevs_option options[] = {
    {"arrival", PDEVS_SCALAR_DOUBLE, offsetof(cpu, arrival), "T", "1.25", "mean time between jobs", 1e-9,
     1e15},
    {"service", PDEVS_SCALAR_DOUBLE, offsetof(cpu, service), "T", "1", "mean time that a job needs", 1e-9,
     1e15},
    {"times", PDEVS_OPTION_CHOICE, offsetof(cpu, times), "exponential|fixed", "exponential",
     "their distribution", 0, 0},
    {"quantum", PDEVS_SCALAR_DOUBLE, offsetof(cpu, quantum), "T", "0",
     "time slice; 0 runs each job to its end", 0, 0},
    {"capacity", PDEVS_SCALAR_UINT64, offsetof(cpu, capacity), "N", "1024",
     "jobs in the system; more are lost", 1, 1e7},
    {"seed", PDEVS_SCALAR_UINT64, offsetof(cpu, seed), "S", "1", "of the random streams", 0, 0},
};

const pdevs_app_def model_cpu = {
    .struct_size = sizeof(pdevs_app_def),
    .name = "cpu",
    .summary = "a generator of jobs, a queue and a processor (M/M/1)",
    .help = "Jobs arrive at random and are served in order. One that outlasts the time slice\n"
            "goes to the back of the queue. `mean_wait` is the time that a finished job spent\n"
            "in the queue; `mm1_mean_wait` is what theory gives for an endless run and queue.\n",
    .options = PDEVS_OPTIONS(options),
    .data_size = sizeof(cpu),
    .until = 10000,
    .build = build,
    .report = report,
    .describe = describe,
    .own_digest = true,
};
