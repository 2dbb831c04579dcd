/* The atomics that play a table into a model and record one from it. Each state starts with a count, as a
 * double like every other quantity. */
#include "models/dataflow/dataflow.h"

#include <pdevs/state.h>

#include <math.h>
#include <stdlib.h>
#include <string.h>

static double player_time_advance(pdevs_context *context, const void *rows_sent) {
    return *(const double *)rows_sent < (double)((const dataflow_table *)context->user)->rows ? 1 : INFINITY;
}

static void player_output(pdevs_context *context, const void *rows_sent) {
    const dataflow_table *table = context->user;
    const double *row = table->values + (size_t)(*(const double *)rows_sent) * table->columns;
    for (pdevs_port port = 0; port < table->columns; port++) pdevs_emit(context, port, &row[port]);
}

static void player_internal(pdevs_context *context, void *rows_sent) {
    (void)context;
    *(double *)rows_sent += 1;
}

pdevs_id dataflow_add_player(pdevs_model *model, pdevs_id parent, const char *name,
                             const dataflow_ports *ports, const dataflow_table *table) {
    pdevs_model_identify(model, table->values, table->rows * table->columns * sizeof *table->values);
    pdevs_atomic_def def = {
        .name = name,
        .state_size = sizeof(double),
        .time_advance = player_time_advance,
        .output = player_output,
        .internal = player_internal,
        .user = (void *)table,
    };
    return dataflow_add_atomic(model, parent, def, ports, NULL);
}

typedef struct record {
    double count;
    double values[];
} record;

static size_t record_size(const dataflow_recorder *recorder) {
    return sizeof(record) + recorder->rows * recorder->columns * sizeof(double);
}

static void recorder_external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)elapsed;
    const dataflow_recorder *recorder = context->user;
    record *self = state;
    if (context->time < 1 || context->time > (double)recorder->rows) {
        pdevs_fail(context, "it has no row for this time");
        return;
    }
    double *row = self->values + ((size_t)context->time - 1) * recorder->columns;
    for (size_t i = 0; i < input.count; i++) row[input.messages[i].port] = dataflow_value(&input.messages[i]);
    self->count += (double)input.count;
}

void dataflow_add_recorder(pdevs_model *model, pdevs_id parent, const char *name, const dataflow_ports *ports,
                           dataflow_recorder *recorder) {
    recorder->columns = 0;
    while (recorder->columns < DATAFLOW_PORTS && ports->inputs[recorder->columns]) recorder->columns++;
    pdevs_atomic_def def = {
        .name = name, .state_size = record_size(recorder), .external = recorder_external, .user = recorder};
    recorder->node = dataflow_add_atomic(model, parent, def, ports, NULL);
}

bool dataflow_recorded(pdevs_app *app, const dataflow_recorder *recorder, dataflow_table *table) {
    size_t size = record_size(recorder);
    record *copy = malloc(size);
    *table = (dataflow_table){.values = (double *)copy, .columns = recorder->columns};
    if (!copy) return pdevs_app_fail(app, "out of memory");
    if (!pdevs_app_check(app, pdevs_sim_read_state(app->sim, recorder->node, copy, size))) return false;
    table->rows = (size_t)copy->count / recorder->columns;
    memmove(table->values, copy->values, size - sizeof *copy);
    return true;
}
