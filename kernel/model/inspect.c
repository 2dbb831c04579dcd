#include "model/routing.h"

uint32_t pdevs_model_node_count(const pdevs_model *model) {
    return model ? (uint32_t)model->nodes.count : 0;
}

pdevs_status pdevs_model_node(const pdevs_model *model, pdevs_id node, pdevs_node_info *info) {
    if (node >= pdevs_model_node_count(model)) return PDEVS_ERROR_ARGUMENT;
    const struct type *type = type_of(model, node);
    pdevs_node_info found = {
        .kind = type->kind,
        .parent = model->nodes.items[node].parent,
        .name = pdevs__node_name(model, node),
        .type_name = type->def.name,
        .inputs = type->def.inputs,
        .outputs = type->def.outputs,
        .state_size = type->def.state_size,
        .extent = {type->extent[0], type->extent[1], type->extent[2]},
    };
    return pdevs__def_write(info, &found, sizeof found) ? PDEVS_OK : PDEVS_ERROR_ARGUMENT;
}

struct coupling_walk {
    const pdevs_model *model;
    pdevs_coupling_fn *visit;
    void *user;
    route_stack stack;
};

/* `coupling` has its source filled in. False when out of memory. */
typedef bool port_fn(struct coupling_walk *walk, uint32_t port_index, pdevs_coupling coupling);

static bool visit_links(struct coupling_walk *walk, uint32_t port_index, pdevs_coupling coupling) {
    const pdevs_model *model = walk->model;
    for (struct link link = first_link(model, port_index); link.target != PDEVS_NONE;
         link = link_at(model, link.next)) {
        coupling.target = link.target;
        coupling.target_port = link.port;
        coupling.to_output = link.target == model->nodes.items[coupling.source].parent;
        coupling.translated = link.translation != PDEVS_NONE;
        walk->visit(walk->user, &coupling);
    }
    return true;
}

static bool visit_routes(struct coupling_walk *walk, uint32_t port_index, pdevs_coupling coupling) {
    const pdevs_model *model = walk->model;
    bool leaf = type_of(model, coupling.source)->kind != PDEVS_NODE_COUPLED;
    /* A root that is a leaf is not coupled to anything. */
    if (coupling.source == 0 ? leaf : !leaf) return true;
    struct route entry = model->ports.items[port_index];
    if (!(entry.port & ROUTE_FAN) || entry.target == PDEVS_NONE)
        return visit_links(walk, port_index, coupling);
    if (!VECTOR_PUSH(&model->memory, &walk->stack,
                     (struct route_frame){model->fans.items[entry.target].routes, NULL}))
        return false;
    while (walk->stack.count) {
        struct route_list *left = &walk->stack.items[walk->stack.count - 1].left;
        if (!left->count--) {
            walk->stack.count--;
            continue;
        }
        struct route route = model->routes.items[left->first++];
        if (route.port & ROUTE_TRANSLATED) {
            if (!VECTOR_PUSH(&model->memory, &walk->stack,
                             (struct route_frame){model->translations.items[route.target].routes, NULL}))
                return false;
            continue;
        }
        coupling.to_output = route.target == PDEVS_NONE;
        coupling.target = coupling.to_output ? 0 : route.target;
        coupling.target_port = route.port & ~ROUTE_FLAGS;
        coupling.translated = walk->stack.count > 1;
        walk->visit(walk->user, &coupling);
    }
    return true;
}

static pdevs_status visit_ports(struct coupling_walk walk, port_fn *visit_port) {
    const pdevs_model *model = walk.model;
    if (!walk.visit) return PDEVS_ERROR_ARGUMENT;
    bool ok = true;
    for (pdevs_id node = 0; ok && node < model->nodes.count; node++) {
        const struct type *type = type_of(model, node);
        size_t inputs = type->kind == PDEVS_NODE_COUPLED ? type->def.inputs.count : 0;
        for (pdevs_port port = 0; ok && port < inputs; port++)
            ok = visit_port(&walk, input_port_index(model, node, port),
                            (pdevs_coupling){.source = node, .source_port = port, .from_input = true});
        for (pdevs_port port = 0; ok && port < type->def.outputs.count; port++)
            ok = visit_port(&walk, output_port_index(model, node, port),
                            (pdevs_coupling){.source = node, .source_port = port});
    }
    pdevs__free(&model->memory, walk.stack.items);
    return ok ? PDEVS_OK : PDEVS_ERROR_MEMORY;
}

pdevs_status pdevs_model_couplings(const pdevs_model *model, pdevs_coupling_fn *visit, void *user) {
    if (!model) return PDEVS_ERROR_ARGUMENT;
    return visit_ports((struct coupling_walk){.model = model, .visit = visit, .user = user}, visit_links);
}

pdevs_status pdevs_model_routes(pdevs_model *model, pdevs_coupling_fn *visit, void *user) {
    pdevs_status status = pdevs__model_freeze(model);
    return status ? status
                  : visit_ports((struct coupling_walk){.model = model, .visit = visit, .user = user},
                                visit_routes);
}
