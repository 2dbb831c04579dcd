/* Building a multi. */
#include "base/sort.h"

#include "formalisms/multi/spec.h"

#include <math.h>

static void fingerprint(const void *object, struct hash *hash) {
    const struct multi_spec *spec = object;
    for (size_t i = 0; i < spec->members.count; i++) {
        const struct multi_member *member = &spec->members.items[i];
        pdevs__component_fingerprint(member->def, hash);
        for (int relation = INFLUENCERS; relation <= INFLUENCEES; relation++) {
            pdevs__hash_word(hash, member->count[relation]);
            if (member->count[relation])
                pdevs__hash_add(hash, spec->links.items + member->first[relation],
                                member->count[relation] * sizeof *spec->links.items);
        }
    }
}

static size_t state_size(const void *spec, uint64_t index) {
    return def_of(spec, index)->state_size;
}

static size_t visible_size(const void *object, uint64_t index) {
    const struct multi_spec *spec = object;
    return index < spec->layered ? spec->visible_size : state_size(spec, index);
}

static const void *component_type(const void *spec, uint64_t index) {
    return index < ((const struct multi_spec *)spec)->count ? def_of(spec, index) : NULL;
}

static const struct formalism multi_formalism = {
    .kind = PDEVS_NODE_MULTI,
    .fingerprint = fingerprint,
    .state_size = state_size,
    .visible_size = visible_size,
    .component_type = component_type,
};

static pdevs_status refuse_link(pdevs_model *model, const struct multi_spec *spec, uint64_t index,
                                enum relation relation, uint64_t other) {
    return pdevs__model_fail(model, PDEVS_ERROR_MODEL, "%s names component %llu as an %s, but there is none",
                             pdevs__path(model, spec->node, index).text, (unsigned long long)other,
                             relation == INFLUENCERS ? "influencer" : "influencee");
}

static pdevs_status freeze(pdevs_model *model, void *object) {
    struct multi_spec *spec = object;
    if (!spec->count)
        return pdevs__model_fail(model, PDEVS_ERROR_MODEL, "%s has no components",
                                 pdevs__path(model, spec->node, PDEVS_NO_INDEX).text);
    for (uint64_t index = 0; index < spec->count; index++) {
        for (enum relation relation = INFLUENCERS; relation <= INFLUENCEES; relation++) {
            for (size_t slot = 0; slot < slot_count(spec, index, relation); slot++) {
                uint64_t other = pdevs__multi_spec_slot(spec, index, relation, slot);
                if (other >= spec->count) return refuse_link(model, spec, index, relation, other);
            }
        }
    }
    spec->zeros = pdevs__model_keep(model, NULL, round_up(spec->largest_state, 16));
    return model->error.status;
}

static void destroy(pdevs_model *model, void *object) {
    struct multi_spec *spec = object;
    pdevs__free(&model->memory, spec->members.items);
    pdevs__free(&model->memory, spec->links.items);
    pdevs__free(&model->memory, spec->states.items);
}

pdevs_status pdevs_add_multi(pdevs_model *model, pdevs_id parent, const char *name,
                             const pdevs_multi_def *def, pdevs_id *id) {
    if (id) *id = PDEVS_NONE;
    pdevs_multi_def ours = {0};
    pdevs_status status =
        def ? pdevs__model_read_def(model, "multi", &ours, sizeof ours, def) : pdevs__model_editable(model);
    if (status) return status;
    struct multi_spec *spec = pdevs__model_keep(model, NULL, sizeof *spec);
    if (!spec) return model->error.status;
    struct type described = {.kind = PDEVS_NODE_MULTI,
                             .def = {.inputs = ours.inputs, .outputs = ours.outputs},
                             .formalism = &multi_formalism,
                             .spec = spec};
    pdevs_type type = PDEVS_NONE;
    status = pdevs__model_add_type(model, &described, &type);
    if (!status) status = pdevs__model_add_node(model, parent, name, type, NULL, &spec->node);
    if (!status) status = pdevs__model_attach(model, (struct attachment){spec, freeze, destroy});
    if (!status && id) *id = spec->node;
    return status;
}

/* A component's type is of the kind PDEVS_NODE_MULTI but has no formalism, so no node can have it. */
pdevs_status pdevs_define_component(pdevs_model *model, const pdevs_component_def *def, pdevs_type *type) {
    if (type) *type = PDEVS_NONE;
    const pdevs_component_def *kept = pdevs__component_keep(model, def);
    if (!kept) return pdevs_model_status(model);
    if (!type)
        return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT,
                                 "pdevs_define_component needs a place for the type");
    return pdevs__model_add_type(model, &(struct type){.kind = PDEVS_NODE_MULTI, .spec = (void *)kept}, type);
}

static bool add_sorted_copy(const pdevs_allocator *memory, id_vector *links, size_t count) {
    uint32_t *copy = links->items + links->count;
    memcpy(copy, copy - count, count * sizeof *copy);
    links->count += count;
    byte_vector scratch = {0};
    bool sorted = pdevs__sort(memory, &scratch, copy, count, sizeof *copy, ids_ascend);
    pdevs__free(memory, scratch.items);
    return sorted;
}

static pdevs_status add_links(pdevs_model *model, struct multi_spec *spec, struct multi_member *member,
                              enum relation relation, const uint64_t *list, size_t count) {
    if ((count && !list) || count > MAX_MEMBERS)
        return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "%s has a count of %zu %s, but no such array",
                                 pdevs__path(model, spec->node, spec->count).text, count,
                                 relation == INFLUENCERS ? "influencers" : "influencees");
    member->first[relation] = spec->links.count;
    member->count[relation] = (uint32_t)count;
    if (!VECTOR_RESERVE(&model->memory, &spec->links, spec->links.count + 2 * count))
        return pdevs__model_out_of_memory(model);
    for (size_t slot = 0; slot < count; slot++) {
        if (list[slot] >= MAX_MEMBERS) return refuse_link(model, spec, spec->count, relation, list[slot]);
        spec->links.items[spec->links.count++] = (uint32_t)list[slot];
    }
    if (count > SHORT_LIST && !add_sorted_copy(&model->memory, &spec->links, count))
        return pdevs__model_out_of_memory(model);
    return PDEVS_OK;
}

static bool add_state(pdevs_model *model, struct multi_spec *spec, struct multi_member *member,
                      const void *state) {
    size_t size = member->def->state_size;
    member->state = round_up(spec->states.count, alignment_for(size));
    /* One byte more, so that there is an array even if every state is empty. */
    if (!VECTOR_RESERVE(&model->memory, &spec->states, member->state + size + 1)) return false;
    memset(spec->states.items + spec->states.count, 0, member->state + size - spec->states.count);
    if (state) copy_small(spec->states.items + member->state, state, size);
    spec->states.count = member->state + size;
    return true;
}

static pdevs_status check_member(pdevs_model *model, pdevs_id multi, pdevs_type type, double elapsed) {
    if (multi >= model->nodes.count || type_of(model, multi)->formalism != &multi_formalism)
        return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "%s is not a multi",
                                 pdevs__path(model, multi, PDEVS_NO_INDEX).text);
    uint64_t index = multi_spec_of(model, multi)->count;
    if (type >= model->types.count || model->types.items[type].kind != PDEVS_NODE_MULTI ||
        model->types.items[type].formalism)
        return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT,
                                 "type %u of %s is not a component type of this model", type,
                                 pdevs__path(model, multi, index).text);
    if (!isfinite(elapsed) || elapsed < 0)
        return pdevs__model_fail(model, PDEVS_ERROR_TIME,
                                 "%s: the initial elapsed time %s is negative or not finite",
                                 pdevs__path(model, multi, index).text, pdevs__real(elapsed).text);
    if (index >= MAX_MEMBERS)
        return pdevs__model_fail(model, PDEVS_ERROR_MEMORY, "a multi holds at most %u components",
                                 MAX_MEMBERS);
    return PDEVS_OK;
}

pdevs_status pdevs_multi_add(pdevs_model *model, pdevs_id multi, pdevs_type type, const pdevs_member_def *def,
                             uint64_t *index) {
    if (index) *index = PDEVS_NO_INDEX;
    pdevs_member_def ours = {0};
    pdevs_status status =
        def ? pdevs__model_read_def(model, "member", &ours, sizeof ours, def) : pdevs__model_editable(model);
    if (!status) status = check_member(model, multi, type, ours.elapsed);
    if (status) return status;
    struct type *owner = &model->types.items[model->nodes.items[multi].type];
    struct multi_spec *spec = owner->spec;
    struct multi_member member = {.def = model->types.items[type].spec, .elapsed = ours.elapsed};
    status = add_links(model, spec, &member, INFLUENCERS, ours.influencers, ours.influencer_count);
    if (!status)
        status = add_links(model, spec, &member, INFLUENCEES, ours.influencees, ours.influencee_count);
    if (status) return status;
    if (!add_state(model, spec, &member, ours.state) || !VECTOR_PUSH(&model->memory, &spec->members, member))
        return pdevs__model_out_of_memory(model);
    pdevs__multi_spec_include(spec, member.def);
    if (index) *index = spec->count;
    owner->extent[0] = ++spec->count;
    return PDEVS_OK;
}
