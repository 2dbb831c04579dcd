#include "classic/story.h"

#include "support/ranks.h"

#include <pdevs/checkpoint.h>
#include <pdevs/inspect.h>

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static const pdevs_port_def word = {"word", sizeof(uint64_t)};
const pdevs_ports story_port = {&word, 1};

static int tell(void *user, const pdevs_event *event) {
    struct story *story = user;
    uint64_t value = 0;
    if (event->size) memcpy(&value, (const char *)event->data + event->size - sizeof value, sizeof value);
    char path[64], line[160];
    pdevs_model_path(story->model, event->node, event->index, path, sizeof path);
    size_t length = (size_t)snprintf(line, sizeof line, "%.17g.%llu %c %s %llu; ", event->time,
                                     (unsigned long long)event->step, "YIECR"[event->kind], path,
                                     (unsigned long long)value);
    for (size_t i = 0; i < length; i++) story->digest = story_mix(story->digest + (unsigned char)line[i]);
    if (story->length + length < sizeof story->text) memcpy(story->text + story->length, line, length + 1);
    story->length += length;
    story->events++;
    return 0;
}

pdevs_model *story_model(void) {
    pdevs_model *model = NULL;
    cr_assert_eq(pdevs_model_create(NULL, &model), PDEVS_OK);
    return model;
}

static pdevs_sim_def observed(const pdevs_sim_def *given, struct story *story) {
    pdevs_sim_def def = given ? *given : (pdevs_sim_def){.threads = 1};
    def.struct_size = sizeof def;
    def.observe = tell;
    def.observe_user = story;
    return def;
}

pdevs_sim *story_begin(pdevs_model *model, const pdevs_sim_def *def, struct story *story) {
    *story = (struct story){.model = model};
    pdevs_sim_def options = observed(def, story);
    pdevs_sim *sim = NULL;
    cr_assert_eq(pdevs_sim_create(model, &options, &sim), PDEVS_OK, "%s", pdevs_sim_error(sim));
    return sim;
}

static const pdevs_sim_def ways[] = {
    {.threads = 1},
    {.threads = 3, .force_parallel = true, .checked = true},
    {.simulator = PDEVS_FLAT},
    {.simulator = PDEVS_HIERARCHICAL},
};

enum { WAYS = sizeof ways / sizeof *ways };

static pdevs_sim *through_checkpoint(pdevs_model *model, pdevs_sim *sim, size_t way, struct story *story) {
    char path[] = "story-XXXXXX";
    cr_assert_eq(close(mkstemp(path)), 0);
    cr_assert_eq(pdevs_sim_save(sim, path), PDEVS_OK, "%s", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    pdevs_sim_def def = observed(&ways[way % WAYS], story);
    pdevs_status status = pdevs_sim_restore(model, &def, path, &sim);
    unlink(path);
    cr_assert_eq(status, PDEVS_OK, "%s", pdevs_sim_error(sim));
    return sim;
}

pdevs_status story_inject(pdevs_sim *sim, const struct story_input *inputs) {
    pdevs_status status = PDEVS_OK;
    for (; !status && inputs && inputs->value; inputs++)
        status = pdevs_sim_inject(sim, inputs->time, 0, &inputs->value, sizeof inputs->value);
    return status;
}

enum { RANKS = 2 };

struct ranked_run {
    pdevs_model *model;
    const struct story_input *inputs;
    double until;
    struct story stories[RANKS];
    pdevs_status statuses[RANKS];
};

static void run_rank(void *user, const pdevs_transport *transport) {
    struct ranked_run *run = user;
    struct story *story = &run->stories[transport->rank];
    story->model = run->model;
    pdevs_sim_def def = observed(NULL, story);
    def.transport = transport;
    pdevs_sim *sim = NULL;
    pdevs_status status = pdevs_sim_create(run->model, &def, &sim);
    if (!status) status = story_inject(sim, run->inputs);
    run->statuses[transport->rank] = status ? status : pdevs_sim_run(sim, run->until, NULL);
    pdevs_sim_destroy(sim);
}

struct story story_everywhere(pdevs_model *model, const struct story_input *inputs, double until) {
    enum { CHECKPOINTS = 8 };
    struct story first = {0}, story;
    for (size_t way = 0; way <= WAYS; way++) {
        pdevs_sim *sim = story_begin(model, &ways[way % WAYS], &story);
        cr_assert_eq(story_inject(sim, inputs), PDEVS_OK);
        for (size_t step = 0; way == WAYS && step < CHECKPOINTS; step++) {
            sim = through_checkpoint(model, sim, step, &story);
            cr_assert_eq(pdevs_sim_run_steps(sim, until, 1, NULL), PDEVS_OK, "%s", pdevs_sim_error(sim));
        }
        cr_assert_eq(pdevs_sim_run(sim, until, NULL), PDEVS_OK, "%s", pdevs_sim_error(sim));
        pdevs_sim_destroy(sim);
        if (!way) first = story;
        cr_assert_eq(story.digest, first.digest, "way %zu:\n%s\n%s", way, story.text, first.text);
    }
    struct ranked_run ranked = {.model = model, .inputs = inputs, .until = until};
    run_ranks(RANKS, run_rank, &ranked);
    cr_assert(!ranked.statuses[0] && !ranked.statuses[1]);
    cr_assert_eq(ranked.stories[0].digest, first.digest, "on ranks:\n%s\n%s", ranked.stories[0].text,
                 first.text);
    return first;
}

void story_fails(pdevs_model *model, pdevs_status status, const char *message) {
    for (size_t way = 0; way < WAYS; way++) {
        pdevs_sim_def def = ways[way];
        def.struct_size = sizeof def;
        def.checked = true;
        def.max_steps_per_time = 100;
        pdevs_sim *sim = NULL;
        pdevs_status got = pdevs_sim_create(model, &def, &sim);
        if (!got) got = pdevs_sim_run(sim, 100, NULL);
        cr_expect_eq(got, status, "%s: %s", message, pdevs_sim_error(sim));
        cr_expect(strstr(pdevs_sim_error(sim), message), "'%s' lacks '%s'", pdevs_sim_error(sim), message);
        pdevs_sim_destroy(sim);
    }
    pdevs_model_destroy(model);
}

static double counter_advance(pdevs_context *context, const void *state) {
    (void)state;
    return *(const double *)context->user;
}

static void counter_output(pdevs_context *context, const void *state) {
    pdevs_emit(context, 0, &(uint64_t){*(const uint64_t *)state + 1});
}

static void counter_internal(pdevs_context *context, void *state) {
    (void)context;
    ++*(uint64_t *)state;
}

static void counter_external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)context;
    (void)elapsed;
    *(uint64_t *)state += *(const uint64_t *)input.messages[0].data;
}

pdevs_type story_counter(pdevs_model *model, const double *period) {
    pdevs_atomic_def def = {.struct_size = sizeof def,
                            .name = "counter",
                            .state_size = sizeof(uint64_t),
                            .inputs = story_port,
                            .outputs = story_port,
                            .time_advance = counter_advance,
                            .output = counter_output,
                            .internal = counter_internal,
                            .external = counter_external,
                            .user = (void *)period};
    pdevs_type type = 0;
    pdevs_define_atomic(model, &def, &type);
    return type;
}

uint64_t story_read(pdevs_sim *sim, pdevs_id node, uint64_t index, size_t offset) {
    uint64_t value = 0;
    pdevs_view view = {.struct_size = sizeof view,
                       .box = {{index}, {1}},
                       .offset = offset,
                       .size = sizeof value,
                       .data = &value};
    cr_assert_eq(pdevs_sim_read(sim, node, &view), PDEVS_OK, "%s", pdevs_sim_error(sim));
    return value;
}
