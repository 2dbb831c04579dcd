/* Parts for models that pass named real quantities from one equation to the next, a row of a table in each
 * unit of time. Every port carries one double. Lists of port names end at the first NULL. */
#ifndef MODELS_DATAFLOW_DATAFLOW_H
#define MODELS_DATAFLOW_DATAFLOW_H

#include "models/common.h"

#define DATAFLOW_PORTS 12
#define FORMULA_INPUTS 4
#define FORMULA_OUTPUTS 2

typedef struct dataflow_ports {
    const char *inputs[DATAFLOW_PORTS], *outputs[DATAFLOW_PORTS];
} dataflow_ports;

pdevs_id dataflow_add_group(pdevs_model *model, pdevs_id parent, const char *name,
                            const dataflow_ports *ports);
/* Adds an atomic of a type of its own, which is `def` with these ports. */
pdevs_id dataflow_add_atomic(pdevs_model *model, pdevs_id parent, pdevs_atomic_def def,
                             const dataflow_ports *ports, const void *state);

/* Couples each input to the output of the same name of a sibling, or else to its parent's
 * input; and each output of a group to a child's. Fails if there is none. */
bool dataflow_wire(pdevs_app *app);

static inline double dataflow_value(const pdevs_message *message) {
    return *(const double *)message->data;
}

/* A pdevs_app_def's `describe`: it shows messages, and the first quantity of a state. */
void dataflow_describe(const pdevs_app *app, const pdevs_event *event, char *text, size_t capacity);

/* An atomic without memory: once it has one value on each input, it sends the results in zero time. */
typedef struct formula {
    const char *name;
    dataflow_ports ports;
    /* A result that is not finite fails the run. */
    void (*evaluate)(const void *parameters, const double *in, double *out);
    const void *parameters;
} formula;

/* The model keeps the pointer. */
pdevs_id dataflow_add_formula(pdevs_model *model, pdevs_id parent, const formula *equation);

/* Row r belongs to the time r + 1, and column c to the port c. */
typedef struct dataflow_table {
    double *values;
    size_t rows, columns;
} dataflow_table;

/* Sends the table, which the model keeps and adds to its fingerprint. */
pdevs_id dataflow_add_player(pdevs_model *model, pdevs_id parent, const char *name,
                             const dataflow_ports *ports, const dataflow_table *table);

/* Collects its inputs in its state, so that a run that is resumed from a checkpoint still has them all. */
typedef struct dataflow_recorder {
    pdevs_id node;
    size_t rows, columns;
} dataflow_recorder;

/* Set `rows` first. The model keeps the pointer. */
void dataflow_add_recorder(pdevs_model *model, pdevs_id parent, const char *name, const dataflow_ports *ports,
                           dataflow_recorder *recorder);
/* The complete rows so far. The caller frees `values`, also after a failure. */
bool dataflow_recorded(pdevs_app *app, const dataflow_recorder *recorder, dataflow_table *table);

#endif
