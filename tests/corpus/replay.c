#include "corpus/replay.h"

#include "corpus/build.h"
#include "corpus/rules.h"

struct recorder {
    const struct build *build;
    struct trace *trace;
};

static int record_event(void *user, const pdevs_event *event) {
    static const char letters[] = {[PDEVS_EVENT_INTERNAL] = 'I',
                                   [PDEVS_EVENT_EXTERNAL] = 'E',
                                   [PDEVS_EVENT_CONFLUENT] = 'C',
                                   [PDEVS_EVENT_REACTION] = 'R'};
    const struct recorder *recorder = user;
    /* A cell's transition has no record, since it changes no state. */
    if (event->kind == PDEVS_EVENT_OUTPUT || !event->size) return 0;
    struct record record = {(uint64_t)event->time, event->step, (uint64_t)letters[event->kind],
                            build_id_of(recorder->build, event->node, event->index), word_at(event->data)};
    return !trace_add(recorder->trace, record);
}

static bool record_outputs(const pdevs_sim *sim, struct trace *trace) {
    size_t count = 0;
    const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
    for (size_t i = 0; i < count; i++) {
        const pdevs_message *message = &outputs[i].message;
        struct record record = {(uint64_t)outputs[i].time, outputs[i].step, 'Y', message->port,
                                word_at(message->data)};
        if (!trace_add(trace, record)) return false;
    }
    return true;
}

static bool simulate(const struct build *build, pdevs_sim_def options, struct trace *trace,
                     struct complaint *complaint) {
    const struct network *network = build->network;
    struct recorder recorder = {build, trace};
    options.force_parallel = true;
    options.observe = record_event;
    options.observe_user = &recorder;
    pdevs_sim *sim = NULL;
    pdevs_status status = pdevs_sim_create(build->model, &options, &sim);
    for (size_t i = 0; !status && i < network->stimuli.count; i++) {
        const struct stimulus *input = &network->stimuli.items[i];
        status = pdevs_sim_inject(sim, (double)input->time, input->port, &input->value, sizeof input->value);
    }
    if (!status) status = pdevs_sim_run(sim, (double)network->until, NULL);
    bool done = status ? complain(complaint, "%s", pdevs_sim_error(sim))
                       : record_outputs(sim, trace) || complain(complaint, "out of memory");
    pdevs_sim_destroy(sim);
    return done;
}

bool replay(const char *path, pdevs_sim_def options, struct trace *trace, struct complaint *complaint) {
    struct network network;
    struct build build = {0};
    bool done = network_read(&network, path, complaint) && build_model(&build, &network, complaint);
    *trace = (struct trace){.digest_only = network.digest_only};
    done = done && simulate(&build, options, trace, complaint);
    build_free(&build);
    network_free(&network);
    return done;
}
