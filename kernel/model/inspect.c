#include "base/key_table.h"
#include "model/routing.h"

/* A list of routes up to this long is walked again sooner than looked up. */
#define SHORT_ROUTE_LIST 32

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

struct walk_frame {
    struct route_list left;
    bool translated;
};

struct coupling_walk {
    const pdevs_model *model;
    pdevs_coupling_fn *visit;
    void *user;
    sender_group_fn *group_of; /* NULL to visit every route */
    uint32_t group;
    struct key_table seen; /* the long lists that `group` has been through */
    VECTOR(struct walk_frame) stack;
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

static bool enter_list(struct coupling_walk *walk, struct route_list list, bool translated) {
    const pdevs_allocator *memory = &walk->model->memory;
    if (walk->group_of && list.count > SHORT_ROUTE_LIST) {
        uint64_t key = (uint64_t)list.first << 32 | list.count;
        if (!pdevs__key_table_reserve(&walk->seen, memory)) return false;
        if (key_table_find(&walk->seen, key)) return true;
        pdevs__key_table_add(&walk->seen, key, walk);
    }
    return VECTOR_PUSH(memory, &walk->stack, (struct walk_frame){list, translated});
}

/* False if the sender is to be left out. */
static bool join_group(struct coupling_walk *walk, pdevs_id sender) {
    uint32_t group = walk->group_of(walk->user, sender);
    if (group == PDEVS_NONE) return false;
    if (group != walk->group) {
        pdevs__key_table_free(&walk->seen, &walk->model->memory);
        walk->seen = (struct key_table){0};
    }
    walk->group = group;
    return true;
}

static bool visit_routes(struct coupling_walk *walk, uint32_t port_index, pdevs_coupling coupling) {
    const pdevs_model *model = walk->model;
    bool leaf = type_of(model, coupling.source)->kind != PDEVS_NODE_COUPLED;
    /* A root that is a leaf is not coupled to anything. */
    if (coupling.source == 0 ? leaf : !leaf) return true;
    if (walk->group_of && !join_group(walk, coupling.source)) return true;
    struct route entry = model->ports.items[port_index];
    if (!(entry.port & ROUTE_FAN) || entry.target == PDEVS_NONE)
        return visit_links(walk, port_index, coupling);
    if (!enter_list(walk, model->fans.items[entry.target].routes, false)) return false;
    while (walk->stack.count) {
        struct walk_frame *frame = &walk->stack.items[walk->stack.count - 1];
        if (!frame->left.count--) {
            walk->stack.count--;
            continue;
        }
        struct route route = model->routes.items[frame->left.first++];
        if (route.port & ROUTE_SHARED) {
            if (!enter_list(walk, shared_routes(route), frame->translated)) return false;
            continue;
        }
        if (route.port & ROUTE_TRANSLATED) {
            if (!enter_list(walk, model->translations.items[route.target].routes, true)) return false;
            continue;
        }
        coupling.to_output = route.target == PDEVS_NONE;
        coupling.target = coupling.to_output ? 0 : route.target;
        coupling.target_port = route.port & ~ROUTE_FLAGS;
        coupling.translated = frame->translated;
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
    pdevs__key_table_free(&walk.seen, &model->memory);
    return ok ? PDEVS_OK : PDEVS_ERROR_MEMORY;
}

pdevs_status pdevs_model_couplings(const pdevs_model *model, pdevs_coupling_fn *visit, void *user) {
    if (!model) return PDEVS_ERROR_ARGUMENT;
    return visit_ports((struct coupling_walk){.model = model, .visit = visit, .user = user}, visit_links);
}

pdevs_status pdevs__routes_by_group(const pdevs_model *model, sender_group_fn *group_of,
                                    pdevs_coupling_fn *visit, void *user) {
    return visit_ports(
        (struct coupling_walk){.model = model, .visit = visit, .user = user, .group_of = group_of},
        visit_routes);
}

pdevs_status pdevs_model_routes(pdevs_model *model, pdevs_coupling_fn *visit, void *user) {
    pdevs_status status = pdevs__model_freeze(model);
    return status ? status : pdevs__routes_by_group(model, NULL, visit, user);
}
