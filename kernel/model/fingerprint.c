/* What a checkpoint and a model must agree on. It is part of the checkpoint format: it may depend only on
 * what the modeller said, never on how this release stores it. */
#include "model/grid.h"

static void add_ports(struct hash *hash, pdevs_ports ports) {
    pdevs__hash_word(hash, ports.count);
    for (size_t i = 0; i < ports.count; i++) pdevs__hash_word(hash, ports.items[i].size);
}

static void add_grid(struct hash *hash, const struct grid *grid) {
    for (size_t axis = 0; axis < 3; axis++) pdevs__hash_word(hash, grid->wrap[axis]);
    pdevs__hash_word(hash, grid->offset_count);
    pdevs__hash_add(hash, grid->offsets, grid->offset_count * sizeof *grid->offsets);
}

static void add_type(struct hash *hash, const struct type *type) {
    pdevs__hash_word(hash, type->kind);
    pdevs__hash_word(hash, type->mealy);
    pdevs__hash_text(hash, type->def.name);
    pdevs__hash_word(hash, type->def.state_size);
    add_ports(hash, type->def.inputs);
    add_ports(hash, type->def.outputs);
    pdevs__hash_add(hash, type->extent, sizeof type->extent);
    if (type->grid) add_grid(hash, type->grid);
    if (type->formalism && type->formalism->fingerprint) type->formalism->fingerprint(type->spec, hash);
}

static void add_coupling(void *hash, const pdevs_coupling *coupling) {
    uint32_t words[] = {coupling->source, coupling->source_port, coupling->target, coupling->target_port,
                        coupling->translated};
    pdevs__hash_add(hash, words, sizeof words);
    double latency = pdevs_coupling_latency(coupling);
    if (latency > 0) pdevs__hash_add(hash, &latency, sizeof latency);
}

static void add_group_port(void *hash, const pdevs_group_port *port) {
    uint32_t words[] = {port->group, port->node, port->port, port->input};
    pdevs__hash_add(hash, words, sizeof words);
    pdevs__hash_add(hash, &port->latency, sizeof port->latency);
}

static uint64_t take_fingerprint(const pdevs_model *model) {
    struct hash hash = model->identity;
    pdevs__hash_word(&hash, model->nodes.count);
    for (pdevs_id node = 0; node < model->nodes.count; node++) {
        const struct node *here = &model->nodes.items[node];
        pdevs__hash_word(&hash, here->parent);
        bool repeats = node && here->type == here[-1].type;
        pdevs__hash_word(&hash, repeats);
        if (!repeats) add_type(&hash, type_of(model, node));
    }
    (void)pdevs_model_couplings(model, add_coupling, &hash);
    (void)pdevs_model_group_ports(model, add_group_port, &hash);
    return pdevs__hash_value(&hash);
}

uint64_t pdevs__model_fingerprint(const pdevs_model *model) {
    ASSERT(model->frozen);
    uint64_t fingerprint = atomic_load_explicit(&model->fingerprint, memory_order_relaxed);
    if (fingerprint) return fingerprint;
    fingerprint = take_fingerprint(model);
    atomic_store_explicit(&((pdevs_model *)model)->fingerprint, fingerprint, memory_order_relaxed);
    return fingerprint;
}

pdevs_status pdevs__model_add_trait(pdevs_model *model, struct trait trait) {
    if (model->error.status) return model->error.status;
    ASSERT(!model->traits.count || model->traits.items[model->traits.count - 1].node <= trait.node);
    return VECTOR_PUSH(&model->memory, &model->traits, trait) ? PDEVS_OK : pdevs__model_out_of_memory(model);
}
