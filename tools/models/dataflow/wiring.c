/* Ports from lists of names, and couplings between the ports that share one. */
#include "models/dataflow/dataflow.h"

#include <pdevs/inspect.h>

#include <string.h>

static pdevs_ports real_ports(const char *const *names, pdevs_port_def *items) {
    size_t count = 0;
    for (; count < DATAFLOW_PORTS && names[count]; count++)
        items[count] = (pdevs_port_def){names[count], sizeof(double)};
    return (pdevs_ports){items, count};
}

pdevs_id dataflow_add_group(pdevs_model *model, pdevs_id parent, const char *name,
                            const dataflow_ports *ports) {
    pdevs_port_def inputs[DATAFLOW_PORTS];
    pdevs_port_def outputs[DATAFLOW_PORTS];
    pdevs_coupled_def def = {.struct_size = sizeof def,
                             .inputs = real_ports(ports->inputs, inputs),
                             .outputs = real_ports(ports->outputs, outputs)};
    pdevs_id id = PDEVS_NONE;
    pdevs_add_coupled(model, parent, name, &def, &id);
    return id;
}

pdevs_id dataflow_add_atomic(pdevs_model *model, pdevs_id parent, pdevs_atomic_def def,
                             const dataflow_ports *ports, const void *state) {
    pdevs_port_def inputs[DATAFLOW_PORTS];
    pdevs_port_def outputs[DATAFLOW_PORTS];
    def.struct_size = sizeof def;
    def.inputs = real_ports(ports->inputs, inputs);
    def.outputs = real_ports(ports->outputs, outputs);
    return model_add_single(model, parent, &def, state);
}

static pdevs_node_info node_info(const pdevs_model *model, pdevs_id node) {
    pdevs_node_info info = {.struct_size = sizeof info};
    pdevs_model_node(model, node, &info);
    return info;
}

/* Looks among the outputs of the group's children, then among the group's own inputs. */
static bool feed(pdevs_app *app, pdevs_id group, pdevs_id target, pdevs_port port, const char *name) {
    for (pdevs_id source = pdevs_model_node_count(app->model); source-- > group;) {
        pdevs_node_info info = node_info(app->model, source);
        if (source == target || (source != group && info.parent != group)) continue;
        pdevs_ports offered = source == group ? info.inputs : info.outputs;
        for (pdevs_port i = 0; i < offered.count; i++)
            if (strcmp(offered.items[i].name, name) == 0)
                return pdevs_app_check(app, pdevs_connect(app->model, source, i, target, port));
    }
    return pdevs_app_fail(app, "nothing provides %s to %s", name, node_info(app->model, target).name);
}

bool dataflow_wire(pdevs_app *app) {
    bool ok = pdevs_app_check(app, pdevs_model_status(app->model));
    for (pdevs_id node = 0; ok && node < pdevs_model_node_count(app->model); node++) {
        pdevs_node_info info = node_info(app->model, node);
        for (pdevs_port i = 0; ok && info.parent != PDEVS_NONE && i < info.inputs.count; i++)
            ok = feed(app, info.parent, node, i, info.inputs.items[i].name);
        for (pdevs_port i = 0; ok && info.kind == PDEVS_NODE_COUPLED && i < info.outputs.count; i++)
            ok = feed(app, node, node, i, info.outputs.items[i].name);
    }
    return ok;
}

void dataflow_describe(const pdevs_app *app, const pdevs_event *event, char *text, size_t capacity) {
    (void)app;
    double value = 0;
    memcpy(&value, event->data, sizeof value);
    (void)snprintf(text, capacity, "%s", pdevs_app_number(value).text);
}
