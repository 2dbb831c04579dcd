#include "app/trace.h"

#include "formats/quote.h"

#include <pdevs/inspect.h>

#include <inttypes.h>
#include <stdlib.h>

void trace_begin(trace *log, FILE *file) {
    log->file = file;
    log->time_text = number_format(log->time);
}

static bool find_path(trace *log, const pdevs_event *event) {
    for (;;) {
        size_t length =
            pdevs_model_path(log->run->model, event->node, event->index, log->path, log->path_capacity);
        if (length < log->path_capacity) return true;
        char *grown = realloc(log->path, 2 * length + 1);
        if (!grown) return false;
        log->path = grown;
        log->path_capacity = 2 * length + 1;
    }
}

static void put_port(const trace *log, const pdevs_event *event) {
    pdevs_node_info info = {.struct_size = sizeof info};
    pdevs_model_node(log->run->model, event->node, &info);
    if (event->port < info.outputs.count && info.outputs.items[event->port].name)
        quote_csv(log->file, info.outputs.items[event->port].name);
    else
        (void)fprintf(log->file, "%" PRIu32, event->port);
}

static void put_value(const trace *log, const pdevs_event *event) {
    char text[1024];
    text[0] = '\0';
    if (log->run->def->describe) log->run->def->describe(log->run, event, text, sizeof text);
    if (text[0] || event->size == 0) {
        quote_csv(log->file, text);
        return;
    }
    (void)fputs("0x", log->file);
    for (size_t i = 0; i < event->size; i++)
        (void)fprintf(log->file, "%02x", ((const unsigned char *)event->data)[i]);
}

int trace_observe(void *user, const pdevs_event *event) {
    static const char *const kinds[] = {[PDEVS_EVENT_OUTPUT] = "output",
                                        [PDEVS_EVENT_INTERNAL] = "internal",
                                        [PDEVS_EVENT_EXTERNAL] = "external",
                                        [PDEVS_EVENT_CONFLUENT] = "confluent",
                                        [PDEVS_EVENT_REACTION] = "reaction"};
    trace *log = user;
    if (!log->file) return 0;
    if (log->out_of_memory || !find_path(log, event)) log->out_of_memory = true;
    if (log->out_of_memory || ferror(log->file)) {
        pdevs_sim_stop(log->run->sim);
        return 0;
    }
    if (event->time != log->time) log->time_text = number_format(event->time);
    log->time = event->time;
    (void)fprintf(log->file, "%s,%" PRIu64 ",", log->time_text.text, event->step);
    quote_csv(log->file, log->path);
    (void)fprintf(log->file, ",%s,", kinds[event->kind]);
    if (event->kind == PDEVS_EVENT_OUTPUT) put_port(log, event);
    (void)fputc(',', log->file);
    put_value(log, event);
    (void)fputc('\n', log->file);
    return 0;
}

void trace_release(trace *log) {
    free(log->path);
    *log = (trace){0};
}
