/* Turning the components of a multi into modules, and their relations into couplings. */
#include "formalisms/modular/module.h"

#include "base/sort.h"

#include <pdevs/modular.h>

#define DEFAULT_HELD_INPUTS 256

struct modular_builder {
    pdevs_model *model;
    pdevs_modular_def def;
    struct modular *whole;
    struct module *modules;
    VECTOR(pdevs_port_def) ports;
    byte_vector scratch;
};

static pdevs_id node_of(const struct modular_builder *builder, uint64_t index) {
    return builder->whole->spec.node + 1 + (pdevs_id)index;
}

static bool list_others(struct modular_builder *builder, struct module *module, enum relation relation) {
    const struct multi_spec *spec = &builder->whole->spec;
    size_t slots = slot_count(spec, module->index, relation);
    uint32_t *others = pdevs__model_keep(builder->model, NULL, slots * sizeof *others);
    if (!others) return false;
    for (size_t slot = 0; slot < slots; slot++)
        others[slot] = (uint32_t)pdevs__multi_spec_slot(spec, module->index, relation, slot);
    if (!pdevs__sort(&builder->model->memory, &builder->scratch, others, slots, sizeof *others, ids_ascend))
        return false;
    uint32_t count = 0;
    for (size_t i = 0; i < slots; i++)
        if (others[i] != module->index && (!count || others[count - 1] != others[i]))
            others[count++] = others[i];
    module->others[relation] = others;
    module->other_count[relation] = count;
    return true;
}

static const pdevs_component_def *other_def(const struct module *module, enum relation relation,
                                            size_t position) {
    return def_of(&module->whole->spec, module->others[relation][position]);
}

/* Returns the size of the state, or 0 when out of memory. Counts and sizes are too small to overflow. */
static size_t lay_out(struct modular_builder *builder, struct module *module) {
    const pdevs_component_def *own = def_of(&builder->whole->spec, module->index);
    size_t *copies =
        pdevs__model_keep(builder->model, NULL, module->other_count[INFLUENCERS] * sizeof *copies);
    if (!copies) return 0;
    module->copies = copies;
    module->clock = round_up(own->state_size, sizeof(double));
    size_t end = round_up(module->clock + sizeof(struct module_clock), PAYLOAD);
    for (size_t i = 0; i < module->other_count[INFLUENCERS]; i++) {
        copies[i] = end;
        end += PAYLOAD + round_up(other_def(module, INFLUENCERS, i)->state_size, PAYLOAD);
    }
    size_t largest = own->proposal_size;
    for (size_t i = 0; i < module->other_count[INFLUENCEES]; i++)
        if (other_def(module, INFLUENCEES, i)->proposal_size > largest)
            largest = other_def(module, INFLUENCEES, i)->proposal_size;
    module->outbox = end;
    module->outbox_stride = PAYLOAD + round_up(largest, PAYLOAD);
    module->outbox_capacity = builder->def.max_proposals;
    if (!module->outbox_capacity)
        module->outbox_capacity = 2 * (slot_count(&builder->whole->spec, module->index, INFLUENCEES) + 1);
    return end + module->outbox_capacity * module->outbox_stride;
}

static bool list_ports(struct modular_builder *builder, const struct module *module, pdevs_atomic_def *def) {
    const struct modular *whole = builder->whole;
    const pdevs_component_def *own = def_of(&whole->spec, module->index);
    size_t inputs = whole->inputs.count + 1 + module->other_count[INFLUENCERS];
    size_t outputs = whole->outputs.count + 1 + module->other_count[INFLUENCEES];
    if (!VECTOR_RESERVE(&builder->model->memory, &builder->ports, inputs + outputs)) return false;
    pdevs_port_def *port = builder->ports.items;
    def->inputs = (pdevs_ports){port, inputs};
    def->outputs = (pdevs_ports){port + inputs, outputs};
    for (size_t i = 0; i < whole->inputs.count; i++) *port++ = whole->inputs.items[i];
    *port++ = (pdevs_port_def){"proposals", own->proposal_size};
    for (size_t i = 0; i < module->other_count[INFLUENCERS]; i++)
        *port++ = (pdevs_port_def){"copy", other_def(module, INFLUENCERS, i)->state_size};
    for (size_t i = 0; i < whole->outputs.count; i++) *port++ = whole->outputs.items[i];
    *port++ = (pdevs_port_def){"state", own->state_size};
    for (size_t i = 0; i < module->other_count[INFLUENCEES]; i++)
        *port++ = (pdevs_port_def){"proposal", other_def(module, INFLUENCEES, i)->proposal_size};
    return true;
}

static void copy_start(const struct multi_spec *spec, uint32_t index, void *state, void *last) {
    const struct multi_member *member = &spec->members.items[index];
    if (member->def->state_size) memcpy(state, spec->states.items + member->state, member->def->state_size);
    memcpy(last, &(double){0 - member->elapsed}, sizeof(double));
}

static const void *initial_bytes(struct modular_builder *builder, const struct module *module, size_t size) {
    if (!VECTOR_RESERVE(&builder->model->memory, &builder->scratch, size)) return NULL;
    unsigned char *state = memset(builder->scratch.items, 0, size);
    copy_start(&builder->whole->spec, module->index, state,
               state + module->clock + offsetof(struct module_clock, last));
    for (size_t i = 0; i < module->other_count[INFLUENCERS]; i++)
        copy_start(&builder->whole->spec, module->others[INFLUENCERS][i], state + module->copies[i] + PAYLOAD,
                   state + module->copies[i]);
    return state;
}

static pdevs_status add_module(struct modular_builder *builder, uint32_t index) {
    pdevs_model *model = builder->model;
    struct module *module = &builder->modules[index];
    *module = (struct module){.whole = builder->whole, .index = index};
    pdevs_atomic_def def = {.struct_size = sizeof def, .name = def_of(&builder->whole->spec, index)->name};
    if (list_others(builder, module, INFLUENCERS) && list_others(builder, module, INFLUENCEES))
        def.state_size = lay_out(builder, module);
    if (!def.state_size || !list_ports(builder, module, &def)) return pdevs__model_out_of_memory(model);
    pdevs__module_animate(&def, module);
    pdevs_type type = PDEVS_NONE;
    pdevs_status status = pdevs_define_atomic(model, &def, &type);
    if (status) return status;
    size_t visible = component_visible_size(type_of(builder->whole->source, builder->def.multi), index);
    model->types.items[type].private_size = def.state_size - visible;
    const void *state = initial_bytes(builder, module, def.state_size);
    return state ? pdevs_add_atomic(model, builder->whole->spec.node, NULL, type, state, NULL)
                 : pdevs__model_out_of_memory(model);
}

static void connect_module(const struct modular_builder *builder, const struct module *module,
                           pdevs_id gate) {
    pdevs_model *model = builder->model;
    const struct modular *whole = builder->whole;
    const pdevs_component_def *own = def_of(&whole->spec, module->index);
    pdevs_id self = node_of(builder, module->index);
    pdevs_port inputs = (pdevs_port)whole->inputs.count, outputs = (pdevs_port)whole->outputs.count;
    for (pdevs_port port = 0; takes_input(own) && port < inputs; port++) {
        pdevs_connect(model, whole->spec.node, port, self, port);
        pdevs_connect(model, gate, port, self, port);
    }
    for (pdevs_port port = 0; own->output && port < outputs; port++)
        pdevs_connect(model, self, port, whole->spec.node, port);
    for (uint32_t i = 0; i < module->other_count[INFLUENCERS]; i++)
        pdevs_connect(model, node_of(builder, module->others[INFLUENCERS][i]), outputs, self, inputs + 1 + i);
    for (uint32_t i = 0; i < module->other_count[INFLUENCEES]; i++)
        pdevs_connect(model, self, outputs + 1 + i, node_of(builder, module->others[INFLUENCEES][i]), inputs);
}

static pdevs_id add_gate(const struct modular_builder *builder) {
    const struct modular *whole = builder->whole;
    uint64_t capacity = builder->def.max_held_inputs ? builder->def.max_held_inputs : DEFAULT_HELD_INPUTS;
    pdevs_type type = PDEVS_NONE;
    pdevs_id gate = PDEVS_NONE;
    if (!whole->inputs.count || pdevs__gate_define(builder->model, whole->inputs, capacity, &type))
        return gate;
    pdevs_add_atomic(builder->model, whole->spec.node, "gate", type, NULL, &gate);
    for (pdevs_port port = 0; port < whole->inputs.count; port++)
        pdevs_connect(builder->model, whole->spec.node, port, gate, port);
    return gate;
}

static void build(struct modular_builder *builder, pdevs_id parent, const char *name) {
    pdevs_model *model = builder->model;
    struct modular *whole = builder->whole;
    uint64_t fingerprint = pdevs__model_fingerprint(whole->source);
    pdevs_model_identify(model, &fingerprint, sizeof fingerprint);
    pdevs_coupled_def coupled = {sizeof coupled, whole->inputs, whole->outputs};
    builder->modules = pdevs__model_keep(model, NULL, whole->spec.count * sizeof *builder->modules);
    if (pdevs_add_coupled(model, parent, name, &coupled, &whole->spec.node) || !builder->modules) return;
    if (whole->spec.layered)
        pdevs__model_add_trait(model,
                               (struct trait){whole->spec.node, TRAIT_STATE_SIZE, whole->spec.visible_size});
    const pdevs_id multi = builder->def.multi;
    pdevs__model_inherit_ports(model, whole->spec.node, type_of(whole->source, multi));
    for (uint32_t i = 0; i < whole->spec.count; i++) {
        if (add_module(builder, i)) return;
        pdevs__model_inherit_ports(model, node_of(builder, i), type_of(whole->source, multi));
        pdevs__model_inherit_state(model, node_of(builder, i), 0,
                                   pdevs_model_members(whole->source, multi, PDEVS_SUBJECT_STATE, i));
    }
    pdevs_id gate = add_gate(builder);
    for (uint32_t i = 0; i < whole->spec.count; i++) connect_module(builder, &builder->modules[i], gate);
}

static void release_source(pdevs_model *model, void *source) {
    (void)model;
    pdevs_model_destroy(source);
}

static pdevs_status adopt_source(pdevs_model *model, const char *name, const pdevs_modular_def *def) {
    pdevs_model *source = def->source;
    if (!source)
        return pdevs__model_fail(model, pdevs_model_status(source),
                                 "the source of %s is NULL: it was not given, or there was no memory for it",
                                 name);
    if (source == model)
        return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "%s needs its source in a model of its own",
                                 name);
    pdevs_status status = pdevs__model_freeze(source);
    if (status)
        return pdevs__model_fail(model, status, "in the source of %s: %s", name, pdevs_model_error(source));
    if (def->multi >= source->nodes.count || type_of(source, def->multi)->kind != PDEVS_NODE_MULTI)
        return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT,
                                 "the source of %s, %s, was not made by pdevs_add_multi", name,
                                 pdevs__path(source, def->multi, PDEVS_NO_INDEX).text);
    atomic_fetch_add_explicit(&source->references, 1, memory_order_relaxed);
    return pdevs__model_attach(model, (struct attachment){.object = source, .destroy = release_source});
}

pdevs_status pdevs_add_modular(pdevs_model *model, pdevs_id parent, const char *name,
                               const pdevs_modular_def *def, pdevs_id *id) {
    if (id) *id = PDEVS_NONE;
    struct modular_builder builder = {.model = model};
    pdevs_status status = pdevs__model_read_def(model, "modular", &builder.def, sizeof builder.def, def);
    if (!status) status = adopt_source(model, name ? name : "a modular model", &builder.def);
    if (status) return status;
    const struct type *multi = type_of(builder.def.source, builder.def.multi);
    struct modular whole = {builder.def.source, *multi_spec_of(builder.def.source, builder.def.multi),
                            multi->def.inputs, multi->def.outputs};
    builder.whole = pdevs__model_keep(model, &whole, sizeof whole);
    if (!builder.whole) return pdevs_model_status(model);
    build(&builder, parent, name);
    pdevs__free(&model->memory, builder.ports.items);
    pdevs__free(&model->memory, builder.scratch.items);
    status = pdevs_model_status(model);
    if (id && !status) *id = builder.whole->spec.node;
    return status;
}
