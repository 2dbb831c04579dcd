#include "corpus/build.h"

#include "corpus/rules.h"

#include <pdevs/classic.h>

#include <stdio.h>
#include <stdlib.h>

static bool allocate(struct build *build) {
    const struct network *network = build->network;
    uint32_t ports = 1;
    for (size_t id = 0; id < network->parts.count; id++) {
        const struct part *part = &network->parts.items[id];
        if (part->inputs > ports) ports = part->inputs;
        if (part->outputs > ports) ports = part->outputs;
    }
    build->port_defs = calloc(ports, sizeof *build->port_defs);
    build->port_names = calloc(ports, sizeof *build->port_names);
    build->places = calloc(network->parts.count + 1, sizeof *build->places);
    build->ids = calloc(network->parts.count + 1, sizeof *build->ids);
    build->crowds = calloc(network->parts.count + 1, sizeof *build->crowds);
    if (!build->port_defs || !build->port_names || !build->places || !build->ids || !build->crowds)
        return false;
    for (uint32_t port = 0; port < ports; port++) {
        (void)snprintf(build->port_names[port], sizeof *build->port_names, "p%u", port);
        build->port_defs[port] = (pdevs_port_def){build->port_names[port], sizeof(uint64_t)};
    }
    return true;
}

static bool gather_crowds(struct build *build) {
    for (uint32_t id = 0; id < build->network->parts.count; id++) {
        const struct part *part = &build->network->parts.items[id];
        if (part->role != ROLE_CELL) continue;
        struct crowd *crowd = &build->crowds[part->parent];
        crowd->network = build->network;
        build->places[id] = (uint32_t)crowd->ids.count;
        if (!LIST_PUSH(&crowd->ids, id)) return false;
    }
    return true;
}

static void add_atomic(struct build *build, struct part *part, pdevs_id parent, pdevs_id *node) {
    bool revised = build->network->family == FAMILY_RPDEVS;
    pdevs_type type = revised ? define_revised(build, part) : define_atomic(build, part);
    uint64_t state = first_state(build->network, part->id);
    (void)pdevs_add_atomic(build->model, parent, NULL, type, &state, node);
    if (part->elapsed) (void)pdevs_set_elapsed(build->model, *node, (double)part->elapsed);
}

static bool add_parts(struct build *build) {
    for (uint32_t id = 0; id < build->network->parts.count && !pdevs_model_status(build->model); id++) {
        struct part *part = &build->network->parts.items[id];
        pdevs_id parent = id ? build->places[part->parent] : PDEVS_NONE;
        pdevs_id *node = &build->places[id];
        if (part->role == ROLE_CELL) continue;
        if (part->role == ROLE_MULTI && !add_multi(build, part, parent, node)) return false;
        if (part->role == ROLE_ATOMIC) add_atomic(build, part, parent, node);
        if (part->role == ROLE_COUPLED) {
            pdevs_coupled_def def = {sizeof def, word_ports(build, part->inputs),
                                     word_ports(build, part->outputs)};
            (void)pdevs_add_coupled(build->model, parent, NULL, &def, node);
        }
        if (!pdevs_model_status(build->model)) build->ids[*node] = id;
    }
    return true;
}

static int translate(void *user, const void *in, void *out) {
    const struct wire *wire = user;
    uint64_t value = word_at(in) * wire->multiplier + wire->addend;
    memcpy(out, &value, sizeof value);
    return 0;
}

static void add_wires(struct build *build) {
    for (size_t i = 0; i < build->network->wires.count; i++) {
        struct wire *wire = &build->network->wires.items[i];
        pdevs_id source = build->places[wire->source];
        pdevs_id target = build->places[wire->target];
        if (wire->multiplier == 1 && wire->addend == 0) {
            (void)pdevs_connect(build->model, source, wire->source_port, target, wire->target_port);
        } else {
            (void)pdevs_connect_translated(build->model, source, wire->source_port, target, wire->target_port,
                                           translate, wire);
        }
    }
}

/* Makes what was built so far the network of a Classic DEVS root. */
static bool wrap_in_classic(struct build *build) {
    size_t count = build->network->parts.count;
    int64_t *ranks = calloc(count + 1, sizeof *ranks);
    if (!ranks) return false;
    for (size_t id = 0; id < count; id++) ranks[id] = (int64_t)build->network->parts.items[id].rank;
    pdevs_classic_def def = {.struct_size = sizeof def, .network = build->model, .ranks = ranks};
    (void)pdevs_model_create(NULL, &build->model);
    (void)pdevs_add_classic(build->model, PDEVS_NONE, NULL, &def, NULL);
    pdevs_model_destroy(def.network);
    free(ranks);
    return true;
}

bool build_model(struct build *build, struct network *network, struct complaint *complaint) {
    *build = (struct build){.network = network};
    (void)pdevs_model_create(NULL, &build->model);
    if (!allocate(build) || !gather_crowds(build) || !add_parts(build))
        return complain(complaint, "out of memory");
    add_wires(build);
    if (network->family == FAMILY_CLASSIC && !pdevs_model_status(build->model) && !wrap_in_classic(build))
        return complain(complaint, "out of memory");
    return !pdevs_model_status(build->model) || complain(complaint, "%s", pdevs_model_error(build->model));
}

void build_free(struct build *build) {
    pdevs_model_destroy(build->model);
    for (size_t id = 0; build->crowds && id < build->network->parts.count; id++)
        free(build->crowds[id].ids.items);
    free(build->crowds);
    free(build->ids);
    free(build->places);
    free(build->port_names);
    free(build->port_defs);
}

uint32_t build_id_of(const struct build *build, pdevs_id node, uint64_t index) {
    if (build->network->family == FAMILY_CLASSIC) return (uint32_t)index;
    return index == PDEVS_NO_INDEX ? build->ids[node] : build->crowds[build->ids[node]].ids.items[index];
}
