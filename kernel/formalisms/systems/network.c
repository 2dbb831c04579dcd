/* Checking a network's parts and wires, and flattening it into the elements of one system. */
#include "formalisms/systems/system.h"

#include <inttypes.h>
#include <stdio.h>

#define MAX_NETWORK_SIZE ((uint64_t)1 << 28) /* elements, signals and sources together */

struct network_builder {
    pdevs_model *model;
    const pdevs_network_def *def;
    struct system *system;
    size_t *first_feed;                  /* by part, and then for the network's outputs */
    uint32_t *feeds;                     /* the signal that each of their ports is wired to */
    uint32_t elements, sources, signals; /* that are filled in */
};

static const char *part_name(pdevs_model *model, const pdevs_part *part, const char *type, size_t position) {
    char made[128];
    const char *name = part->name;
    if (!name) {
        (void)snprintf(made, sizeof made, "%.100s#%zu", type, position);
        name = made;
    }
    return pdevs__model_keep(model, name, strlen(name) + 1);
}

static const char *part_fault(const struct system *network, const pdevs_part *given,
                              const struct system *its) {
    if (!its) return "is of an unknown system";
    if (given->name && (!given->name[0] || strchr(given->name, '/')))
        return "has an empty name, or a '/' in it";
    if (given->state && !its->def) return "is a network, which takes its initial state from its own parts";
    return its->continuous == network->continuous ? NULL : "mixes discrete and continuous time";
}

/* Gives each part its place in the flat arrays, and counts them. */
static pdevs_status place_parts(pdevs_model *model, const pdevs_network_def *def, struct system *outline) {
    uint64_t elements = 0;
    uint64_t sources = 0;
    uint64_t signals = def->inputs.count < MAX_PORTS ? def->inputs.count : MAX_PORTS;
    for (size_t i = 0; i < def->part_count && elements + sources + signals < MAX_NETWORK_SIZE; i++) {
        const struct system *its = pdevs__system_find(model, def->parts[i].system);
        if (its && i == 0) outline->continuous = its->continuous;
        const char *fault = part_fault(outline, &def->parts[i], its);
        if (fault || !its)
            return pdevs__model_fail(model, PDEVS_ERROR_MODEL, "%s: part %zu '%s' %s", outline->name, i,
                                     def->parts[i].name ? def->parts[i].name : "", fault);
        /* A network's state may hold parts of any alignment, whatever its size. */
        size_t state = system_align(outline, outline->state_size, its->def ? its->state_size : 16);
        outline->parts[i] = (struct part){part_name(model, &def->parts[i], its->name, i),
                                          its,
                                          state,
                                          (uint32_t)elements,
                                          (uint32_t)sources,
                                          (uint32_t)signals};
        outline->state_size = state + its->state_size;
        elements += its->element_count;
        sources += its->source_count;
        signals += its->signal_count - its->inputs.count;
    }
    uint64_t through = 0;
    for (size_t i = 0; i < def->wire_count; i++)
        through += def->wires[i].source == PDEVS_NONE && def->wires[i].target == PDEVS_NONE;
    uint64_t total = elements + sources + signals + 3 * through;
    if (total >= MAX_NETWORK_SIZE || (total > MAX_PORTS && !pdevs__memory_fits(total, sizeof(struct signal))))
        return pdevs__model_fail(model, PDEVS_ERROR_MEMORY, "%s: it has too many parts and ports",
                                 outline->name);
    outline->element_count = (uint32_t)(elements + through);
    outline->source_count = (uint32_t)(sources + through);
    outline->signal_count = (uint32_t)(signals + through);
    return pdevs_model_status(model);
}

static uint32_t *feeds_of(const struct network_builder *builder, uint32_t target) {
    return builder->feeds + builder->first_feed[target == PDEVS_NONE ? builder->system->part_count : target];
}

static pdevs_ports source_ports(const struct system *system, uint32_t source) {
    return source == PDEVS_NONE ? system->inputs : system->parts[source].system->outputs;
}

static pdevs_ports target_ports(const struct system *system, uint32_t target) {
    return target == PDEVS_NONE ? system->outputs : system->parts[target].system->inputs;
}

static const char *end_name(const struct system *system, uint32_t end) {
    return end == PDEVS_NONE ? system->name : system->parts[end].name;
}

static bool is_end(const struct system *system, uint32_t end) {
    return end == PDEVS_NONE || end < system->part_count;
}

/* Where one of a part's own signals, not an input, lies in the network. */
static uint32_t moved_signal(const struct part *part, uint32_t signal) {
    return part->first_signal + signal - (uint32_t)part->system->inputs.count;
}

static const char *wire_fault(const struct network_builder *builder, const pdevs_wire *wire) {
    pdevs_ports from = source_ports(builder->system, wire->source);
    pdevs_ports to = target_ports(builder->system, wire->target);
    if (wire->source_port >= from.count || wire->target_port >= to.count) return "names an unknown port";
    if (from.items[wire->source_port].size != to.items[wire->target_port].size)
        return "joins ports of different sizes";
    return feeds_of(builder, wire->target)[wire->target_port] == PDEVS_NONE ? NULL
                                                                            : "is the second to that port";
}

static pdevs_status add_wire(struct network_builder *builder, size_t index) {
    const struct system *system = builder->system;
    const pdevs_wire *wire = &builder->def->wires[index];
    if (!is_end(system, wire->source) || !is_end(system, wire->target))
        return pdevs__model_fail(builder->model, PDEVS_ERROR_MODEL, "%s: wire %zu names an unknown part",
                                 system->name, index);
    const char *fault = wire_fault(builder, wire);
    if (fault)
        return pdevs__model_fail(builder->model, PDEVS_ERROR_MODEL,
                                 "%s: the wire from port %" PRIu32 " of %s to port %" PRIu32 " of %s %s",
                                 system->name, wire->source_port, end_name(system, wire->source),
                                 wire->target_port, end_name(system, wire->target), fault);
    const struct part *part = wire->source == PDEVS_NONE ? NULL : &system->parts[wire->source];
    feeds_of(builder, wire->target)[wire->target_port] =
        part ? moved_signal(part, part->system->results[wire->source_port]) : wire->source_port;
    return PDEVS_OK;
}

static pdevs_status check_fed(const struct network_builder *builder, uint32_t target) {
    pdevs_ports ports = target_ports(builder->system, target);
    for (size_t i = 0; i < ports.count; i++)
        if (feeds_of(builder, target)[i] == PDEVS_NONE)
            return pdevs__model_fail(builder->model, PDEVS_ERROR_MODEL, "%s: %s %zu '%s' of %s has no wire",
                                     builder->system->name, target == PDEVS_NONE ? "output" : "input", i,
                                     ports.items[i].name ? ports.items[i].name : "",
                                     end_name(builder->system, target));
    return PDEVS_OK;
}

static pdevs_status read_wires(struct network_builder *builder) {
    const struct system *system = builder->system;
    const pdevs_allocator *memory = &builder->model->memory;
    builder->first_feed = pdevs__alloc(memory, (size_t)system->part_count + 1, sizeof(size_t));
    if (!builder->first_feed) return pdevs__model_out_of_memory(builder->model);
    for (uint32_t i = 0; i < system->part_count; i++)
        builder->first_feed[i + 1] = builder->first_feed[i] + system->parts[i].system->inputs.count;
    size_t count = builder->first_feed[system->part_count] + system->outputs.count;
    builder->feeds = pdevs__alloc(memory, count + 1, sizeof(uint32_t));
    if (!builder->feeds) return pdevs__model_out_of_memory(builder->model);
    for (size_t i = 0; i < count; i++) builder->feeds[i] = PDEVS_NONE;
    pdevs_status status = PDEVS_OK;
    for (size_t i = 0; !status && i < builder->def->wire_count; i++) status = add_wire(builder, i);
    for (uint32_t i = 0; !status && i < system->part_count; i++) status = check_fed(builder, i);
    return status ? status : check_fed(builder, PDEVS_NONE);
}

static void copy_part(struct network_builder *builder, uint32_t index) {
    struct system *system = builder->system;
    const struct part *part = &system->parts[index];
    const struct system *its = part->system;
    const void *state = builder->def->parts[index].state;
    memcpy((char *)system->initial + part->state, state ? state : its->initial, its->state_size);
    for (uint32_t i = 0; i < its->element_count; i++) {
        const struct element *element = &its->elements[i];
        system->elements[builder->elements++] = (struct element){element->basic, part->state + element->state,
                                                                 part->first_source + element->first_source,
                                                                 moved_signal(part, element->first_signal)};
    }
    for (uint32_t i = 0; i < its->source_count; i++) {
        uint32_t signal = its->sources[i];
        system->sources[builder->sources++] =
            signal < its->inputs.count ? feeds_of(builder, index)[signal] : moved_signal(part, signal);
    }
    for (size_t i = its->inputs.count; i < its->signal_count; i++)
        system->signals[builder->signals++] = (struct signal){
            .size = its->signals[i].size, .element = part->first_element + its->signals[i].element};
}

/* An input that is wired straight to an output gets an element, so that the loop check sees it. */
static uint32_t pass_through(struct network_builder *builder, uint32_t input) {
    struct system *system = builder->system;
    system->elements[builder->elements] = (struct element){NULL, 0, builder->sources, builder->signals};
    system->sources[builder->sources++] = input;
    system->signals[builder->signals] =
        (struct signal){.size = system->signals[input].size, .element = builder->elements++};
    return builder->signals++;
}

static void flatten(struct network_builder *builder) {
    struct system *system = builder->system;
    builder->signals = (uint32_t)system->inputs.count;
    for (uint32_t i = 0; i < system->part_count; i++) copy_part(builder, i);
    for (size_t i = 0; i < system->outputs.count; i++) {
        uint32_t signal = feeds_of(builder, PDEVS_NONE)[i];
        system->results[i] = signal < system->inputs.count ? pass_through(builder, signal) : signal;
    }
}

static struct system *create_network(pdevs_model *model, const pdevs_network_def *def) {
    struct system outline = {.name = def->name ? def->name : "network",
                             .inputs = def->inputs,
                             .outputs = def->outputs,
                             .part_count = (uint32_t)def->part_count};
    if (!def->parts || def->part_count == 0 || def->part_count > MAX_NETWORK_SIZE ||
        (def->wire_count && !def->wires)) {
        pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "%s: its parts or wires are missing, or too many",
                          outline.name);
        return NULL;
    }
    outline.parts = pdevs__model_keep(model, NULL, def->part_count * sizeof(struct part));
    if (!outline.parts || place_parts(model, def, &outline) || pdevs__system_sort_names(model, &outline))
        return NULL;
    struct system *system = pdevs__system_create(model, &outline);
    return system && pdevs__system_allocate(model, system) ? system : NULL;
}

pdevs_status pdevs_define_network(pdevs_model *model, const pdevs_network_def *def, pdevs_system *system) {
    pdevs_network_def ours;
    if (system) *system = PDEVS_NONE;
    pdevs_status status = pdevs__model_read_def(model, "network", &ours, sizeof ours, def);
    if (status) return status;
    struct network_builder builder = {.model = model, .def = &ours, .system = create_network(model, &ours)};
    if (builder.system && read_wires(&builder) == PDEVS_OK) {
        flatten(&builder);
        pdevs__system_complete(model, builder.system, system);
    }
    pdevs__free(&model->memory, builder.first_feed);
    pdevs__free(&model->memory, builder.feeds);
    return pdevs_model_status(model);
}
