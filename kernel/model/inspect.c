#include "model/grid.h"
#include "model/groups.h"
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
        .default_state = type->grid ? type->grid->default_state : NULL,
    };
    return pdevs__def_write(info, &found, sizeof found) ? PDEVS_OK : PDEVS_ERROR_ARGUMENT;
}

struct walk_frame {
    struct route_list left;
    bool translated;
    double latency;
};

/* pdevs_coupling cannot grow. */
struct visited {
    pdevs_coupling coupling; /* first, so that the two pointers convert */
    double latency;
};

double pdevs_coupling_latency(const pdevs_coupling *visited) {
    return visited ? ((const struct visited *)visited)->latency : 0;
}

struct coupling_walk {
    const pdevs_model *model;
    pdevs_coupling_fn *visit;
    void *user;
    sender_kind_fn *kind_of; /* NULL to visit every route */
    uint32_t kind;
    struct key_table seen; /* the long lists that `kind` has been through */
    VECTOR(struct walk_frame) stack;
};

static void visit_one(const struct coupling_walk *walk, pdevs_coupling coupling, double latency) {
    struct visited visited = {coupling, latency};
    walk->visit(walk->user, &visited.coupling);
}

/* `coupling` has its source filled in. False when out of memory. */
typedef bool port_fn(struct coupling_walk *walk, uint32_t port_index, pdevs_coupling coupling);

static bool visit_links(struct coupling_walk *walk, uint32_t port_index, pdevs_coupling coupling) {
    const pdevs_model *model = walk->model;
    for (struct link link = first_link(model, port_index); link.target != PDEVS_NONE;
         link = link_at(model, link.next)) {
        coupling.target = link.target;
        coupling.target_port = link.port;
        coupling.to_output = link.target == model->nodes.items[coupling.source].parent;
        const struct translation *translation =
            link.translation == PDEVS_NONE ? NULL : &model->translations.items[link.translation];
        coupling.translated = translation && translation->translate;
        visit_one(walk, coupling, translation ? translation->latency : 0);
    }
    return true;
}

/* False when out of memory. */
static bool look_up(struct coupling_walk *walk, uint64_t key, bool *seen) {
    if (!pdevs__key_table_reserve(&walk->seen, &walk->model->memory)) return false;
    *seen = key_table_find(&walk->seen, key);
    if (!*seen) pdevs__key_table_add(&walk->seen, key, walk);
    return true;
}

/* A list may be met both with latency and without. Its count is below the bit that tells them apart. */
static bool enter_list(struct coupling_walk *walk, struct walk_frame frame) {
    uint64_t key = (uint64_t)frame.left.first << 32 | frame.left.count | (frame.latency > 0 ? ROUTE_FAN : 0);
    bool seen = false;
    if (walk->kind_of && frame.left.count > SHORT_ROUTE_LIST && !look_up(walk, key, &seen)) return false;
    return seen || VECTOR_PUSH(&walk->model->memory, &walk->stack, frame);
}

/* The key of a group is that of an empty list. */
static bool visit_members(struct coupling_walk *walk, const struct receiver_group *group,
                          pdevs_coupling coupling) {
    bool seen = false;
    if (!look_up(walk, (uint64_t)(group - walk->model->groups.items) << 32, &seen)) return false;
    for (size_t i = 0; !seen && i < group->members.count; i++) {
        coupling.target = group->members.items[i].target;
        coupling.target_port = group->members.items[i].port & ~ROUTE_FLAGS;
        visit_one(walk, coupling, group->latency);
    }
    return true;
}

/* False if the sender is to be left out. */
static bool enter_kind(struct coupling_walk *walk, pdevs_id sender) {
    uint32_t kind = walk->kind_of(walk->user, sender);
    if (kind == PDEVS_NONE) return false;
    if (kind != walk->kind) {
        pdevs__key_table_free(&walk->seen, &walk->model->memory);
        walk->seen = (struct key_table){0};
    }
    walk->kind = kind;
    return true;
}

static bool visit_routes(struct coupling_walk *walk, uint32_t port_index, pdevs_coupling coupling) {
    const pdevs_model *model = walk->model;
    bool leaf = type_of(model, coupling.source)->kind != PDEVS_NODE_COUPLED;
    /* A root that is a leaf is not coupled to anything. */
    if (coupling.source == 0 ? leaf : !leaf) return true;
    if (walk->kind_of && !enter_kind(walk, coupling.source)) return true;
    struct route entry = model->ports.items[port_index];
    if (walk->kind_of && is_group_port(entry)) return visit_members(walk, group_at(model, entry), coupling);
    if (!(entry.port & ROUTE_FAN) || entry.target == PDEVS_NONE)
        return visit_links(walk, port_index, coupling);
    if (!enter_list(walk, (struct walk_frame){.left = model->fans.items[entry.target].routes})) return false;
    while (walk->stack.count) {
        struct walk_frame *frame = &walk->stack.items[walk->stack.count - 1];
        if (!frame->left.count--) {
            walk->stack.count--;
            continue;
        }
        struct route route = model->routes.items[frame->left.first++];
        if (route.port & ROUTE_SHARED) {
            if (!enter_list(walk,
                            (struct walk_frame){shared_routes(route), frame->translated, frame->latency}))
                return false;
            continue;
        }
        if (route.port & ROUTE_TRANSLATED) {
            const struct translation *next = &model->translations.items[route.target];
            if (!enter_list(walk, (struct walk_frame){next->routes, frame->translated || next->translate,
                                                      frame->latency + next->latency}))
                return false;
            continue;
        }
        coupling.to_output = route.target == PDEVS_NONE;
        coupling.target = coupling.to_output ? 0 : route.target;
        coupling.target_port = route.port & ~ROUTE_FLAGS;
        coupling.translated = frame->translated;
        visit_one(walk, coupling, frame->latency);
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

pdevs_status pdevs__routes_by_kind(const pdevs_model *model, sender_kind_fn *kind_of,
                                   pdevs_coupling_fn *visit, void *user) {
    return visit_ports(
        (struct coupling_walk){.model = model, .visit = visit, .user = user, .kind_of = kind_of},
        visit_routes);
}

pdevs_status pdevs_model_routes(pdevs_model *model, pdevs_coupling_fn *visit, void *user) {
    pdevs_status status = pdevs__model_freeze(model);
    return status ? status : pdevs__routes_by_kind(model, NULL, visit, user);
}
