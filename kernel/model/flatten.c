/* Each port of a coupled model is resolved once, after all the ports that it leads to, into nothing, one
 * hop or a branch of several. So chains collapse and dead ends vanish, and what is left to walk for a
 * leaf's output forks at every level: the walk costs no more than the routes that it yields.
 *
 * A branch is written out once. Others that lead to it share that list, unless it is short, so many senders
 * on one bus take no more room than their couplings.
 *
 * A translation or a latency ends a route, and has routes of its own. */
#include "model/flatten.h"

#include <math.h>

/* In `port`: `target` is an index in `branches`. */
#define HOP_BRANCH ROUTE_FAN

/* A list up to this long is copied, which spares its messages the detour. */
#define MOST_COPIED 32

static const struct route no_hop = {PDEVS_NONE, HOP_BRANCH};

struct branch {
    struct route_list hops;
    uint64_t routes;           /* that it expands to, saturating */
    struct route_list written; /* empty until it has been expanded */
    uint32_t flags;            /* of the routes in `written` */
    struct latencies latencies;
};

/* A branch that is being written out. */
struct expansion {
    uint32_t branch, hops_done;
};

struct flattener {
    pdevs_model *model;
    struct route *hop_of_fan;
    struct latencies *translation_latencies; /* if the model has any */
    VECTOR(struct route) hops;
    VECTOR(struct branch) branches;
    VECTOR(struct expansion) stack;
};

static bool is_no_hop(struct route hop) {
    return hop.port == no_hop.port && hop.target == no_hop.target;
}

static uint64_t routes_in(const struct flattener *flattener, struct route hop) {
    if (hop.port != HOP_BRANCH) return 1;
    return hop.target < flattener->branches.count ? flattener->branches.items[hop.target].routes : 0;
}

static struct latencies latencies_of(const struct flattener *flattener, struct route hop) {
    if (!flattener->translation_latencies || is_no_hop(hop)) return (struct latencies){.least = INFINITY};
    if (hop.port == HOP_BRANCH) return flattener->branches.items[hop.target].latencies;
    if (hop.port == ROUTE_TRANSLATED) return flattener->translation_latencies[hop.target];
    return (struct latencies){.least = INFINITY, .immediate = true};
}

/* A message adds its latencies up from the other end, which may round lower. */
static struct latencies latencies_behind(double latency, struct latencies beyond) {
    bool dead_end = !beyond.immediate && beyond.greatest == 0;
    if (latency == 0 || dead_end) return beyond;
    return (struct latencies){.least = beyond.immediate ? latency : (latency + beyond.least) * (1 - 0x1p-50),
                              .greatest = latency + beyond.greatest};
}

static struct latencies latencies_of_both(struct latencies a, struct latencies b) {
    return (struct latencies){fmin(a.least, b.least), fmax(a.greatest, b.greatest),
                              a.immediate || b.immediate};
}

static struct route hop_of_port(const struct flattener *flattener, uint32_t port_index) {
    struct route entry = flattener->model->ports.items[port_index];
    if (!(entry.port & ROUTE_FAN)) return entry;
    return entry.target == PDEVS_NONE ? no_hop : flattener->hop_of_fan[entry.target];
}

static struct route hop_into(const struct flattener *flattener, pdevs_id node, pdevs_port port) {
    pdevs_node_kind kind = type_of(flattener->model, node)->kind;
    if (kind == PDEVS_NODE_COUPLED)
        return hop_of_port(flattener, input_port_index(flattener->model, node, port));
    return (struct route){node, kind == PDEVS_NODE_ATOMIC ? port : port | ROUTE_BUS};
}

static struct route hop_out_of(const struct flattener *flattener, pdevs_id node, pdevs_port port) {
    if (node == 0) return (struct route){PDEVS_NONE, port | ROUTE_BUS};
    return hop_of_port(flattener, output_port_index(flattener->model, node, port));
}

static bool write_route(pdevs_model *model, struct route route, uint32_t *flags) {
    *flags |= route.port & ROUTE_FLAGS;
    return model->routes.count < MAX_NODES && VECTOR_PUSH(&model->memory, &model->routes, route);
}

static bool write_again(pdevs_model *model, struct route_list list, uint32_t *flags) {
    if (list.count > MOST_COPIED && !(list.count & ROUTE_FLAGS))
        return write_route(model, (struct route){list.first, list.count | ROUTE_SHARED}, flags);
    for (uint32_t i = 0; i < list.count; i++)
        if (!write_route(model, model->routes.items[list.first + i], flags)) return false;
    return true;
}

static bool begin_branch(struct flattener *flattener, uint32_t index) {
    flattener->branches.items[index].written.first = (uint32_t)flattener->model->routes.count;
    return VECTOR_PUSH(&flattener->model->memory, &flattener->stack, (struct expansion){index, 0});
}

static bool write_branch(struct flattener *flattener, uint32_t index) {
    pdevs_model *model = flattener->model;
    struct branch *branches = flattener->branches.items;
    bool ok = begin_branch(flattener, index);
    while (ok && flattener->stack.count) {
        struct expansion *top = &flattener->stack.items[flattener->stack.count - 1];
        struct branch *branch = &branches[top->branch];
        if (top->hops_done == branch->hops.count) {
            branch->written.count = (uint32_t)model->routes.count - branch->written.first;
            ASSERT(branch->written.count >= 2 && branch->written.count <= branch->routes);
            if (--flattener->stack.count) branches[top[-1].branch].flags |= branch->flags;
            continue;
        }
        struct route hop = flattener->hops.items[branch->hops.first + top->hops_done++];
        if (hop.port != HOP_BRANCH) {
            ok = write_route(model, hop, &branch->flags);
        } else if (branches[hop.target].written.count) {
            ok = write_again(model, branches[hop.target].written, &branch->flags);
        } else {
            ok = begin_branch(flattener, hop.target);
        }
    }
    return ok;
}

/* Adds the flags of the list's routes to `flags`. */
static bool expand(struct flattener *flattener, struct route hop, struct route_list *list, uint32_t *flags) {
    pdevs_model *model = flattener->model;
    uint64_t count = routes_in(flattener, hop);
    if (count > MAX_NODES) {
        pdevs__model_fail(model, PDEVS_ERROR_MEMORY, "the couplings flatten to more than %u routes",
                          MAX_NODES);
        return false;
    }
    *list = (struct route_list){(uint32_t)model->routes.count, (uint32_t)count};
    if (count < 2) return !count || write_route(model, hop, flags);
    const struct branch *branch = &flattener->branches.items[hop.target];
    if (!branch->written.count && !write_branch(flattener, hop.target)) return false;
    *list = branch->written;
    *flags |= branch->flags;
    return true;
}

/* Gathers the hops of a fan's links at the end of `hops`, and makes one hop of them. */
static bool resolve(struct flattener *flattener, pdevs_id parent, uint32_t first, struct route *result) {
    pdevs_model *model = flattener->model;
    struct branch branch = {.hops.first = (uint32_t)flattener->hops.count, .latencies.least = INFINITY};
    for (struct link link = link_at(model, first); link.target != PDEVS_NONE;
         link = link_at(model, link.next)) {
        struct route hop = link.target == parent ? hop_out_of(flattener, link.target, link.port)
                                                 : hop_into(flattener, link.target, link.port);
        if (link.translation != PDEVS_NONE) {
            struct translation *translation = &model->translations.items[link.translation];
            if (!expand(flattener, hop, &translation->routes, &(uint32_t){0})) return false;
            if (flattener->translation_latencies)
                flattener->translation_latencies[link.translation] =
                    latencies_behind(translation->latency, latencies_of(flattener, hop));
            hop = (struct route){link.translation, ROUTE_TRANSLATED};
        }
        if (is_no_hop(hop)) continue;
        if (!VECTOR_PUSH(&model->memory, &flattener->hops, hop)) return false;
        branch.hops.count++;
        if (flattener->translation_latencies)
            branch.latencies = latencies_of_both(branch.latencies, latencies_of(flattener, hop));
        branch.routes += routes_in(flattener, hop);
        if (branch.routes > UINT32_MAX) branch.routes = UINT32_MAX;
    }
    if (branch.hops.count < 2) {
        *result = branch.hops.count ? flattener->hops.items[--flattener->hops.count] : no_hop;
        return true;
    }
    *result = (struct route){(uint32_t)flattener->branches.count, HOP_BRANCH};
    return VECTOR_PUSH(&model->memory, &flattener->branches, branch);
}

static bool give_routes(struct flattener *flattener, struct fan *fan, struct route hop) {
    uint32_t flags = 0;
    if (!fan || !expand(flattener, hop, &fan->routes, &flags)) return false;
    fan->plain = !flags;
    pdevs_model *model = flattener->model;
    if (model->has_latency) model->fan_latencies[fan - model->fans.items] = latencies_of(flattener, hop);
    return true;
}

/* Messages start from a `source` port, and only pass through the others. */
static bool resolve_ports(struct flattener *flattener, pdevs_id node, uint32_t first, size_t count,
                          bool source) {
    pdevs_model *model = flattener->model;
    for (uint32_t port_index = first; port_index < first + count; port_index++) {
        struct route entry = model->ports.items[port_index], hop;
        if (!(entry.port & ROUTE_FAN) || entry.target == PDEVS_NONE) continue;
        struct fan *fan = &model->fans.items[entry.target];
        size_t hops = flattener->hops.count, branches = flattener->branches.count;
        if (!resolve(flattener, model->nodes.items[node].parent, fan->first_link, &hop)) return false;
        if (!source) {
            flattener->hop_of_fan[entry.target] = hop;
            continue;
        }
        if (!give_routes(flattener, fan, hop)) return false;
        flattener->hops.count = hops;
        flattener->branches.count = branches;
    }
    return true;
}

static bool route_lone_leaf(struct flattener *flattener) {
    pdevs_model *model = flattener->model;
    const pdevs_atomic_def *def = &type_of(model, 0)->def;
    for (pdevs_port port = 0; port < def->inputs.count; port++)
        if (!give_routes(flattener, pdevs__fan_of(model, input_port_index(model, 0, port)),
                         hop_into(flattener, 0, port)))
            return false;
    for (pdevs_port port = 0; port < def->outputs.count; port++)
        if (!give_routes(flattener, pdevs__fan_of(model, output_port_index(model, 0, port)),
                         hop_out_of(flattener, 0, port)))
            return false;
    return true;
}

/* A parent is older than its children. An input leads only to children's inputs, so the youngest go
 * first; an output leads to siblings' inputs and the parent's outputs, so then the oldest go first. */
static bool route_tree(struct flattener *flattener) {
    const pdevs_model *model = flattener->model;
    for (pdevs_id node = (pdevs_id)model->nodes.count; node--;) {
        const struct type *type = type_of(model, node);
        if (type->kind == PDEVS_NODE_COUPLED &&
            !resolve_ports(flattener, node, input_port_index(model, node, 0), type->def.inputs.count,
                           node == 0))
            return false;
    }
    for (pdevs_id node = 1; node < model->nodes.count; node++) {
        const struct type *type = type_of(model, node);
        if (!resolve_ports(flattener, node, output_port_index(model, node, 0), type->def.outputs.count,
                           type->kind != PDEVS_NODE_COUPLED))
            return false;
    }
    return true;
}

static bool make_room_for_latencies(struct flattener *flattener) {
    pdevs_model *model = flattener->model;
    model->fan_latencies = pdevs__alloc(&model->memory, model->fans.count, sizeof(struct latencies));
    flattener->translation_latencies =
        pdevs__alloc(&model->memory, model->translations.count, sizeof(struct latencies));
    return model->fan_latencies && flattener->translation_latencies;
}

void pdevs__flatten(pdevs_model *model) {
    struct flattener flattener = {.model = model};
    flattener.hop_of_fan = pdevs__alloc_raw(&model->memory, model->fans.count, sizeof *flattener.hop_of_fan);
    bool coupled = type_of(model, 0)->kind == PDEVS_NODE_COUPLED;
    if (!flattener.hop_of_fan || !VECTOR_RESERVE(&model->memory, &model->routes, 1) ||
        !VECTOR_RESERVE(&model->memory, &flattener.branches, 1) ||
        (model->has_latency && !make_room_for_latencies(&flattener)) ||
        !(coupled ? route_tree(&flattener) : route_lone_leaf(&flattener)))
        pdevs__model_fail(model, PDEVS_ERROR_MEMORY,
                          "out of memory while flattening the couplings, at %zu routes", model->routes.count);
    pdevs__free(&model->memory, flattener.hop_of_fan);
    pdevs__free(&model->memory, flattener.translation_latencies);
    pdevs__free(&model->memory, flattener.hops.items);
    pdevs__free(&model->memory, flattener.branches.items);
    pdevs__free(&model->memory, flattener.stack.items);
}
